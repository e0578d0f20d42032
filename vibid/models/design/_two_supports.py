"""The handbook's spindle, a plain shaft on two supports, as a model."""

from vibid.models._input_checks import STEEL, modulus, positive, size, support_stiffness, tube_second_moment
from vibid.models.description._model import Model

_STEEL_DENSITY = 7850.0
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
    """A steel Euler-Bernoulli shaft with the points "nose", "front" and "rear". `nose` is the overhang's length."""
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
