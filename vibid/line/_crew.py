"""The processes that read recordings and draw reports, so that neither a crash nor a hang reaches the watcher.

It imports nothing heavy, so that a new process ignores Ctrl-C before that can come.
"""

import gc
import multiprocessing
import signal
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import wait
from typing import Any

from vibid.acceptance.batch._worker_start import follow_parent
from vibid.core._errors import VibidError

Task = Callable[[], object]
Done = Callable[[Any], None]  # takes what the task returned, or an exception

_MOST_WORKERS = 5  # each takes some 200 MB
_SLOW_S = 0.6  # a task that takes longer no longer holds up those behind it
_STUCK_S = 3.0  # and after about the time that a new worker needs to start, one is started
_SPARE_S = 120.0  # for which a worker that is not needed stays, in case the next file is slow too


@dataclass
class _Job:
    kind: str
    done: Done
    start: float
    limit_s: float


class _Worker:
    def __init__(self) -> None:
        # Spawned everywhere, as on Windows: a forked copy of a process with threads can hang.
        context = multiprocessing.get_context("spawn")
        self.pipe, other = context.Pipe()
        self.process = context.Process(target=_serve, args=(other,), daemon=True)
        self.process.start()
        other.close()
        self.is_warm = False
        self.job: _Job | None = None

    def end(self) -> None:
        self.process.kill()
        self.process.join(1)  # one that waits for a lost share does not even die
        self.pipe.close()


def _serve(pipe: Any) -> None:
    follow_parent()
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # a service's manager sends it to all, and reports are still owed
    with suppress(EOFError, OSError):
        pipe.send(None)
        while task := pipe.recv():
            try:
                outcome = task()
            except Exception as error:
                outcome = VibidError(str(error))
            pipe.send(outcome)
            gc.collect()  # a figure is full of cycles, and dozens would pile up


class Crew:
    def __init__(self, warm_up: Task) -> None:
        self.has_started, self._warm_up = False, warm_up
        self._workers: list[_Worker] = []
        self._needed_at = 0.0

    def keep(self, count: int) -> None:
        """So many workers, beside those that a slow file holds."""
        slow = sum(one.job is not None and time.monotonic() - one.job.start > _STUCK_S for one in self._workers)
        lacking = min(count + slow, _MOST_WORKERS) - len(self._workers)
        self._workers += [_Worker() for _ in range(lacking)]
        if lacking >= 0:
            self._needed_at = time.monotonic()
        elif time.monotonic() - self._needed_at > _SPARE_S and (spare := next(self._idle(), None)):
            self._lose(spare, None)

    @property
    def is_warm(self) -> bool:
        return all(one.is_warm for one in self._workers)

    def is_doing(self, kind: str) -> bool:
        return any(one.job and one.job.kind == kind for one in self._workers)

    def can_take(self, kind: str) -> bool:
        """One task of a kind at a time, which keeps the units in their order."""
        jobs = (one.job for one in self._workers if one.job and one.job.kind == kind)
        return any(self._idle()) and all(time.monotonic() - job.start > _SLOW_S for job in jobs)

    def give(self, kind: str, task: Task, limit_s: float, done: Done) -> None:
        worker = next(self._idle())
        worker.job = _Job(kind, done, time.monotonic(), limit_s)
        with suppress(OSError):  # it has died, which `wait` finds
            worker.pipe.send(task)

    def wait(self, seconds: float) -> None:
        """Until a task ends. One that crashed ends with ChildProcessError, and one that hung with TimeoutError."""
        if not self._workers:
            time.sleep(seconds)
            return
        ready = wait([one.pipe for one in self._workers], seconds)
        for worker in [*self._workers]:
            job = worker.job
            if worker.pipe in ready:
                try:
                    outcome = worker.pipe.recv()
                except (EOFError, OSError):
                    outcome = self._lose(worker, ChildProcessError())
            elif job and time.monotonic() - job.start > job.limit_s:
                outcome = self._lose(worker, TimeoutError())
            else:
                continue
            worker.job = None
            if job:
                job.done(outcome)
            elif worker in self._workers:
                self._greet(worker, outcome)

    def close(self) -> None:
        while self._workers:
            self._workers.pop().end()

    def _greet(self, worker: _Worker, outcome: object) -> None:
        """A new worker answers None, and then True once it has warmed up."""
        if outcome is None:
            with suppress(OSError):
                worker.pipe.send(self._warm_up)
        else:
            worker.is_warm = self.has_started = True

    def _idle(self) -> Iterator[_Worker]:
        return (one for one in self._workers if one.is_warm and not one.job)

    def _lose(self, worker: _Worker, error: Exception | None) -> Exception | None:
        self._workers.remove(worker)
        worker.end()
        if not self.has_started:
            raise VibidError(
                'the worker process cannot start. In a script, call watch under `if __name__ == "__main__":`.'
            )
        return error
