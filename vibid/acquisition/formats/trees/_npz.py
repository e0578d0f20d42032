"""NumPy's .npz: named arrays in a ZIP archive. Never a pickle."""

import io
import warnings
from pathlib import Path
from zipfile import ZipFile

from numpy.lib import format as npy

from vibid.acquisition.formats.trees._tree import Tree, tree_channels
from vibid.acquisition.raw._channel import Channel
from vibid.core._errors import ReadError
from vibid.core._files import read_bytes


def read(path: Path) -> list[Channel]:
    return tree_channels(tree_of(path), path, "/", "Save arrays of real numbers, as in np.savez('name', x=x, fs=fs).")


def tree_of(path: Path) -> Tree:
    tree, data = Tree(), read_bytes(path)
    try:
        with ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings(action="ignore"):
            for member in archive.namelist():
                name, content = member.removesuffix(".npy"), archive.read(member)
                if not content.startswith(b"\x93NUMPY"):
                    tree.unread.append(name)
                elif b"'|O'" in content[10:4096].partition(b"\n")[0]:
                    tree.unread.append(f"{name} (pickled Python objects, which vibid never loads)")
                else:
                    tree.add(tuple(name.split("/")), npy.read_array(io.BytesIO(content), allow_pickle=False))
    except Exception as error:  # zipfile, zlib and Python's own parser each have theirs
        raise ReadError(f"{path} cannot be decoded as NPZ ({str(error)[:200]}). Save or copy it again.") from error
    return tree
