"""What `history` returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime

from vibid.acceptance.history._entries import HistoryEntry
from vibid.acceptance.history._log import Flags, Log, Whole
from vibid.core._arrays import Floats
from vibid.core._shown import Drawn, Tabular


@dataclass(frozen=True)
class Yield:
    """How many units passed their first test. An inconclusive test is no pass."""

    units: int
    """Those whose first test in the whole history lies in the period."""
    passed: int
    share: float
    share_ci95: tuple[float, float]
    passed_at_last: int
    """How many of the same units passed their latest test, whenever that was."""


@dataclass(frozen=True)
class Drift:
    """A change in a limit's values that chance does not explain."""

    kind: str
    """A "shift" or a "trend" of their level, or a change of their "scatter"."""
    since: datetime
    serial: str | None
    """Of the unit at that time."""
    before: float
    after: float
    """The median before the change and after it; of the scatter, the distance between the quartiles."""
    until: datetime | None
    """When the values came back, if they have."""


@dataclass(frozen=True, eq=False, repr=False)
class Points:
    """What a control chart draws: each unit's first value, in the order of time."""

    times: Floats
    values: Floats
    failed: Flags
    bounds: Floats
    """The lower and the upper one that each was judged by, or NaN."""
    stretches: tuple[tuple[int, int, float], ...]
    """Each steady one's start, stop and median."""
    onset: int | None


@dataclass(frozen=True)
class ControlChart(Drawn):
    """One limit over the units' first tests, in SI. A mask's values are shares of the mask, which fail above 1."""

    spec: str
    name: str
    metric: str
    unit: str
    is_change: bool
    """Whether the values are relative changes from a baseline."""
    min: float | None
    max: float | None
    """The bounds of the latest test."""
    units: int
    median: float | None
    control_limits: tuple[float, float] | None
    """Between which 99.73 % of the units lay before any drift."""
    drift: Drift | None
    ppk: float | None
    """The capability index. At 1, 0.135 % of the units lie beyond the nearer bound; at 1.33, 0.003 %."""
    ppk_ci95: tuple[float, float] | None
    repeats: int
    """How many runs measured an unchanged unit again."""
    bench_share: float | None
    """The bench's own share of the variance between the units."""
    bench_share_ci95: tuple[float, float] | None
    bench_deviation: float | None
    """The standard deviation between runs of a median unit."""
    notes: tuple[str, ...]
    """What to know before relying on these figures."""
    _points: Points = field(repr=False, compare=False)


@dataclass(frozen=True, eq=False)
class History(Drawn, Tabular):
    """The tests in a history that were asked for, and what follows from them."""

    path: str
    serial: str | None
    spec: str | None
    station: str | None
    since: datetime | None
    until: datetime | None
    """What was asked for."""
    counts: Mapping[str, int]
    """How many tests got each verdict."""
    period: tuple[datetime, datetime] | None
    """The times of the first and the last of them."""
    entries: tuple[HistoryEntry, ...]
    """The latest of them, in the order of time. `to_pandas` gives them all."""
    first_pass: Yield | None
    first_pass_by_spec: Mapping[str, Yield]
    pareto: Mapping[str, int]
    """How many first tests did not pass for each reason, the commonest first. One test may have several."""
    charts: tuple[ControlChart, ...]
    """There are none for one serial."""
    false_alarm_rate: float
    """The chance, at most, that any chart of a stable line shows drift."""
    retested: tuple[HistoryEntry, ...]
    """The tests of the serial that was asked for, or else of the one that was tested most often."""
    warnings: tuple[str, ...]
    _log: Log = field(repr=False)
    _rows: Whole = field(repr=False)
    """The log's that were asked for, in the order of time."""
    _passes: Flags = field(repr=False)
    """Of the first tests, in the order of time."""
