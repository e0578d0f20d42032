"""Judging each recording of a folder as it arrives."""

import math
import threading
from collections.abc import Callable
from contextlib import closing, suppress
from functools import partial
from pathlib import Path

from vibid.acceptance._check import as_spec
from vibid.acceptance._results import VERDICTS
from vibid.acceptance._serials import Serials
from vibid.acceptance._spec_loading import Spec, fingerprint
from vibid.acceptance.history._store import Store
from vibid.core._errors import VibidError
from vibid.core._files import PathLike
from vibid.line._arrivals import Rules
from vibid.line._crew import Crew
from vibid.line._folder import Folder
from vibid.line._ledger import LEDGER, Ledger
from vibid.line._trial import warm_up
from vibid.line._watcher import REPORTS, SCREEN, Outlets, WatchedUnit, Watcher

_HISTORY_S = 1.0  # for a locked history. The verdict is tried again, and meanwhile the watcher has other work


def watch(
    spec: Spec | PathLike,
    folder: PathLike,
    *,
    output: PathLike | None = None,
    history: PathLike | None = None,
    station: str | None = None,
    operator: str | None = None,
    serial_pattern: str | None = None,
    serial_property: str | None = None,
    match: str | None = None,
    duration: float | None = None,
    settle: float = 1.0,
    patience: float = 15.0,
    once: bool = False,
    stop: threading.Event | None = None,
    on_unit: Callable[[WatchedUnit], object] | None = None,
    on_notice: Callable[[str], object] | None = None,
) -> dict[str, int]:
    """Judge each recording in a folder once its writer has finished, until it is stopped.

    It writes each unit's report, the history and a page for the operator's screen. A later call with the same `output`
    goes on where this one ended. Files are read in other processes, so a script must make this call under `if __name__
    == "__main__":`.

    Parameters
    ----------
    spec : Spec or path
        The acceptance spec: one from `load_spec`, the path of its TOML file, or the name of a shipped one.
    folder : path
        Where the bench saves its recordings, at any depth. It may be on a network share.
    output : path, optional
        The folder for the screen, the reports and the list of what is done. By default it is "vibid-results" within
        `folder`.
    history : path, optional
        The history. By default it is "history.sqlite" within `output`.
    station, operator : str, optional
        Where and by whom the units are tested, for the history.
    serial_pattern, serial_property : str, optional
        Where each unit's serial number comes from, as in `check`.
    match : str, optional
        Only recordings with such a name are judged, as in "SN*.tdms". By default all are.
    duration : float, optional
        The length of a finished record in s. A shorter one is waited for, and in the end is inconclusive.
    settle : float, optional
        For how many seconds a file must stay unchanged, 1 by default.
    patience : float, optional
        For how many seconds a file that looks unfinished must stay unchanged, 15 by default.
    once : bool, optional
        If True, it judges what is there and returns.
    stop : threading.Event, optional
        Setting it ends the watching. So does Ctrl-C, which raises `KeyboardInterrupt` as usual.
    on_unit : callable, optional
        It is called with each `WatchedUnit`, once that is in the history.
    on_notice : callable, optional
        It is called with a sentence when the watcher is ready, and when something needs attention.

    Returns
    -------
    dict
        How many units of this call got each verdict, and under "waiting" how many files `once` had to leave.

    Raises
    ------
    VibidError
        If the spec, the folders or the history cannot be used at the start, or if another watcher has this `output`.

    Examples
    --------
    >>> import vibid
    >>> _ = vibid.synthesize_batch("production", "incoming", 3, faulty=1)
    >>> vibid.watch("production", "incoming", once=True)
    {'pass': 2, 'inconclusive': 0, 'fail': 1, 'error': 0, 'waiting': 0}
    """
    for name, seconds in (("settling time", settle), ("patience", patience), ("duration", duration)):
        if seconds is not None and not 0 < seconds < math.inf:
            raise VibidError(f"the {name} is {seconds:g} s. Give a time above zero.")
    spec, folder = as_spec(spec), Path(folder)
    rules = Rules(spec, Serials(None, serial_pattern, serial_property), settle, max(settle, patience), duration)
    if not folder.is_dir():
        raise VibidError(f"{folder} is not a folder. Name the one into which the bench saves its recordings.")
    output = folder / "vibid-results" if output is None else Path(output)
    history = output / "history.sqlite" if history is None else Path(history)
    if history.resolve() in [(output / name).resolve() for name in (LEDGER, SCREEN)]:
        raise VibidError(f"{history} is the watcher's own file. Give the history another name.")
    if (output / SCREEN).exists() and not (output / LEDGER).exists():
        raise VibidError(
            f"{output / SCREEN} is there already, and would be overwritten. Choose another folder with -o."
        )
    store = Store(history, spec, patience_s=_HISTORY_S)
    outlets = Outlets(output, store, station, operator, on_unit or (lambda _: None), on_notice or (lambda _: None))
    with closing(Ledger(output, fingerprint(spec))) as ledger:
        for torn in (*output.glob(".*.part"), *(output / REPORTS).glob(".*.part")):  # what a kill left
            with suppress(OSError):
                torn.unlink()
        files = Folder(folder, match, ledger.stamps(), [history, *(Path(one.path) for one in spec.inputs[1:])])
        with closing(Crew(partial(warm_up, None if once else spec))) as crew:
            watcher = Watcher(rules, files, ledger, crew, outlets)
            watcher.run(once=once, should_stop=(stop or threading.Event()).is_set)
    return {key: watcher.counts[key] for key in (*VERDICTS, "waiting")}
