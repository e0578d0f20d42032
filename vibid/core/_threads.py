"""Long work: its parts on a few threads, and its progress for whoever watches."""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from typing import TypeVar

from vibid.core._blas import one_thread

Report = Callable[[int, int], object]  # takes the counts done and in all
Watcher = Callable[[str], AbstractContextManager[Report]]  # takes what is being done

_LARGEST_REUSED = 2**25 - 2**16  # bytes
_MOST_THREADS = 3  # each holds a block, and more would mostly wait for the memory bus

_Job = TypeVar("_Job")
_Part = TypeVar("_Part")
_watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


@contextmanager
def watched_by(watcher: Watcher | None) -> Iterator[None]:
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


def progress(doing: str) -> AbstractContextManager[Report]:
    watcher = _watcher.get()
    return watcher(doing) if watcher else nullcontext(lambda done, total: None)


def one_by_one(doing: str, jobs: Sequence[_Job]) -> Iterator[_Job]:
    """For a loop whose progress is shown."""
    with progress(doing) as report:
        for done, job in enumerate(jobs, 1):
            yield job
            report(done, len(jobs))


def all_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_order(
    doing: str,
    jobs: Sequence[_Job],
    work: Callable[[_Job], _Part],
    use: Callable[[_Part], object],
    *,
    alone: bool = False,
) -> None:
    """`work` runs on any thread. `use` gets its results on this one and in order, so sums are the same every time.

    With `alone`, one job is in memory at a time.
    """
    from concurrent.futures import Future, ThreadPoolExecutor

    import numpy as np

    def quietly(job: _Job) -> _Part:
        with np.errstate(all="ignore"):  # a damaged file's numbers may overflow; the health check finds them
            return work(job)

    # Once glibc has freed an array this large, it reuses smaller ones rather than asking the system for each anew.
    np.empty(_LARGEST_REUSED, np.uint8)
    threads = min(all_cores(), _MOST_THREADS, len(jobs))
    with progress(doing) as report, one_thread() if len(jobs) > 1 else nullcontext():
        if alone or threads < 2:
            for done, job in enumerate(jobs, 1):
                use(quietly(job))
                report(done, len(jobs))
            return
        running = deque[Future[_Part]]()
        with ThreadPoolExecutor(threads) as pool:
            for done in range(len(jobs)):
                running.extend(pool.submit(quietly, job) for job in jobs[done + len(running) : done + threads + 1])
                use(running.popleft().result())
                report(done + 1, len(jobs))
