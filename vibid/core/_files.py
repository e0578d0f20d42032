"""Reading text in any bench's encoding, and writing outputs whole or not at all."""

import codecs
import os
import re
import uuid
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import zip_longest
from pathlib import Path

import numpy as np
import orjson

from vibid.core._arrays import Floats
from vibid.core._errors import ReadError, VibidError
from vibid.core._samples import Samples, Values, cut, held
from vibid.core._threads import in_order

PathLike = str | os.PathLike[str]

STALE, STALE_NOTE = ".stale", ".is-stale.txt"  # ends of names: an earlier output, and a note beside one that is held

_ROWS_AT_ONCE = 16384  # bounds the text that is in memory, and changes no result
_MOST_NAMED = 6
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, count: int = -1) -> bytes:
    if path.is_dir():
        raise ReadError(f"{path} is a folder. Name a file in it.")
    try:
        with path.open("rb") as file:
            return file.read(count)
    except OSError as error:
        raise ReadError(f"cannot open {path}: {error.strerror}. Check the path.") from error


def stamp_of(path: Path) -> tuple[int, ...]:
    """Changes when the file is written to or replaced. Empty if it cannot be opened."""
    try:
        # Through a handle, since a folder's entry on Windows lags behind a file that is open for writing.
        with path.open("rb", buffering=0) as file:
            status = os.fstat(file.fileno())
    except OSError:
        return ()
    return status.st_size, status.st_mtime_ns, status.st_ino


def changed_error(path: Path) -> ReadError:
    return ReadError(f"{path} changed while it was read. Wait until the bench has finished writing it.")


def companions(path: Path, suffix: str) -> list[Path]:
    """The files beside this one with its name and that suffix, in any letter case; the same spelling first."""
    try:
        wanted = (path.stem + suffix).lower()
        # By bare names, since a line's folder holds thousands.
        siblings = [path.parent / name for name in os.listdir(path.parent) if name.lower() == wanted]  # noqa: PTH208
    except OSError:
        return []
    return sorted(siblings, key=lambda other: (other.stem != path.stem, other.name))


def recording_files(path: Path) -> list[Path]:
    """All that a recording is read from: LGraph's has two files."""
    paired = path.suffix.lower() in (".dat", ".par")
    return [path, *(other for suffix in (".dat", ".par") if paired for other in companions(path, suffix))]


def marked_encoding(data: bytes) -> str | None:
    """The encoding shown by a byte-order mark, or by the zero bytes of ASCII in UTF-16."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    for zeros, others, encoding in ((head[1::2], head[::2], "le"), (head[::2], head[1::2], "be")):
        if zeros.count(0) > len(zeros) / 2 and 0 not in others:
            return f"utf-16-{encoding}"
    return None


def decode_legacy(data: bytes) -> str:
    """Unmarked text: UTF-8 if it is valid, else the Cyrillic or the Western Windows code page."""
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError as error:
        if error.reason == "unexpected end of data" and not data[: error.start].isascii():
            return data.decode("utf-8", errors="replace")  # cut within a letter
        # Cyrillic words are runs of high bytes; Western accents stand alone among ASCII letters.
        cyrillic = re.search(rb"[\xc0-\xff]{3}|(?<![A-Za-z])[\xc0-\xff]+(?![A-Za-z])", data)
        return data.decode("cp1251" if cyrillic else "cp1252", errors="replace")


def _decode_marked(data: bytes, encoding: str) -> str:
    """A last letter that was cut short is replaced, so that its line shows as cut."""
    decoder = codecs.getincrementaldecoder(encoding)()
    text = decoder.decode(data)
    return text + "\ufffd" if decoder.getstate()[0] else text


def read_text(path: Path) -> str:
    """The file's text, with every kind of line end as a line feed."""
    data = read_bytes(path)
    encoding = marked_encoding(data)
    try:
        text = _decode_marked(data, encoding) if encoding else decode_legacy(data)
    except UnicodeDecodeError as error:
        raise ReadError(
            f"{path}, byte {error.start}: broken {encoding} text. Save or export the file again."
        ) from error
    return with_line_feeds(text)


def with_line_feeds(text: str) -> str:
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.lstrip("\ufeff").rstrip("\x1a")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary path to write to, which takes the place of `path` only once it is complete."""
    temporary = path.parent / f".{uuid.uuid4().hex}.part"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield temporary
            temporary.replace(path)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise VibidError(_cannot_write(path, error)) from error


def _cannot_write(path: Path, error: OSError) -> str:
    return f"cannot write {path}: {error.strerror or error}. Close it if it is open elsewhere, or choose another place."


@contextmanager
def together(paths: Iterable[Path]) -> Iterator[None]:
    """For writing the outputs of one run, so that these names never hold files of two runs.

    The earlier files are first renamed to NAME.stale, and are deleted once the block has ended well. If one of them
    is held open, or the block fails, no new file stays and the earlier ones keep that name: left in their place, the
    last unit's pass would be read as this one's. Ctrl-C puts them back. So check the input before the block.
    """
    outputs = list(dict.fromkeys(paths))
    moved, held = _set_aside(outputs)
    if held:
        raise VibidError(" ".join([*(_noted_as_stale(*one) for one in held.items()), _nothing_written(moved)]))
    try:
        yield
    except BaseException as error:
        _delete(outputs)
        if isinstance(error, KeyboardInterrupt):
            for path in moved:
                with suppress(OSError):
                    _ending(path, STALE).replace(path)
        elif isinstance(error, VibidError) and moved:
            raise type(error)(f"{error} {_nothing_written(moved)}") from error
        raise
    _delete(_ending(path, end) for path in outputs for end in (STALE, STALE_NOTE))


def _ending(path: Path, end: str) -> Path:
    return path.with_name(path.name + end)


def _set_aside(paths: Iterable[Path]) -> tuple[list[Path], dict[Path, OSError]]:
    """Those that were renamed, and those that could not be."""
    moved, held = [], {}
    for path in paths:
        try:
            if path.is_file():
                path.replace(_ending(path, STALE))
                moved.append(path)
        except OSError as error:
            held[path] = error
    return moved, held


def _noted_as_stale(path: Path, error: OSError) -> str:
    """The file itself cannot be touched, so whoever opens the folder later finds a note beside it."""
    with suppress(OSError):
        _ending(path, STALE_NOTE).write_text(
            f"{path.name} is from an earlier run: vibid could not replace it. Close it, and run the command again.\n",
            encoding="utf-8",
            errors="replace",
        )
    return f"{_cannot_write(path, error)} It is from an earlier run."


def _nothing_written(moved: Sequence[Path]) -> str:
    names = ", ".join(path.name + STALE for path in moved[:_MOST_NAMED]) + ", ..." * (len(moved) > _MOST_NAMED)
    return "No result of this run is saved" + (f"; the earlier ones are kept as {names}." if moved else ".")


def _delete(paths: Iterable[Path]) -> None:
    for path in paths:
        with suppress(OSError):
            path.unlink()


def refuse_overwrite(output: Path, inputs: Iterable[Path]) -> None:
    for source in inputs:
        if output.exists() and source.exists() and output.samefile(source):
            raise VibidError(f"{output} is an input, and writing there would destroy it. Choose another name.")


def csv_row(cells: Iterable[object], *, quote_all: bool = False) -> str:
    """One line, without its end, in which no spreadsheet finds a formula, whichever separator it splits at."""
    return ",".join(
        _text_cell(cell, is_first=place == 0, quoted=quote_all)
        if isinstance(cell, str)
        else ""
        if cell is None
        else str(cell)
        for place, cell in enumerate(cells)
    )


def _text_cell(text: str, *, is_first: bool, quoted: bool) -> str:
    if re.match(r"'*[-=+@\t\r]", text):
        text = f"'{text}"
    if not is_first:
        # Where Excel splits at semicolons, only the line's first quote opens a cell, so the others protect nothing.
        text = re.sub(r"""(?<=[;\t\r\n])(?=["']*[-=+@])""", "'", text)
    return '"' + text.replace('"', '""') + '"' if quoted or re.search(r'[,;|"\t\r\n]', text) else text


def write_csv(columns: Sequence[tuple[str, Values]], path: Path) -> None:
    """Headed columns at full precision."""
    headings = [name for name, _ in columns]
    # Excel needs the mark to read UTF-8; plain ASCII goes without, for the sake of every other reader.
    encoding = "ascii" if "".join(headings).isascii() else "utf-8-sig"
    awkward = any(re.search(r"^[#%/]|[;|]", heading) for heading in headings)
    path.write_text(csv_row(headings, quote_all=awkward or headings == [""]) + "\n", encoding=encoding, newline="")
    size = max((values.block_size for _, values in columns if isinstance(values, Samples)), default=_ROWS_AT_ONCE)

    def block(start: int) -> list[Floats]:
        return [held(cut(values, start, start + size)) for _, values in columns]

    def write(parts: list[Floats]) -> None:
        for start in range(0, max(map(len, parts)), _ROWS_AT_ONCE):
            rows.write(_rows([values[start : start + _ROWS_AT_ONCE] for values in parts]))

    with path.open("ab") as rows:
        in_order("writing", range(0, max(len(values) for _, values in columns), size), block, write)


def _rows(columns: Sequence[Floats]) -> bytes:
    if all(len(one) == len(columns[0]) and one.dtype == np.float64 and np.isfinite(one).all() for one in columns):
        # The same shortest digits as repr, ten times faster.
        rows = orjson.dumps(np.column_stack(columns), option=orjson.OPT_SERIALIZE_NUMPY)
        return rows[2:-2].replace(b"],[", b"\n") + b"\n"
    cells = (map(repr, values.tolist()) for values in columns)
    return "".join(",".join(row) + "\n" for row in zip_longest(*cells, fillvalue="")).encode()
