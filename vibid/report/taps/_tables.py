"""Tables that the terminal and the report share, as rows of text. The first row is the headings."""

import math
from collections.abc import Sequence

from vibid.core._display import Rows, figure, level, peoples_unit, plus_minus
from vibid.modal._hysteresis import Hysteresis
from vibid.modal.decay._decay import Decay, Hit
from vibid.modal.decay._mode import DecayMode, nearest, strongest_of
from vibid.modal.frf._hit_scatter import same_mode
from vibid.modal.frf._impacts import Impact
from vibid.modal.frf._mode import FrfMode
from vibid.modal.frf._result import Frf
from vibid.modal.poles._estimate import Estimate

_MOST_IN_DETAIL, _MOST_POINTS = 4, 60


def _span(interval: Sequence[float]) -> str:
    return " to ".join(map(figure, interval))


def _level_span(interval: tuple[float, float] | None, si_unit: str) -> str:
    return "-" if interval is None else _span(tuple(end * peoples_unit(si_unit)[1] for end in interval))


def _modes(modes: Sequence[Estimate], more: dict[str, list[str]]) -> Rows:
    columns = {
        "frequency (Hz)": [plus_minus(mode.frequency_hz, mode.frequency_hz_ci95) for mode in modes],
        "damping ratio": [figure(mode.damping_ratio) for mode in modes],
        "log decrement": [figure(mode.log_decrement) for mode in modes],
        "95 % interval": [_span(mode.log_decrement_ci95) for mode in modes],
    } | more
    return [tuple(columns), *zip(*columns.values(), strict=True)]


def decay_modes(result: Decay) -> Rows:
    modes = result.modes
    more = {
        "decay rate (1/s)": [figure(mode.decay_rate_per_s) for mode in modes],
        "relaxation (s)": [figure(mode.relaxation_time_s) for mode in modes],
        "energy": [f"{100 * mode.energy_share:.1f} %" for mode in modes],
    }
    if any(mode.amplitude_dependent for mode in modes):
        more["exponential"] = ["NO" if mode.amplitude_dependent else "yes" for mode in modes]
    if len(result.hits) > 1:
        more["hits"] = [str(mode.hits) for mode in modes]
    return _modes(modes, more)


def frf_modes(result: Frf) -> Rows:
    modes = result.modes
    more = {
        "stiffness": [level(mode.stiffness, "N/m") for mode in modes],
        "its 95 % interval": [_level_span(mode.stiffness_ci95, "N/m") for mode in modes],
        "mass": [level(mode.mass, "kg") for mode in modes],
    }
    if result.coherence is not None:
        more["coherence"] = [figure(mode.coherence, 3) for mode in modes]
    return _modes(modes, more)


def in_detail(result: Decay) -> tuple[DecayMode, ...]:
    return strongest_of(result.modes, _MOST_IN_DETAIL)


def laboratory(modes: Sequence[DecayMode]) -> Rows:
    """The laboratory's result table: a column for each mode."""
    columns = [_laboratory(mode) for mode in modes]
    return [(name, *(column[name] for column in columns)) for name in columns[0]]


def _laboratory(mode: DecayMode) -> dict[str, str]:
    hand = mode.classical
    return {
        "mode (Hz)": figure(mode.frequency_hz, 6),
        "period (s)": figure(mode.period_s, 5),
        "decrement A(n)/A(n+1)": figure(mode.decrement, 5),
        "cycles to fall by e": figure(mode.relaxation_cycles),
        "amplification at resonance": figure(mode.resonance_amplification),
        "log decrement: fit": figure(mode.log_decrement),
        "log decrement: peak ratio": figure(hand.peak_ratio_log_decrement),
        "cycles k of the peak ratio": str(hand.cycles),
        "log decrement: envelope": figure(hand.envelope_log_decrement),
        "log decrement: half power": figure(hand.half_power_log_decrement),
        "frequency from the trace (Hz)": figure(hand.trace_frequency_hz, 6),
        "frequency from the spectrum (Hz)": figure(hand.spectrum_frequency_hz, 6),
        "their difference (Hz)": figure(hand.frequency_difference_hz, 2),
        "peak over mean level (dB)": f"{hand.peak_over_mean_db:.1f}",
        "peak over mean level (power)": figure(hand.peak_over_mean_power, 3),
    }


def by_hit(result: Decay, mode: DecayMode) -> Rows:
    """One pooled mode as each hit gave it, and their scatter."""
    rows: Rows = [("hit", "start (s)", "frequency (Hz)", "log decrement", "remark")]
    for number, hit in enumerate(result.hits, 1):
        own = nearest(hit.modes, mode)
        figures = (figure(own.frequency_hz, 6), figure(own.log_decrement)) if own else ("-", "-")
        rows.append((str(number), f"{hit.start_s:.4f}", *figures, _faults(hit)))
    return [*rows, ("scatter", "", figure(mode.frequency_scatter_hz, 2), figure(mode.log_decrement_scatter, 2), "")]


def hit_by_hit(result: Frf) -> list[FrfMode]:
    """Of the modes that several hits show, those that move most for a force."""
    repeated = [mode for mode in result.modes if mode.frequency_scatter_hz is not None]
    softest = sorted(repeated, key=lambda mode: (mode.stiffness or mode.frequency_hz) * mode.damping_ratio)
    return [mode for mode in repeated if mode in softest[:_MOST_IN_DETAIL]]


def by_impact(result: Frf, mode: FrfMode) -> Rows:
    """One mode of an FRF as each hit gave it, and their scatter."""
    rows: Rows = [("hit", "time (s)", "frequency (Hz)", "damping ratio", "stiffness", "remark")]
    for number, hit in enumerate(result.impacts, 1):
        own = same_mode(hit.modes, mode, result.modes)
        figures = (
            (figure(own.frequency_hz, 6), figure(own.damping_ratio), level(own.stiffness, "N/m")) if own else "---"
        )
        rows.append((str(number), f"{hit.time_s:.4f}", *figures, _faults(hit)))
    in_ratio = (mode.log_decrement_scatter or 0.0) * mode.damping_ratio / mode.log_decrement
    scatters = figure(mode.frequency_scatter_hz, 2), figure(in_ratio, 2), level(mode.stiffness_scatter, "N/m")
    return [*rows, ("scatter", "", *scatters, "")]


def by_amplitude(mode: DecayMode, unit: str | None) -> Rows:
    return [
        ("time (s)", "amplitude", "frequency (Hz)", "log decrement", "95 % interval"),
        *(
            (
                f"{one.time_s:.4f}",
                level(one.amplitude, unit),
                figure(one.frequency_hz, 6),
                figure(one.log_decrement),
                _span(one.log_decrement_ci95),
            )
            for one in mode.by_amplitude
        ),
    ]


def loop(result: Hysteresis) -> Rows:
    stiffness, energy = ("N/m", "J") if result.in_si else (None, None)
    rows: Rows = [
        ("figure", "value"),
        ("stiffness, the slope of the loop's mid-line", level(result.stiffness, stiffness)),
        ("mean of load over deflection at the points", level(result.mean_point_stiffness, stiffness)),
        ("loop area dP", level(result.loop_area, energy)),
        ("stored energy P, from the loop's centre", level(result.stored_energy, energy)),
        ("absorption dP/P", figure(result.absorption)),
        ("log decrement, half the absorption", figure(result.log_decrement)),
        ("damping ratio", figure(result.damping_ratio)),
        ("cycles", str(result.cycles)),
    ]
    if result.drift:
        rows.append(("drift of the gauge, taken out", level(result.drift, "m" if result.in_si else None)))
    if result.absorption_from_zero is not None:
        rows.append(("absorption with P counted from zero load", figure(result.absorption_from_zero)))
    return rows


def origin(result: Frf) -> str:
    """The end of a sentence that says how an FRF was made."""
    if result.excitation == "shaker":
        return f", from {result.averages} Hann blocks of a shaker's run"
    if result.excitation is None:
        return ", as read"
    hits = f", from {result.averages} of {len(result.impacts)} hit{'s' * (len(result.impacts) > 1)}"
    rate = result.window_decay_rate_per_s
    return hits + (f"; the exponential window's {figure(rate, 3)} 1/s is taken out" if rate else "")


def points(result: Hysteresis) -> Rows:
    """No rows for a loop with too many points to read."""
    if len(result.load) > _MOST_POINTS:
        return []
    units = ("N", "m", "N/m") if result.in_si else (None, None, None)
    columns = (result.load, result.deflection, result.point_stiffness)
    cells = [
        ["-" if math.isnan(value) else level(value, unit) for value in column]
        for column, unit in zip(columns, units, strict=True)
    ]
    return [("load", "deflection", "load / deflection"), *zip(*cells, strict=True)]


def impacts(result: Frf) -> Rows:
    rows: Rows = [("hit", "record", "time (s)", "peak force", "used", "remark")]
    for number, hit in enumerate(result.impacts, 1):
        force = level(hit.peak_force, "N" if result.quantity else None)
        rows.append(
            (str(number), str(hit.record), f"{hit.time_s:.4f}", force, "yes" if hit.used else "no", _faults(hit))
        )
    return rows


def _faults(hit: Hit | Impact) -> str:
    return ", ".join(word for word, holds in (("double", hit.double), ("clipped", hit.clipped)) if holds)
