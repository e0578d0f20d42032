"""What can be learnt of a file without decoding it: whether it changed, only grew, or is open for writing."""

import os
import signal
import sys
import zlib
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

_SAMPLED = 4096  # bytes at the start, the middle and the end
_PROBES, _PROBE = 64, 16  # places and bytes. Any channel that takes a twentieth of a file is met three times


class Stamp(NamedTuple):
    """Its times are only compared with their earlier selves, so a share's clock may be wrong, or stand still."""

    name: str
    size: int
    modified: int
    changed: int
    sample: int | None  # a checksum; None while the file cannot be opened

    @property
    def status(self) -> int:
        return hash((self.size, self.modified, self.changed))


def status_of(path: str) -> int | None:
    """As a stamp's, without opening the file."""
    with suppress(OSError):
        status = os.stat(path)  # noqa: PTH116
        return hash((status.st_size, status.st_mtime_ns, status.st_ctime_ns))
    return None


def stamp(folder: Path, name: str) -> Stamp:
    sample = None
    # Opened first, since that makes a share's client ask the server rather than its cache.
    with suppress(OSError), open(folder / name, "rb", buffering=0, opener=_sharing) as file:
        size, crc = os.fstat(file.fileno()).st_size, 0
        for place in (0, size // 2, max(0, size - _SAMPLED)):
            file.seek(place)
            crc = zlib.crc32(file.read(_SAMPLED), crc)
        sample = crc
    status = (folder / name).stat()
    return Stamp(name, status.st_size, status.st_mtime_ns, status.st_ctime_ns, sample)


def probes(path: Path, size: int) -> bytes:
    """Bytes from all over the first `size` of the file, by which to know it again once it has grown."""
    pieces = []
    with suppress(OSError), open(path, "rb", buffering=0, opener=_sharing) as file:
        for number in range(_PROBES):
            file.seek(size * number // _PROBES)
            pieces.append(file.read(min(_PROBE, size - file.tell())).ljust(_PROBE, b"\0"))
    return b"".join(pieces)


def continues(path: Path, size: int, earlier: bytes) -> bool:
    """Whether this file gave these probes. Zeros may have been filled in since, and a header brought up to date."""
    pairs = enumerate(zip(earlier, probes(path, size), strict=False))
    return len({place // _PROBE for place, (old, new) in pairs if old not in (0, new)}) <= 1


if sys.platform == "win32":
    import _winapi
    import msvcrt

    _SHARE_READ, _SHARE_WRITE, _SHARE_DELETE, _SHARING_VIOLATION = 1, 2, 4, 32

    def _handle(path: str, sharing: int) -> int:
        return _winapi.CreateFile(path, _winapi.GENERIC_READ, sharing, 0, _winapi.OPEN_EXISTING, 0, 0)

    def _sharing(path: str, flags: int) -> int:
        """Python's own way would keep the bench from renaming the file."""
        return msvcrt.open_osfhandle(_handle(os.fspath(path), _SHARE_READ | _SHARE_WRITE | _SHARE_DELETE), flags)

    def has_writer(path: Path) -> bool:
        """The server refuses to shut out writers while there is one, on whichever computer."""
        try:
            _winapi.CloseHandle(_handle(str(path), _SHARE_READ | _SHARE_DELETE))
        except OSError as error:
            return error.winerror == _SHARING_VIOLATION
        return False

else:
    import fcntl

    _sharing = os.open

    def has_writer(path: Path) -> bool:
        """Linux grants no lease while there is one. False where that cannot be asked, as of another user's file."""
        if sys.platform != "linux":
            return False
        with suppress(OSError), path.open("rb", buffering=0) as file:
            # A writer that comes in this instant sends a signal, and the usual one would end the process.
            fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)
            try:
                fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_RDLCK)  # closing gives it back
            except BlockingIOError:
                return not _is_remote(os.fstat(file.fileno()).st_dev)
        return False

    def _is_remote(device: int) -> bool:
        """A share refuses the lease also when its server has merely not lent it the file."""
        number = f"{os.major(device)}:{os.minor(device)}".encode()
        mounts = (line.split() for line in Path("/proc/self/mountinfo").read_bytes().splitlines())
        return any(
            one[2] == number and one[one.index(b"-") + 1].startswith((b"nfs", b"cifs", b"smb")) for one in mounts
        )
