"""A unit's serial number: given, in its file's name, or in the file. One that is not plainly there is not guessed."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

from vibid.acceptance._results import CheckResult
from vibid.acquisition._properties import properties_of
from vibid.core._errors import ReadError, VibidError, suggest

NO_SERIAL = "It has no serial number: "

_EXAMPLE = 'Write a regular expression with the serial in brackets, such as "SN([0-9]+)".'


@dataclass(frozen=True)
class Serials:
    """Where they come from."""

    given: str | None = None
    pattern: str | None = None
    property: str | None = None

    def __post_init__(self) -> None:
        sources = [one for one in (self.given, self.pattern, self.property) if one is not None]
        if len(sources) > 1:
            raise VibidError("a serial number has one source. Give --serial, --serial-pattern or --serial-property.")
        if sources and not str(sources[0]).strip():
            raise VibidError("the serial number, its pattern or its property is empty. Fill it in, or leave it out.")
        try:
            pattern = re.compile(self.pattern or "")
        except re.error as error:
            raise VibidError(f'the serial pattern "{self.pattern}" is wrong: {error}. {_EXAMPLE}') from None
        if pattern.groups > 1 and "serial" not in pattern.groupindex:
            raise VibidError(
                f'the serial pattern "{self.pattern}" has {pattern.groups} groups. Mark the one as (?P<serial>...).'
            )

    def on(self, result: CheckResult, *, has_file: bool = True) -> CheckResult:
        """With its serial number or a warning, in place of any earlier one. `has_file` allows opening the file."""
        warnings = tuple(text for text in result.warnings if not text.startswith(NO_SERIAL))
        try:
            return replace(result, serial=self._of(Path(result.path), has_file), warnings=warnings)
        except ReadError as error:
            return replace(result, serial=None, warnings=(*warnings, f"{NO_SERIAL}{error}"))

    def _of(self, path: Path, has_file: bool) -> str | None:
        if self.pattern is not None:
            return _in_name(re.compile(self.pattern), path)
        if self.property is not None and not has_file:
            raise ReadError("there is no readable file to take a property from.")
        if self.property is not None:
            return _in_file(self.property, path)
        return None if self.given is None else str(self.given).strip()


def _in_name(pattern: re.Pattern[str], path: Path) -> str:
    group = "serial" if "serial" in pattern.groupindex else pattern.groups
    # Without the suffix first, so that its digits, as in .h5, are no second serial.
    for name in (path.stem, path.name):
        if found := [text for match in pattern.finditer(name) if (text := (match[group] or "").strip())]:
            return _only(found, f'the pattern "{pattern.pattern}" finds', "Make it fit one place in the name.")
    raise ReadError(f'the pattern "{pattern.pattern}" finds none in the file\'s name.')


def _in_file(wanted: str, path: Path) -> str:
    def words(name: str) -> str:
        return "/".join(re.sub(r"[\s_-]+", "", part) for part in re.split(r"[/.]", name.casefold().rstrip(".:")))

    properties = properties_of(path)
    # The file's own property comes before those of its groups and channels, which may be a sensor's.
    found = [value for name, value in properties if words(name) == words(wanted)]
    found = found or [value for name, value in properties if words(name).endswith(f"/{words(wanted)}")]
    if not found:
        names = dict.fromkeys(name for name, _ in properties)
        raise ReadError(f"the file has no property {wanted!r} with a value. {suggest(wanted, names)}")
    return _only(found, f"the property {wanted!r} is", "Name one as GROUP/NAME, or use a pattern.")


def _only(found: list[str], subject: str, remedy: str) -> str:
    first, *others = dict.fromkeys(found)
    if others:
        raise ReadError(f"{subject} both {first!r} and {others[0]!r}. {remedy}")
    return first
