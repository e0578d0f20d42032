"""The tables of a model, its calibration and its sensors, for the terminal and the report. The first row heads each."""

from vibid.core._display import Rows, figure, level, percent, span_hz
from vibid.identification.calibration._result import Calibration
from vibid.identification.inference._placement import SensorRanking
from vibid.models.description._model import Model
from vibid.models.solvers._structure import elastic_links

# By a key's last part: the unit to show, and the factor from SI.
_UNITS = {
    **dict.fromkeys(("x", "length", "outer_diameter", "inner_diameter", "offset"), ("mm", 1e3)),
    "preload": ("N", 1.0),
    "torsional_stiffness": ("N m/rad", 1.0),
    "youngs_modulus": ("GPa", 1e-9),
    "density": ("kg/m^3", 1.0),
    "area": ("mm^2", 1e6),
    "second_moment": ("mm^4", 1e12),
    "mass": ("kg", 1.0),
    **dict.fromkeys(("rotary_inertia", "polar_inertia"), ("kg m^2", 1.0)),
    "stiffness": ("N/um", 1e-6),
    "damping": ("N s/m", 1.0),
    "angular_stiffness": ("N m/rad", 1.0),
    "angular_damping": ("N m s/rad", 1.0),
}


def _value(key: str, value: float | None) -> str:
    unit, factor = _UNITS.get(key.rpartition(".")[2].removesuffix("_z"), ("", 1.0))
    return f"{figure(value * factor)} {unit}".strip() if value else "-"


def _values(table: object, keys: tuple[str, ...]) -> list[str]:
    return [_value(key, getattr(table, key)) for key in keys]


def segments(model: Model) -> Rows:
    keys = ("length", "outer_diameter", "inner_diameter", "area", "second_moment")
    rows = (
        (name, str(number), *_values(segment, keys))
        for name, body in model.bodies.items()
        for number, segment in enumerate(body.segments, 1)
    )
    return [("body", "segment", *(key.replace("_", " ") for key in keys)), *rows]


def points(model: Model) -> Rows:
    rows = (
        (
            name,
            point.body,
            f"{1e3 * point.x:.5g} mm",
            _value("mass", sum(m.mass for m in model.masses.values() if m.at == name)),
        )
        for name, point in model.points.items()
    )
    return [("point", "body", "x", "mass"), *rows]


def links(model: Model) -> Rows:
    elastic = elastic_links(model)
    usual = ("stiffness", "damping", "angular_stiffness", "angular_damping")
    rare = (*(f"{key}_z" for key in usual), "offset", "torsional_stiffness")
    keys = (*usual, *(key for key in rare if any(getattr(link, key) for link in elastic.values())))
    rows = ((name, ", ".join(link.between), *_values(link, keys)) for name, link in elastic.items())
    return [("link", "between", *(key.replace("_", " ") for key in keys)), *rows]


def verdict(result: Calibration) -> str:
    if not result.fits:
        return "The model does NOT fit the measurements."
    if result.w_doubt_before_db is None or result.w_doubt_after_db is None:
        return "The model fits the measurements."
    return (
        f"The doubt in W over {span_hz(result.band_hz)} goes from +-{result.w_doubt_before_db:.2f} dB "
        f"to +-{result.w_doubt_after_db:.2f} dB (95 %, median)."
    )


def parameters(result: Calibration) -> Rows:
    rows = (
        (
            one.key,
            _value(one.key, one.before),
            _value(one.key, one.after),
            figure(one.tolerance_before, 2),
            figure(one.tolerance_after, 2),
            "yes" if one.determined else "NO",
        )
        for one in result.parameters
    )
    return [("parameter", "before", "after", "tolerance before", "after", "determined"), *rows]


def trades(result: Calibration) -> list[str]:
    groups = dict.fromkeys(tuple(sorted((one.key, *one.traded_with))) for one in result.parameters if one.traded_with)
    return [f"Known better together than apart: {', '.join(group)}." for group in groups]


def curves(result: Calibration) -> Rows:
    rows = ((one.name, f"{one.error_before_db:.2f} dB", f"{one.error_after_db:.2f} dB") for one in result.curves)
    return [("curve", "median error before", "after"), *rows]


def frequencies(result: Calibration) -> Rows:
    rows = (
        (str(one.mode), *(figure(hz, 5) for hz in (one.measured_hz, one.before_hz, one.after_hz)))
        for one in result.frequencies
    )
    return [("mode", "measured (Hz)", "before", "after"), *rows]


def best_position(result: SensorRanking) -> str:
    best = result.positions[0]
    return (
        f"For {result.target} over {span_hz(result.band_hz)}, the best place is {level(1e3 * best.x_m, 'mm')} "
        f"along {result.body}{f' ({best.point})' if best.point else ''}."
    )


def positions(result: SensorRanking) -> Rows:
    rows = (
        (
            str(rank),
            one.point or "-",
            f"{1e3 * one.x_m:.1f}",
            percent(one.expected_error),
            f"{100 * one.good_share:.0f} %",
        )
        for rank, one in enumerate(result.positions, 1)
    )
    return [("rank", "point", "x (mm)", "expected error", "band within 10 %"), *rows]
