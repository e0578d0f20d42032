"""Reading text in any bench's encoding, and writing outputs whole or not at all."""

import codecs
import os
import re
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from vibid._errors import ReadError, VibidError

PathLike = str | os.PathLike[str]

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


def read_text(path: Path) -> str:
    """The file's text, with every kind of line end as a line feed."""
    data = read_bytes(path)
    encoding = marked_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise ReadError(
                f"{path}, byte {error.start}: broken {encoding} text. Save or export the file again."
            ) from error
        # Cyrillic words are runs of high bytes; Western accents stand alone among ASCII letters.
        cyrillic = re.search(rb"[\xc0-\xff]{3}|(?<![A-Za-z])[\xc0-\xff]+(?![A-Za-z])", data)
        text = data.decode("cp1251" if cyrillic else "cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")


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
        raise VibidError(
            f"cannot write {path}: {error.strerror}. Close it if it is open elsewhere, or choose another place."
        ) from error
