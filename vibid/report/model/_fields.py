"""The JSON, the summary and the table of a model, its modes, its W, its calibration and its sensors."""

from dataclasses import asdict

import numpy as np

from vibid.core._display import Rows, figure, span_hz
from vibid.identification.calibration._result import Calibration, FittedCurve
from vibid.identification.inference._placement import SensorRanking
from vibid.models.description._model import Model
from vibid.models.solvers._modes import Mode, Modes
from vibid.models.solvers._transfer import Transfer, real_columns
from vibid.report._view import Fields, Summary, View, as_fields, columns_of, picked
from vibid.report.model import _tables
from vibid.report.model._rows import mode_rows, transfer_rows

OF_POSITION = ("x_m", "expected_error", "good_share")

_LINES_SHOWN = 5  # of a W, evenly spread


def _model_fields(model: Model) -> Fields:
    return {"name": model.name, **model.model_dump()}


def modes_fields(result: Modes) -> Fields:
    fields = as_fields(result)
    name = fields.pop("model_name")
    return {"model": name, **fields} if name else fields


def transfer_fields(result: Transfer, *, with_curves: bool = True, reactions: bool = False) -> Fields:
    return {
        "model": result.model_name,
        **picked(result, "source", "measured", "target", "direction", "speed_hz"),
        **({"columns": real_columns(result, reactions=reactions)} if with_curves else {}),
    }


def _curve_fields(curve: FittedCurve) -> Fields:
    return picked(curve, "name", "error_before_db", "error_after_db")


def calibration_fields(result: Calibration) -> Fields:
    correlations = result.model.correlations
    return {
        "model": result.original.name,
        **picked(result, "fits", "undetermined", "band_hz", "w_doubt_before_db", "w_doubt_after_db", "frf_scale"),
        "parameters": [asdict(one) for one in result.parameters],
        "curves": [_curve_fields(one) for one in result.curves],
        "frequencies": [asdict(one) for one in result.frequencies],
        "correlations": correlations.model_dump() if correlations else None,
        "unexplained": result.model.unexplained,
    }


def ranking_fields(result: SensorRanking) -> Fields:
    return {
        "model": result.model.name,
        **picked(result, "body", "sources", "target", "band_hz", "noise", "speed_hz"),
        "positions": [picked(one, "point", *OF_POSITION) for one in result.positions],
    }


def modes_headline(result: Modes) -> str:
    kind = "undamped" if result.undamped else "damped"
    return f"{result.model_name or 'torsion'}: all {kind} modes up to {result.max_frequency_hz:.6g} Hz"


def transfer_headline(result: Transfer) -> str:
    state = f" along {result.direction}" * (result.direction != "y")
    state += f" at {60 * result.speed_hz:.6g} rpm" * bool(result.backward)
    band = span_hz((result.frequencies_hz.min(), result.frequencies_hz.max()))
    return f"{result.model_name}: W = {result.target} / {result.measured}{state}, for 1 N at {result.source}, {band}"


def _model(model: Model) -> Summary:
    bodies = [(name, f"{1e3 * one.length:.5g} mm", one.material) for name, one in model.bodies.items()]
    links = [(name, ", ".join(one.between)) for name, one in model.links.items()]
    tables: list[Rows] = [
        [("body", "length", "material"), *bodies],
        _tables.points(model),
        [("link", "between"), *links],
    ]
    route = "".join(
        f", {key} {name}" for key in ("source", "measured", "target") if (name := getattr(model.transfer, key))
    )
    return Summary(model.name + route, tables)


def _mode(mode: Mode) -> Summary:
    return Summary(f"{figure(mode.frequency_hz, 6)} Hz, damping ratio {mode.damping_ratio:.5f}, mostly of {mode.body}")


def _curve(curve: FittedCurve) -> Summary:
    return Summary(
        f"{curve.name}: median error {curve.error_before_db:.2f} dB before, {curve.error_after_db:.2f} dB after"
    )


def _transfer(result: Transfer) -> Summary:
    count = len(result.frequencies_hz)
    lines = np.unique(np.linspace(0, count - 1, _LINES_SHOWN).round().astype(int)).tolist()
    excerpt = [f"These are {len(lines)} of its {count} frequencies."] * (len(lines) < count)
    return Summary(transfer_headline(result), [transfer_rows(result, lines)], excerpt)


def _calibration(result: Calibration) -> Summary:
    tables = [_tables.parameters(result), _tables.curves(result), _tables.frequencies(result)]
    return Summary(_tables.verdict(result), tables, _tables.trades(result))


def _parameters(result: Calibration) -> dict[str, list[object]]:
    return columns_of(result.parameters, "key", "before", "after", "tolerance_before", "tolerance_after", "determined")


VIEWS = {
    Model: View(_model_fields, _model),
    Modes: View(modes_fields, lambda result: Summary(modes_headline(result), [mode_rows(result)])),
    Mode: View(as_fields, _mode),
    FittedCurve: View(_curve_fields, _curve),
    Transfer: View(transfer_fields, _transfer),
    Calibration: View(calibration_fields, _calibration, _parameters),
    SensorRanking: View(
        ranking_fields,
        lambda result: Summary(_tables.best_position(result), [_tables.positions(result)]),
        lambda result: columns_of(result.positions, "point", *OF_POSITION),
    ),
}
