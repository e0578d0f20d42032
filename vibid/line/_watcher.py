"""The watcher's round: poll, judge, then the history, the line, the report and the screen. No trouble ends it."""

import time
from collections import Counter, deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

from vibid.acceptance._keeping import kept
from vibid.acceptance._results import CheckResult
from vibid.acceptance._serials import NO_SERIAL
from vibid.acceptance.history._store import Store
from vibid.core._errors import VibidError
from vibid.line._arrivals import UNFINISHED, Arrivals, Rules
from vibid.line._crew import Crew
from vibid.line._folder import Folder
from vibid.line._ledger import Entry, Ledger
from vibid.report.acceptance._screen import Row, Screen, write_screen

SCREEN, REPORTS = "index.html", "reports"

_POLL_S = 0.2
_BEAT_S = 2.0  # the screen is written at least so often, which shows that the watcher lives
_RETRY_S = 2.0  # after trouble with the history or a report
_REPORT_S, _LAST_REPORTS_S = 120.0, 3.0  # for one report; and for those that are owed at the end
_ROWS, _MOST_WAITING = 10, 3  # on the screen


@dataclass(frozen=True)
class WatchedUnit:
    """One verdict of `watch`."""

    result: CheckResult
    time: datetime
    """When it was judged, with the offset from UTC."""
    report: Path
    """Where its report will be in a moment."""
    replaces: str | None
    """The verdict that this recording got before it was finished, and that is now withdrawn. Usually None."""


@dataclass(frozen=True)
class Outlets:
    folder: Path
    store: Store
    station: str | None
    operator: str | None
    tell: Callable[[WatchedUnit], object]
    warn: Callable[[str], object]


def alerts(result: CheckResult) -> tuple[str, ...]:
    """The warnings that bear on whose verdict it is, or on whether the file was whole."""
    return tuple(one for one in result.warnings if one.startswith((NO_SERIAL, UNFINISHED)) or "byte for byte" in one)


class Watcher:
    def __init__(self, rules: Rules, folder: Folder, ledger: Ledger, crew: Crew, outlets: Outlets) -> None:
        self._rules, self._folder, self._ledger, self._crew, self._outlets = rules, folder, ledger, crew, outlets
        self._arrivals = Arrivals(rules, folder, ledger, crew, outlets.warn)
        self.counts = Counter[str]()
        self._shown = deque(ledger.latest(_ROWS), _ROWS)  # newest first
        self._first_id: int | None = None
        self._troubles: dict[str, tuple[str, float]] = {}  # by topic: the message, and since when
        self._not_before: dict[str, float] = {}
        self._screen: Screen | None = None
        self._is_owing = True

    def run(self, *, once: bool, should_stop: Callable[[], bool]) -> None:
        is_announced = once
        try:
            self._arrivals.look(self._folder.poll(whole=once))
            while not should_stop():
                self._crew.keep(1 if once and not self._arrivals.backlog else 2)
                self._round(once=once)
                if once and self._is_through():
                    break
                if self._crew.is_warm and not is_announced:
                    is_announced = True
                    self._outlets.warn(f"Watching {self._folder.path}. The screen is {self._outlets.folder / SCREEN}.")
                self._crew.wait(_POLL_S / 4 if self._arrivals.waiting else _POLL_S)
        finally:
            self._show(is_running=False)
            end = time.monotonic() + _LAST_REPORTS_S
            with suppress(VibidError):
                while self._crew.has_started and time.monotonic() < end and self._report():
                    self._crew.wait(_POLL_S)

    def _round(self, *, once: bool) -> None:
        if self._is_due("poll", 0):
            changed = []
            with self._surviving("folder"):
                changed = self._folder.poll()
            self._not_before["poll"] = time.monotonic() + 0.9 * _POLL_S  # from its end, since a listing may be slow
            if once:  # of what comes later, only the other half of a pair
                changed = [name for name in changed if self._arrivals.waiting.keys() & self._folder.files(name)]
            self._note("folders within", next(iter(self._folder.unreadable), None))
            if "folder" not in self._troubles:
                with self._surviving("looking"):
                    self._arrivals.look(changed)
        if "folder" not in self._troubles:
            with self._surviving("judging"):
                self._arrivals.advance()
        while unit := self._next_told():
            self._outlets.tell(unit)
        with self._surviving("ledger"):
            self._is_owing = self._report()
        self._show(is_running=True)

    def _is_through(self) -> bool:
        """With what was there at the start. Files that are still being written are left for the next run."""
        patience_s, now = self._rules.patience_s, time.monotonic()
        for topic, (message, since) in self._troubles.items():
            if topic != "screen" and now - since > patience_s:
                raise VibidError(message)
        waiting = self._arrivals.waiting
        busy = [name for name, one in waiting.items() if one.is_overdue or one.since - one.first_seen > patience_s]
        if self._arrivals.backlog or len(busy) < len(waiting) or self._is_owing or self._troubles.keys() - {"screen"}:
            return False
        for name in busy:
            self._outlets.warn(f"{self._folder.path / name} is still being written, and is left for the next run.")
        self.counts["waiting"] = len(busy)
        return True

    def _next_told(self) -> WatchedUnit | None:
        """The next verdict, once it is in the history and ticked off. While the history is away, they wait."""
        outlets = self._outlets
        if "history" in self._troubles and not self._is_due("history", _RETRY_S):
            return None
        with self._surviving("history"):
            if (entry := self._ledger.untold()) is None:
                return None
            if not outlets.store.path.exists():  # the store would begin a second one
                raise VibidError(f"the history {outlets.store.path} is away. Verdicts wait until it is back.")
            old = self._ledger.numbered(entry.replaces) if entry.replaces else None
            if old:
                outlets.store.withdraw(old.result, serial=old.result.serial)
            moment = datetime.fromisoformat(entry.batch.finished)
            recorded = datetime.fromtimestamp(entry.time, UTC)
            result = kept(outlets.store, entry.result, recorded, outlets.station, outlets.operator)
            entry = replace(entry, batch=replace(entry.batch, results=(result,)))
            self._ledger.tick_told(entry)
            self._count(entry, old)
            withdrawn = old.result.verdict if old else None
            return WatchedUnit(result, moment, outlets.folder / REPORTS / entry.report, withdrawn)
        return None

    def _count(self, entry: Entry, old: Entry | None) -> None:
        self._first_id = self._first_id or entry.id
        self.counts[entry.result.verdict] += 1
        if old:
            self.counts[old.result.verdict] -= old.id >= self._first_id
            self._shown = deque(
                (replace(one, withdrawn=True) if one.id == old.id else one for one in self._shown), _ROWS
            )
        self._shown.appendleft(entry)

    def _report(self) -> bool:
        """Starts the next one. Whether any is still owed."""
        if self._crew.is_doing("report"):
            return True
        if (entry := self._ledger.owed()) is None:
            return False

        def done(error: Exception | None) -> None:
            self._note("report", (str(error) or f"drawing {entry.report} stopped the process.") if error else None)
            with self._surviving("ledger"):
                (self._ledger.defer_report if error else self._ledger.tick_reported)(entry)

        if self._crew.can_take("report") and ("report" not in self._troubles or self._is_due("report", _RETRY_S)):
            self._crew.give("report", partial(_write, entry, self._outlets.folder / REPORTS), _REPORT_S, done)
        return True

    def _show(self, *, is_running: bool) -> None:
        waiting = self._arrivals.waiting
        void = {one.last.id for one in waiting.values() if one.last and one.has_grown}
        rows = (
            Row(
                one.result,
                one.batch.finished,
                f"{REPORTS}/{one.report}",
                one.withdrawn or one.id in void,
                alerts(one.result),
            )
            for one in self._shown
        )
        notes = [
            f"{name}: {one.doubt or 'being recorded or judged'}" for name, one in [*waiting.items()][:_MOST_WAITING]
        ]
        more = len(waiting) + len(self._arrivals.backlog) - len(notes)
        troubles = [message for topic, (message, _) in self._troubles.items() if topic != "screen"]
        halts = self._troubles.keys() - {"screen", "report", "folders within"}
        state = "stopped" if not is_running else "halted" if halts else "running"
        title = ", ".join(filter(None, [self._outlets.station, self._rules.spec.name]))
        notes += [f"{more} more"] * (more > 0)
        screen = Screen(title, state, tuple(rows), bool(self._first_id), tuple(notes), tuple(troubles))
        is_news = screen != self._screen and (not is_running or self._is_due("screen", _POLL_S))
        # Writing would make the folder anew, in the place of a share that is away.
        if (is_news or self._is_due("beat", _BEAT_S)) and self._outlets.folder.is_dir():
            try:
                write_screen(screen, self._outlets.folder / SCREEN)
                self._screen = screen
                self._note("screen", None)
            except VibidError as error:  # a browser on Windows holds it for an instant, which is worth no word
                since = self._not_before.setdefault("locked", time.monotonic() + _BEAT_S)
                self._note("screen", str(error) if time.monotonic() > since else None)
            else:
                self._not_before.pop("locked", None)

    def _is_due(self, what: str, every_s: float) -> bool:
        if is_due := time.monotonic() >= self._not_before.get(what, 0.0):
            self._not_before[what] = time.monotonic() + every_s
        return is_due

    @contextmanager
    def _surviving(self, topic: str) -> Iterator[None]:
        try:
            yield
        except (VibidError, OSError) as error:
            self._note(topic, str(error))
        else:
            self._note(topic, None)

    def _note(self, topic: str, message: str | None) -> None:
        """Each trouble is told once, and so is the end of the last."""
        if message and topic not in self._troubles:
            if all(message != said for said, _ in self._troubles.values()):
                self._outlets.warn(f"{message} The watcher keeps trying.")
            self._troubles[topic] = message, time.monotonic()
        elif not message and topic in self._troubles:
            del self._troubles[topic]
            if not self._troubles:
                self._outlets.warn("The trouble is over.")


def _write(entry: Entry, folder: Path) -> None:
    """In a worker. A withdrawn verdict must not lie about as a page that can be signed."""
    from vibid.report._page import write_report

    if entry.withdrawn:
        (folder / entry.report).unlink(missing_ok=True)
    else:
        write_report(entry.batch, folder / entry.report)
