"""What a command has to say: strict JSON for programs, or tables for people."""

import json
import math
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

INCONCLUSIVE = 3

_SCHEMA_VERSION = 1


@dataclass(frozen=True)
class Output:
    fields: Mapping[str, object]  # in SI
    lines: Sequence[str]
    warnings: Sequence[str]
    files: Sequence[Path] = ()
    exit_code: int = 0


def _printable(text: str) -> str:
    """Text from a file must not steer the terminal."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


def table(headings: Sequence[str], rows: Iterable[Sequence[object]], *, left: int = 0) -> list[str]:
    return aligned([headings, *rows], left=left)


def aligned(rows: Iterable[Sequence[object]], *, left: int = 0) -> list[str]:
    """To the right, but for the first `left` columns."""
    cells = [[_printable(str(cell)) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return [
        "  ".join(cell.ljust(widths[i]) if i < left else cell.rjust(widths[i]) for i, cell in enumerate(row)).rstrip()
        for row in cells
    ]


def _strict(value: object) -> object:
    if isinstance(value, Mapping):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    if isinstance(value, complex):
        return [_strict(value.real), _strict(value.imag)]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _dumped(fields: Mapping[str, object]) -> str:
    return json.dumps(_strict({"schema_version": _SCHEMA_VERSION, **fields}), allow_nan=False)


def json_text(output: Output, command: str) -> str:
    files, warnings = [str(path) for path in output.files], list(dict.fromkeys(output.warnings))
    return _dumped({"command": command, **output.fields, "files": files, "warnings": warnings})


def print_output(output: Output, command: str, *, as_json: bool) -> None:
    if as_json:
        print(json_text(output, command), flush=True)
    else:
        lines = [*output.lines, *(f"Wrote {path}" for path in output.files)]
        print("\n".join(map(_printable, lines)), flush=True)
    for warning in dict.fromkeys(output.warnings):
        print(f"warning: {_printable(warning)}", file=sys.stderr)
    if "error" in output.fields:
        print_error(str(output.fields["error"]), as_json=False)


def print_error(message: str, *, as_json: bool) -> None:
    if as_json:
        print(_dumped({"error": message, "warnings": []}), flush=True)
    print("error: " + "\n".join(map(_printable, message.split("\n"))), file=sys.stderr)
