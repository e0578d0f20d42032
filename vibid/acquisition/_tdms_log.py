"""What npTDMS logs while one file is read. Its loggers serve all threads, as on a Dask worker."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from nptdms.log import log_manager

_messages: ContextVar[list[str] | None] = ContextVar("tdms_messages", default=None)


def _divert(record: logging.LogRecord) -> bool:
    """Runs on the thread that logs. Anyone else's use of npTDMS is logged as usual."""
    if (messages := _messages.get()) is not None:
        messages.append(record.getMessage())
    return messages is None


@contextmanager
def captured_log() -> Iterator[list[str]]:
    # The filter is never removed: that could make another thread, which is going through the list, skip one.
    for logger in log_manager.loggers.values():
        logger.addFilter(_divert)
    messages: list[str] = []
    token = _messages.set(messages)
    try:
        yield messages
    finally:
        _messages.reset(token)
