"""Memory that is free, but that the C library of most Linux systems keeps. Elsewhere these do nothing."""

import sys

_M_ARENA_MAX = -8  # from malloc.h


def _call(name: str, *arguments: int) -> None:
    import ctypes

    if sys.platform == "linux" and (function := getattr(ctypes.CDLL(None), name, None)):
        function(*arguments)


def give_back() -> None:
    """Between steps whose arrays differ in size, so that the next could not use the gaps that the last has left."""
    _call("malloc_trim", 0)


def share_among_threads() -> None:
    """Or each thread keeps up to 64 MB that no other can use. It lasts, so it is for a command and not the library."""
    _call("mallopt", _M_ARENA_MAX, 1)
