"""What a command has to say: strict JSON for programs, or tables for people."""

import json
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from vibid.report._plain import aligned as aligned
from vibid.report._plain import printable, strict

INCONCLUSIVE = 3

_SCHEMA_VERSION = 1


@dataclass(frozen=True)
class Picture:
    """What to draw if -o names a picture."""

    result: object
    recording: str = ""  # the name under which it shows the input
    page: Callable[[Path], None] | None = None  # writes a page that says more than the result knows


@dataclass(frozen=True)
class Output:
    fields: Mapping[str, object]  # in SI
    lines: Sequence[str]
    warnings: Sequence[str]
    files: Sequence[Path] = ()
    exit_code: int = 0
    picture: Picture | None = None
    then: Callable[[], None] | None = None  # what goes on once this is printed, as a server does
    is_printed: bool = False  # the command has printed as it went


def table(headings: Sequence[str], rows: Iterable[Sequence[object]], *, left: int = 0) -> list[str]:
    return aligned([headings, *rows], left=left)


def _dumped(fields: Mapping[str, object]) -> str:
    return json.dumps(strict({"schema_version": _SCHEMA_VERSION, **fields}), allow_nan=False)


def json_text(output: Output, command: str) -> str:
    files, warnings = [str(path) for path in output.files], list(dict.fromkeys(output.warnings))
    return _dumped({"command": command, **output.fields, "files": files, "warnings": warnings})


def print_output(output: Output, command: str, *, as_json: bool) -> None:
    if output.is_printed:
        return
    if as_json:
        print(json_text(output, command), flush=True)
    else:
        lines = [*output.lines, *(f"Wrote {path}" for path in output.files)]
        print("\n".join(map(printable, lines)), flush=True)
    for warning in dict.fromkeys(output.warnings):
        print(f"warning: {printable(warning)}", file=sys.stderr)
    if "error" in output.fields:
        print_error(str(output.fields["error"]), as_json=False)


def print_error(message: str, *, as_json: bool) -> None:
    if as_json:
        print(_dumped({"error": message, "warnings": []}), flush=True)
    print("error: " + "\n".join(map(printable, message.split("\n"))), file=sys.stderr)
