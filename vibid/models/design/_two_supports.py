"""The handbook's spindle, a plain shaft on two supports, as a model."""

from vibid.models._input_checks import STEEL, modulus, positive, size, support_stiffness, tube_second_moment
from vibid.models.description._model import Model

_STEEL_DENSITY = 7850.0  # kg/m^3
RIGID = 1e20  # N/m: ten orders above any shaft, and so a pin


def two_support_model(
    diameter: float,
    span: float,
    nose: float,
    front_stiffness: float,
    rear_stiffness: float,
    *,
    bore: float = 0.0,
    nose_diameter: float | None = None,
    front_angular_stiffness: float = 0.0,
    rear_angular_stiffness: float = 0.0,
    youngs_modulus: float = STEEL,
) -> Model:
    """Build the model of a plain steel shaft on two supports, with an overhang.

    The shaft is an Euler-Bernoulli beam with a density of 7850 kg/m^3. It has no damping.

    Parameters
    ----------
    diameter : float
        The shaft's outer diameter between the supports, in m.
    span : float
        The distance between the supports in m.
    nose : float
        The overhang's length, from the front support to the nose, in m.
    front_stiffness : float
        The front support's radial stiffness in N/m, at least 1e4.
    rear_stiffness : float
        The rear support's radial stiffness in N/m, at least 1e4.
    bore : float, optional
        The diameter of the shaft's bore in m. The default, 0, is a solid shaft.
    nose_diameter : float, optional
        The overhang's outer diameter in m. By default it is `diameter`.
    front_angular_stiffness : float, optional
        The front support's stiffness against tilt, in N m/rad. The default, 0, leaves it free to tilt.
    rear_angular_stiffness : float, optional
        The same for the rear support.
    youngs_modulus : float, optional
        Young's modulus in Pa, from 1e7 to 2e12. The default is steel's, 210e9.

    Returns
    -------
    Model
        A model with the body "spindle", the points "nose", "front" and "rear", and the links "front_support" and
        "rear_support". Its source and its target are the nose, and its measured point is "front".

    Examples
    --------
    By the lever rule, 1000 N on the nose puts 1250 N on the front support, which yields by 5 um.

    >>> import vibid
    >>> shaft = vibid.two_support_model(0.065, 0.2, 0.05, 250e6, 250e6)
    >>> round(1e6 * vibid.elastic_line(shaft, {"nose": 1000}).deflections["front"], 3)
    5.0
    """
    diameters = {"nose's diameter": diameter if nose_diameter is None else nose_diameter, "diameter": diameter}
    for name, outer in reversed(diameters.items()):
        tube_second_moment(name, outer, bore)
    supports = {
        side: {
            "stiffness": support_stiffness(f"{side} support's stiffness", linear),
            "angular_stiffness": positive(f"{side} support's angular stiffness", angular, "N m/rad", or_zero=True),
        }
        for side, linear, angular in (
            ("front", front_stiffness, front_angular_stiffness),
            ("rear", rear_stiffness, rear_angular_stiffness),
        )
    }
    sections = [{"outer_diameter": outer, "inner_diameter": bore} for outer in diameters.values()]
    return _shaft(nose, span, sections, youngs_modulus, supports)


def pinned_beam(second_moment: float, mass: float, span: float, overhang: float, youngs_modulus: float) -> Model:
    """Uniform, on rigid pins."""
    section = {"area": mass / (_STEEL_DENSITY * (span + overhang)), "second_moment": second_moment}
    pins = {side: {"stiffness": RIGID} for side in ("front", "rear")}
    return _shaft(overhang, span, [section, section], youngs_modulus, pins)


def _shaft(
    nose: float,
    span: float,
    sections: list[dict[str, float]],
    youngs_modulus: float,
    supports: dict[str, dict[str, float]],
) -> Model:
    lengths = (size("nose's length", nose), size("span", span))
    segments = [{"length": length, **section} for length, section in zip(lengths, sections, strict=True)]
    steel = {"youngs_modulus": modulus(youngs_modulus), "density": _STEEL_DENSITY, "poisson_ratio": 0.3}
    places = {"nose": 0.0, "front": nose, "rear": nose + span}
    model = Model.model_validate(
        {
            "theory": "euler-bernoulli",
            "materials": {"steel": steel},
            "bodies": {"spindle": {"material": "steel", "segments": segments}},
            "points": {name: {"body": "spindle", "x": x} for name, x in places.items()},
            "links": {f"{side}_support": {"between": (side, "ground"), **keys} for side, keys in supports.items()},
            "transfer": {"source": "nose", "measured": "front", "target": "nose"},
        }
    )
    model._name = "two supports"
    return model
