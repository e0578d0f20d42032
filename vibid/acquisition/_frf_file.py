"""A ready FRF from a file: UFF, or a table of frequency and either form of a complex number."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from vibid.acquisition._read import format_of
from vibid.acquisition._table_file import TABLE_FORMATS, read_columns
from vibid.acquisition.formats._uff import read_frfs
from vibid.acquisition.raw._axis import axis_of
from vibid.acquisition.raw._channel import FrequencyCurve, NotAnFrfError, note_texts
from vibid.acquisition.raw._names import HERTZ_PER, is_frequency_name, is_placeholder, name_and_unit
from vibid.acquisition.tables._columns import Column, is_time, without_counter
from vibid.core._arrays import Floats
from vibid.core._errors import ChannelError, ReadError, suggest
from vibid.core._signal import index_at
from vibid.core._units import frf_quantity_of

_FINEST_STEP_HZ = 0.02  # an unnamed first column with finer steps is time
_PARTS = {
    part: re.compile(rf"(?<![^\W_])(?:{words})(?:[ _]?part)?(?![^\W_])", re.IGNORECASE)
    for part, words in {
        "real": r"re|real|realteil|действ\w*|дійсн\w*",
        "imaginary": r"im|imag|imaginary|imaginärteil|мним\w*|уявн\w*",
        "magnitude": r"mag|magnitude|abs|amp|ampl|amplitude|mod|modulus|gain|betrag|модуль|ампл\w*",
        "phase": r"ph|phase|angle|arg|фаза",
    }.items()
}
_PARTNERS = {"real": "imaginary", "magnitude": "phase"}
_REMEDY = "Name its columns frequency, real and imaginary; or frequency, magnitude and phase."


@dataclass(frozen=True, eq=False)
class _Part:
    kind: str | None
    stem: str  # the name without the word for its kind
    unit: str | None
    values: Floats


def read_curve(path: Path, channel: str | int | None) -> FrequencyCurve:
    """Raises NotAnFrfError for what may be a recording."""
    name = format_of(path)
    if name not in (*TABLE_FORMATS, "uff"):
        raise NotAnFrfError(f"{path} is not an FRF as a table or UFF. For a recording, name its force with --force.")
    with np.errstate(all="ignore"):
        curves = read_frfs(path) if name == "uff" else _from_table(path)
    names = [curve.name for curve in curves]
    if channel is None and (len(curves) == 1 or names[0].casefold() == "h1"):
        return curves[0]
    if names.count(str(channel)) == 1:
        return curves[names.index(str(channel))]
    if (index := index_at(channel, len(curves))) is not None:
        return curves[index]
    raise ChannelError(
        f"{path} holds {len(curves)} FRF{'s' * (len(curves) > 1)}. Pick one with --channel, by name or by position. "
        + suggest(str(channel or ""), names)
    )


def _from_table(path: Path) -> list[FrequencyCurve]:
    columns, notes = read_columns(path)
    if len(columns) > 3 and axis_of(columns[1].heading, columns[1].unit).kind == "frequency":
        columns = without_counter(columns)[1]
    # A recording may have a channel called f, or a speed in Hz, but it has no real and imaginary parts.
    named = [column for column in columns if is_frequency_name(column.heading)]
    axis = named[0] if named and sum(bool(_part(column).kind) for column in columns) > 1 else columns[0]
    frequencies, remarks = _frequencies(axis, path)
    parts = [_part(column) for column in columns if column is not axis]
    if len(parts) == 2 and not any(part.kind for part in parts):
        parts, remark = _guessed(parts[0], parts[1])
        remarks.append(remark)
    curves = []
    for position, part in enumerate(parts):
        partners = [other for other in parts if other.kind and other.kind == _PARTNERS.get(part.kind or "")]
        beside = [other for other in parts[position + 1 : position + 2] if other in partners]
        same_stem = [other for other in partners if other.stem == part.stem]
        if partner := next(iter(same_stem if len(same_stem) == 1 else beside), None):
            curve = _joined(frequencies, part, partner)
            curves.append(replace(curve, notes=(*note_texts(notes), *remarks, *curve.notes)))
    if not curves:
        raise ReadError(f"{path} does not show which columns hold the FRF, or it has no phase. {_REMEDY}")
    # Exports often give one FRF in both forms.
    kinds = [part.kind for part in parts if part.kind]
    return curves[:1] if len(curves) == 2 and sorted(kinds) == sorted(_PARTS) else curves


def _frequencies(column: Column, path: Path) -> tuple[Floats, list[str]]:
    name, unit = name_and_unit(column.heading, column.unit)
    suffix = re.split(r"[_ ]", name)[-1].casefold()
    if scale := HERTZ_PER.get((unit or suffix).casefold()):
        return column.values * scale, []
    steps = np.diff(column.values[np.isfinite(column.values)])
    rising = len(steps) > 0 and bool(np.all(steps > 0))
    if unit is None and is_frequency_name(name) and (rising or len(name) > 1):
        return column.values, []
    unnamed = unit is None and is_placeholder(name) and not column.is_clock
    if unnamed and rising and np.median(steps) >= _FINEST_STEP_HZ:
        return column.values, ["The first column has no name, and is read as frequency in Hz."]
    what = "is time" if is_time(column, first=True) else "is not a frequency in Hz"
    raise NotAnFrfError(
        f"{path} is not a ready FRF: its first column {what}. For a recording, name its force with --force; "
        "in an FRF, head that column frequency (Hz)."
    )


def _part(column: Column) -> _Part:
    name, unit = name_and_unit(column.heading, column.unit)
    if unit and not frf_quantity_of(unit) and not re.search(r"deg|rad|°|db|град|/", unit, re.IGNORECASE):
        name, unit = f"{name} {unit}", None  # Re(H)
    # The last such word counts, since a point may be called "amp".
    matches = [(match.end(), kind, match) for kind, words in _PARTS.items() for match in words.finditer(name)]
    if not matches:
        angle = re.fullmatch(r"deg\w*|rad\w*|°", unit or "", re.IGNORECASE)
        return _Part("phase" if angle else None, name, unit, column.values)
    _, kind, match = max(matches, key=lambda one: one[0])
    stem = name[: match.start()] + name[match.end() :]
    if unit is None and (suffix := re.search(r"(?<![^\W_])(deg|rad|db)$", stem, re.IGNORECASE)):
        stem, unit = stem[: suffix.start()], suffix[0]
    return _Part(kind, stem.strip(" _.-:"), unit, column.values)


def _guessed(first: _Part, second: _Part) -> tuple[list[_Part], str]:
    """A magnitude is never negative, and a phase spans much of a half turn whatever the FRF's size."""
    size, span = np.nanmax(np.abs(second.values), initial=0.0), np.nanmax(np.abs(first.values), initial=0.0)
    # The phase reaches a quarter turn in radians, and two turns at most in degrees. Two parts are of like size.
    polar = not np.any(first.values < 0) and 1.5 < size <= 720 and not 0.5 < span / size < 2
    kinds = ("magnitude", "phase") if polar else ("real", "imaginary")
    remark = f"The columns do not say what they hold, and are read as {kinds[0]} and {kinds[1]}."
    return [replace(first, kind=kinds[0]), replace(second, kind=kinds[1])], remark


def _joined(frequencies: Floats, first: _Part, second: _Part) -> FrequencyCurve:
    count = min(len(frequencies), len(first.values), len(second.values))
    one, other, unit, notes = first.values[:count], second.values[:count], first.unit, []
    values = np.asarray(one + 1j * other)
    if first.kind == "magnitude":
        if "db" in (unit or "").casefold() or np.any(one < 0):
            one, unit = 10 ** (one / 20), None
            notes.append("The magnitude is read as dB. Give the unit that 0 dB stands for with --unit.")
        # Beyond two turns in radians, it is likelier to be in degrees.
        radians = "rad" in second.unit.casefold() if second.unit else not np.any(np.abs(other) > 4 * np.pi)
        if not second.unit:
            notes.append(f"The phase has no unit, and is read in {'radians' if radians else 'degrees'}.")
        values = one * np.exp(1j * (other if radians else np.radians(other)))
    return FrequencyCurve(first.stem, frequencies[:count], values, unit, tuple(notes))
