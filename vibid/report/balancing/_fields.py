"""The JSON, the summary and the table of a balancing, and of its influence coefficients."""

from dataclasses import asdict

import numpy as np

from vibid.core._display import Rows, figure, peoples_unit
from vibid.core._signal import health_of, history_of
from vibid.report._view import Fields, Summary, View, as_fields, columns_of, counted, picked
from vibid.report.balancing import _tables
from vibid.rotating.balancing._influence import Influence
from vibid.rotating.balancing._result import Balance

_PLAIN_FIELDS = (
    *("trusted", "doubts", "share_left_ci95", "speeds_hz", "service_speed_hz", "condition"),
    *("method", "angles", "phase", "trials_stay", "planes"),
)


def balance_fields(result: Balance) -> Fields:
    fields: Fields = {
        key: [asdict(one) for one in getattr(result, key)]
        for key in ("corrections", "corrections_with_trials", "expected")
    }
    fields |= picked(result, *_PLAIN_FIELDS)
    fields |= {key: (one := getattr(result, key)) and asdict(one) for key in ("unbalance", "residual")}
    signals = [one for run in result.signals for one in run]
    units = {one.unit for one in result.readings[0]}
    return fields | {
        "readings": [[asdict(one) for one in run] for run in result.readings],
        "trials": [{"mass_kg": mass, "angle_deg": angle} for mass, angle in result.trials],
        "tolerances": dict(result.tolerances),
        "coefficients": result.influence and result.influence.coefficients,
        "unit": units.pop() if len(units) == 1 else None,
        "history": history_of(signals),
        "health": [asdict(finding) for finding in health_of(signals)],
    }


def _balance(result: Balance) -> Summary:
    """With the first set of corrections alone, so that nobody fits the other by mistake."""
    first = _tables.corrections(result)[:1]
    notes = [text for heading, _ in first for text in (f"{heading}.", _tables.sense(result))]
    return Summary(_tables.headline(result), [*(rows for _, rows in first), _tables.unbalances(result)], notes)


def _influence(result: Influence) -> Summary:
    planes = result.coefficients.shape[1]
    rows: Rows = [("for 1 g, with its lead", *(f"plane {number}" for number in range(1, planes + 1)))]
    for channel, si_unit, row in zip(result.channels, result.units, result.coefficients, strict=True):
        unit, factor = peoples_unit(si_unit)
        cells = (f"{figure(1e-3 * factor * abs(one), 3)} at {_tables.degrees(np.angle(one, deg=True))}" for one in row)
        rows.append((channel + f" ({unit})" * bool(unit), *cells))
    speed = f" at {60 * result.speed_hz:.0f} rpm" if result.speed_hz else ""
    headline = f"{counted(len(result.channels), 'sensor')} and {counted(planes, 'plane')}{speed}"
    return Summary(
        headline + "; NOT TRUSTED" * bool(result.doubts), [rows], warnings=(*result.doubts, *result.warnings)
    )


def _corrections(result: Balance) -> dict[str, list[object]]:
    columns = columns_of(
        result.corrections, "plane", "mass_kg", "mass_kg_ci95", "angle_deg", "angle_deg_ci95", "radius_m"
    )
    return columns | {"trusted": [result.trusted] * len(result.corrections)}


VIEWS = {Balance: View(balance_fields, _balance, _corrections), Influence: View(as_fields, _influence)}
