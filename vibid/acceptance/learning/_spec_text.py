"""A learnt spec as TOML."""

import os
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.items import Array, Table

from vibid.acceptance.learning._bounds import rounded
from vibid.acceptance.learning._mask import Mask
from vibid.core._display import peoples_unit
from vibid.core._units import SI_UNITS

_WIDTH = 110


def written_bound(value: float, quantity: str) -> str:
    """Rounded up, in the unit that people use."""
    unit, factor = peoples_unit(SI_UNITS[quantity])
    return f"{rounded(value * factor):g} {unit}"


def mask_keys(mask: Mask, quantity: str) -> dict[str, Array]:
    """A step of the floor on each line, and a tone on each."""
    steps, tones = tomlkit.array(), tomlkit.array()
    for step in mask.points.reshape(-1, 2, 2).tolist():
        steps.add_line(*([hz, written_bound(level, quantity)] for hz, level in step), indent="  ")
    for tone in mask.tones:
        table = tomlkit.inline_table()
        table.update(tone.model_dump(exclude_none=True))
        table.update(within=f"{tone.within:g} Hz", max=written_bound(tone.max, quantity))
        tones.add_line(table, indent="  ")
    for array in (steps, tones):
        array.add_line(indent="")
    return {"max": steps, "tones": tones}


def spec_text(
    keys: Mapping[str, Any],
    limits: Sequence[tuple[Mapping[str, Any], str]],
    remarks: Sequence[str],
    folder: Path | None,
) -> str:
    """Each limit has its comment. A file among the keys is written as seen from the folder, or else in full."""
    document = tomlkit.document()
    _comment(document, remarks)
    document.add(tomlkit.nl())
    document.update({key: _seen_from(one, folder) if isinstance(one, Path) else one for key, one in keys.items()})
    tables = tomlkit.aot()
    for limit, remark in limits:
        table = tomlkit.table()
        _comment(table, [remark])
        table.update(limit)
        tables.append(table)
    document.add(tomlkit.nl())
    document["limits"] = tables
    return tomlkit.dumps(document)


def _comment(container: tomlkit.TOMLDocument | Table, paragraphs: Iterable[str]) -> None:
    for paragraph in paragraphs:
        # A line break in a file's name must not end the comment.
        printable = "".join(letter if letter.isprintable() else "?" for letter in paragraph)
        for line in textwrap.wrap(printable, _WIDTH, break_long_words=False, break_on_hyphens=False):
            container.add(tomlkit.comment(line))


def _seen_from(path: Path, folder: Path | None) -> str:
    path = path.resolve()
    with suppress(ValueError):  # on another drive
        path = Path(os.path.relpath(path, folder.resolve())) if folder else path
    return path.as_posix()
