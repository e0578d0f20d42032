"""What a viewer was opened on. The page names a file only by choosing from these lists, and never by a path."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from vibid.acceptance.batch._inputs import expand
from vibid.core._errors import ReadError, VibidError
from vibid.core._files import PathLike, read_text, recording_files
from vibid.core._toml import bundled, locate
from vibid.models.description._model import MEASURED_W

# By the form's field: the folder of the shipped ones, their name, and the tables by which a file is known for one.
_SETTINGS = {
    "model": ("models", "model", ("bodies", MEASURED_W)),
    "spec": ("specs", "spec", ("limits",)),
    "chain": ("acquisition", "chain profile", ("adc", "sensor")),
}


class Shelf:
    def __init__(self, paths: Sequence[PathLike], given: Mapping[str, PathLike | None]) -> None:
        self._roots = [Path(path).absolute() for path in paths]
        self._folders = [root.resolve() for root in self._roots if root.is_dir()]
        self._given = {key: str(name) for key, name in given.items() if name is not None}
        for key, name in self._given.items():
            locate(name, *_SETTINGS[key][:2])
        self._given = {
            key: str(Path(one).absolute()) if Path(one).is_file() else one for key, one in self._given.items()
        }
        for root in self._roots:
            if not root.exists() and not any(map(Path.exists, expand([root], ()).files)):
                raise ReadError(f"there is no file or folder {root}. Check the path.")
        self._lists: dict[str, dict[str, str]] = {}

    def names(self) -> dict[str, list[str]]:
        """By the form's field. The folders are searched anew, since a bench goes on recording."""
        recordings: dict[str, str] = {}
        for root in self._roots:
            for path in expand([root], ()).files:
                if not root.is_dir() or self._is_inside(path):
                    _add(recordings, path.relative_to(root).as_posix() if root.is_dir() else path.name, path)
        self._lists = {"file": recordings} | {key: self._settings(key) for key in _SETTINGS}
        return {key: list(some) for key, some in self._lists.items()}

    def chosen_at_first(self) -> dict[str, str]:
        return {key: Path(name).name for key, name in self._given.items()}

    def argument(self, key: str, name: str) -> str:
        """What a command takes for that entry of a list: a file's whole path, or a shipped one's name."""
        if not self._lists:
            self.names()
        found = self._lists[key].get(name)
        # Once more, since a file may have given way to a link.
        if found is None or (self._is_in_a_folder(found) and not self._is_inside(Path(found))):
            raise VibidError(
                f"{name!r} is not among the files that this viewer was opened on. Choose one from the list."
            )
        return found

    def _settings(self, key: str) -> dict[str, str]:
        folder, _, tables = _SETTINGS[key]
        found = {Path(name).name: name for name in [self._given[key]]} if key in self._given else {}
        for root in filter(Path.is_dir, self._roots):
            for path in filter(self._is_inside, sorted(root.glob("*.toml"))):
                with suppress(VibidError):
                    if re.search(rf"^\s*\[+\s*({'|'.join(tables)})\b", read_text(path), re.MULTILINE):
                        _add(found, path.name, path)
        return found | {name: name for name in bundled(folder) if name not in found}

    def _is_in_a_folder(self, name: str) -> bool:
        named_outright = name in self._given.values() or Path(name) in self._roots
        return not named_outright and any(root.is_dir() and Path(name).is_relative_to(root) for root in self._roots)

    def _is_inside(self, path: Path) -> bool:
        """A link may lead out of the folder."""
        return all(any(map(one.resolve().is_relative_to, self._folders)) for one in recording_files(path))


def _add(entries: dict[str, str], name: str, path: Path) -> None:
    """Under its whole path, if another file has its name. A name that is no valid text could not come back."""
    if entries.get(name, str(path)) != str(path):
        name = path.as_posix()
    entries[name.encode("utf-8", "backslashreplace").decode()] = str(path)
