"""The tables of a diagnosis and a run-up, for the terminal and the report."""

from vibid.core._display import Rows, figure, level, peoples_unit, plus_minus
from vibid.rotating._diagnose import BearingFault, Diagnosis
from vibid.rotating._labels import LabelledPeak
from vibid.rotating.run_up._result import RunUp, TargetOrders

NO_CRITICAL_SPEED = "No order shows a resonance within the run."


def diagnosis(result: Diagnosis) -> list[str]:
    speed = result.speed
    lines = [f"Speed: {60 * speed.hz:.5g} rpm, {speed.hz:.5g} Hz ({speed.origin})"] if speed else ["Speed: not known"]
    return lines + [f"{str(fault)[0].upper()}{str(fault)[1:]}. {_evidence(fault)}" for fault in result.bearing_faults]


def hints(result: Diagnosis) -> list[str]:
    return [f"Only a hint: {hint}. {_evidence(hint)}" for hint in result.bearing_hints]


def _evidence(fault: BearingFault) -> str:
    sidebands = f" and {fault.sidebands} sidebands" * bool(fault.sidebands)
    return f"Strength {fault.strength:.1f}, from {fault.harmonics} of 3 harmonics{sidebands}."


def tracks(result: RunUp) -> Rows:
    rows = (
        (
            f"{one.order:g}",
            level(one.largest, result.unit),
            *(figure(one.largest_at_hz and factor * one.largest_at_hz, 5) for factor in (60, one.order)),
        )
        for one in result.tracks
    )
    return [("order", "largest amplitude", "at (rpm)", "frequency (Hz)"), *rows]


def critical_speeds(result: RunUp) -> Rows:
    both_ways = len({one.direction for one in result.critical_speeds}) > 1
    unit, factor = peoples_unit(result.unit)
    rows = (
        (
            f"{one.order:g}" + f" {one.direction}" * both_ways,
            plus_minus(60 * one.speed_hz, (60 * one.speed_hz_ci95[0], 60 * one.speed_hz_ci95[1])),
            figure(one.frequency_hz, 5),
            _bounded(one.amplification, one.amplification_ci95),
            figure(factor * one.amplitude, 3),
            _bounded(one.steady_amplitude, one.steady_amplitude_ci95, factor),
            f"may echo order {one.echo_of:g}" if one.echo_of else "",
        )
        for one in result.critical_speeds
    )
    in_unit = f" ({unit})" * bool(unit)
    return [
        ("order", "critical speed (rpm)", "frequency (Hz)", "Q", f"amplitude{in_unit}", f"if steady{in_unit}", ""),
        *rows,
    ]


def _bounded(value: float | None, interval: tuple[float, float], factor: float = 1.0) -> str:
    low, high = (figure(factor * end, 3) for end in interval)
    return f"over {low}" if value is None else f"{figure(factor * value, 3)} ({low} to {high})"


def target_heading(at_target: TargetOrders) -> str:
    return (
        f"{at_target.point}, from {' and '.join(at_target.measured)} through model {at_target.model.name}, "
        f"for a force at {' and '.join(at_target.sources)}"
    )


def target(at_target: TargetOrders) -> Rows:
    rows = (
        (
            f"{one.order:g}",
            one.direction,
            level(one.largest, at_target.unit),
            " to ".join(level(end, at_target.unit) for end in one.largest_ci95 or [None]),
            figure(one.largest_at_hz and 60 * one.largest_at_hz, 5),
            f"{one.trusted.sum()} of {len(one.trusted)}",
        )
        for one in at_target.tracks
    )
    return [("order", "along", "largest trusted", "95 % interval", "at (rpm)", "speeds trusted"), *rows]


def peaks(listed: tuple[LabelledPeak, ...], unit: str | None) -> Rows:
    rows = (
        (figure(peak.frequency_hz, 6), level(peak.amplitude, unit), figure(peak.order), " or ".join(peak.labels) or "-")
        for peak in listed
    )
    return [("frequency (Hz)", "amplitude", "order", "what lies there"), *rows]
