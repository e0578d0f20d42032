"""HDF5, through h5py. A MAT file of version 7.3 is one, with MATLAB's types marked by attributes."""

from contextlib import suppress
from itertools import product
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from vibid.acquisition.formats.trees._stored_array import StoredArray, is_worth_storing
from vibid.acquisition.formats.trees._tree import MATLAB_OBJECTS, Tree, tree_channels
from vibid.acquisition.formats.trees._tree_fields import Key
from vibid.acquisition.raw._channel import DEEPEST, Channel, too_deep
from vibid.acquisition.raw._stored_samples import NoRoomError, Scratch, StoredFile
from vibid.core import _samples
from vibid.core._errors import ReadError
from vibid.core._files import decode_legacy
from vibid.core._threads import progress

_MOST_OBJECTS = 100_000  # about 25 for each of the most channels. It bounds the time that a file of links can take
_BEST_COMPRESSION = 2000  # twice what deflate can reach. A dataset that claims more was never filled
_SMALL = 2**20  # bytes that may be read whatever is stored, since they cost nothing
_REMEDY = "Save each channel as a dataset of real numbers."
_INTERNAL = ("MATLAB_", "Python.", "H5PATH", "CLASS", "NAME", "TITLE", "FIELD_", "DIMENSION_", "REFERENCE_")


def read(path: Path) -> list[Channel]:
    return tree_channels(tree_of(path), path, "/", _REMEDY)


def read_lazily(path: Path) -> list[Channel]:
    return tree_channels(tree_of(path, lazy=True), path, "/", _REMEDY)


def tree_of(path: Path, *, lazy: bool = False) -> Tree:
    walk = _Walk(path, (StoredFile(path), Scratch()) if lazy else None)
    try:
        # Through Python's own file, which opens any name on Windows, and takes no lock.
        with path.open("rb") as opened, h5py.File(opened, "r") as file:
            walk.visit(file, ())
    except (ReadError, MemoryError, NoRoomError):
        raise
    except Exception as error:  # h5py maps the library's errors to many types
        raise ReadError(
            f"{path} cannot be decoded as HDF5 ({str(error)[:200]}). "
            "Wait until its writer has closed it, or save or copy it again."
        ) from error
    return walk.tree


class _Walk:
    def __init__(self, path: Path, stores: tuple[StoredFile, Scratch] | None) -> None:
        """With `stores`, large datasets are not taken into memory."""
        self._stores = stores
        self.tree, self._path, self._seen, self._visits = Tree(), path, set[Any](), 0

    def visit(self, node: Any, key: Key, depth: int = 0) -> None:
        self._visits += 1
        if depth > DEEPEST:
            raise too_deep(self._path)
        if self._visits > _MOST_OBJECTS:
            raise ReadError(f"{self._path} has over {_MOST_OBJECTS} objects, which is the limit. Export fewer.")
        if "MATLAB_object_decode" in node.attrs:
            self.tree.unread.append(MATLAB_OBJECTS)
        elif "MATLAB_sparse" in node.attrs:
            self.tree.unread.append(".".join(key))
        elif isinstance(node, h5py.Dataset):
            self._dataset(node, key, depth)
        elif isinstance(node, h5py.Group) and node.id not in self._seen:  # a link may lead round in a circle
            self._seen.add(node.id)
            self._group(node, key, depth)
        for name in node.attrs:
            if not name.startswith(_INTERNAL):
                with suppress(OSError, TypeError):  # of a type that NumPy lacks
                    self.tree.add((*key, name), _plain(node.attrs[name]), is_attribute=True)

    def _group(self, group: Any, key: Key, depth: int) -> None:
        order = [b"".join(name).decode() for name in group.attrs.get("MATLAB_fields", ())]
        for name in dict.fromkeys([*order, *group]):
            link = group.get(name, getlink=True)
            if isinstance(link, h5py.ExternalLink):
                self.tree.unread.append(f"{name} (in another file)")
            if not isinstance(link, h5py.HardLink) or name in ("#refs#", "#subsystem#"):
                continue
            node = group[name]
            if key and "MATLAB_class" in group.attrs and "MATLAB_class" not in node.attrs and _has_references(node):
                # An array of structs is stored field by field.
                for number, reference in enumerate(node[()].T.flat, 1):
                    element = key[-1] + f"({number})" * (node.size > 1)
                    self.visit(group[reference], (*key[:-1], element, name), depth + 1)
            else:
                self.visit(node, (*key, name), depth + 1)

    def _dataset(self, node: Any, key: Key, depth: int) -> None:
        kind = str(_plain(node.attrs.get("MATLAB_class", "")))
        if not node.size or node.attrs.get("MATLAB_empty"):
            self.tree.add(key, np.zeros(0, "U1" if kind == "char" else float))
        elif node.external or node.is_virtual:
            self.tree.unread.append(f"{key[-1]} (in another file)")
        elif node.nbytes > _SMALL + _BEST_COMPRESSION * node.id.get_storage_size():
            self.tree.unread.append(f"{key[-1]} (never filled)")
        elif _has_references(node):
            if kind == "cell":
                cells = [node.file[reference] for reference in node[()].T.flat]
                self.tree.add_elements(key, cells, lambda cell, place: self.visit(cell, place, depth + 1))
        elif kind == "char":
            rows = np.atleast_2d(node[()].T).astype("<u2")
            self.tree.add(key, np.array([row.tobytes().decode("utf-16-le", "replace") for row in rows]))
        elif set(node.dtype.names or ()) == {"real", "imag"}:
            self.tree.unread.append(".".join(key))
        else:
            stored = _stored(node, *self._stores) if self._stores else None
            array = _plain(node[()]) if stored is None else stored
            self.tree.add(key, array.transpose() if kind else array)


def _stored(node: Any, file: StoredFile, scratch: Scratch) -> StoredArray | None:
    """Where it lies, if that is in one piece and in a type of NumPy's own. Else a copy of its rows."""
    if not is_worth_storing(node.shape, node.dtype):
        return None
    byte = node.id.get_offset() if node.id.get_storage_size() == node.nbytes else None
    if byte and byte + node.nbytes <= len(file) and node.id.get_type() == h5py.h5t.py_create(node.dtype):
        return StoredArray.packed(file, byte, node.dtype, node.shape)
    axes = [axis for axis, length in enumerate(node.shape) if length > 1]
    if len(axes) > 2:
        return None
    along = max(reversed(axes), key=node.shape.__getitem__)
    across = next((axis for axis in axes if axis != along), None)
    count, width = node.shape[along], node.size // node.shape[along]
    # Whole chunks are read, since each is inflated anew for any part of it.
    chunk = node.chunks[along] if node.chunks else 1
    rows = node.chunks[across] if node.chunks and across is not None else width
    size, start = max(1, _samples.BLOCK // (rows * chunk)) * chunk, scratch.reserve(node.nbytes)
    with progress("unpacking") as report:
        for row, first in product(range(0, width, rows), range(0, count, size)):
            places = {along: slice(first, first + size), across: slice(row, row + rows)}
            slab = node[tuple(places.get(axis, 0) for axis in range(node.ndim))]
            for number, values in enumerate(np.atleast_2d(slab.T if along == axes[0] else slab), row):
                scratch.write(start + (number * count + first) * node.dtype.itemsize, values)
            report(row * count + (first + len(values)) * min(rows, width - row), node.size)
    array = StoredArray.packed(scratch, start, node.dtype, (width, count))
    return array.transpose() if along == axes[0] else array


def _has_references(node: Any) -> bool:
    return isinstance(node, h5py.Dataset) and h5py.check_ref_dtype(node.dtype) is not None


def _plain(value: Any) -> NDArray[Any]:
    """With text of any length, in any encoding, as NumPy's own."""
    array = np.asarray(value)
    if array.dtype.kind in "OS" and all(isinstance(item, bytes | str) for item in array.flat):
        texts = (item if isinstance(item, bytes) else item.encode(errors="surrogateescape") for item in array.flat)
        return np.array([decode_legacy(text) for text in texts], str).reshape(array.shape)
    return array
