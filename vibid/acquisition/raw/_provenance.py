"""The history, health and warnings that `convert` leaves in a file as JSON, and reading them back."""

import json

from vibid.acquisition.raw._channel import Note
from vibid.core._signal import Finding, Signal


def to_carry(signal: Signal) -> dict[str, object]:
    health = signal.health or ()
    return {
        "history": signal.history,
        "health": [(finding.kind, finding.message) for finding in health],
        "times_s": [finding.times_s for finding in health],  # apart, since earlier releases read `health` as pairs
        "warnings": [text for text in signal.warnings if all(text != finding.message for finding in health)],
    }


def carried_notes(text: object) -> tuple[tuple[Note, ...], tuple[str, ...]]:
    """The warnings and health, and the history, of the recording that a file was made from."""
    try:
        kept = json.loads(str(text))
        times = kept["times_s"] if "times_s" in kept else [()] * len(kept["health"])
        findings = (
            Finding(str(kind), str(message), tuple(map(float, places)))
            for (kind, message), places in zip(kept["health"], times, strict=True)
        )
        return (*map(str, kept["warnings"]), *findings), tuple(map(str, kept["history"]))
    except (ValueError, KeyError, TypeError, OverflowError, RecursionError):
        return (), ()
