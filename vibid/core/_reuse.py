"""Work that is done once: windows and filters for record after record, and one record's transforms for each limit."""

import threading
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from typing import Any, Concatenate, ParamSpec, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from vibid.core._arrays import Floats

_LARGEST_KEPT, _MOST_KEPT = 2**21, 2**24  # bytes, of one array and of all
_LONGEST_SHARED = 2**19  # samples. With more, holding every transform would add much to the peak of memory.

_Arguments = ParamSpec("_Arguments")
_Array = TypeVar("_Array", bound=NDArray[Any])
_Result = TypeVar("_Result")

_LOCK = threading.Lock()
_kept: dict[Hashable, NDArray[Any]] = {}  # the one that was used last comes last
_shared: ContextVar[dict[Hashable, tuple[Floats, Any]] | None] = ContextVar("shared", default=None)


def reused(function: Callable[_Arguments, _Array]) -> Callable[_Arguments, _Array]:
    """For an array that follows from a few figures. It is read-only, and a small one is kept for the next caller."""

    @wraps(function)
    def keeping(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> _Array:
        key = (function, *arguments, *keywords.items())
        with _LOCK:
            if (array := _kept.pop(key, None)) is not None:
                _kept[key] = array
                return cast("_Array", array)
        made = function(*arguments, **keywords)
        made.flags.writeable = False
        if made.nbytes <= _LARGEST_KEPT:
            with _LOCK:
                _kept[key], size = made, made.nbytes + sum(one.nbytes for one in _kept.values())
                while size > _MOST_KEPT or len(_kept) > 256:
                    size -= _kept.pop(next(iter(_kept))).nbytes
        return made

    return keeping


@contextmanager
def sharing() -> Iterator[None]:
    """Within it, each `shared` function works once for the same samples. Nobody may change what it returns."""
    token = _shared.set({})
    try:
        yield
    finally:
        _shared.reset(token)


def shared(
    function: Callable[Concatenate[Floats, _Arguments], _Result],
) -> Callable[Concatenate[Floats, _Arguments], _Result]:
    """Samples count as the same only if they are one array that owns its data and is read-only, as a signal's is."""

    @wraps(function)
    def once(values: Floats, /, *arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> _Result:
        results = _shared.get()
        if results is None or values.flags.writeable or not values.flags.owndata or len(values) > _LONGEST_SHARED:
            return function(values, *arguments, **keywords)
        if (key := (function, id(values), *arguments, *keywords.items())) not in results:
            results[key] = values, (made := function(values, *arguments, **keywords))  # held, so its id stays its own
            if isinstance(made, np.ndarray):
                made.flags.writeable = False
        return cast("_Result", results[key][1])

    return once
