"""The history, health and warnings that `convert` leaves in a file as JSON, and reading them back."""

import json

from vibid.acquisition.raw._channel import Note
from vibid.core._signal import Finding, Signal


def to_carry(signal: Signal) -> dict[str, object]:
    health = signal.health or ()
    return {
        "history": signal.history,
        "health": [(finding.kind, finding.message) for finding in health],
        "warnings": [text for text in signal.warnings if all(text != finding.message for finding in health)],
    }


def carried_notes(text: object) -> tuple[tuple[Note, ...], tuple[str, ...]]:
    """The warnings and health, and the history, of the recording that a file was made from."""
    try:
        kept = json.loads(str(text))
        findings = (Finding(str(kind), str(message)) for kind, message in kept["health"])
        return (*map(str, kept["warnings"]), *findings), tuple(map(str, kept["history"]))
    except (ValueError, KeyError, TypeError, RecursionError):
        return (), ()
