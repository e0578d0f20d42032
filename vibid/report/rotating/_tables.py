"""The tables of a diagnosis and a run-up, for the terminal and the report."""

from vibid.core._display import Rows, figure, level
from vibid.rotating._diagnose import BearingFault, Diagnosis
from vibid.rotating._labels import LabelledPeak
from vibid.rotating._run_up import RunUp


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


def peaks(found: tuple[LabelledPeak, ...], unit: str | None) -> Rows:
    rows = (
        (figure(peak.frequency_hz, 6), level(peak.amplitude, unit), figure(peak.order), " or ".join(peak.labels) or "-")
        for peak in found
    )
    return [("frequency (Hz)", "amplitude", "order", "what lies there"), *rows]
