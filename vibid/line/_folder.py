"""The recordings of a folder, found by polling, since a share may send no events."""

import os
import re
import time
from collections.abc import Iterable, Iterator
from fnmatch import fnmatch
from pathlib import Path

from vibid.acceptance.batch._inputs import RECORDINGS, natural_order
from vibid.core._errors import ReadError
from vibid.line._ledger import LEDGER
from vibid.line._stamps import Stamp, stamp, status_of

_PAIRS = {".dat": ".par", ".par": ".dat"}
_TEMPORARY = re.compile(r"^[.~]|\.(?:te?mp|part(?:ial)?)\.\w+$", re.IGNORECASE)
_ROUND_S = 0.004  # of each poll, for the files that are known: some thousand on a disk, a few on a slow share
_IGNORED = 0  # in place of a status


class Folder:
    """Names are relative to it. It keeps a number for each file that is there, and nothing of those that have gone."""

    def __init__(self, path: Path, match: str | None, known: Iterable[Stamp], own: Iterable[Path]) -> None:
        self.path, self._match, self._own = path, match, {one.resolve() for one in own}
        self.unreadable: list[str] = []  # the folders within that the last poll could not list
        self._statuses: dict[str, int | None] = {one.name: one.status for one in known}
        self._paired = {name.lower(): name for name in self._statuses if name[-4:].lower() in _PAIRS}
        self._round: list[str] = []

    def poll(self, *, whole: bool = False) -> list[str]:
        """The recordings that are new or changed, oldest first. Known files are looked at in turn, unless `whole`."""
        self.unreadable = []
        names = set(self._listed(""))
        for name in self._statuses.keys() - names:
            self.forget(name)
        changed = [name for name in names - self._statuses.keys() if self._admit(name)]
        self._round, end = self._round or [*self._statuses], time.monotonic() + _ROUND_S
        while self._round and (whole or time.monotonic() < end):
            name = self._round.pop()
            before = self._statuses.get(name, _IGNORED)
            if before != _IGNORED and (status := status_of(f"{self.path}{os.sep}{name}")) != before:
                self._statuses[name] = status
                changed.append(name)
        recordings = {self.files(name)[0] for name in changed}
        return sorted(filter(self._matches, recordings), key=self._age)

    def files(self, name: str) -> list[str]:
        """Of the recording that this file belongs to. LGraph's has two, and goes by its .dat."""
        suffix = name[-4:].lower()
        other = self._paired.get(name[:-4].lower() + _PAIRS[suffix]) if suffix in _PAIRS else None
        return [name] if other is None else [name, other] if suffix == ".dat" else [other, name]

    def stamps(self, name: str) -> tuple[Stamp, ...]:
        """None if it has gone."""
        try:
            return tuple(stamp(self.path, one) for one in self.files(name))
        except OSError:
            for one in self.files(name):
                self.forget(one)
            return ()

    def forget(self, name: str) -> None:
        """If it is there, the next poll finds it anew."""
        self._statuses.pop(name, None)
        self._paired.pop(name.lower(), None)

    def _listed(self, within: str) -> Iterator[str]:
        try:
            with os.scandir(self.path / within) as entries:
                for entry in entries:
                    if entry.is_file():
                        yield within + entry.name
                    # A folder with a ledger holds a watcher's own results.
                    elif entry.is_dir(follow_symlinks=False) and not entry.name.startswith((".", "$")):
                        is_own = os.path.exists(f"{entry.path}{os.sep}{LEDGER}")  # noqa: PTH110
                        yield from () if is_own else self._listed(f"{within}{entry.name}/")
        except OSError as error:
            if not within:
                raise ReadError(f"cannot list {self.path}: {error.strerror}. Check the path and the network.") from None
            self.unreadable.append(f"{self.path / within} cannot be listed: {error.strerror}.")

    def _admit(self, name: str) -> bool:
        path = self.path / name
        suffix = path.suffix.lower()
        if suffix not in (*RECORDINGS, ".par") or _TEMPORARY.search(path.name) or path.resolve() in self._own:
            self._statuses[name] = _IGNORED
            return False
        self._statuses[name] = status_of(str(path))
        if suffix in _PAIRS:
            self._paired[name.lower()] = name
        return True

    def _matches(self, name: str) -> bool:
        return self._match is None or fnmatch(name.rpartition("/")[2].lower(), self._match.lower())

    def _age(self, name: str) -> tuple[int, list[tuple[int, str]]]:
        try:
            return (self.path / name).stat().st_mtime_ns, natural_order(Path(name))
        except OSError:
            return 0, []
