"""The doubt that is typical of a model which states none of its own."""

from collections.abc import Collection

from vibid.models.description._model import Model, numbers

# Standard deviations of the logarithm, by table and key. Machined sizes and densities are taken as drawn.
_TYPICAL = {
    # A bearing's or a joint's stiffness moves with preload, fit and temperature: a half more or a third less, at 95 %.
    ("links", "stiffness"): 0.2,
    ("links", "angular_stiffness"): 0.2,
    ("links", "preload"): 0.6,  # the same, since a ball bearing's stiffness goes as the cube root
    # Damping is in no catalogue, and a guess is good to a factor of about three.
    ("links", "damping"): 0.5,
    ("links", "angular_damping"): 0.5,
    ("materials", "loss_factor"): 0.5,
    ("materials", "youngs_modulus"): 0.03,  # steels run from 195 to 215 GPa
    ("masses", "mass"): 0.1,  # nuts and cables come with it
    ("masses", "rotary_inertia"): 0.1,
}
_TYPICAL |= {(table, f"{key}_z"): value for (table, key), value in _TYPICAL.items() if table == "links"}
_POLAR = {("masses", "polar_inertia"): _TYPICAL["masses", "rotary_inertia"]}
_PLACING_M = 2e-3  # of a sensor or a hammer, by hand
_WIDEST_PLACING = 0.5  # beside the left end, where a factor on x cannot say 2 mm
# Of each response: a sensor's mounting and cross-sensitivity, and all else that a beam in one plane leaves out.
# On the real beam of benchmarks/real_data.py, half of this held only two peaks in three.
_UNEXPLAINED = 0.1


def with_typical_doubt(model: Model, used_points: Collection[str], *, spinning: bool = False) -> Model:
    """`used_points` are those of the sources, the sensors and the target."""
    typical = _TYPICAL | _POLAR if spinning else _TYPICAL
    tolerances = {
        key: typical[str(path[0]), str(path[-1])] for key, path, _ in numbers(model) if (path[0], path[-1]) in typical
    }
    machined = {end for link in model.links.values() for end in link.between}
    placed = {*used_points, *(mass.at for mass in model.masses.values())} - machined
    for name, point in model.points.items():
        if name in placed and 0 < point.x < model.bodies[point.body].length:
            tolerances[f"points.{name}.x"] = min(_PLACING_M / point.x, _WIDEST_PLACING)
    update = {"tolerances": tolerances, "correlations": None, "unexplained": model.unexplained or _UNEXPLAINED}
    return model.model_copy(update=update)
