"""From a file that has changed to an entry in the ledger: waiting for its writer, and telling units apart."""

import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial
from pathlib import Path

from vibid.acceptance._results import ERROR, FAIL, INCONCLUSIVE, PASS, CheckResult
from vibid.acceptance._serials import Serials
from vibid.acceptance._spec_loading import Spec
from vibid.acceptance._verdict import undecided
from vibid.acceptance.batch._batch import batch_of
from vibid.acceptance.batch._workers import CRASHED
from vibid.line._assertion import file_stem
from vibid.line._crew import Crew
from vibid.line._folder import Folder
from vibid.line._ledger import Entry, Ledger
from vibid.line._stamps import Stamp, continues, has_writer, probes
from vibid.line._trial import Trial, evidence, is_as_long, shortfall, trial

UNFINISHED = "It may be unfinished: "

_MOST_FRESH = 64  # files of a backlog that settle at once: more than can be judged meanwhile
_RECENT = 8  # verdicts whose files are sampled at every poll, since those are the ones that grow or are reused
_USUAL = 3  # units of one length in a row, which show that the bench records for a fixed time
_EARLY = 0.3  # of the settling time. The trial starts then, so that the verdict is ready when that has passed
_ADMITTING_S = 0.1  # of each poll
_HUNG_S, _HUNG_S_A_BYTE = 60.0, 1e-6  # the slowest reader takes a tenth of that
_OPEN = "its writer still has it open"


@dataclass(frozen=True)
class Rules:
    spec: Spec
    serials: Serials
    settle_s: float
    patience_s: float
    duration_s: float | None


@dataclass(eq=False)
class Arrival:
    """One state of a file. Any change begins a new one."""

    stamps: tuple[Stamp, ...]
    since: float  # by this computer's own clock
    first_seen: float
    last: Entry | None  # the verdict that this name has had
    has_grown: bool = False  # since that verdict
    time: float = 0.0  # `since` by the calendar. The history goes by it, so a slow check cannot change the units' order
    is_on_trial: bool = False
    tried: Trial | None = None
    is_final: bool = False  # the trial is not to be repeated
    doubt: str | None = None
    is_overdue: bool = False


class Arrivals:
    def __init__(self, rules: Rules, folder: Folder, ledger: Ledger, crew: Crew, warn: Callable[[str], object]) -> None:
        self._rules, self._folder, self._ledger, self._crew, self._warn = rules, folder, ledger, crew, warn
        self.backlog: dict[str, None] = {}
        self.waiting: dict[str, Arrival] = {}
        self._time = 0.0
        latest = [one for one in ledger.latest(_RECENT)[::-1] if not one.withdrawn]
        self._recent = {one.stamps[0].name: one.stamps for one in latest if one.stamps}
        self._lengths = deque((one.result.duration_s for one in latest if one.result.verdict in (PASS, FAIL)), _USUAL)

    def look(self, changed: list[str]) -> None:
        """At each file that is waited for, and at as many of the backlog as there is room for."""
        for name, stamps in [*self._recent.items()]:
            if name not in self.waiting and (now := self._folder.stamps(name)) != stamps:
                changed = [*changed, name] if now else changed
                del self._recent[name]
        self.backlog |= dict.fromkeys(changed)
        for name in [*self.waiting]:
            self._is_unchanged(name)
        fresh = sum(one.since == one.first_seen and not one.doubt for one in self.waiting.values())
        end = time.monotonic() + _ADMITTING_S
        while self.backlog and fresh < _MOST_FRESH and time.monotonic() < end:
            name = next(iter(self.backlog))
            fresh += name not in self.waiting and self._admit(name)
            del self.backlog[name]

    def advance(self) -> None:
        """Starts a trial, and enters the verdicts that are due."""
        rules = self._rules
        for name, one in [*self.waiting.items()]:
            quiet, path = time.monotonic() - one.since, self._folder.path / name
            if one.is_on_trial or quiet < _EARLY * rules.settle_s:
                continue
            is_late = quiet >= rules.patience_s
            # An error may have been the network's, so it gets a second trial.
            if not one.tried or (is_late and not one.is_final and one.tried.result and one.tried.result.error):
                if self._crew.can_take("trial"):
                    self._try(one, path, is_final=is_late)
            elif quiet >= rules.settle_s and not (one.doubt and not is_late and one.doubt != _OPEN):
                is_whole, doubt = evidence(one.tried, rules.duration_s, self._usual_s)
                one.doubt = self._half_renewed(one, path) or doubt
                if not is_whole and any(has_writer(self._folder.path / file.name) for file in one.stamps):
                    one.doubt = _OPEN
                    if is_late and not one.is_overdue:
                        one.is_overdue = True
                        self._warn(f"{path} has no verdict: {_OPEN}. If the bench never closes it, give --duration.")
                elif (is_late or not one.doubt) and self._is_unchanged(name):
                    self._enter(one, one.tried, path)
                    self._remember(self.waiting.pop(name).stamps)

    @property
    def _usual_s(self) -> float | None:
        lengths = self._lengths
        return lengths[0] if len(lengths) == _USUAL and all(is_as_long(lengths[0], one) for one in lengths) else None

    def _admit(self, name: str) -> bool:
        stamps = self._folder.stamps(name)
        if not stamps or stamps[0].name != name:
            return False
        last = next(filter(None, (self._ledger.named(one.name) for one in stamps)), None)
        if last and last.stamps == stamps:
            self._remember(stamps)
            return False
        if not last and (moved := self._moved(stamps)):
            self._ledger.restamp(moved, stamps)
            return False
        self._begin(Arrival(stamps, now := time.monotonic(), now, last))
        return True

    def _begin(self, one: Arrival) -> None:
        self.waiting[one.stamps[0].name], path, last = one, self._folder.path / one.stamps[0].name, one.last
        one.time = self._time = max(time.time(), self._time + 1e-5)
        if not one.has_grown and last and last.result.verdict in (PASS, FAIL) and one.stamps[0].size > last.size:
            one.has_grown = continues(path, last.size, last.probes)
            if one.has_grown:
                self._warn(f"{path} is growing after its verdict. DO NOT ACT ON ITS {last.result.verdict.upper()}.")

    def _is_unchanged(self, name: str) -> bool:
        one, stamps = self.waiting[name], self._folder.stamps(name)
        if not stamps or stamps[0].name != name:  # it has gone, or is a .par whose .dat has come
            del self.waiting[name]
        elif stamps != one.stamps:
            self._begin(Arrival(stamps, time.monotonic(), one.first_seen, one.last, one.has_grown))
        return stamps == one.stamps

    def _remember(self, stamps: tuple[Stamp, ...]) -> None:
        self._recent.pop(stamps[0].name, None)
        self._recent = dict([*self._recent.items(), (stamps[0].name, stamps)][-_RECENT:])

    def _try(self, one: Arrival, path: Path, *, is_final: bool) -> None:
        spec, serials = self._rules.spec, self._rules.serials
        limit_s = _HUNG_S + _HUNG_S_A_BYTE * one.stamps[0].size

        def done(outcome: Trial | Exception) -> None:
            has_hung = isinstance(outcome, TimeoutError)
            if isinstance(outcome, Exception):
                cause = f"checking it did not end within {limit_s:.0f} s." if has_hung else str(outcome) or CRASHED
                outcome = Trial(serials.on(CheckResult(str(path), ERROR, error=cause), has_file=False))
            one.is_on_trial, one.tried, one.is_final = False, outcome, is_final or has_hung

        judged = one.last.result.inputs if one.last and one.last.stamps else ()
        one.is_on_trial = True
        self._crew.give("trial", partial(trial, spec, path, serials, judged), limit_s, done)

    def _half_renewed(self, one: Arrival, path: Path) -> str | None:
        """Where a bench reuses a pair's name, one unit's .dat lies for a while beside another's .par."""
        if not one.last or len(one.stamps) != 2 or len(one.last.stamps) != 2:
            return None
        old_dat, old_par = (new == old for new, old in zip(one.stamps, one.last.stamps, strict=True))
        is_half = old_dat != old_par and (old_dat or not continues(path, one.last.size, one.last.probes))
        return f"its {'.dat' if old_dat else '.par'} file is still the last unit's" if is_half else None

    def _is_gone(self, entry: Entry) -> bool:
        return bool(entry.stamps) and not (self._folder.path / entry.stamps[0].name).exists()

    def _moved(self, stamps: tuple[Stamp, ...]) -> Entry | None:
        """The verdict of this very file under an earlier name, unless the new name tells another serial."""
        serials, path = self._rules.serials, str(self._folder.path / stamps[0].name)
        serial = serials.on(CheckResult(path, ERROR), has_file=False).serial
        gone = filter(self._is_gone, self._ledger.alike(stamps))
        return next((one for one in gone if serials.pattern is None or one.result.serial == serial), None)

    def _superseded(self, one: Arrival, result: CheckResult, path: Path) -> Entry | None:
        """The verdict on an earlier state of this same recording, perhaps under a temporary name."""
        renamed = (
            old
            for old in self._ledger.latest(_RECENT)
            # An empty or idle record would seem to be the start of any other.
            if self._is_gone(old) and old.result.verdict != ERROR and old.probes.count(0) < len(old.probes) / 2
            if (old.result.sha256, old.result.serial) != (result.sha256, result.serial)
        )
        for old in filter(None, [one.last, *renamed]):
            if old.result.serial in (None, result.serial) and continues(path, old.size, old.probes):
                return old
        return None

    def _enter(self, one: Arrival, tried: Trial, path: Path) -> None:
        spec, result = self._rules.spec, tried.result
        if result is None:
            assert one.last
            self._ledger.restamp(one.last, one.stamps)
            if one.stamps[0].modified != one.last.stamps[0].modified:
                self._warn(f"{path} was saved again with the very same bytes, so it gets no new verdict.")
            return
        if result.verdict in (PASS, FAIL) and (short := shortfall(result, self._rules.duration_s)):
            limits = (undecided(limit, f"the record is too short: {short}") for limit in spec._bench.settings.limits)
            result = replace(result, verdict=INCONCLUSIVE, limits=tuple(limits), findings=())
        elif result.verdict in (PASS, FAIL) and one.doubt:
            result = replace(result, warnings=(*result.warnings, f"{UNFINISHED}{one.doubt.rstrip('.')}."))
        old, batch = self._superseded(one, result, path), batch_of(spec, [result])
        stem = f"{file_stem(result)}_{datetime.fromtimestamp(one.time):%Y%m%d-%H%M%S}"
        # A .par alone has no samples yet, so any .dat continues it.
        known_by = b"" if path.suffix.lower() == ".par" else probes(path, one.stamps[0].size)
        entry = Entry(
            0, batch, one.time, one.stamps[0].size, known_by, stem, old.id if old else None, False, one.stamps
        )
        self._ledger.enter(entry)
        if result.verdict in (PASS, FAIL):
            # A writer that has paused too long once will do so again, so its full length counts at once.
            self._lengths.extend([result.duration_s] * (_USUAL if one.has_grown else 1))
