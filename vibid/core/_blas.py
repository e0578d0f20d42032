"""BLAS on one thread. vibid's matrices are small, so more threads only wait, for each other and for other processes."""

import os
import sys
import threading
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from functools import cache, wraps
from typing import Any, ParamSpec, TypeVar

# By thread pool. OpenBLAS reads OMP_NUM_THREADS too, so whoever sets that has chosen for it.
_SETTINGS = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
_BRINGERS = ("numpy", "scipy.linalg", "scipy.special")  # importing one of these may load another BLAS
_LOCK = threading.Lock()

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


@cache
def _libraries(loaded: tuple[bool, ...]) -> Any:
    """Looking for them takes milliseconds, so it is done anew only once more of them may be `loaded`."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


def one_thread() -> AbstractContextManager[object]:
    """A limit may be the whole process's. Only those above one are touched, or a second thread would put back one."""
    libraries = _libraries(tuple(name in sys.modules for name in _BRINGERS))
    with _LOCK:
        unlimited = [one.filepath for one in libraries.lib_controllers if (one.num_threads or 1) > 1]
        return libraries.select(filepath=unlimited).limit(limits=1) if unlimited else nullcontext()


def on_one_thread(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    @wraps(function)
    def limited(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> _Result:
        __tracebackhide__ = True
        with one_thread():
            return function(*arguments, **keywords)

    return limited


def start_no_threads() -> None:
    """For a process of our own, before NumPy is imported: even idle threads spin for a while after they start."""
    if "numpy" not in sys.modules and "OMP_NUM_THREADS" not in os.environ:
        for name in _SETTINGS:
            os.environ.setdefault(name, "1")
