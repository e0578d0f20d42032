"""Samples that stay in their file: where they lie, and reading any stretch of them."""

import threading
from array import array
from bisect import bisect_right
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from io import RawIOBase
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from numpy.typing import DTypeLike, NDArray

from vibid.core._arrays import Floats
from vibid.core._errors import ReadError
from vibid.core._files import changed_error, stamp_of
from vibid.core._samples import Samples, Values, is_long

_BYTES_AT_ONCE = 2**20  # bounds the memory of a read, and changes no result
_WORTH_SKIPPING = 2**14  # bytes; reading over less is quicker than another call


class UnusualError(Exception):
    """A file that is damaged or written in a rare way. Its format's usual reader takes it whole, or says why not."""


def is_large(path: Path) -> bool:
    """Whether the file could hold a long record of 16-bit samples."""
    return is_long(sum(stamp_of(path)[:1]) // 2)


class Store(Protocol):
    def opened(self) -> AbstractContextManager[RawIOBase]: ...


class StoredFile:
    """Open only while it is read, so that nothing keeps Windows from moving or deleting it."""

    def __init__(self, path: Path) -> None:
        self.path, self._absolute, self._stamp = path, path.absolute(), stamp_of(path)

    def __len__(self) -> int:
        return self._stamp[0] if self._stamp else 0

    @contextmanager
    def opened(self) -> Iterator[RawIOBase]:
        try:
            with self._absolute.open("rb", buffering=0) as file:
                yield file
        except OSError as error:
            raise ReadError(f"cannot read {self.path}: {error.strerror}. Keep it in place while in use.") from error
        except EOFError:
            raise changed_error(self.path) from None
        if stamp_of(self._absolute) != self._stamp:
            raise changed_error(self.path)

    def __getitem__(self, places: slice) -> bytes:
        start, stop, _ = places.indices(len(self))
        with self.opened() as file:
            file.seek(start)
            data = file.read(count := max(0, stop - start))
            return data if len(data) == count else bytes_at(file, start, count).tobytes()


Content = bytes | StoredFile


class Scratch:
    """A temporary file that the system removes once it is dropped, or however the process ends."""

    def __init__(self) -> None:
        import tempfile
        import weakref

        with _needing_room():
            self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        self._lock, self.size = threading.Lock(), 0
        weakref.finalize(self, self._file.close)

    @contextmanager
    def opened(self) -> Iterator[RawIOBase]:
        with self._lock:
            yield self._file

    def reserve(self, count: int) -> int:
        """Where so many bytes may be written."""
        with self._lock:
            self.size += count
            return self.size - count

    def write(self, start: int, values: NDArray[Any]) -> None:
        left = np.ascontiguousarray(values).reshape(-1).view(np.uint8).data
        with self.opened() as file, _needing_room():
            file.seek(start)
            while len(left):
                left = left[file.write(left) :]

    def append(self, values: NDArray[Any]) -> int:
        """Where they start."""
        self.write(start := self.reserve(values.nbytes), values)
        return start


class NoRoomError(Exception):
    """For a temporary file. The recording is then read whole, if memory allows."""


@contextmanager
def _needing_room() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise NoRoomError from error


def bytes_at(file: RawIOBase, start: int, count: int) -> NDArray[np.uint8]:
    return _fill(np.empty(count, np.uint8), file, start)


def _fill(data: NDArray[np.uint8], file: RawIOBase, start: int) -> NDArray[np.uint8]:
    filled = 0
    file.seek(start)
    while filled < len(data):
        if not (more := file.readinto(data.data[filled:])):
            raise EOFError
        filled += more
    return data


class Layout:
    """Where one channel's values lie: in runs of evenly spaced chunks, each of evenly spaced values."""

    def __init__(self, dtype: DTypeLike) -> None:
        self.dtype = np.dtype(dtype)
        self._firsts = array("q", [0])  # each run's first sample, and then the count of all
        self._runs = array("q")  # for each: the first byte, values a chunk, bytes a value, chunks, bytes a chunk

    def __len__(self) -> int:
        return self._firsts[-1]

    def add(self, byte: int, count: int, step: int = 0, chunks: int = 1, chunk_step: int = 0) -> "Layout":
        """Chunks that carry the last run on join it, so a regular file of any length takes a few runs."""
        step, runs = step or self.dtype.itemsize, self._runs
        if not count * chunks:
            return self
        if chunks > 1 and chunk_step == count * step:
            count, chunks = count * chunks, 1
        if runs and runs[-4] == count and runs[-3] == step:
            gap = byte - runs[-5] - (runs[-2] - 1) * runs[-1]
            if gap > 0 and (runs[-2] == 1 or gap == runs[-1]) and (chunks == 1 or gap == chunk_step):
                runs[-2], runs[-1] = runs[-2] + chunks, gap
                self._firsts[-1] += count * chunks
                return self
        runs.extend((byte, count, step, chunks, chunk_step))
        self._firsts.append(self._firsts[-1] + count * chunks)
        return self

    def read(self, file: RawIOBase, start: int, stop: int, dtype: DTypeLike | None = None) -> NDArray[Any]:
        values, place = np.empty(stop - start, dtype or self.dtype.newbyteorder("=")), start
        while place < stop:
            run = bisect_right(self._firsts, place) - 1
            byte, count, step, chunks, chunk_step = self._runs[5 * run : 5 * run + 5]
            chunk, skipped = divmod(place - self._firsts[run], count)
            rows, columns = 1, min(count - skipped, stop - place, max(1, _BYTES_AT_ONCE // step))
            if columns == count and 0 < chunk_step < count * step + _WORTH_SKIPPING:
                rows = min(chunks - chunk, (stop - place) // count, max(1, _BYTES_AT_ONCE // chunk_step))
            size = (rows - 1) * chunk_step + (columns - 1) * step + self.dtype.itemsize
            first = byte + chunk * chunk_step + skipped * step
            target = values[place - start : place - start + rows * columns]
            if values.dtype == self.dtype and size == target.nbytes and step == self.dtype.itemsize:
                _fill(target.view(np.uint8), file, first)
            else:
                stored = np.ndarray((rows, columns), self.dtype, bytes_at(file, first, size), 0, (chunk_step, step))
                target.reshape(rows, columns)[:] = stored
            place += rows * columns
        return values


class Stored(Samples):
    """`decode` turns the values as they are stored into the channel's, and may change its argument."""

    def __init__(self, store: Store, layout: Layout, decode: Callable[[NDArray[Any]], Floats] | None = None) -> None:
        super().__init__(len(layout))
        self._store, self._layout, self._decode = store, layout, decode

    def read(self, start: int, stop: int) -> Floats:
        with self._store.opened() as file:
            values = self._layout.read(file, start, stop, None if self._decode else np.float64)
        return self._decode(values) if self._decode else values


def column(
    data: Content,
    dtype: DTypeLike,
    byte: int,
    count: int,
    step: int,
    decode: Callable[[NDArray[Any]], Floats] | None = None,
) -> Values:
    """Evenly spaced values: at once from bytes in memory, and when they are needed from a file."""
    if isinstance(data, StoredFile):
        return Stored(data, Layout(dtype).add(byte, count, step), decode)
    stored = np.ndarray(count, dtype, data, byte, (step,)) if count else np.zeros(0, dtype)
    return decode(stored.copy()) if decode else stored.astype(float)
