"""The critical speeds of a stretch of a run-up, and how far they take each order from its steady response."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from vibid.core._arrays import Floats, runs
from vibid.dsp.tracking._order_tracking import windows_over
from vibid.rotating.run_up._phasors import Phasors, Stretch, phasors_of
from vibid.rotating.run_up._resonances import FEWEST_WINDOWS, Resonance, resonances_in, sweeps_in
from vibid.rotating.run_up._result import MeasuredCriticalSpeed
from vibid.rotating.run_up._swept_poles import Passage

_FINEST = 1600  # windows for the fit. A Q of 100 at a fifth of a long run's top speed then still spans three of them.
_ECHO = 3.0  # a resonance over what it sets off in another order. A distortion of more than a third is rare.
_NEAR = 1.5  # half-widths of that resonance, within which it has over half its height


@dataclass(frozen=True, eq=False)
class Criticals:
    speeds: list[MeasuredCriticalSpeed]
    unexplained: list[tuple[float, float]]
    """The order and the speed of each large peak that is no resonance."""
    unsteady: Floats
    """By window and order: how far the resonances put the phasor from that of a steady run, in the sensor's unit."""
    lags: bool
    """False for a synthetic record that holds the steady response at each speed."""


@dataclass(frozen=True)
class _Passed:
    """A critical speed, with what tells whether it echoes another."""

    critical: MeasuredCriticalSpeed
    resonance: Resonance
    time_s: float
    lasts_s: float
    """The time in which the order crosses one half-width."""


def criticals_of(stretch: Stretch, shown: Phasors, orders: Floats, locked: list[bool], integrations: int) -> Criticals:
    """`shown` are the phasors of the tracks, and `locked` says of each order whether it keeps step with the tacho."""
    windows = windows_over(stretch.turns, _FINEST)
    fine = shown if windows.width == shown.windows.width else phasors_of(stretch, orders, windows)
    criticals = _criticals(stretch, (fine, shown), orders, locked, integrations, lags=True)
    # What one sharp mode shows of the record holds for the blunt ones too, in which a lag passes for a shift.
    return criticals if criticals.lags else _criticals(stretch, (fine, shown), orders, locked, integrations, lags=False)


def _criticals(
    stretch: Stretch,
    both: tuple[Phasors, Phasors],
    orders: Floats,
    locked: list[bool],
    integrations: int,
    *,
    lags: bool,
) -> Criticals:
    passed, unexplained, unsteady = [], list[tuple[float, float]](), np.zeros(both[1].values.shape)
    for column, order in enumerate(orders.tolist()):
        course = (2 * np.pi * order * stretch.turns, stretch.times_s, 2 * np.pi * order * stretch.speeds_hz)
        whole, track = (_passage(one, column, order, course) for one in both)
        for sweep in _sweeps(whole):
            resonances, peaks = resonances_in(sweep, is_locked=locked[column], lags=lags)
            unexplained += [(order, omega / (2 * np.pi * order)) for omega in peaks]
            first, last = np.searchsorted(track.times_s, sweep.times_s[[0, -1]]).clip(max=len(track.values) - 1)
            during = track.between(first, last + 1)
            for one in resonances:
                when = sweep.times_s[sweep.nearest(one.pole.imag)], one.half_width / sweep.sweep_at(one.pole.imag)[0]
                passed.append(_Passed(_critical_speed(one, order, during, sweep, integrations), one, *when))
                if last > first:
                    lag = during.response(one.pole, lags=one.lags) - 1 / (1j * during.omega - one.pole)
                    unsteady[first : last + 1, column] += np.abs(one.residue * lag)
    speeds = [replace(one.critical, echo_of=_echoed(one, passed)) for one in passed]
    return Criticals(speeds, unexplained, unsteady, all(one.resonance.lags for one in passed))


def _echoed(one: _Passed, passed: list[_Passed]) -> float | None:
    """The order whose main resonance at the same time may be the cause, unless another order confirms the mode."""
    own, others = one.resonance, [other for other in passed if other.critical.order != one.critical.order]
    if any(abs(other.resonance.omega - own.omega) < own.half_width for other in others):
        return None
    causes = [other for other in others if abs(other.time_s - one.time_s) < _NEAR * other.lasts_s]
    causes = [
        other
        for other in causes
        if all(
            _ECHO * other.resonance.height > its.resonance.height
            for its in others
            if its.critical.order == other.critical.order
        )
    ]
    cause = max(causes, key=lambda other: other.resonance.height, default=None)
    return cause.critical.order if cause and cause.resonance.height > _ECHO * own.height else None


def _passage(phasors: Phasors, column: int, order: float, course: tuple[Floats, Floats, Floats]) -> Passage:
    values, windows = phasors.values[:, column], phasors.windows
    errors = np.hypot(phasors.noise[:, column], np.abs(values) * phasors.jitter[:, column])
    usable = (errors > 0) & ~phasors.clipped
    return Passage(
        values=values,
        weights=np.divide(1, errors, out=np.zeros(len(errors)), where=usable),
        omega=2 * np.pi * order * phasors.speeds_hz,
        times_s=phasors.times_s,
        first_angle=2 * np.pi * order * windows.starts[0],
        step_angle=np.pi * order * windows.width,
        course=course,
    )


def _sweeps(whole: Passage) -> Iterator[Passage]:
    """Each rise and each fall of the speed, as far as the order lies below half the sample rate."""
    for first, stop in runs(np.isfinite(whole.values)):
        for part in sweeps_in(whole.omega[first:stop]):
            sweep = replace(whole.between(first + part.start, first + part.stop), is_first=True)
            if np.count_nonzero(sweep.weights) >= FEWEST_WINDOWS:
                yield sweep


def _critical_speed(
    resonance: Resonance, order: float, track: Passage, sweep: Passage, integrations: int
) -> MeasuredCriticalSpeed:
    omega, shown, per_speed = resonance.omega, abs(resonance.pole), 2 * math.pi * order
    # If a fractional order drifts, then it is not quite the order that was typed, and the speed is in doubt by that.
    doubt = math.hypot(resonance.omega_doubt, 2 * (omega - shown) * bool(order % 1))
    amplification, steady = omega / (-2 * resonance.pole.real), resonance.amplitude / omega**integrations
    # Around where this mode alone peaks, since a sweep shifts that, and a larger neighbour must not count.
    top = np.argmax(np.abs(track.response(resonance.pole, lags=resonance.lags))) if len(track.omega) > 1 else 0
    near = np.abs(track.omega - track.omega[top]) <= resonance.half_width
    seen = np.nan_to_num(np.abs(track.values) / track.omega**integrations)
    amplitude = float(seen[near & (seen == ndimage.maximum_filter1d(seen, 3))].max(initial=seen[top]))
    bounded = resonance.decay_doubt < 1
    low, high = _interval(steady, resonance.amplitude_doubt)
    return MeasuredCriticalSpeed(
        order=order,
        speed_hz=omega / per_speed,
        speed_hz_ci95=((omega - doubt) / per_speed, (omega + doubt) / per_speed),
        frequency_hz=omega / (2 * math.pi),
        amplification=amplification if bounded else None,
        amplification_ci95=_interval(amplification, resonance.decay_doubt),
        amplitude=amplitude,
        steady_amplitude=steady if bounded and high < math.inf else None,
        steady_amplitude_ci95=(low, high if bounded else math.inf),
        direction="up" if sweep.omega[-1] > sweep.omega[0] else "down",
    )


def _interval(value: float, doubt: float) -> tuple[float, float]:
    """Of a value that goes as 1 over the rate of decay. It is that rate whose error is normal, and it may be near 0."""
    return value / (1 + doubt), value / (1 - doubt) if doubt < 1 else math.inf
