"""What the page's form holds, as the library takes it and as a command spells it."""

import os
import re
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from vibid.core._errors import VibidError, naming
from vibid.core._files import recording_files, stamp_of
from vibid.core._units import to_si

Span = tuple[float, float]
Option = str | Sequence[str] | None

READING = ("rate", "unit", "sensitivity", "gain", "chain", "segment")


def number(text: str | None, si_unit: str, field: str) -> float | None:
    with naming(field):
        return to_si(text, si_unit) if text else None


def whole_number(text: str | None, field: str) -> int | None:
    if text and not re.fullmatch(r"\d{1,6}", text):
        raise VibidError(f"{field}: {text!r} is no whole number. Write one such as 2.")
    return int(text) if text else None


def pair(form: Mapping[str, str], first: str, second: str, field: str) -> tuple[str, str] | None:
    ends = form.get(first, ""), form.get(second, "")
    if any(ends) and not all(ends):
        raise VibidError(f"{field} needs both its ends. Give the other one, or clear both.")
    return ends if all(ends) else None


def span(ends: tuple[str, str] | None, si_unit: str, field: str) -> Span | None:
    with naming(field):
        return (to_si(ends[0], si_unit), to_si(ends[1], si_unit)) if ends else None


@dataclass(frozen=True)
class Source:
    """A file and how it is read, as typed. Two are equal only while the file stays the same."""

    path: Path
    stamps: tuple[tuple[int, ...], ...]
    rate: str | None = None
    unit: str | None = None
    sensitivity: str | None = None
    gain: str | None = None
    chain: str | None = None
    segment: str | None = None

    @classmethod
    def of(cls, name: str, reading: Mapping[str, str | None]) -> "Source":
        files = [*recording_files(Path(name)), Path(reading.get("chain") or name)]
        return cls(Path(name), tuple(map(stamp_of, files)), **reading)


@dataclass(frozen=True)
class Stretch:
    """One channel, whole or between two times."""

    source: Source
    channel: str
    time: tuple[str, str] | None = None

    def command(self, name: str, **options: Option) -> str:
        reading = {key: getattr(self.source, key) for key in READING}
        words = ["vibid", name, str(self.source.path)]
        for key, value in ({"channel": self.channel, **reading, "time": self.time} | options).items():
            if isinstance(value, str) and value:
                words += [f"--{key}={value}"] if value.startswith("-") else [f"--{key}", value]
            elif value:  # a leading space keeps argparse from taking "-5 ms" or "-1e-3" for an option
                words += [f"--{key}", *(f" {one}" if re.match(r"-(?!\d*\.?\d+$)", one) else one for one in value)]
        return " ".join(map(_for_windows if os.name == "nt" else shlex.quote, words))


def _for_windows(word: str) -> str:
    """Double quotes, which both of its shells know."""
    return word if re.fullmatch(r"[\w.:/\\=-]+", word) else '"' + word.replace('"', '""') + '"'
