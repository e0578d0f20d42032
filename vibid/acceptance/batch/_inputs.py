"""The recordings that files, folders and patterns stand for. Windows' shells expand no pattern, so it is done here."""

import glob
import os
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from vibid.core._files import STALE, STALE_NOTE, PathLike, companions

RECORDINGS = {".tdms", ".lvm", ".dat", ".wav", ".uff", ".unv", ".mat", ".npy", ".csv", ".tsv", ".txt"}
RECORDINGS |= {".h5", ".hdf5", ".npz", ".mf4", ".mdf", ".ide", ".parquet", ".xlsx", ".xls"}
_REPORTS_AND_SETTINGS = (".json", ".jsonl", ".toml", ".html", ".xml", ".md", ".png", ".svg", ".pdf")
_HISTORIES = (".sqlite", ".sqlite3", ".db", "-journal")
_NEVER_RECORDINGS = (*_REPORTS_AND_SETTINGS, *_HISTORIES, ".tdms_index", ".part", STALE, STALE_NOTE)
_MOST_NAMED = 5  # in a warning


@dataclass(frozen=True)
class Inputs:
    files: list[Path]
    unmatched: list[str]  # folders and patterns without a recording
    warnings: list[str]


def expand(names: Sequence[PathLike], ignored: Collection[Path]) -> Inputs:
    """A file that is named outright is always taken. `ignored` are the batch's own outputs."""
    files: dict[Path, Path] = {}
    unmatched, skipped, own = list[str](), list[Path](), {path.resolve() for path in ignored}
    for name in names:
        path = Path(name)
        if os.path.isfile(path) or not (os.path.isdir(path) or re.search(r"[*?\[]", str(name))):  # noqa: PTH112, PTH113
            paths = [path]
        else:
            matches = [path] if path.is_dir() else map(Path, glob.glob(str(name), recursive=True))  # noqa: PTH207
            paths = []
            for one, known in _candidates(matches, unmatched):
                if one.resolve() not in own and not one.name.lower().endswith(_NEVER_RECORDINGS):
                    (paths if known else skipped).append(one)
            unmatched += [] if paths else [str(name)]
        for one in paths:
            # An LGraph pair is one recording, under its .dat.
            one = next(iter(companions(one, ".dat")), one) if one.suffix.lower() == ".par" else one
            files.setdefault(one.resolve(), one)
    listed = ", ".join(map(str, skipped[:_MOST_NAMED])) + ", ..." * (len(skipped) > _MOST_NAMED)
    warnings = [f"Not checked, since their names are no recording's ({len(skipped)}): {listed}."] if skipped else []
    return Inputs(sorted(files.values(), key=natural_order), unmatched, warnings)


def _candidates(matches: Iterable[Path], unreadable: list[str]) -> Iterator[tuple[Path, bool]]:
    """Each file, and whether it counts as a recording. Within a folder, its suffix tells."""
    for match in matches:
        if match.is_dir():
            yield from ((one, one.suffix.lower() in (*RECORDINGS, ".par")) for one in _walk(match, unreadable))
        else:
            yield match, True


def _walk(folder: Path, unreadable: list[str]) -> list[Path]:
    """Without hidden files."""
    paths: list[Path] = []
    for root, folders, names in os.walk(folder, onerror=lambda error: unreadable.append(str(error.filename))):
        folders[:] = [name for name in folders if not name.startswith(".")]
        paths += [Path(root) / name for name in names if not name.startswith(".")]
    return paths


def natural_order(path: Path) -> list[tuple[int, str]]:
    """unit2 before unit10."""
    return [(int(part[:18]), part) if part.isdecimal() else (-1, part) for part in re.split(r"(\d+)", path.as_posix())]
