"""Progress bars on stderr, where that is a terminal."""

import sys
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager

from vibid.core._threads import Report, watched_by

_PATIENCE_S = 0.5  # a command that ends sooner shows none
_BY_SHARE = "{desc} {percentage:3.0f}%|{bar}| {remaining} left"


@contextmanager
def progress_bar() -> Iterator[Report]:
    """For files. Call what it gives with the counts done and in all."""
    from tqdm import tqdm

    with tqdm(disable=None, leave=False, unit="file") as bar:

        def show(done: int, total: int) -> None:
            bar.total = total
            bar.update(done - bar.n)

        yield show


def showing_progress() -> AbstractContextManager[None]:
    """A bar for each pass over a long record."""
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

                    bar = stack.enter_context(tqdm(None, doing, total, False, initial=done, bar_format=_BY_SHARE))

            yield show

    return watched_by(watch if sys.stderr is not None and sys.stderr.isatty() else None)
