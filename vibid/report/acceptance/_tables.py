"""The tables of a check, for the terminal and the report. The first row heads each."""

import re
import statistics
from collections.abc import Iterable, Iterator, Mapping

from vibid.acceptance._results import PASS, Batch, CheckResult, LimitResult
from vibid.core._display import Rows, bound_text


def text(limit: LimitResult, value: float | None) -> str:
    return bound_text(value, limit.unit, limit.metric, is_change=limit.baseline is not None)


def unit_name(result: CheckResult) -> str:
    return f"serial {result.serial}, {result.path}" if result.serial else result.path


def headline(batch: Batch) -> str:
    counts = ", ".join(f"{count} {verdict}" for verdict, count in batch.counts.items() if count)
    return f"{len(batch.results)} {'unit' if len(batch.results) == 1 else 'units'} against {batch.spec_name}: {counts}"


def _bounds(limit: LimitResult) -> str:
    sides = (("min", limit.min), ("max", limit.max))
    given = {
        side: re.sub(r"\.0+\b|(\.\d*[1-9])0+\b", r"\1", text(limit, one)) for side, one in sides if one is not None
    }
    if len(given) == 2:
        return f"{given['min'].split()[0]} to {given['max']}"
    return next((f"{side} {bound}" for side, bound in given.items()), "-")


def limits(result: CheckResult) -> Rows:
    zoned = any(limit.zone for limit in result.limits)
    rows = (
        (
            limit.name,
            limit.verdict if limit.verdict == PASS else limit.verdict.upper(),
            text(limit, limit.value),
            " to ".join(text(limit, end) for end in limit.value_ci95) if limit.value_ci95 else "-",
            _bounds(limit),
            *[limit.zone or "-"] * zoned,
        )
        for limit in result.limits
    )
    speed = [(_speed_name([result]), "", _rpm(result.speed_hz), "", "", *[""] * zoned)] if result.speed_hz else []
    return [("limit", "verdict", "value", "95 % interval", "bounds", *["zone"] * zoned), *rows, *speed]


def _speed_name(results: Iterable[CheckResult]) -> str:
    return f"speed, by the {'tacho' if any(one.speed_origin == 'tacho' for one in results) else 'spectrum'}"


def _rpm(speed_hz: float) -> str:
    return f"{60 * speed_hz:.0f} rpm"


def typical(batch: Batch) -> list[LimitResult]:
    """For each limit, one result that shows its unit and bounds."""
    columns = zip(*(result.limits for result in batch.results if result.limits), strict=True)
    return [max(column, key=lambda limit: limit.value is not None) for column in columns]


def summary(batch: Batch) -> Rows:
    rows = (
        (
            one.name,
            *(str(one.counts[verdict]) for verdict in ("pass", "fail", "inconclusive")),
            *(text(limit, value) for value in (one.lowest, one.median, one.highest)),
            "a mask" if limit.metric == "mask" else _bounds(limit),
        )
        for one, limit in zip(batch.summary, typical(batch), strict=True)
    )
    speeds = [result.speed_hz for result in batch.results if result.speed_hz]
    figures = (_rpm(of(speeds)) for of in (min, statistics.median, max))
    speed = [(_speed_name(batch.results), "", "", "", *figures, "")] if speeds else []
    return [("limit", "pass", "fail", "inconclusive", "lowest", "median", "highest", "bounds"), *rows, *speed]


def shared_warnings(batch: Batch) -> list[str]:
    """The batch's own, and the units' that are not already a verdict's reason. Like ones are joined."""
    alike: dict[str, dict[str, str]] = {}
    for result in batch.results:
        said = {*batch.warnings, *(f"{limit.reason}." for limit in result.limits)}
        for warning in (warning for warning in result.warnings if warning not in said):
            kind = warning if len(batch.results) == 1 else re.sub(r"[-+]?\d[\d.e+-]*", "", warning)
            alike.setdefault(kind, {}).setdefault(result.path, warning)
    warnings = list(batch.warnings)
    for by_path in alike.values():
        (path, warning), count = next(iter(by_path.items())), len(by_path)
        same = len(set(by_path.values())) == 1
        where = path if count == 1 else f"{count} files" + ("" if same else f", such as {path}")
        warnings.append(warning if len(batch.results) == 1 else f"{where}: {warning}")
    return warnings


def settings(keys: Mapping[str, object]) -> Iterator[tuple[str, str]]:
    def spelt(value: object) -> str:
        if isinstance(value, Mapping):
            return "; ".join(f"{key} {spelt(one)}" for key, one in value.items())
        if isinstance(value, list):
            return f"[{', '.join(map(spelt, value))}]"
        return f"{value:.6g}" if isinstance(value, float) else str(value)

    for key, value in keys.items():
        if key == "limits" and isinstance(value, list):
            yield from ((f"limit {number}", spelt(limit)) for number, limit in enumerate(value, 1))
        elif key != "caveat":
            yield key, spelt(value)
