"""What a file says beside its samples, such as a serial number: each property's name and its value as written."""

import io
import json
import re
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from importlib import import_module
from itertools import islice, takewhile
from pathlib import Path
from typing import Any

import numpy as np

from vibid.acquisition._read import format_of
from vibid.acquisition.raw._library_log import captured_log
from vibid.acquisition.raw._stored_samples import NoRoomError, StoredFile, UnusualError, is_large
from vibid.core._errors import ReadError
from vibid.core._files import decode_legacy, marked_encoding, read_bytes, read_text, with_line_feeds

_Pairs = Iterator[tuple[str, Any]]

_HEADER_BYTES, _HEADER_LINES, _LONGEST_LINE = 2**18, 1000, 2000  # more than any instrument's header has
_LABELLED = 10  # rows; no header repeats a key so often
_CELL = re.compile(r'\s*(?:"((?:[^"]|"")*)"|([^,;\t]*))\s*(?:[,;\t]|$)')
_KEYED = re.compile(r"(.*?)(?:\s*[:=]\s*|\s{2,})(.*)")


def properties_of(path: Path) -> list[tuple[str, str]]:
    """A name may come more than once, as from several channels. One within a struct or a group is GROUP/NAME."""
    read = _READERS.get(format_of(path))
    try:
        with warnings.catch_warnings(action="ignore"):
            pairs = [(str(name).strip(), _text(value)) for name, value in (read(path) if read else ())]
    except (ReadError, MemoryError):
        raise
    except Exception as error:  # each library lets through whatever a damaged file causes
        raise ReadError(f"the properties of {path} cannot be read ({str(error)[:100]}).") from error
    return [(name, text) for name, text in dict.fromkeys(pairs) if name and text]


def _text(value: Any) -> str:
    if isinstance(value, np.ndarray | np.generic):
        value = value.item() if value.size == 1 else None
    if isinstance(value, float):  # MATLAB and Excel keep whole numbers so. Beyond 2^53, digits have been lost.
        return "" if not abs(value) < 2**53 else repr(value).removesuffix(".0")
    text = decode_legacy(value) if isinstance(value, bytes) else str(value) if isinstance(value, str | int) else ""
    return text.strip("\0").strip()


def _in_lines(lines: Iterable[str]) -> _Pairs:
    """Each "name: value", "name = value", and a name in one cell with its value in the next."""
    for line in lines:
        cells = _cells(line.lstrip(" \t#%/*!';"))
        if not cells[0][:1].isalpha():
            continue
        cells = [cell for cell in cells if cell]
        for place, cell in enumerate(cells):
            keyed = _KEYED.fullmatch(cell)
            if keyed and keyed[2]:
                yield keyed[1], keyed[2].strip('"')
            # In a longer row, the next cell may as well be the next column's heading.
            elif cells[place + 1 :] and (keyed or (not place and len(set(cells[1:])) == 1)):
                yield (keyed[1] if keyed else cell), "" if re.search(r":$|: |=", cells[place + 1]) else cells[place + 1]


def _in_table(lines: list[str]) -> _Pairs:
    """As `_in_lines`. But a row of names over rows of numbers gives each column that never changes."""
    rows = [_cells(line) for line in lines]
    # The samples' rows may start with a label, which then fills the end of the table.
    labels = {row[0] for row in rows[-_LABELLED:]}
    label = labels.pop() if len(labels) == 1 and len(rows) > _LABELLED else None
    for index, names in enumerate(rows):
        if below := _below(names, islice(rows, index + 1, None), label):
            for name, *cells in zip(names, *below, strict=True):
                if len(values := set(filter(None, cells))) == 1:
                    yield name, values.pop()
        else:
            yield from _in_lines([lines[index]])


def _below(names: list[str], rows: Iterable[list[str]], label: str | None) -> list[list[str]]:
    if len(set(names)) < 3 or names[0] == label or not all(re.fullmatch(r"[^\W\d][^:=]*|", one) for one in names):
        return []
    return [*takewhile(lambda row: len(row) == len(names) and (row[0] == label or re.match(r"[-+.\d]", row[0])), rows)]


def _cells(line: str) -> list[str]:
    return [(quoted.replace('""', '"') or bare).strip() for quoted, bare in _CELL.findall(line[:_LONGEST_LINE])]


def _header(path: Path) -> list[str]:
    head = read_bytes(path, _HEADER_BYTES)
    encoding = marked_encoding(head)
    text = head.decode(encoding, errors="replace") if encoding else decode_legacy(head)
    return with_line_feeds(text).split("\n")[:-1][:_HEADER_LINES]  # the last line may be cut


def _of_text(path: Path) -> _Pairs:
    return _in_table(_header(path))


def _of_keyed_text(path: Path) -> _Pairs:
    return _in_lines(line for line in _header(path) if line.expandtabs().isprintable())  # UFF's numbers may be binary


def _of_lvm(path: Path) -> _Pairs:
    from vibid.acquisition.formats._lvm_segments import unescaped

    # All of it, since an appended run may be another unit's.
    for line in _worded_lines(path):
        if keyed := re.match(r"([A-Za-z][^\t,;]*)[\t,;]([^\t,;]*)", line):
            value = unescaped(keyed[2])
            yield keyed[1], value
            # LabVIEW has no fields for a bench's own keys, so those go into its notes.
            yield from _in_lines(value.splitlines() if keyed[1] in ("Notes", "Description") else ())
        yield from _in_lines([line] if re.match(r"[^\t,;]*[:=]", line) else ())


def _worded_lines(path: Path) -> Iterable[str]:
    """Those that start with a letter. A large file's are each given once."""
    from vibid.acquisition.tables._stretches import texts_of

    worded = re.compile(r"^[^\W\d].*", re.MULTILINE)
    if is_large(path):
        with suppress(UnusualError):
            return dict.fromkeys(line for text in texts_of(StoredFile(path)) for line in worded.findall(text))
    return worded.findall(read_text(path))


def _of_spreadsheet(path: Path) -> _Pairs:
    from vibid.acquisition.formats._spreadsheet import sheet_texts

    for sheet in sheet_texts(path):
        yield from _in_table(sheet.lines[:_HEADER_LINES])


def _of_tdms(path: Path) -> _Pairs:
    from nptdms import TdmsFile
    from nptdms.log import log_manager

    from vibid.acquisition.formats.tdms._layout import Walk

    try:
        walk = Walk(StoredFile(path))
        with suppress(Exception):  # there is none, or it is cut within its properties
            walk.take_cut_segment()
        data = walk.header()
    except Exception:  # a rare layout, which npTDMS reads
        data = read_bytes(path)
    with captured_log(log_manager.loggers.values()):
        file = TdmsFile.read_metadata(io.BytesIO(data))
    yield from file.properties.items()
    for group in file.groups():
        yield from ((f"{group.name}/{name}", value) for name, value in group.properties.items())
        for channel in group.channels():
            yield from ((f"{group.name}/{channel.name}/{name}", value) for name, value in channel.properties.items())


def _of_tree(path: Path) -> _Pairs:
    reader, tree = import_module(f"vibid.acquisition.formats.trees._{format_of(path)}"), None
    with suppress(UnusualError, NoRoomError):
        tree = reader.tree_of(path, lazy=is_large(path))
    tree = tree or reader.tree_of(path)
    return (("/".join(key), value) for key, value in (*tree.attributes.items(), *tree.arrays.items()))


def _of_parquet(path: Path) -> _Pairs:
    from pyarrow import parquet

    with path.open("rb") as stream:
        metadata = parquet.read_metadata(stream).metadata or {}
    for key, value in metadata.items():
        if key not in (b"pandas", b"ARROW:schema"):
            try:  # such as a DataFrame's attrs
                yield from json.loads(value).items()
            except (ValueError, AttributeError):
                yield _text(key), value


def _of_wav(path: Path) -> _Pairs:
    import soundfile

    with path.open("rb") as stream, soundfile.SoundFile(stream) as file:
        tags = file.copy_metadata()
    yield from tags.items()
    yield from _in_lines(tags.get("comment", "").splitlines())


def _of_mdf(path: Path) -> _Pairs:
    from vibid.acquisition.formats._mdf import header_fields

    fields = header_fields(path)
    yield from fields.items()
    yield from _in_lines(fields.get("description", "").splitlines())


# The other formats describe only their recorder, or nothing.
_READERS: dict[str, Callable[[Path], _Pairs]] = {
    "text": _of_text,
    "lvm": _of_lvm,
    "spreadsheet": _of_spreadsheet,
    "tdms": _of_tdms,
    "parquet": _of_parquet,
    "wav": _of_wav,
    "mdf": _of_mdf,
    **dict.fromkeys(("lgraph_text", "uff"), _of_keyed_text),
    **dict.fromkeys(("mat", "hdf5", "npz"), _of_tree),
}
