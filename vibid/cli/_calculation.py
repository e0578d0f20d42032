"""What the mechanics commands share: options to arguments, and a result to JSON, tables and files."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from vibid.cli._files import outputs_in_folder, save_csv
from vibid.cli._output import Output, Picture, aligned
from vibid.core._errors import VibidError

if TYPE_CHECKING:
    from vibid.report.mechanics._sheet import Sheet

_NOT_INPUTS = ("run", "json", "output", "picture", "unsaved", "command")
# The options whose names are shorter than their arguments'.
_FLAGS = {"youngs_modulus": "modulus", "ball_youngs_modulus": "ball-modulus", "picture": "output"} | {
    f"{side}{kind}_stiffness": f"{side}{kind}" for side in ("front", "rear") for kind in ("", "_angular")
}


def given(options: Namespace, *keys: str) -> dict[str, Any]:
    """The options that were passed, so that every default lives in the library alone."""
    return {key: value for key in keys if (value := getattr(options, key, None)) is not None}


def flags(keys: Iterable[str]) -> str:
    return ", ".join(f"--{_FLAGS.get(key, key).replace('_', '-')}" for key in keys)


def refuse(options: Namespace, keys: Sequence[str], reason: str) -> None:
    if unused := given(options, *keys):
        raise VibidError(f"{flags(unused)} would have no effect {reason}. Give one or the other.")


def require(options: Namespace, keys: Sequence[str], other: str) -> None:
    if missing := [key for key in keys if getattr(options, key) is None]:
        raise VibidError(f"give {other}, or all of {flags(keys)}. Missing: {flags(missing)}.")


def summed(pairs: Iterable[tuple[str, float]] | None) -> dict[str, float]:
    totals: dict[str, float] = {}
    for point, value in pairs or ():
        totals[point] = totals.get(point, 0.0) + value
    return totals


def present(options: Namespace, result: object, sheet: Sheet, **more: object) -> Output:
    """`more` gives the keys of the JSON that depend on options which the result does not know."""
    from vibid.core._files import together
    from vibid.report._showing import view_of

    def write_page(path: Path) -> None:
        from vibid.report.mechanics._registry import write_sheet

        write_sheet(result, sheet, path, _inputs(options))

    files = outputs_in_folder(options, *sheet.files, "report.html") if "output" in options else []
    if files:
        with together(files):
            write_page(files[-1])
            for columns, path in zip(sheet.files.values(), files, strict=False):
                save_csv(list(columns.items()), path)
    lines = [sheet.title, *aligned(sheet.figures, left=2)]
    for rows in sheet.tables:
        lines += ["", *aligned(rows, left=1)]
    return Output(
        view_of(result).fields(result) | more,
        lines,
        getattr(result, "warnings", ()),
        files,
        picture=Picture(result, page=write_page),
    )


def _inputs(options: Namespace) -> dict[str, str]:
    def text(value: object) -> str:
        if isinstance(value, list | tuple):
            return ", ".join(map(text, value))
        return f"{value:.6g}" if isinstance(value, float) else str(value)

    stated = {key: value for key, value in vars(options).items() if key not in _NOT_INPUTS and value}
    return {"Command": f"vibid {options.command}, with these inputs in SI"} | {
        key: text(one) for key, one in stated.items()
    }
