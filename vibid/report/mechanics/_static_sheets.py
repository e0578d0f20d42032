"""The sheets of a spindle's static design, and of the lathe tests."""

import numpy as np

from vibid.core._arrays import Floats
from vibid.core._display import Rows, figure, level, percent
from vibid.models.design._formular import Formular
from vibid.models.design._frequency_estimates import FrequencyEstimates
from vibid.models.design._load_test import LoadTest
from vibid.models.design._span import BestSpan
from vibid.models.design._taper import TaperJoint
from vibid.models.lathe._stiffness_tests import CuttingTest, NeutralOverhang, StiffnessCentre
from vibid.models.solvers._statics import ElasticLine
from vibid.report.mechanics._sheet import Sheet, between, mm, newtons, scaled, stiff, um


def _shares(result: ElasticLine | Formular, heading: str) -> Rows:
    kinds = {"link": result.link_shares, "body": result.body_shares}
    parts = {f"{kind} {name}": share for kind, shares in kinds.items() for name, share in shares.items()}
    ranked = sorted(parts.items(), key=lambda part: -part[1])
    return [("part", heading), *((name, f"{100 * share:.1f} %") for name, share in ranked if share > 1e-9)]


def _fixed(value: float | None, factor: float) -> str:
    """Rounding's leftovers read as zero."""
    return "-" if value is None else f"{round(factor * value, 4) + 0.0:.4f}"


def line(result: ElasticLine) -> Sheet:
    points = [
        (name, _fixed(value, 1e6), _fixed(result.slopes[name], 1e6)) for name, value in result.deflections.items()
    ]
    links = [
        (name, _fixed(result.link_forces.get(name), 1), _fixed(result.link_moments.get(name), 1))
        for name in result.link_shares
    ]
    tables: list[Rows] = [
        [("point", "deflection (um)", "slope (urad)"), *points],
        [("link", "force (N)", "moment (N m)"), *links],
        _shares(result, "share of the strain energy"),
    ]
    columns = {
        f"{name} {key} (m)": values
        for name, one in result.shape.items()
        for key, values in (("x", one.x_m), ("deflection", one.deflection))
    }
    return Sheet("Elastic line", [("largest deflection", um(result.largest_deflection))], tables, {"line.csv": columns})


def nomogram(result: Formular) -> dict[str, Floats]:
    overhangs = np.linspace(0, max(2 * result.overhang, 0.05), 101).clip(max=10)
    tools = {"spindle alone": None} | {f"with a tool of {1e3 * one:g} mm": one for one in result.tool_diameters}
    curves = {name: np.array([result.compliance(x, tool) for x in overhangs.tolist()]) for name, tool in tools.items()}
    return {"overhang": overhangs, **curves}


def formular(result: Formular) -> Sheet:
    terms = (result.c0 * 1e11, result.c1 * 1e8, result.c2 * 1e5)
    figures = [
        ("compliance at an overhang l in mm", "({} + {} l + {} l^2) 1e-8 mm/N".format(*(figure(c, 5) for c in terms))),
        (f"stiffness at {result.point}", stiff(1 / result.c0)),
    ]
    tools = [
        (
            mm(tool) if tool else "rigid",
            level(value := result.compliance(result.overhang, tool), "m/N"),
            stiff(1 / value),
        )
        for tool in (None, *result.tool_diameters)
    ]
    at = f"at {1e3 * result.overhang:g} mm"
    tables: list[Rows] = [
        [("tool", f"compliance {at}", "stiffness"), *tools],
        _shares(result, f"share of the spindle's, {at}"),
    ]
    columns = {f"{name} ({'m' if name == 'overhang' else 'm/N'})": one for name, one in nomogram(result).items()}
    return Sheet(f"Static formular at {result.point}", figures, tables, {"nomogram.csv": columns})


def span(result: BestSpan) -> Sheet:
    figures = [
        ("stiffest span", f"{mm(result.span)}, or {figure(result.ratio)} noses"),
        ("stiffness at the nose", stiff(1 / result.compliance)),
        (
            f"within {100 * result.tolerance:g} % of that",
            f"{between(*map(mm, result.span_range))}, or {between(*(figure(r, 3) for r in result.ratio_range))} noses",
        ),
        ("that span's own stiffness", stiff(result.span_stiffness)),
        ("longest span that is stiff enough", mm(result.longest_span)),
        ("recommended span", mm(result.recommended_span)),
    ]
    return Sheet("Best span", figures)


def load_test(result: LoadTest) -> Sheet:
    figures = [
        ("F in N, y in mm", f"F = {figure(result.force_at_1_mm, 5)} y^{result.exponent:.4f}"),
        ("largest misfit", percent(result.largest_misfit)),
        ("stiffness of a straight line", stiff(result.stiffness)),
    ]
    keys = {"loads": "N", "deflections": "m", "secant_stiffness": "N/m", "tangent_stiffness": "N/m"}
    rows = zip(
        *([level(value, unit) for value in getattr(result, key)[:50]] for key, unit in keys.items()), strict=True
    )
    columns = {f"{key} ({unit})": getattr(result, key) for key, unit in keys.items()}
    return Sheet("Load test", figures, [[("load", "deflection", "secant", "tangent"), *rows]], {"points.csv": columns})


def estimates(result: FrequencyEstimates) -> Sheet:
    def beside(hz: float | None) -> str:
        return level(hz, "Hz") + (
            f", {hz / result.exact_hz - 1:+.0%} of the exact one" if hz and result.exact_hz else ""
        )

    figures = [
        *[("exact", level(result.exact_hz, "Hz"))] * bool(result.exact_hz),
        *[("quick formula", beside(result.quick_hz))] * bool(result.quick_hz),
        *[("its span and overhang", f"{mm(result.span)}, {mm(result.overhang)}")] * bool(result.quick_hz),
        (f"from a sag of {um(result.sag)}", beside(result.sag_hz)),
    ]
    margins = [
        (level(one.forcing_hz, "Hz"), level(one.natural_hz, "Hz"), percent(one.margin), "yes" if one.safe else "NO")
        for one in result.margins
    ]
    return Sheet(
        "First natural frequency", figures, [[("forcing", "nearest", "margin", "30 % away"), *margins]] * bool(margins)
    )


def taper(result: TaperJoint) -> Sheet:
    figures = [
        ("bed's b", scaled(result.bed_wavenumber, 1e-3, "1/mm")),
        (f"for a force {mm(result.overhang)} out: deflection", level(result.deflection_per_newton, "m/N")),
        ("tilt", scaled(result.tilt_per_newton, 1e6, "urad/N")),
        ("compliance at the force", level(result.tip_compliance, "m/N")),
    ]
    link: Rows = [
        ("a link's key", "value"),
        ("stiffness", stiff(result.stiffness)),
        ("angular_stiffness", level(result.angular_stiffness, "N m/rad")),
        ("offset, away from the tool", mm(result.depth)),
        *[("damping", level(result.damping, "N s/m")), ("angular_damping", level(result.angular_damping, "N m s/rad"))]
        * bool(result.damping),
    ]
    return Sheet("Taper joint", figures, [link])


def cutting(result: CuttingTest) -> Sheet:
    figures = [
        ("machine's stiffness", stiff(result.stiffness)),
        ("bounds", between(*map(stiff, result.stiffness_bounds))),
        ("radial force", newtons(result.radial_force)),
        ("bar's stiffnesses", ", ".join(map(stiff, result.bar_stiffnesses))),
        ("radial errors", ", ".join(map(um, result.radial_errors))),
    ]
    return Sheet("Cutting test", figures)


def centre(result: StiffnessCentre) -> Sheet:
    figures = [("from the first point", mm(result.distance)), ("sideways, y", mm(result.y)), ("down, z", mm(result.z))]
    return Sheet("Centre of stiffness", figures)


def overhang(result: NeutralOverhang) -> Sheet:
    figures = [
        ("overhang", mm(result.overhang) + ("" if result.reachable else ", out of reach")),
        ("tangential force, Fz", newtons(result.tangential_force)),
        ("radial force, Fy", newtons(result.radial_force)),
    ]
    return Sheet("Neutral overhang", figures)
