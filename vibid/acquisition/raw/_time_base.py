"""The sample rate from a whole column of time stamps, which are rounded and may skip or restart."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from vibid.acquisition.raw._channel import Note, Timing
from vibid.acquisition.raw._time_stamps import glance, is_usable, least_squares_step, steps_of, strays
from vibid.core._arrays import Floats
from vibid.core._samples import Samples, Values, cut, held, is_long
from vibid.core._signal import MOST_BREAKS, Finding

_AGREEMENT = 1e-3  # rates further apart than this contradict each other
_NEAREST_ROUND = 1e-4  # a rate is rounded by no more than 100 ppm, which is what a plain quartz clock may be off by
_GAP = 1.6  # steps. A lost sample makes 2, and jitter of a quarter to each side makes 1.5 at most.
_UNBROKEN = 2.5  # usual steps. Rounded stamps step by one tick or by two, so more is no part of the mean step.
_A_HAIR_OVER = 1.01  # so that the rounding of a difference cannot make one tick more than a tick
_MOST_GAPS = 0.1  # of the steps; more is uneven time
_COARSE = 0.01  # of the span. Stamps that scatter by more fix the rate to less than 1 %.
_JITTER, _WILDEST_JITTER = 0.25, 20  # steps
_REGULAR = 3  # fewer slips than this show no pattern
_STRAIGHT, _MOSTLY = 0.02, 0.95  # of the span; of the steps
_NEAR_USUAL = 0.3  # of the usual step: stamps rounded to a quarter of it stay within that
_FEWEST_BROKEN = 8  # values; fewer are a clock only if they lie on one line
_REPEATING = 0.05  # of the steps
_LATEST = 2**16  # stamps at the large end of a long column, which show its last digit


class _Fit(NamedTuple):
    start: float
    step: float
    scatter: float  # the range of the stamps about the line
    span: float  # of the longest unbroken run
    tick: float


def stated_timing(rate: float | None, start_s: float = 0.0) -> Timing:
    """From a header's figures, of which any may be nonsense."""
    usable = rate is not None and 1e-12 < rate < 1e15
    # 1 / 1.9999999999999998e-05 should read 50000.
    return Timing(float(f"{rate:.14g}") if usable else None, start_s if math.isfinite(start_s) else 0.0)


def timing_from_step(step_s: float | None, start_s: float = 0.0) -> Timing:
    return stated_timing(1 / step_s if step_s else None, start_s)


def labview_timing(step_s: float | None, start_s: float = 0.0) -> Timing:
    """LabVIEW writes a step of 1 for data that has no time base."""
    if step_s == 1:
        return Timing(notes=("The file's time step is 1, which LabVIEW writes when it has none.",))
    return timing_from_step(step_s, start_s)


def is_counter(values: Values) -> bool:
    """Whether the values count up by one."""
    if len(values) < 2 or np.diff(held(cut(values, 0, 2)))[0] != 1:
        return False
    steps = steps_of(values)
    return steps.usable == len(values) and not steps.fractional and steps.least == steps.most == 1


def looks_like_time(samples: Values) -> bool:
    """Whether an unnamed column rises as evenly as a clock does, but for a few gaps or restarts."""
    # Vibration falls in half its steps, so the start of a long column holds more falls than a whole clock may.
    if is_long(len(samples)) and steps_of(glance(samples)).falling:
        start = steps_of(cut(samples, 0, len(samples) // 6))
        if start.falling - start.restarting > (1 - _MOSTLY) * len(samples):
            return False
    steps = steps_of(samples)
    if steps.usable < 3 or not steps.rising:
        return False
    if steps.falling and steps.rising + steps.restarting <= _MOSTLY * (steps.usable - 1):
        return False  # as for any vibration, so a long one is never taken into memory
    if steps.usable < len(samples):
        samples = (values := held(samples))[is_usable(values)]
    span = steps.last - steps.first
    if not steps.falling and max(np.abs(strays(samples, span / (steps.usable - 1)))) <= _STRAIGHT * span:
        return True
    rises = np.diff(values := held(samples))
    usual = np.median(rises[rises > 0])
    regular = np.abs(rises - usual) <= _NEAR_USUAL * usual
    restarts = (rises < 0) & (values[1:] == values[0])
    return len(values) >= _FEWEST_BROKEN and bool(np.mean(regular | restarts) > _MOSTLY)


def fit_timing(stamps_s: Values, stated_rate: float | None = None) -> Timing:
    """The rate that fits all stamps. A header's rate is kept only where the stamps bear it out."""
    stated = stated_timing(stated_rate).rate
    if isinstance(stamps_s, Samples) and is_long(len(stamps_s)) and (timing := _even_timing(stamps_s, stated)):
        return timing
    times_s = held(stamps_s)
    index = np.flatnonzero(is_usable(times_s))
    if len(index) < 2 or np.ptp(times_s[index]) == 0:
        still = () if stated or len(index) < 2 else ("The time column stands still, so it gives no rate.",)
        return Timing(stated, float(times_s[index[0]]) if len(index) else 0.0, still)
    start = float(times_s[index[0]])
    times = times_s[index] - start
    steps = np.diff(times) / np.diff(index)
    if not np.any(steps > 0):
        return Timing(notes=("The time column runs backwards, so it gives no rate. Sort the rows by time.",))

    usual = float(np.median(steps[steps > 0]))
    # Stamps coarser than the step repeat, and then each rise is one tick of their last digit.
    tick = max(_tick(times_s[index]), usual if np.mean(steps == 0) > _REPEATING else 0.0)
    mean = float(np.mean(steps[(steps >= 0) & (steps <= _UNBROKEN * usual)]))
    # A step may be the mean rounded up to a tick, unless nearly all steps are one tick exactly.
    rounding = tick if np.mean(np.abs(steps - usual) > tick / 2) > 0.02 else 0.0
    restarts, gaps = steps < 0, steps > max(_GAP * mean, mean + _A_HAIR_OVER * rounding)
    stray = _fit(index, times, np.zeros_like(gaps))[1]
    if gaps.sum() >= _REGULAR and not restarts.any() and stray <= _A_HAIR_OVER * tick < 2 * usual:
        gaps[:] = False  # a rate just off the tick's own drops a tick now and then, at even intervals
    if restarts.sum() >= _REGULAR and stray < _WILDEST_JITTER * mean < 0.1 * times[-1]:
        restarts[:] = gaps[:] = False  # stamps that jitter past each other
    if np.mean(gaps) > _MOST_GAPS:
        gaps[:] = False
    breaks = restarts | gaps
    step, scatter = _fit(index, times, breaks)
    if not step > 0:
        return Timing(notes=("The time column never rises evenly, so it gives no rate.",))

    notes: list[Note] = []
    span = step * float(np.diff(np.flatnonzero(np.r_[True, breaks, True])).max())
    if scatter > tick + 2 * _JITTER * step:
        notes.append(_uneven(scatter / 2 / step))
    elif 0 < np.sum(steps == 0) < _REGULAR and not rounding and tick < _A_HAIR_OVER * step < _COARSE * span:
        notes.append(_uneven(1))  # a row written twice
    elif scatter > _COARSE * span and not stated:
        notes.append(f"The time stamps are coarse: they fix the rate only to about {scatter / span:.0%}.")
    notes += _describe_breaks(index, times + start, restarts, gaps, step)
    return _settled(_Fit(start, step, scatter, span, tick), partial(_scatter, index, times, breaks), stated, notes)


def _even_timing(stamps: Samples, stated: float | None) -> Timing | None:
    """In flat memory, for a long column with nothing to remark on. None for any other."""
    count, steps = len(stamps), steps_of(stamps)
    if steps.usable < count or steps.falling or not steps.rising:
        return None
    mean, span = (steps.last - steps.first) / (count - 1), steps.last - steps.first
    tick = _tick(
        held(cut(stamps, 0, _LATEST) if -steps.first > steps.last else cut(stamps, max(0, count - _LATEST), count))
    )
    is_fine = steps.most <= min(_GAP * mean, _UNBROKEN * steps.least)
    is_coarse = steps.rising < (1 - _REPEATING) * (count - 1) and steps.most <= _A_HAIR_OVER * tick
    if not (is_fine or is_coarse):
        return None

    def scatter_about(step: float) -> float:
        return float(np.ptp(strays(stamps, step)))

    step = least_squares_step(stamps, mean)
    if (scatter := scatter_about(step)) > min(tick + 2 * _JITTER * step, _COARSE * span):
        return None
    return _settled(_Fit(steps.first, step, scatter, span + step, tick), scatter_about, stated, [])


def _settled(fit: _Fit, scatter_about: Callable[[float], float], stated: float | None, notes: list[Note]) -> Timing:
    """The header's rate, or the roundest, that fits the stamps as well as the best one does."""
    start, step, scatter, span, tick = fit

    def fits(rate: float) -> bool:
        allowed = 1.05 * scatter + 1e-13 * (abs(start) + span)
        # A rate that drifts further than this over the record needs no trying.
        return (
            abs(1 / (rate * step) - 1) * (span - step) <= 2 * (allowed + scatter) and scatter_about(1 / rate) <= allowed
        )

    # Single-precision stamps that were summed up drift a little from a header's round figure.
    round_and_near = stated and stated.is_integer() and abs(stated * step - 1) < _NEAREST_ROUND
    if stated and (round_and_near or fits(stated) or scatter_about(1 / stated) <= min(tick, _AGREEMENT * span)):
        return Timing(stated, start, tuple(notes))
    if stated and abs(stated * step - 1) > _AGREEMENT:
        notes.append(f"The header says {stated:.6g} Hz, but the time column says {1 / step:.6g} Hz and is believed.")
    rounded = (float(f"{1 / step:.{digits}g}") for digits in range(1, 12))
    rate = next((r for r in rounded if abs(r * step - 1) < _NEAREST_ROUND and fits(r)), 1 / step)
    return Timing(stated_timing(rate).rate, start, tuple(notes))


def _tick(times: Floats) -> float:
    """The stamps' last digit: the coarser of a fixed decimal place, and of their largest's significant digits."""
    latest = times[np.argsort(np.abs(times))[-max(50, len(times) // 20) :]]
    top = float(np.abs(latest).max())
    latest = latest[np.abs(latest) >= min(10.0 ** math.floor(math.log10(top)), top / 2)]
    for place in range(math.floor(math.log10(top)), math.floor(math.log10(top)) - 13, -1):
        ticks = latest / 10.0 ** max(place, -300)
        # A double holds 13 places to a thousandth of the last, and stamps with more digits miss by far more.
        if np.all(np.abs(ticks - np.round(ticks)) < 1e-3):
            return float(10.0**place)
    single = np.array_equal(latest.astype(np.float32), latest)
    return float(np.spacing(np.float32(top) if single else top))


def _centred(values: Floats, breaks: np.ndarray) -> Floats:
    """Each unbroken run less its own mean."""
    run = np.r_[0, np.cumsum(breaks)]
    return np.asarray(values - (np.bincount(run, values) / np.bincount(run))[run])


def _scatter(index: np.ndarray, times: Floats, breaks: np.ndarray, step: float) -> float:
    return float(np.ptp(_centred(times - step * index, breaks)))


def _fit(index: np.ndarray, times: Floats, breaks: np.ndarray) -> tuple[float, float]:
    """The least-squares step, shared by all runs, and the range of the stamps about it."""
    counts = _centred(index.astype(float), breaks)
    step = float(np.sum(counts * _centred(times, breaks)) / (np.sum(counts**2) or math.inf))
    return step, _scatter(index, times, breaks, step)


def _uneven(steps: float) -> Finding:
    return Finding(
        "uneven_time",
        f"The time is uneven: stamps stray by up to {steps:.3g} samples from an even rate. "
        "The samples are taken as evenly spaced at the mean rate, which blurs high frequencies.",
    )


def _describe_breaks(
    index: np.ndarray, times: Floats, restarts: np.ndarray, gaps: np.ndarray, step: float
) -> list[Finding]:
    def joints(breaks: np.ndarray) -> tuple[float, ...]:
        return tuple((times[0] + step * (index[1:][breaks][:MOST_BREAKS] - index[0])).tolist())

    findings = []
    if restarts.any():
        message = (
            f"The time restarts or runs back {restarts.sum()} times, first after sample "
            f"{index[:-1][restarts][0] + 1}. The pieces are joined as they stand, and may not belong together."
        )
        findings.append(Finding("restarting_time", message, joints(restarts)))
    if gaps.any():
        missing = float(np.sum(np.diff(times)[gaps] / step - np.diff(index)[gaps]))
        message = (
            f"The time has gaps: {gaps.sum()}, with about {missing:.0f} samples missing, the first at "
            f"{times[:-1][gaps][0]:.6g} s. The pieces are joined as they stand, so later times are early."
        )
        findings.append(Finding("gaps", message, joints(gaps)))
    return findings
