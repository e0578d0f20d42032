"""What each subject's `_fields.py` says of a result: its JSON, its summary and its table."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, fields, is_dataclass
from typing import Any

from vibid.core._display import Rows
from vibid.core._signal import Signal

Fields = dict[str, object]


@dataclass(frozen=True)
class Summary:
    """A result at a glance, in people's units. Making one must be cheap, and must read no samples."""

    headline: str
    tables: Sequence[Rows] = ()  # the first row heads each, and a repr shows the start of the first table
    notes: Sequence[str] = ()
    warnings: Sequence[str] | None = None  # if they are not just the result's own


@dataclass(frozen=True)
class View:
    fields: Callable[[Any], Fields]  # the command's JSON; the result's own warnings are added unless it has that key
    summary: Callable[[Any], Summary]
    table: Callable[[Any], Mapping[str, Any]] | None = None  # the columns of `to_pandas`, in SI


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def picked(result: object, *keys: str) -> Fields:
    return {key: getattr(result, key) for key in keys}


def as_fields(result: Any) -> Fields:
    """A dataclass's fields but its warnings, to any depth. `asdict` cannot copy a frozen mapping."""

    def plain(value: object) -> object:
        if is_dataclass(value):
            return as_fields(value)
        if isinstance(value, Mapping):
            return {key: plain(item) for key, item in value.items()}
        return [plain(item) for item in value] if isinstance(value, tuple | list) else value

    return {one.name: plain(getattr(result, one.name)) for one in fields(result) if one.name != "warnings"}


def columns_of(items: Iterable[object], *keys: str) -> dict[str, list[object]]:
    """A row for each item. An interval becomes two columns, which end in _low and _high."""
    rows = list(items)

    def columns(key: str) -> Iterator[tuple[str, list[object]]]:
        cells = [getattr(one, key) for one in rows]
        if not key.endswith("_ci95"):
            yield key, cells
            return
        for place, end in enumerate(("low", "high")):
            yield key.replace("ci95", end), [cell[place] if cell else float("nan") for cell in cells]

    return dict(column for key in keys for column in columns(key))


def provenance(signal: Signal) -> Fields:
    """The JSON fields that say what a result's numbers are, and how sound its record was."""
    return {
        "quantity": signal.quantity,
        "unit": signal.unit,
        "sample_rate_hz": signal.sample_rate,
        "samples": len(signal),
        "history": signal.history,
        "health": [asdict(finding) for finding in signal.health or ()],
    }
