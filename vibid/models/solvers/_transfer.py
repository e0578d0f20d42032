"""The transfer coefficient W, with both receptances and the links' reactions."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from vibid.core._arrays import Complexes, Floats, frozen
from vibid.core._errors import ModelError
from vibid.core._shown import Drawn
from vibid.core._toml import KeyFault
from vibid.models.description._model import Model, Route, about_values, check_route
from vibid.models.solvers._directions import Y, direction_name, place_of, unit_vectors
from vibid.models.solvers._responses import checked_frequencies, spatial_responses
from vibid.models.solvers._speed_effect import Names, about_missing_speed
from vibid.models.solvers._spin import Spin, about_inertias, at_speed, turning_bodies, whirling_forces
from vibid.models.solvers._structure import DEFLECTION, ROTATION, springs

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Transfer(Drawn):
    """The response to 1 N at the source, with time as exp(+i omega t).

    At standstill the force acts along `direction`. At speed it runs round with the shaft, as an unbalance does.
    """

    frequencies_hz: Floats
    w: Complexes
    """The target's motion over the measured point's."""
    target_receptance: Complexes
    """In m/N."""
    measured_receptance: Complexes
    link_forces: Mapping[str, Complexes]
    """In N/N: (k + i omega h) times the first point's deflection less the second's."""
    link_moments: Mapping[str, Complexes]
    """In N m/N, likewise, for the links that have an angular stiffness or damping."""
    source: str
    measured: str
    target: str
    warnings: tuple[str, ...]
    direction: str = "y"
    """Along which the motions and the reactions are taken: "y", "z", or an angle in degrees from y towards z."""
    speed_hz: float = 0.0
    backward: "Transfer | None" = None
    """At speed, the same for a force that runs round against the shaft."""
    model_name: str = "model"

    def to_pandas(self, *, reactions: bool = False) -> "pd.DataFrame":
        """One row a frequency, with real and imaginary parts in columns of their own."""
        import pandas as pd

        return pd.DataFrame(real_columns(self, reactions=reactions))


def real_columns(result: Transfer, *, reactions: bool) -> dict[str, Floats]:
    columns = {"frequency_hz": result.frequencies_hz}
    for whirl, one in ({"forward_": result, "backward_": result.backward} if result.backward else {"": result}).items():
        curves = {"target": one.target_receptance, "measured": one.measured_receptance, "w": one.w}
        if reactions:
            curves |= {f"force_{link}": curve for link, curve in one.link_forces.items()}
            curves |= {f"moment_{link}": curve for link, curve in one.link_moments.items()}
        for name, curve in curves.items():
            columns |= {f"{whirl}{name}_re": curve.real, f"{whirl}{name}_im": curve.imag}
    return columns


def transfer(
    model: Model,
    frequencies_hz: ArrayLike,
    *,
    source: str | None = None,
    measured: str | None = None,
    target: str | None = None,
    speed: float | None = None,
) -> Transfer:
    """Compute W, the target's motion over the measured point's, under a harmonic force at the source.

    Each of the three names defaults to the one in the model's [transfer] table.

    Parameters
    ----------
    model : Model
        The spindle's model.
    frequencies_hz : array_like
        The frequencies in Hz, none below zero. 0 Hz needs a model that is held to the ground.
    source : str, optional
        Where the force acts: a point (+1 N there), or a link (+1 N on its first point and -1 N on its second).
    measured : str, optional
        The point at which the sensor sits. It may end in a direction, as in "seat1:z" or "seat1:45"; the default is y.
    target : str, optional
        The point whose motion is wanted.
    speed : float, optional
        The shaft's speed in Hz. The bodies that turn are then gyroscopic, and the result is for forward whirl, with
        that for backward whirl in `backward`. By default the shaft stands.

    Returns
    -------
    Transfer
        The complex W, both points' receptances in m/N, and the links' reactions, at each frequency.

    Raises
    ------
    ModelError
        If a name is missing or not in the model, or if a frequency is too high to solve.

    Examples
    --------
    At 0 Hz the lever rule loads two equal supports with 1.25 and -0.25 times the force, so W between them is -0.2.

    >>> import vibid
    >>> shaft = vibid.two_support_model(0.065, 0.2, 0.05, 250e6, 250e6)
    >>> result = vibid.transfer(shaft, [0.0], source="nose", measured="front", target="rear")
    >>> round(float(result.w[0].real), 4)
    -0.2
    """
    route = Route(source=source, measured=measured, target=target)
    return solve_route(model, frequencies_hz, route, speed, reactions=True)


def solve_route(
    model: Model, frequencies_hz: ArrayLike, route: Route, speed_hz: float | None = None, *, reactions: bool
) -> Transfer:
    point, angle = place_of(route.measured, model.points)
    names = complete(model, route.model_copy(update={"measured": point}))
    frequencies, spin = checked_frequencies(model, frequencies_hz), at_speed(model, speed_hz)
    result = transfer_of(model, frequencies, names, spin, angle, reactions=reactions)
    if speed_hz is None:
        remarks = about_missing_speed(model, names, frequencies, np.ones(len(frequencies)))
    else:
        remarks = about_inertias(model, turning_bodies(model)) if speed_hz else iter(())
    return replace(result, warnings=(*result.warnings, *remarks))


def transfer_of(
    model: Model, frequencies: Floats, names: Names, spin: Spin, angle: float | None, *, reactions: bool = False
) -> Transfer:
    """Along this angle, or else along y."""
    source, measured, target = names
    matrices = spatial_responses([model], frequencies, [source], [target, measured], spin, reactions=reactions)
    along = unit_vectors([angle or Y])[0]

    def under(force: Complexes | Floats) -> Transfer:
        outputs = matrices[0, :, :, 0].reshape(-1, 4) @ np.kron(along, force)
        return transfer_from(
            model, frequencies, names, outputs.reshape(len(frequencies), matrices.shape[2]), spin, angle
        )

    if not spin.steady:
        return under(along)
    forward, backward = whirling_forces(angle or Y).T
    return replace(under(forward), backward=under(backward))


def transfer_from(
    model: Model, frequencies: Floats, names: Names, outputs: Complexes, spin: Spin, angle: float | None
) -> Transfer:
    """`outputs` has a column for the target, the measured point and then any springs."""
    source, measured, target = names
    if not np.all(outputs[:, 1]):
        raise ModelError(
            f"point {measured!r} stands still at {frequencies[outputs[:, 1] == 0][0]:g} Hz under a force at "
            f"{source!r}, so W is infinite there. Choose another measured point or other frequencies."
        )

    def reactions_along(axis: int) -> Mapping[str, Complexes]:
        pairs = zip(springs(model), outputs.T[2:], strict=False)
        return MappingProxyType({spring.link: frozen(curve) for spring, curve in pairs if spring.axis == axis})

    return Transfer(
        frequencies_hz=frozen(frequencies),
        w=frozen(outputs[:, 0] / outputs[:, 1]),
        target_receptance=frozen(outputs[:, 0]),
        measured_receptance=frozen(outputs[:, 1]),
        link_forces=reactions_along(DEFLECTION),
        link_moments=reactions_along(ROTATION),
        source=source,
        measured=measured,
        target=target,
        warnings=model.warnings if angle is None else tuple(about_values(model)),
        direction=direction_name(angle or Y),
        speed_hz=spin.steady / (2 * np.pi),
        model_name=model.name,
    )


def complete(model: Model, route: Route) -> Names:
    try:
        check_route(model, route)
    except KeyFault as fault:
        raise ModelError(f"model {model.name}, --{fault.key.removesuffix('s')}: {fault}") from None
    names = dict(model.transfer) | route.model_dump(exclude_none=True)
    for key, name in names.items():
        if name is None:
            raise ModelError(f"model {model.name}: transfer.{key} is missing. Add it, or pass --{key}.")
    return names["source"], names["measured"], names["target"]
