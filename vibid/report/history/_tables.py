"""The tables of a history, for the terminal and the page. The first row heads each. Times are local."""

from collections.abc import Sequence
from datetime import datetime

from vibid.acceptance._results import PASS, LimitResult
from vibid.acceptance.history._entries import HistoryEntry
from vibid.acceptance.history._summary import ControlChart, History, Yield
from vibid.core._display import Rows, bound_text, percent
from vibid.report._view import counted
from vibid.report.acceptance._tables import _bounds as bounds_of
from vibid.report.acceptance._tables import text

_SIDE_BY_SIDE = 6  # tests of one serial; more do not fit across a page


def when(time: datetime) -> str:
    return f"{time.astimezone():%Y-%m-%d %H:%M}"


def zone() -> str:
    return f"{datetime.now().astimezone():UTC%z}"


def headline(result: History) -> str:
    asked = {"of serial": result.serial, "under": result.spec, "at": result.station}
    words = [counted(sum(result.counts.values()), "test"), *(f"{key} {one}" for key, one in asked.items() if one)]
    if not result.period:
        return " ".join(words)
    counts = ", ".join(f"{count} {verdict}" for verdict, count in result.counts.items() if count)
    return f"{' '.join(words)}, {' to '.join(dict.fromkeys(map(when, result.period)))}: {counts}"


def _share(share: float) -> str:
    """A line with one reject must not read as perfect."""
    return f"{100 * share:.{3 if 0.9995 <= share < 1 else 1}f} %"


def yield_line(one: Yield) -> str:
    return (
        f"First-pass yield {_share(one.share)} (95 % interval {' to '.join(map(_share, one.share_ci95))}): "
        f"{one.passed} of {counted(one.units, 'unit')} passed their first test, and {one.passed_at_last} their latest."
    )


def yields(result: History) -> Rows:
    """Nothing but the heading for a single spec."""
    rows = [
        (name, str(one.units), _share(one.share), " to ".join(map(_share, one.share_ci95)), str(one.passed_at_last))
        for name, one in result.first_pass_by_spec.items()
    ]
    return [("spec", "units", "first-pass yield", "95 % interval", "passed at last"), *rows * (len(rows) > 1)]


def pareto(result: History) -> Rows:
    total = sum(result.pareto.values())
    rows = ((reason, str(count), percent(count / total)) for reason, count in result.pareto.items())
    return [("why first tests did not pass", "tests", "of all reasons"), *rows]


def named(chart: ControlChart, result: History) -> str:
    return f"{chart.spec}: " * (len({one.spec for one in result.charts}) > 1) + chart.name


def level(chart: ControlChart, value: float | None) -> str:
    if chart.metric == "mask" and value is not None:
        return f"{100 * value:.1f} % of the mask"
    return bound_text(value, chart.unit, chart.metric, is_change=chart.is_change)


def index(chart: ControlChart) -> str:
    if chart.ppk is None or chart.ppk_ci95 is None:
        return "-"
    return "{:.2f} ({:.2f} to {:.2f})".format(chart.ppk, *chart.ppk_ci95)


def _bench(chart: ControlChart) -> str:
    if chart.bench_share is None or chart.bench_share_ci95 is None:
        return "-"
    shares = (100 * one for one in (chart.bench_share, *chart.bench_share_ci95))
    return "{} % ({} to {})".format(*(f"{one:.{int(one < 10)}f}" for one in shares))


def state(chart: ControlChart) -> str:
    return chart.drift.kind.upper() if chart.drift else "none" if chart.control_limits else "-"


def limits(result: History) -> Rows:
    rows = (
        (named(one, result), state(one), str(one.units), level(one, one.median), index(one), _bench(one))
        for one in result.charts
    )
    return [("limit", "drift", "units", "median", "Ppk (95 % interval)", "bench's share"), *rows]


def drift(chart: ControlChart) -> str:
    if not (one := chart.drift):
        return ""
    before, after = level(chart, one.before), level(chart, one.after)
    what = "The distance between the quartiles" if one.kind == "scatter" else "The median"
    how = "rose" if one.after > one.before else "fell"
    start = f"about {when(one.since)}" + f" (serial {one.serial})" * bool(one.serial)
    end = f", and came back at about {when(one.until)}" if one.until else ""
    return f"{what} {how} from {before} to {after}, {'gradually since' if one.kind == 'trend' else 'at'} {start}{end}."


def drifts(result: History) -> list[str]:
    return [f"{named(one, result)}: {drift(one)}" for one in result.charts if one.drift]


def notes(result: History) -> list[str]:
    """Each once, with the limits that it is true of."""
    names: dict[str, list[str]] = {}
    for chart in result.charts:
        for note in chart.notes:
            names.setdefault(note, []).append(named(chart, result))
    return [note if len(some) == len(result.charts) else f"{', '.join(some)}: {note}" for note, some in names.items()]


def facts(chart: ControlChart) -> str:
    """What stands under a chart."""
    parts = [f"Ppk {index(chart)}."] * (chart.ppk is not None)
    if chart.control_limits:
        parts.append("Control limits {} to {}.".format(*(level(chart, one) for one in chart.control_limits)))
    if chart.bench_share is not None:
        parts.append(
            f"From {counted(chart.repeats, 'repeated run')}, the bench's standard deviation is "
            f"{level(chart, chart.bench_deviation).lstrip('+')}, and its share of the variance {_bench(chart)}."
        )
    return " ".join(parts)


def _loud(verdict: str) -> str:
    return verdict if verdict == PASS else verdict.upper()


def _remark(one: HistoryEntry) -> str:
    return (
        f"a COPY of {one.copy_of}'s recording"
        if one.copy_of
        else f"test {one.repeats} judged again" * bool(one.repeats)
    )


def tests(entries: Sequence[HistoryEntry]) -> Rows:
    """Without the columns that none of them fills."""
    rows = [
        (str(one.id), when(one.time), one.serial, _loud(one.verdict), one.spec, one.station, one.operator, _remark(one))
        for one in entries
    ]
    headings = ("test", "time", "serial", "verdict", "spec", "station", "operator", "remark")
    filled = [place for place in range(len(headings)) if any(row[place] for row in rows)]
    return [tuple(row[place] or "-" for place in filled) for row in (headings, *rows)]


def values(entries: Sequence[HistoryEntry]) -> Rows:
    """The latest tests side by side, with the latest bounds."""
    shown = [one for one in entries if one.limits][-_SIDE_BY_SIDE:]
    columns = [{limit.name: limit for limit in one.limits} for one in shown]
    latest = {name: limit for column in columns for name, limit in column.items()}

    def cell(limit: LimitResult | None) -> str:
        return f"{_loud(limit.verdict)} " * (limit.verdict != PASS) + text(limit, limit.value) if limit else "-"

    rows = ((name, *(cell(one.get(name)) for one in columns), bounds_of(limit)) for name, limit in latest.items())
    return [("limit", *(f"test {one.id}" for one in shown), "bounds"), *rows]


def reasons(entries: Sequence[HistoryEntry]) -> list[str]:
    return [f"Test {one.id}: {reason}" for one in entries for reason in one.reasons]
