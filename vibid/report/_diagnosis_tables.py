"""The tables of a diagnosis and a run-up, for the terminal and the report."""

from vibid._display import Rows, figure, level
from vibid.diagnosis._diagnose import Diagnosis
from vibid.diagnosis._run_up import RunUp


def diagnosis(result: Diagnosis) -> list[str]:
    speed, faults = result.speed, (str(fault) for fault in result.bearing_faults)
    lines = [f"Speed: {60 * speed.hz:.5g} rpm, {speed.hz:.5g} Hz ({speed.origin})"] if speed else ["Speed: not known"]
    return lines + [f"{fault[0].upper()}{fault[1:]}." for fault in faults]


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
