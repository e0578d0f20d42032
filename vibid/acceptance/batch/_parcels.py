"""Files on their way to a cluster's workers, in pieces, so that no computer holds a large one in its memory.

The first piece travels with the task. The worker asks for each of the others through a queue on the scheduler, so a
task that Dask gives to another worker simply asks again.
"""

import uuid
from contextlib import closing, suppress
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

from vibid.core._files import read_bytes, recording_files, stamp_of

_PIECE = 2**23  # bytes: most units fit in one, and a few at once burden no scheduler
_PATIENCE_S = 600  # for a piece. After that the client is gone, and the worker's thread is set free.


@dataclass(frozen=True)
class Parcel:
    path: str  # on the client
    name: str
    head: bytes
    size: int
    queue: str  # where to ask for the rest


def unpack(parcel: Parcel, folder: Path) -> Path:
    """On a worker. The copy is cut short if the client can no longer read the file."""
    with (copy := folder / parcel.name).open("wb") as file:
        file.write(parcel.head)
        if file.tell() < parcel.size:
            queue = import_module("distributed").Queue
            with closing(queue(parcel.queue)) as requests, closing(queue()) as replies:
                while file.tell() < parcel.size:
                    requests.put((replies.name, parcel.path, file.tell()))
                    if not file.write(replies.get(timeout=_PATIENCE_S)):
                        break
    return copy


class Sender:
    """On the client. It gives out only pieces of the files that it has packed, while their tasks last."""

    def __init__(self, client: Any) -> None:
        self._client, self._queue, self._name = client, import_module("distributed").Queue, f"vibid-{uuid.uuid4().hex}"
        self._requests: Any = None
        self._stamps: dict[Path, dict[str, tuple[int, ...]]] = {}  # by recording, and by its large file
        self._unreadable: set[str] = set()

    def packed(self, path: Path) -> list[Parcel]:
        """Raises ReadError if the recording cannot be read."""
        parcels, stamps = [], {}
        for one in dict.fromkeys(recording_files(path)):
            stamp, head = stamp_of(one), read_bytes(one, _PIECE)
            if is_large := bool(stamp) and len(head) == _PIECE:
                stamps[str(one)] = stamp
                self._requests = self._requests or self._queue(self._name, self._client)
            parcels.append(Parcel(str(one), one.name, head, stamp[0] if is_large else len(head), self._name))
        self._stamps[path] = stamps
        return parcels

    def serve(self) -> None:
        """Answers the requests that have come."""
        for name, path, start in self._requests.get(batch=True) if any(self._stamps.values()) else ():
            with closing(self._queue(name, self._client)) as replies:
                replies.put(self._piece(path, start))

    def _piece(self, path: str, start: int) -> bytes:
        if any(path in stamps for stamps in self._stamps.values()):
            with suppress(OSError), Path(path).open("rb") as file:
                file.seek(start)
                return file.read(_PIECE)
            self._unreadable.add(path)
        return b""

    def was_whole(self, path: Path) -> bool:
        """Once its task has ended: whether all its pieces were of one and the same recording."""
        stamps = self._stamps.pop(path).items()
        return all(one not in self._unreadable and stamp_of(Path(one)) == stamp for one, stamp in stamps)

    def close(self) -> None:
        if self._requests is not None:
            self._requests.close()
