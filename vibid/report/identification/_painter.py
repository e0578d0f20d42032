"""A second process that draws an identification's plots.

Loading matplotlib and its fonts takes about as long as identifying does, so the process does that meanwhile. It is only
a short cut: if it cannot start, or fails, the plots are drawn here.
"""

from __future__ import annotations

import gc
import pickle
import subprocess
import sys
from contextlib import suppress
from functools import cached_property
from threading import Thread
from types import MappingProxyType
from typing import IO, TYPE_CHECKING, Any

from vibid.core._threads import all_cores

if TYPE_CHECKING:
    from vibid.identification._result import Identification

_PROGRAM = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"


class Plots:
    """For the page, which waits for them only when it comes to the first."""

    def __init__(self, result: Identification, process: subprocess.Popen[bytes] | None = None) -> None:
        self._result, self._pictures = result, list[dict[str, object]]()
        self._errand = Thread(target=self._fetch, args=(process,), daemon=True)
        self._errand.start()

    def __getitem__(self, name: str) -> object:
        return self._all[name]

    @cached_property
    def _all(self) -> dict[str, object]:
        self._errand.join()
        if self._pictures:
            return self._pictures[0]
        from vibid.report.identification._plots import plots_of

        return plots_of(self._result, None)

    def _fetch(self, process: subprocess.Popen[bytes] | None) -> None:
        if process is not None and process.stdin is not None and process.stdout is not None:
            with suppress(Exception):  # whatever is wrong with the result itself shows when it is drawn here
                _send(self._result, process.stdin)
                self._pictures.append(pickle.load(process.stdout))


class Painter:
    """Start it early, and close it in the end."""

    def __init__(self, *, wanted: bool) -> None:
        self._process = None
        if wanted and all_cores() > 1 and "matplotlib" not in sys.modules and not getattr(sys, "frozen", False):
            with suppress(OSError):
                command, pipe = [sys.executable, "-c", _PROGRAM, *sys.path], subprocess.PIPE
                self._process = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL)

    def plots_of(self, result: Identification) -> Plots:
        return Plots(result, self._process)

    def close(self) -> None:
        if self._process is not None:
            with suppress(OSError), self._process:
                self._process.kill()
        self._process = None


def _send(result: Identification, stream: IO[bytes]) -> None:
    class Sender(pickle.Pickler):
        def reducer_override(self, part: object) -> Any:
            return (dict, (dict(part),)) if isinstance(part, MappingProxyType) else NotImplemented

    Sender(stream, pickle.HIGHEST_PROTOCOL).dump(result)
    stream.flush()


def serve() -> None:
    """The second process. It ends by itself if the first one does, since its input then closes."""
    gc.disable()  # importing makes many objects and little garbage
    answer, sys.stdout = sys.stdout.buffer, sys.stderr
    from matplotlib.figure import Figure

    import vibid.models.solvers._eigenproblem  # noqa: F401 - for the resonances
    from vibid.report._plotting import png, quick_axes
    from vibid.report.identification._plots import plots_of

    def painted(part: object) -> object:
        if isinstance(part, list | tuple):
            return list(map(painted, part))
        return png(part) if isinstance(part, Figure) else part

    png(quick_axes([1.0])[0])  # loads the fonts and the image's writer
    plots = plots_of(pickle.load(sys.stdin.buffer), None)
    pickle.dump({name: painted(part) for name, part in plots.items()}, answer)
    answer.flush()
