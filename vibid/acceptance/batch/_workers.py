"""Checking files in this process or in several, so that no file can stop the rest."""

import multiprocessing
import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence, Sized
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path

from threadpoolctl import ThreadpoolController

from vibid.acceptance._check import checked
from vibid.acceptance._results import ERROR, CheckResult, InputFile
from vibid.acceptance._serials import Serials
from vibid.acceptance._spec_loading import Spec, hashed
from vibid.acceptance.batch._worker_start import follow_parent
from vibid.core._errors import ReadError, VibidError

CRASHED = "checking it stopped the process. It may be too large for the memory, or damaged."

_MOST_WORKERS = 61  # Windows' limit


def refused(path: Path, message: str, serials: Serials) -> CheckResult:
    inputs: tuple[InputFile, ...] = ()
    with suppress(ReadError):
        inputs = hashed(path)
    return serials.on(CheckResult(str(path), ERROR, error=message, inputs=inputs), has_file=message != CRASHED)


class _OneThread:
    """BLAS's limit is the whole process's. Of a Dask worker's threads, only the last to finish may lift it."""

    def __init__(self) -> None:
        self._lock, self._users, self._limit = threading.Lock(), 0, ExitStack()
        self._libraries: ThreadpoolController | None = None

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._libraries = self._libraries or ThreadpoolController()
                self._limit.enter_context(self._libraries.limit(limits=1))
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._limit.close()


_ONE_THREAD = _OneThread()


def check_file(spec: Spec, path: Path, serials: Serials) -> CheckResult:
    """Never raises. On one thread, so that the last digits do not depend on where it runs."""
    try:
        with _ONE_THREAD:
            return checked(spec, path, serials)
    except VibidError as error:
        return refused(path, str(error), serials)
    except MemoryError:
        return refused(path, "there is not enough memory for it. Use fewer --workers, or a shorter record.", serials)
    except Exception as error:
        if os.environ.get("VIBID_DEBUG"):
            raise
        return refused(
            path, f"vibid failed on it ({type(error).__name__}: {error}). This is a fault in vibid.", serials
        )


def in_processes(spec: Spec, paths: Sequence[Path], serials: Serials, workers: int) -> Iterator[CheckResult]:
    """In the order of finishing. If a process dies, the files that were under way are tried again one by one."""
    waiting, judge = deque(paths), partial(check_file, spec, serials=serials)
    while waiting:
        suspects: list[Path] = []
        yield from _until_broken(judge, waiting, min(workers, len(waiting), _MOST_WORKERS), suspects)
        alone = deque(suspects)
        while alone:
            guilty: list[Path] = []
            yield from _until_broken(judge, alone, 1, guilty)
            yield from (refused(path, CRASHED, serials) for path in guilty)


@contextmanager
def _not_waiting(running: Sized) -> Iterator[None]:
    """On Ctrl-C, ends the processes started within. A pool would wait for them, and a long record takes a while."""
    others = set(multiprocessing.active_children())
    try:
        yield
    except KeyboardInterrupt:
        for process in set(multiprocessing.active_children()) - others if len(running) else ():
            process.terminate()
        raise


def _until_broken(
    judge: Callable[[Path], CheckResult], waiting: deque[Path], workers: int, lost: list[Path]
) -> Iterator[CheckResult]:
    running: dict[Future[CheckResult], Path] = {}
    # Spawned everywhere, as on Windows: a forked copy of a process with threads can hang.
    with (
        ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), follow_parent) as pool,
        _not_waiting(running),
    ):
        try:
            pool.submit(int).result()
        except BrokenProcessPool:
            raise VibidError(
                "the worker processes cannot start. In a script, call check_batch under "
                '`if __name__ == "__main__":`; or use one worker.'
            ) from None
        with suppress(BrokenProcessPool):
            while waiting or running:
                # Each has its next file waiting. One alone has not, so that its death names the file.
                while waiting and len(running) < (2 * workers if workers > 1 else 1):
                    running[pool.submit(judge, waiting[0])] = waiting[0]
                    waiting.popleft()
                # With a timeout, since Windows cannot interrupt a wait that has none.
                for future in wait(running, 0.5, FIRST_COMPLETED).done:
                    result = future.result()
                    del running[future]
                    yield result
    lost += running.values()
