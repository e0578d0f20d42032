"""Asking a history about a serial, a spec or a period."""

import os
import sqlite3
from collections import Counter
from datetime import UTC, datetime
from numbers import Integral
from pathlib import Path

import numpy as np

from vibid.acceptance._results import ERROR, FAIL, INCONCLUSIVE, PASS, VERDICTS
from vibid.acceptance.history._capability import wilson
from vibid.acceptance.history._charts import charts_of
from vibid.acceptance.history._database import as_text, reading
from vibid.acceptance.history._drift import FALSE_ALARM_RATE
from vibid.acceptance.history._entries import entry
from vibid.acceptance.history._log import Flags, Log, Runs, Whole, begins, ends, read_log, runs_of
from vibid.acceptance.history._period import Moment, moment
from vibid.acceptance.history._summary import History, Yield
from vibid.core._errors import VibidError, suggest
from vibid.core._files import PathLike

UNSOUND = "(record not fit to judge)"

_MOST_RETESTS = 200  # a reference unit may have thousands
_SHORTEST_HASH = 8  # letters; fewer might be a name


def history(
    file: PathLike,
    *,
    serial: str | None = None,
    spec: PathLike | None = None,
    station: str | None = None,
    since: Moment | None = None,
    until: Moment | None = None,
    last: int = 1000,
) -> History:
    """Give the tests in a line's history, with their yield and each limit's control chart.

    The file is only read, and may be in use by the line meanwhile.

    Parameters
    ----------
    file : path
        The SQLite file that `check` or `watch` kept the history in.
    serial : str, optional
        Only the tests of this unit. It is text, so "0042" is not "42".
    spec : str or path, optional
        Only the tests under this spec: its name or its file, for all its versions; or the first 8 or more letters of
        its file's SHA-256, for one version.
    station : str, optional
        Only the tests at this station.
    since, until : datetime, date or str, optional
        Only the tests of this period. Text is ISO 8601, "today", or a time ago such as "8h", "7d" or "4w". A time
        without a zone is local. A date includes its whole day.
    last : int, optional
        How many of the latest tests `entries` holds in full. The statistics and `to_pandas` always take them all.

    Returns
    -------
    History
        The tests, the first-pass yield, the reasons, and a `ControlChart` for each limit. If no test matches, it is
        empty and has a warning.

    Raises
    ------
    VibidError
        If the file is no history or is a newer vibid's, or if the period makes no sense.

    Examples
    --------
    A synthetic unit fails at 1.41 mm/s, and passes after a repair.

    >>> import numpy as np, vibid
    >>> tone = np.sin(2 * np.pi * 117.3 * np.arange(25600) / 25600)
    >>> for size in (2, 1):
    ...     run = vibid.Signal(size * tone, 25600, "mm/s")
    ...     _ = vibid.check("motor-spindle", run, serial="4711", history="line.sqlite")
    >>> tests = vibid.history("line.sqlite", serial="4711").entries
    >>> [(one.verdict, round(1e3 * one.limits[0].value, 2)) for one in tests]
    [('fail', 1.41), ('pass', 0.71)]
    >>> first_pass = vibid.history("line.sqlite").first_pass
    >>> first_pass.units, first_pass.passed, first_pass.passed_at_last
    (1, 0, 1)
    """
    start, stop = moment(since, "since"), moment(until, "until", is_end=True)
    if start and stop and start >= stop:
        raise VibidError("the period ends before it begins. Swap since and until.")
    if not isinstance(last, Integral) or last < 0:
        raise VibidError(f"last is {last!r}. Give how many tests to list: 0 or more.")
    serial, station = (None if one is None else as_text(str(one)).strip() for one in (serial, station))
    spec = None if spec is None else os.fspath(spec)
    with reading(Path(file)) as database:
        log = read_log(database, serial)
        of_spec = np.isin(log.spec, _versions(log, spec))
        chosen = (log.times >= (start.timestamp() if start else -np.inf)) & (
            log.times < (stop.timestamp() if stop else np.inf)
        )
        chosen &= station is None or log.texts("station") == station
        rows = np.flatnonzero(of_spec & chosen)
        rows = rows[np.argsort(log.times[rows], kind="stable")]
        runs = runs_of(log, of_spec, chosen)
        listed = (rows[max(len(rows) - last, 0) :], (_most_retested(runs) if serial is None else rows)[-_MOST_RETESTS:])
        entries, retested = (tuple(entry(database, number) for number in log.ids[some].tolist()) for some in listed)
        warnings = _about(log, rows) if len(rows) else [_why_none(database, log, serial, spec, station)]
    passed, names = log.gave(PASS), np.array([one.name for one in log.specs], object)[log.spec[runs.rows]]
    first_pass, firsts = _first_pass(runs, passed, np.ones(len(names), bool))
    by_spec = {name: _first_pass(runs, passed, names == name) for name in dict.fromkeys(names[runs.chosen])}
    return History(
        path=str(file),
        serial=serial,
        spec=spec,
        station=station,
        since=start,
        until=stop,
        counts={verdict: int(log.gave(verdict)[rows].sum()) for verdict in VERDICTS},
        period=(_time(log, rows[0]), _time(log, rows[-1])) if len(rows) else None,
        entries=entries,
        first_pass=first_pass,
        first_pass_by_spec={name: one for name, (one, _) in by_spec.items() if one},
        pareto=_pareto(log, {name: some[~passed[some]] for name, (_, some) in by_spec.items()}),
        charts=charts_of(log, runs) if serial is None else (),
        false_alarm_rate=FALSE_ALARM_RATE,
        retested=retested,
        warnings=tuple(warnings),
        _log=log,
        _rows=rows,
        _passes=passed[firsts],
    )


def _time(log: Log, row: int) -> datetime:
    return datetime.fromtimestamp(log.times[row], UTC)


def _versions(log: Log, spec: str | None) -> list[int]:
    """By the first way of naming a spec that any answers to."""
    numbered = [*enumerate(log.specs)]
    if spec is None:
        return [number for number, _ in numbered]
    of_file = {one.name for one in log.specs if one.file == Path(spec).name}
    return (
        [number for number, one in numbered if one.name == spec]
        or [number for number, one in numbered if one.name in of_file]
        or [number for number, one in numbered if len(spec) >= _SHORTEST_HASH and one.sha256.startswith(spec.lower())]
    )


def _first_pass(runs: Runs, passed: Flags, among: Flags) -> tuple[Yield | None, Whole]:
    """With the rows of the first tests, in the order of time."""
    some = np.flatnonzero(among)
    firsts, lasts = some[begins(runs.units[some])], some[ends(runs.units[some])]
    firsts, lasts = firsts[runs.chosen[firsts]], lasts[runs.chosen[firsts]]
    rows = runs.rows[firsts[np.argsort(runs.turns[firsts], kind="stable")]]
    count, total, at_last = int(passed[rows].sum()), len(rows), int(passed[runs.rows[lasts]].sum())
    return Yield(total, count, count / total, wilson(count, total), at_last) if total else None, rows


def _pareto(log: Log, rejected: dict[str, Whole]) -> dict[str, int]:
    counts: Counter[str] = Counter()
    for name, rows in rejected.items():
        for number in sorted(set(log.spec[rows].tolist())):
            limits, some = log.specs[number].settings["limits"], rows[log.spec[rows] == number]
            places = log.starts[some, None] + np.arange(len(limits))
            failed, doubted = (log.letters[places] == ord(verdict[0]) for verdict in (FAIL, INCONCLUSIVE))
            # A clipped record leaves every limit without a value, and is one reason.
            unsound = np.isnan(log.values[places]).all(axis=1)
            doubted &= ~(unsound | failed.any(axis=1))[:, None]
            counts[UNSOUND] += int(unsound.sum())
            for limit, failures, doubts in zip(
                limits, failed.sum(axis=0).tolist(), doubted.sum(axis=0).tolist(), strict=True
            ):
                label = f"{name}: " * (len(rejected) > 1) + limit["name"]
                counts.update({label: failures, f"{label} (inconclusive)": doubts})
    return dict((+counts).most_common())


def _most_retested(runs: Runs) -> Whole:
    """The rows of the unit with the most recordings in the period; of the latest such unit."""
    recorded = np.bincount(runs.units[begins(runs.turns) & runs.chosen], minlength=1)
    unit = len(recorded) - 1 - recorded[::-1].argmax()
    return runs.rows[runs.units == unit] if recorded[unit] > 1 else runs.rows[:0]


def _about(log: Log, rows: Whole) -> list[str]:
    warnings = []
    if len(copies := rows[log.has("copy_of")[rows]]):
        serial, other, path = (log.texts(key)[copies[-1]] for key in ("serial", "copy_of", "path"))
        warnings.append(
            f"Tests that judged a copy of another serial's recording: {len(copies)}. They count in no statistic. "
            f"The latest is {path}, which is serial {other}'s and says nothing of serial {serial}."
        )
    if nameless := int((~log.has("serial") & ~log.gave(ERROR))[rows].sum()):
        warnings.append(
            f"Tests without a serial: {nameless}. Each such recording counts as a unit, even if it was a retest."
        )
    return warnings


def _why_none(database: sqlite3.Connection, log: Log, serial: str | None, spec: str | None, station: str | None) -> str:
    if not log.specs:
        return "The history holds no tests yet."
    if serial is not None and not len(log.ids):
        query = "SELECT DISTINCT serial FROM tests WHERE instr(lower(serial), lower(?)) ORDER BY length(serial) LIMIT 3"
        near = ", ".join(repr(one) for (one,) in database.execute(query, [serial.lstrip("0") or serial]))
        return f"The history has no serial {serial!r}." + f" It has {near}." * bool(near)
    if not _versions(log, spec):
        return f"The history has no spec {spec!r}. {suggest(str(spec), dict.fromkeys(one.name for one in log.specs))}"
    if station is not None and station not in (stations := set(log.texts("station")) - {None}):
        return f"None of these tests is of the station {station!r}. {suggest(station, sorted(stations))}"
    return "No test in the history is all that was asked for. Widen the period, or ask for less."
