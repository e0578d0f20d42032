"""BLAS on one thread. vibid's matrices are small, so more threads only wait, for each other and for other processes."""

import os
import sys
import threading
from collections.abc import Callable
from contextlib import ExitStack
from functools import wraps
from typing import Any, ParamSpec, TypeVar

# By thread pool. OpenBLAS reads OMP_NUM_THREADS too, so whoever sets that has chosen for it.
_SETTINGS = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
_BRINGERS = ("numpy", "scipy.linalg", "scipy.special")  # importing one of these may load another BLAS

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


class _OneThread:
    """The limit is the whole process's, so of several threads only the last to finish puts back what was there."""

    def __init__(self) -> None:
        self._lock, self._users, self._limits = threading.RLock(), 0, ExitStack()
        self._libraries: Any = None
        self._loaded: list[bool] = []

    def __enter__(self) -> None:
        with self._lock:
            loaded = [name in sys.modules for name in _BRINGERS]
            if is_new := loaded != self._loaded:  # looking for the libraries takes milliseconds
                from threadpoolctl import ThreadpoolController

                self._libraries, self._loaded = ThreadpoolController().select(user_api="blas"), loaded
            if is_new or not self._users:
                self._limits.enter_context(self._libraries.limit(limits=1))
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._limits.close()

    def forked(self) -> None:
        """The thread that held the lock may not have come along."""
        self._lock = threading.RLock()


ONE_THREAD = _OneThread()
if sys.platform != "win32":
    os.register_at_fork(after_in_child=ONE_THREAD.forked)


def on_one_thread(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    @wraps(function)
    def limited(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> _Result:
        __tracebackhide__ = True
        with ONE_THREAD:
            return function(*arguments, **keywords)

    return limited


def start_no_threads() -> None:
    """For a process of our own, before NumPy is imported: even idle threads spin for a while after they start."""
    if "numpy" not in sys.modules and "OMP_NUM_THREADS" not in os.environ:
        for name in _SETTINGS:
            os.environ.setdefault(name, "1")
