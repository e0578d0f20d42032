"""What a library logs while one file is read. Its loggers serve all threads, as on a Dask worker."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_messages: ContextVar[list[str] | None] = ContextVar("library_messages", default=None)


def _divert(record: logging.LogRecord) -> bool:
    """Runs on the thread that logs. Anyone else's use of the library is logged as usual."""
    if (messages := _messages.get()) is not None:
        messages.append(record.getMessage())
    return messages is None


@contextmanager
def captured_log(loggers: Iterable[logging.Logger]) -> Iterator[list[str]]:
    # The filter is never removed: that could make another thread, which is going through the list, skip one.
    for logger in loggers:
        logger.addFilter(_divert)
    messages: list[str] = []
    token = _messages.set(messages)
    try:
        yield messages
    finally:
        _messages.reset(token)
