"""Progress bars on stderr, where that is a terminal."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from vibid.core._threads import Report, watched_by

_PATIENCE_S = 0.5  # a command that ends sooner shows none
_BY_SHARE = "{desc} {percentage:3.0f}%|{bar}| {remaining} left"
_CLOCK_FROM_S, _TICK_S = 1.5, 0.5


class _Clock:
    """The seconds so far, for work that cannot tell its share. It gives way to whatever else wants the line."""

    def __init__(self) -> None:
        self._lock, self._others, self._width = threading.Lock(), 0, 0

    @contextmanager
    def running(self) -> Iterator[None]:
        done, start = threading.Event(), time.monotonic()

        def tick() -> None:
            while not done.wait(_TICK_S):
                if (seconds := time.monotonic() - start) > _CLOCK_FROM_S:
                    self._show(f"working for {seconds:.0f} s")

        thread = threading.Thread(target=tick, daemon=True)
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join()
            self._show("")

    @contextmanager
    def hidden(self) -> Iterator[None]:
        with self._lock:
            self._write("")
            self._others += 1
        try:
            yield
        finally:
            with self._lock:
                self._others -= 1

    def _show(self, text: str) -> None:
        with self._lock:
            if not self._others:
                self._write(text)

    def _write(self, text: str) -> None:
        if text or self._width:
            with suppress(OSError, ValueError):  # the terminal has gone
                print(f"\r{text:{self._width}}\r", end="", file=sys.stderr, flush=True)
        self._width = len(text)


CLOCK = _Clock()


@contextmanager
def progress_bar() -> Iterator[Report]:
    """For files. Call what it gives with the counts done and in all."""
    from tqdm import tqdm

    with CLOCK.hidden(), tqdm(disable=None, leave=False, unit="file") as bar:

        def show(done: int, total: int) -> None:
            bar.total = total
            bar.update(done - bar.n)

        yield show


@contextmanager
def showing_progress() -> Iterator[None]:
    """A bar for each long piece of work that counts its parts, and the clock for all the rest."""
    shown_from = time.monotonic() + _PATIENCE_S

    @contextmanager
    def watch(doing: str) -> Iterator[Report]:
        with ExitStack() as stack:
            bar = None

            def show(done: int, total: int) -> None:
                nonlocal bar
                if bar is not None:
                    bar.update(done - bar.n)
                elif done < total and time.monotonic() > shown_from:
                    from tqdm import tqdm

                    stack.enter_context(CLOCK.hidden())
                    bar = stack.enter_context(tqdm(None, doing, total, False, initial=done, bar_format=_BY_SHARE))

            yield show

    if sys.stderr is None or not sys.stderr.isatty():
        yield
        return
    with watched_by(watch), CLOCK.running():
        yield
