"""A history as JSON's fields, at a glance, and as a table with a row for each test."""

import json
from collections.abc import Mapping
from dataclasses import is_dataclass
from datetime import datetime
from typing import Any

import numpy as np

from vibid.acceptance._results import VERDICTS
from vibid.acceptance.history._series import series_of
from vibid.acceptance.history._summary import ControlChart, History
from vibid.report._view import Summary, View, counted
from vibid.report.history import _tables

_WORDS = np.array([next((one for one in VERDICTS if ord(one[0]) == code), None) for code in range(128)], object)


def fields_of(value: Any) -> Any:
    """Without the private fields, and with times as ISO 8601."""
    if value is None or isinstance(value, float | str | int):
        return value
    if is_dataclass(value):
        return {key: fields_of(one) for key, one in vars(value).items() if not key.startswith("_")}
    if isinstance(value, Mapping):
        return {key: fields_of(one) for key, one in value.items()}
    return value.isoformat() if isinstance(value, datetime) else [fields_of(one) for one in value]


def history_fields(result: History) -> dict[str, Any]:
    fields: dict[str, Any] = fields_of(result)
    if len(result.entries) < (total := sum(result.counts.values())):
        listed = f"The entries are the latest {len(result.entries)} of {total} tests. Raise last, or take the CSV."
        fields["warnings"] = [*result.warnings, listed]
    return fields


def _summary(result: History) -> Summary:
    if result.serial is not None:
        return Summary(_tables.headline(result), [_tables.values(result.retested), _tables.tests(result.retested)])
    notes = [_tables.yield_line(result.first_pass)] if result.first_pass else []
    tables = [_tables.limits(result), _tables.yields(result), _tables.pareto(result)]
    return Summary(_tables.headline(result), tables, [*notes, *_tables.drifts(result), *_tables.notes(result)])


def _chart(chart: ControlChart) -> Summary:
    headline = f"{chart.name} over {counted(chart.units, 'unit')}, median {_tables.level(chart, chart.median)}"
    return Summary(headline, notes=[*filter(None, (_tables.drift(chart), _tables.facts(chart))), *chart.notes])


def column_groups(result: History) -> tuple[dict[str, Any], dict[str, Any], dict[str, Any]]:
    """What was tested; each limit's value, in SI; and the verdicts and the rest. A cell that is not known is None."""
    log, rows = result._log, result._rows
    texts = {name: log.texts(name)[rows] for name in log.packed}
    specs = np.array([(one.name, one.sha256) for one in log.specs], object).reshape(-1, 2)[log.spec[rows]]
    judged = np.flatnonzero(~log.gave("error")[rows])
    values: dict[str, Any] = {}
    verdicts: dict[str, Any] = {}
    for series in series_of(log.specs):
        having, places = series.places(log, rows[judged])
        if len(having):
            unit = "share of the mask" if series.metric == "mask" else series.unit or "ratio"
            column = values.setdefault(f"{series.name} ({unit})", np.full(len(rows), np.nan))
            column[judged[having]] = log.values[places]
            column = verdicts.setdefault(f"{series.name} verdict", np.full(len(rows), None))
            column[judged[having]] = _WORDS[log.letters[places]]
    first = {
        "id": log.ids[rows],
        "time": (log.times[rows] * 1e6).round().astype("datetime64[us]"),
        **{key: texts[key] for key in ("serial", "station", "operator")},
        "spec": specs[:, 0],
        "verdict": _WORDS[log.verdicts[rows]],
    }
    last = {
        "reasons": np.array([None if one == "[]" else "; ".join(json.loads(one)) for one in texts["reasons"]], object),
        "judged_before": log.origin[rows] != rows,
        **{key: texts[key] for key in ("copy_of", "path", "sha256")},
        "spec_sha256": specs[:, 1],
    }
    return first, values, verdicts | last


def _table(result: History) -> dict[str, Any]:
    import pandas as pd

    first, values, last = column_groups(result)
    return first | {"time": pd.to_datetime(first["time"], utc=True)} | values | last


VIEWS = {History: View(history_fields, _summary, _table), ControlChart: View(fields_of, _chart)}
