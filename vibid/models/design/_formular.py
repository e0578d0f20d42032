"""The static formular: a spindle's compliance at any overhang of the tool."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from vibid.core._errors import ModelError
from vibid.core._shown import Drawn, Tabular
from vibid.models._input_checks import STEEL, modulus, size, tube_second_moment
from vibid.models.description._model import SAME_PLACE, Model, require_point
from vibid.models.lathe._springs import bar_stiffness
from vibid.models.solvers._statics import Statics, line_under
from vibid.models.solvers._structure import DEFLECTION, ROTATION

_USUAL_TOOLS = (0.016, 0.025, 0.04, 0.063)  # m: common sizes of milling cutters, as defaults for the report
_USUAL_OVERHANG = 0.1  # m: a default of the order of a tool in its holder


@dataclass(frozen=True, eq=False)
class Formular(Drawn, Tabular):
    """At an overhang l beyond the point, the spindle's compliance is c0 + c1 l + c2 l^2, in m/N."""

    point: str
    c0: float
    """In m/N."""
    c1: float
    """In 1/N."""
    c2: float
    """In 1/(N m)."""
    overhang: float
    """In m: where the shares are taken."""
    link_shares: Mapping[str, float]
    """Of the spindle's compliance at that overhang: a part that is 1 % stiffer takes its share of 1 % off."""
    body_shares: Mapping[str, float]
    tool_diameters: tuple[float, ...]
    """In m."""
    tool_modulus: float
    """In Pa."""
    warnings: tuple[str, ...]

    def compliance(self, overhang: float, tool_diameter: float | None = None) -> float:
        """With the bending of a solid tool, if its diameter is given."""
        size("overhang", overhang, or_zero=True)
        bends = tool_diameter is not None and overhang > 0
        own = 1 / bar_stiffness(tool_diameter or 0.0, overhang, youngs_modulus=self.tool_modulus) if bends else 0.0
        return self.c0 + self.c1 * overhang + self.c2 * overhang**2 + own


def formular(
    model: Model,
    point: str | None = None,
    *,
    overhang: float = _USUAL_OVERHANG,
    tool_diameters: Sequence[float] = _USUAL_TOOLS,
    tool_modulus: float = STEEL,
) -> Formular:
    """Compute a spindle's static compliance as a formula in the tool's overhang.

    The tool is held rigidly at a body's end. At an overhang l, the spindle's compliance is c0 + c1 l + c2 l^2.

    Parameters
    ----------
    model : Model
        The spindle's model.
    point : str, optional
        The point that holds the tool, which must be at an end of its body. By default it is "nose", or else the model's
        target.
    overhang : float, optional
        The overhang in m at which each part's share of the compliance is given. The default is 0.1.
    tool_diameters : sequence of float, optional
        The diameters in m of the tools that a report compares. The default is 16, 25, 40 and 63 mm.
    tool_modulus : float, optional
        Young's modulus of the tool in Pa, from 1e7 to 2e12. The default is steel's, 210e9.

    Returns
    -------
    Formular
        The three coefficients and the parts' shares. Its `compliance` method gives m/N at any overhang.

    Raises
    ------
    ModelError
        If the point is not at an end of its body.

    Examples
    --------
    At the nose, a shaft of span l and overhang a has the textbook compliance of its bending and its two supports.

    >>> import math, vibid
    >>> l, a, k, bending = 0.2, 0.07, 250e6, 210e9 * math.pi * 0.065**4 / 64
    >>> textbook = a**2 * (l + a) / (3 * bending) + ((1 + a / l) ** 2 + (a / l) ** 2) / k
    >>> round(vibid.formular(vibid.two_support_model(0.065, l, a, k, k)).c0 / textbook, 6)
    1.0
    """
    point = require_point(model, "nose" if point is None and "nose" in model.points else point, "--point")
    size("overhang", overhang, or_zero=True)
    for diameter in tool_diameters:
        tube_second_moment("tool's diameter", diameter)
    share = model.points[point].x / model.bodies[model.points[point].body].length
    if SAME_PLACE < share < 1 - SAME_PLACE:
        raise ModelError(
            f"model {model.name}: point {point!r} is not at an end of its body, so no tool can stand out from it. "
            "Name the spindle's nose with --point."
        )
    outwards, statics = (1.0 if share > 0.5 else -1.0), Statics(model)
    matrix = statics.flexibility([[(point, DEFLECTION, 1.0)], [(point, ROTATION, outwards)]])
    line = line_under(statics, [(point, DEFLECTION, 1.0), (point, ROTATION, outwards * overhang)])
    return Formular(
        point=point,
        c0=float(matrix[0, 0]),
        c1=float(2 * matrix[0, 1]),
        c2=float(matrix[1, 1]),
        overhang=overhang,
        link_shares=line.link_shares,
        body_shares=line.body_shares,
        tool_diameters=tuple(map(float, tool_diameters)),
        tool_modulus=modulus(tool_modulus, "tool's modulus"),
        warnings=model.warnings,
    )
