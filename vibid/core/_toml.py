"""What model files and chain profiles share: finding them by name, and errors by key and cause."""

import re
import tomllib
from collections.abc import Mapping
from functools import partial
from itertools import accumulate
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, field_validator, model_validator

from vibid.core._errors import ReadError, VibidError, suggest
from vibid.core._files import PathLike, read_text
from vibid.core._shipped import bundled as bundled
from vibid.core._units import to_si

_FORMAT_VERSION = 1
_MOST_FAULTS_LISTED = 10
_DEEPEST = 16  # several times what any schema has, and far from Python's limit on recursion
_QUOTED_OR_ODD_SPACE = re.compile(
    r'''("""(?:\\[\s\S]|[^\\])*?"{3,5}|'{3}[\s\S]*?'{3,5}|"(?:\\.|[^"\\\n])*"|'[^'\n]*'|#.*)'''
    r"|[\xa0\u2000-\u200b\u202f\u2060\u3000\ufeff]"
)


def si(unit: str) -> BeforeValidator:
    """Marks a field that takes a bare SI number, or text with a unit of this kind."""
    return BeforeValidator(partial(to_si, si_unit=unit))


def as_list(value: Any) -> Any:
    """For a field that takes one value or several."""
    return value if isinstance(value, list | tuple) else [value]


class Table(BaseModel):
    """A frozen TOML table in which an unknown key is an error."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, table: Any) -> Any:
        for key in table if isinstance(table, dict) else ():
            if key not in cls.model_fields:
                raise KeyFault(key, f"unknown key. {suggest(key, cls.model_fields)}")
        return table


class Document(Table):
    """The top table of a file."""

    format_version: int = _FORMAT_VERSION
    caveat: str = ""

    @field_validator("format_version")
    @classmethod
    def _is_known_version(cls, version: int) -> int:
        if version != _FORMAT_VERSION:
            raise ValueError(f"this vibid reads version {_FORMAT_VERSION}, not {version}. Upgrade vibid.")
        return version


class KeyFault(ValueError):
    """A fault in a key below the table that found it."""

    def __init__(self, key: str, cause: str) -> None:
        super().__init__(cause)
        self.key = key


def locate(name_or_path: PathLike, folder: str, what: str) -> Path:
    """A file of that path if there is one, else the shipped file of that name."""
    path = Path(name_or_path)
    if path.is_file():
        return path
    shipped = bundled(folder)
    name = str(name_or_path).lower()
    if name in shipped:
        return shipped[name]
    raise ReadError(f"{str(name_or_path)!r} is neither a file nor a shipped {what}. {suggest(name, shipped)}")


def beside(name: str, file: Path) -> PathLike:
    """A file that another names: in that one's folder, whatever the working folder holds; else a shipped one's name."""
    path = file.parent / name.replace("\\", "/")
    return path if path.is_file() or path.suffix else name


def has_table(path: Path, name: str) -> bool:
    """Without parsing, so that a damaged file still gets the errors of its own kind."""
    return bool(re.search(rf"""^\s*\[\s*["']?{name}["']?\s*\]""", read_text(path), re.MULTILINE))


_Document = TypeVar("_Document", bound=Table)


def load(
    path: Path, schema: type[_Document], error_type: type[VibidError], overrides: Mapping[str, object] | None = None
) -> _Document:
    if not (keys := _parsed(path, error_type)):
        raise error_type(f"{path} is empty, or has only comments. Copy a shipped file and edit it.")
    try:
        return schema.model_validate(keys | dict(overrides or {}))
    except ValidationError as error:
        faults = [_describe(fault) for fault in error.errors()[:_MOST_FAULTS_LISTED]]
        raise error_type(f"{path}: " + "\n  ".join(faults)) from error


def _parsed(path: Path, error_type: type[VibidError]) -> dict[str, Any]:
    text = _with_plain_spaces(read_text(path))
    if _is_too_deep(text):
        raise error_type(
            f"{path} nests lists, tables or dotted keys more than {_DEEPEST} levels deep, which no file of vibid's "
            "does. Check that each bracket is closed, and that this is the right file."
        )
    try:
        return tomllib.loads(text)
    except ValueError as error:  # also for a whole number of thousands of digits
        raise error_type(
            f"{path} is not valid TOML: {error}. Numbers take a decimal point; "
            'text and values with a unit take straight quotes, as in "65 mm".'
        ) from error


def _is_too_deep(text: str) -> bool:
    """Before parsing, since tomllib recurses at each bracket, and takes quadratic time over a dotted key."""
    bare = _QUOTED_OR_ODD_SPACE.sub("", text)
    depths = accumulate(1 if bracket in "[{" else -1 for bracket in re.findall(r"[][{}]", bare))
    return any(depth > _DEEPEST for depth in depths) or bool(re.search(rf"(?:\.[\w \t-]*+){{{_DEEPEST}}}", bare))


def _with_plain_spaces(text: str) -> str:
    """Text pasted from a document has no-break spaces, which TOML refuses. In quotes they stay, as in a file's name."""
    return _QUOTED_OR_ODD_SPACE.sub(lambda match: match[1] or " ", text)


def _describe(fault: Mapping[str, Any]) -> str:
    key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in fault["loc"])
    raised = fault.get("ctx", {}).get("error")
    if isinstance(raised, KeyFault):
        key += f".{raised.key}"
    if raised is not None:
        cause = str(raised)
    elif fault["type"] == "missing":
        cause = "is missing. Add it."
    elif fault["type"] in ("model_type", "dict_type"):
        cause = f"must be a table of keys, not {fault['input']!r}."
    elif fault["type"] == "tuple_type":
        cause = f"must be a list in square brackets, not {fault['input']!r}."
    else:
        cause = f"{fault['msg'].replace('Input should', 'must')}, not {fault['input']!r}."
    return f"{key.lstrip('.')}: {cause}"
