"""What every reader gives: channels as the file has them, before the measurement chain."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from pathlib import Path

from vibid.core._arrays import Complexes, Floats
from vibid.core._errors import ReadError
from vibid.core._samples import Values, held
from vibid.core._signal import Finding

MOST_CHANNELS = 4096  # more than any bench has. A table that is wider holds its channels in rows.
DEEPEST = 50  # levels of structs or groups. Instruments write under ten, and SciPy takes each level on the C stack.

Note = Finding | str  # a fault of the record, or a plain warning


@dataclass(frozen=True)
class Timing:
    rate: float | None = None
    start_s: float = 0.0
    notes: tuple[Note, ...] = ()


@dataclass(frozen=True)
class Codes:
    """Marks values that are ADC codes, with the offset already taken out."""

    volts_per_code: float | None
    range_index: int
    caveat: str  # said unless a profile gives the scale


@dataclass(frozen=True, eq=False)
class Channel:
    name: str
    samples: Values
    unit: str | None = None
    timing: Timing = Timing()
    notes: tuple[Note, ...] = ()
    history: tuple[str, ...] = ()
    segment: int = 1  # a file may hold several records that do not follow on from each other
    codes: Codes | None = None
    arbitrary_scale: bool = False  # the numbers are known not to be the ADC's volts
    overload: Callable[[], list[Finding]] = list  # the format's own check, which may take a pass over the samples

    @property
    def values(self) -> Floats:
        return held(self.samples)

    def noting(self, *notes: Note) -> "Channel":
        return replace(self, notes=(*self.notes, *notes))


@dataclass(frozen=True, eq=False)
class FrequencyCurve:
    """A ready FRF."""

    name: str
    frequencies_hz: Floats
    values: Complexes
    unit: str | None
    notes: tuple[str, ...]


class NotAnFrfError(ReadError):
    """The file may still be a recording."""


def note_texts(notes: Iterable[Note]) -> tuple[str, ...]:
    return tuple(note if isinstance(note, str) else note.message for note in notes)


def truncated(cause: str) -> Finding:
    return Finding("truncated", f"The file is truncated: {cause}. The whole samples are kept.")


def check_channel_count(count: int, path: Path) -> None:
    if count > MOST_CHANNELS:
        raise ReadError(
            f"{path} has {count} channels, and the limit is {MOST_CHANNELS}. "
            "Export fewer; in a table, each channel is a column."
        )


def too_deep(path: Path) -> ReadError:
    return ReadError(
        f"{path} nests its variables more than {DEEPEST} levels deep, which is the limit. "
        "Save the samples and the rate at the top level."
    )
