"""MATLAB's .mat: up to version 7 through SciPy, and 7.3 as HDF5. Arrays, also within structs and cells."""

import io
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import loadmat, matlab

from vibid.acquisition.formats.trees._mat_check import check_structure
from vibid.acquisition.formats.trees._mat_outline import Outline
from vibid.acquisition.formats.trees._stored_array import StoredArray
from vibid.acquisition.formats.trees._tree import MATLAB_OBJECTS, Tree, tree_channels
from vibid.acquisition.formats.trees._tree_fields import Key
from vibid.acquisition.raw._channel import Channel
from vibid.acquisition.raw._stored_samples import StoredFile
from vibid.core._errors import ReadError
from vibid.core._files import read_bytes

_REMEDY = "In MATLAB, save the samples and the rate as plain arrays: save('name.mat', 'x', 'fs', '-v7')."


def read(path: Path) -> list[Channel]:
    return tree_channels(tree_of(path), path, ".", _REMEDY)


def read_lazily(path: Path) -> list[Channel]:
    return tree_channels(tree_of(path, lazy=True), path, ".", _REMEDY)


def tree_of(path: Path, *, lazy: bool = False) -> Tree:
    if read_bytes(path, 10) == b"MATLAB 7.3":
        from vibid.acquisition.formats.trees import _hdf5

        return _hdf5.tree_of(path, lazy=lazy)
    if lazy:
        outline = Outline(StoredFile(path))
        data, stored = outline.data, outline.arrays
    else:
        data, stored = read_bytes(path), {}
        check_structure(data, path)
    tree = Tree()
    _gather(tree, _load(data, path), (), stored)
    return tree


def _load(data: bytes, path: Path) -> dict[str, Any]:
    try:
        with warnings.catch_warnings(action="ignore"):
            variables = loadmat(io.BytesIO(data), squeeze_me=True, struct_as_record=False)
    except Exception as error:  # SciPy lets through whatever a damaged file causes
        raise ReadError(f"{path} cannot be decoded as MAT ({str(error)[:200]}). Save or copy it again.") from error
    return {name: value for name, value in variables.items() if not name.startswith("__")}


def _gather(tree: Tree, node: Any, key: Key, stored: dict[str, StoredArray]) -> None:
    if isinstance(node, matlab.mat_struct):
        node = {name: getattr(node, name) for name in node._fieldnames}
    if isinstance(node, dict):
        for name, child in node.items():
            _gather(tree, child, (*key, name), stored)
    elif isinstance(node, str) and node in stored:
        tree.add(key, stored[node])
    elif isinstance(node, matlab.MatlabOpaque):
        tree.unread.append(MATLAB_OBJECTS)
    elif isinstance(node, np.ndarray) and node.dtype.kind == "O":
        tree.add_elements(key, list(node.flat), lambda child, place: _gather(tree, child, place, stored))
    elif (value := np.asarray(node)).dtype.kind in "OV":  # sparse, a function's handle, or an object of the old kind
        tree.unread.append(".".join(key))
    else:
        tree.add(key, value)
