"""NumPy's .npz: named arrays in a ZIP archive. Never a pickle."""

import io
import math
import warnings
from pathlib import Path
from zipfile import ZipFile

import numpy as np
from numpy.lib import format as npy

from vibid.acquisition.formats.trees._stored_array import StoredArray, is_worth_storing
from vibid.acquisition.formats.trees._tree import Tree, tree_channels
from vibid.acquisition.raw._channel import Channel
from vibid.acquisition.raw._stored_samples import NoRoomError, Scratch
from vibid.core import _samples
from vibid.core._errors import ReadError
from vibid.core._files import read_bytes
from vibid.core._threads import progress

_REMEDY = "Save arrays of real numbers, as in np.savez('name', x=x, fs=fs)."


def read(path: Path) -> list[Channel]:
    return tree_channels(tree_of(path), path, "/", _REMEDY)


def read_lazily(path: Path) -> list[Channel]:
    return tree_channels(tree_of(path, lazy=True), path, "/", _REMEDY)


def tree_of(path: Path, *, lazy: bool = False) -> Tree:
    tree, scratch = Tree(), Scratch() if lazy else None
    source = path if lazy else io.BytesIO(read_bytes(path))
    try:
        with ZipFile(source) as archive, warnings.catch_warnings(action="ignore"):
            for member in archive.namelist():
                name = member.removesuffix(".npy")
                if scratch and (stored := _stored(archive, member, scratch)):
                    tree.add(tuple(name.split("/")), stored)
                elif not (content := archive.read(member)).startswith(b"\x93NUMPY"):
                    tree.unread.append(name)
                elif b"'|O'" in content[10:4096].partition(b"\n")[0]:
                    tree.unread.append(f"{name} (pickled Python objects, which vibid never loads)")
                else:
                    tree.add(tuple(name.split("/")), npy.read_array(io.BytesIO(content), allow_pickle=False))
    except NoRoomError:
        raise
    except Exception as error:  # zipfile, zlib and Python's own parser each have theirs
        raise ReadError(f"{path} cannot be decoded as NPZ ({str(error)[:200]}). Save or copy it again.") from error
    return tree


def _stored(archive: ZipFile, member: str, scratch: Scratch) -> StoredArray | None:
    """A copy of a large array. It is read to its end, where its checksum is tested."""
    with archive.open(member) as stream:
        try:
            if npy.read_magic(stream) != (1, 0):
                return None
            shape, fortran, dtype = npy.read_array_header_1_0(stream)
        except Exception:  # reading it whole will say what is wrong
            return None
        start, count = scratch.size, archive.getinfo(member).file_size - stream.tell()
        if not is_worth_storing(shape, dtype) or count != math.prod(shape) * dtype.itemsize:
            return None
        with progress("unpacking") as report:
            while data := stream.read(2 * _samples.BLOCK):
                scratch.append(np.frombuffer(data, np.uint8))
                report(scratch.size - start, count)
    return StoredArray.packed(scratch, start, dtype, shape, fortran=fortran) if scratch.size - start == count else None
