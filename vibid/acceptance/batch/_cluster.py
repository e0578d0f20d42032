"""The same batch on a Dask cluster. Each file is sent to its worker, so the workers need no shared disk."""

import tempfile
import time
import uuid
import warnings
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import fields, is_dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar, cast

from vibid._version import __version__
from vibid.acceptance._results import CheckResult
from vibid.acceptance._serials import Serials
from vibid.acceptance._spec_loading import Spec
from vibid.acceptance.batch._parcels import Parcel, Sender, unpack
from vibid.acceptance.batch._workers import CRASHED, check_file, refused
from vibid.core._errors import ReadError, VibidError
from vibid.core._files import changed_error

_CONNECT_S, _WITHOUT_WORKERS_S = 10, 60  # long enough for a slow network, and for a worker to restart
_POLL_S = 0.01  # short beside the check of a file
_SAME_VERSION = f"Install vibid {__version__} on every worker."

_Value = TypeVar("_Value")


def _check_copy(
    spec: Spec, path: str, name: str, parcels: Sequence[Parcel], version: str, serials: Serials
) -> CheckResult:
    """On a worker."""
    if version != __version__:
        raise RuntimeError(f"it has vibid {__version__}")
    with tempfile.TemporaryDirectory() as scratch:
        originals = {str(unpack(parcel, Path(scratch))): parcel.path for parcel in parcels}
        result = check_file(spec, Path(scratch) / name, serials)
    return replace(_renamed(result, originals), path=path)


def _renamed(value: _Value, paths: Mapping[str, str]) -> _Value:
    """With the client's paths for the worker's in every text: an error, a reason or a warning may name the file."""
    item: Any = value
    if isinstance(item, str):
        for copy, original in paths.items():
            item = item.replace(copy, original)
    elif type(item) is tuple:
        item = tuple(_renamed(one, paths) for one in item)
    elif is_dataclass(item) and not isinstance(item, type):
        item = replace(item, **{one.name: _renamed(getattr(item, one.name), paths) for one in fields(item)})
    return cast("_Value", item)


def on_cluster(spec: Spec, paths: Sequence[Path], serials: Serials, address: str) -> Iterator[CheckResult]:
    """In the order of finishing. Dask gives the tasks of a lost worker to the others."""
    try:
        import distributed
    except ImportError:
        raise VibidError('--scheduler needs Dask. In vibid\'s folder, run: pip install ".[dask]"') from None
    dask: Any = distributed
    try:
        client = dask.Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise VibidError(
            f"cannot reach a Dask scheduler at {address}: {error}. Check that it runs, and its address."
        ) from None
    with closing(client), closing(Sender(client)) as sender:
        waiting, running, last_seen = deque(paths), dict[Any, Path](), time.monotonic()
        while waiting or running:
            threads = _threads(client, address)
            last_seen = time.monotonic() if threads else last_seen
            if time.monotonic() - last_seen > _WITHOUT_WORKERS_S:
                raise VibidError(f"the cluster at {address} has no workers. Start some, and run this again.")
            # One task runs and one waits on each thread, so that few files are in memory at once.
            while waiting and len(running) < 2 * max(1, threads):
                path = waiting.popleft()
                try:
                    running[_submitted(client, spec, path, sender.packed(path), serials)] = path
                except ReadError:
                    yield check_file(spec, path, serials)  # for the same words as without a cluster
            with suppress(OSError):  # the next round tells of a lost scheduler
                sender.serve()
            if not (done := [future for future in running if future.done()]):
                time.sleep(_POLL_S)
            for future in done:
                try:
                    result = future.result()
                except dask.KilledWorker:
                    result = refused(running[future], CRASHED, serials)
                except Exception as error:
                    raise VibidError(
                        f"a worker at {address} failed ({type(error).__name__}: {error}). {_SAME_VERSION}"
                    ) from None
                path = running.pop(future)
                yield result if sender.was_whole(path) else refused(path, str(changed_error(path)), serials)


def _threads(client: Any, address: str) -> int:
    try:
        if client.status == "running":
            return int(sum(client.nthreads().values()))
    except OSError:
        pass
    raise VibidError(f"the Dask scheduler at {address} is lost. Start it, and run this again.")


def _submitted(client: Any, spec: Spec, path: Path, parcels: Sequence[Parcel], serials: Serials) -> Any:
    # Dask advises scattering large data, but what is scattered is lost with its worker.
    with warnings.catch_warnings(action="ignore"):
        # As a partial, so that Dask takes no text in the arguments for the name of another task.
        task = partial(_check_copy, spec, str(path), path.name, parcels, __version__, serials)
        return client.submit(task, key=f"vibid-check-{uuid.uuid4().hex}")
