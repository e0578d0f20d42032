"""Receptances, link reactions and the transfer coefficient W."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from vibid.core._arrays import Complexes, Floats, frozen
from vibid.core._errors import ModelError
from vibid.core._toml import KeyFault
from vibid.models.description._model import Model, Route, check_route, uneven_links
from vibid.models.solvers._harmonic import Network
from vibid.models.solvers._spin import BACKWARD, FORWARD, STANDING, Spin
from vibid.models.solvers._structure import (
    DEFLECTION,
    ROTATION,
    Terms,
    bodies_reached,
    elastic_links,
    free_motions,
    signed_ends,
    springs,
    terms_of,
    total_phase,
)
from vibid.models.solvers._sweep import EXACT, Accuracy, sweep

if TYPE_CHECKING:
    import pandas as pd

_MOST_HALF_WAVES = 300  # far beyond where beam theory holds; the cost grows as its cube


@dataclass(frozen=True, eq=False)
class Transfer:
    """The response to 1 N at the source, with time as exp(+i omega t)."""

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

    def to_pandas(self, *, reactions: bool = False) -> "pd.DataFrame":
        """One row a frequency, with real and imaginary parts in columns of their own."""
        import pandas as pd

        return pd.DataFrame(real_columns(self, reactions=reactions))


def real_columns(result: Transfer, *, reactions: bool) -> dict[str, Floats]:
    curves = {"target": result.target_receptance, "measured": result.measured_receptance, "w": result.w}
    if reactions:
        curves |= {f"force_{link}": curve for link, curve in result.link_forces.items()}
        curves |= {f"moment_{link}": curve for link, curve in result.link_moments.items()}
    columns = {"frequency_hz": result.frequencies_hz}
    for name, curve in curves.items():
        columns |= {f"{name}_re": curve.real, f"{name}_im": curve.imag}
    return columns


def transfer(
    model: Model,
    frequencies_hz: ArrayLike,
    *,
    source: str | None = None,
    measured: str | None = None,
    target: str | None = None,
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
        The point at which the sensor sits.
    target : str, optional
        The point whose motion is wanted.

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
    return solve_route(model, frequencies_hz, route, reactions=True)


def responses(
    models: Sequence[Model],
    frequencies_hz: ArrayLike,
    sources: Sequence[str],
    points: Sequence[str],
    accuracy: Accuracy = EXACT,
) -> Complexes:
    """Receptances by model, frequency, point and source, of models that differ only in their numbers."""
    return _solver(models, frequencies_hz, sources, points, accuracy)(STANDING, 0.0)


def spatial_responses(
    models: Sequence[Model],
    frequencies_hz: ArrayLike,
    sources: Sequence[str],
    points: Sequence[str],
    spin: Spin = STANDING,
    accuracy: Accuracy = EXACT,
    *,
    reactions: bool = False,
) -> Complexes:
    """As `responses`, with a matrix for each: the motion in y and z, by the force in y and z.

    With `reactions`, the springs' forces follow the points.
    """
    solve = _solver(models, frequencies_hz, sources, points, accuracy, reactions)
    uneven = any(map(uneven_links, models))
    if not spin:
        in_y = solve(spin, 0.0)
        return np.asarray(np.stack([in_y, solve(spin, 1.0) if uneven else in_y], axis=-1)[..., None] * np.eye(2))
    if uneven:
        joined = solve(spin, None)
        whirls = joined.reshape(*joined.shape[:2], joined.shape[2] // 2, 2, len(sources), 2).swapaxes(3, 4)
    else:
        whirls = np.stack([solve(spin, 0.0), solve(spin.reversed(), 0.0)], axis=-1)[..., None] * np.eye(2)
    circles = np.column_stack([FORWARD, BACKWARD])
    return np.asarray(whirls.reshape(-1, 4) @ np.kron(circles, circles.conj() / 2).T).reshape(whirls.shape)


def _solver(
    models: Sequence[Model],
    frequencies_hz: ArrayLike,
    sources: Sequence[str],
    points: Sequence[str],
    accuracy: Accuracy,
    reactions: bool = False,
) -> Callable[[Spin, float | None], Complexes]:
    """From a `Network`'s spin and z_share to its outputs."""
    model = models[0]
    omega = 2 * np.pi * _checked_frequencies(model, frequencies_hz)
    for source in sources:
        _check_reach(model, source, points)
    loads = [[_load(one, source) for source in sources] for one in models]

    def solve(spin: Spin, z_share: float | None) -> Complexes:
        network = Network(models, loads, points, spin, z_share)
        if network.phase(omega.max(initial=1.0)) > 2 * np.pi * _MOST_HALF_WAVES * len(network.whirls):
            raise ModelError(
                f"the tolerances of model {model.name} allow beams too limp to solve. "
                "Each is the standard deviation of a logarithm: write 0.02 for 2 %."
            )
        return sweep(network, omega, len(points) + reactions * network.spring_count, accuracy)

    return solve


def driven(model: Model, frequencies_hz: ArrayLike, loads: Sequence[Terms], points: Sequence[str]) -> Complexes:
    """Deflections by frequency, point and load, for loads that may hold moments."""
    omega = 2 * np.pi * _checked_frequencies(model, frequencies_hz)
    return np.asarray(sweep(Network([model], [loads], points), omega, len(points))[0])


def solve_route(model: Model, frequencies_hz: ArrayLike, route: Route, *, reactions: bool) -> Transfer:
    source, measured, target = complete(model, route)
    frequencies = _checked_frequencies(model, frequencies_hz)
    _check_reach(model, source, (measured, target))
    network = Network([model], [[_load(model, source)]], (target, measured))
    outputs = sweep(network, 2 * np.pi * frequencies, 2 + reactions * network.spring_count)[0, ..., 0]
    return transfer_of(model, frequencies, (source, measured, target), outputs)


def transfer_of(model: Model, frequencies: Floats, names: tuple[str, str, str], outputs: Complexes) -> Transfer:
    """`outputs` has a column for the target and the measured point; and one for each spring, or none."""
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
        warnings=model.warnings,
    )


def complete(model: Model, route: Route) -> tuple[str, str, str]:
    try:
        check_route(model, route)
    except KeyFault as fault:
        raise ModelError(f"model {model.name}, --{fault.key.removesuffix('s')}: {fault}") from None
    names = dict(model.transfer) | route.model_dump(exclude_none=True)
    for key, name in names.items():
        if name is None:
            raise ModelError(f"model {model.name}: transfer.{key} is missing. Add it, or pass --{key}.")
    return names["source"], names["measured"], names["target"]


def _load(model: Model, source: str) -> Terms:
    if source not in model.links:
        return [(source, DEFLECTION, 1.0)]
    link = elastic_links(model)[source]
    return terms_of(signed_ends(link.between), DEFLECTION, link.offset)


def _check_reach(model: Model, source: str, observed: Sequence[str]) -> None:
    reached = bodies_reached(model, (point for point, _, _ in _load(model, source)))
    for point in observed:
        if model.points[point].body not in reached:
            raise ModelError(
                f"model {model.name}: no chain of links joins the source {source!r} to point {point!r} "
                f"on body {model.points[point].body!r}. Add the missing link."
            )


def _checked_frequencies(model: Model, frequencies_hz: ArrayLike) -> Floats:
    frequencies = np.atleast_1d(np.asarray(frequencies_hz, dtype=float))
    if frequencies.ndim != 1 or not np.all(np.isfinite(frequencies) & (frequencies >= 0)):
        raise ModelError("the frequencies must be a flat list of finite numbers in Hz, none below zero.")
    if np.any(frequencies == 0) and free_motions(model):
        raise ModelError(
            f"model {model.name} is free to move as a rigid body, so its response at 0 Hz is infinite. "
            "Start above 0 Hz, or hold it with links to the ground."
        )
    top = float(frequencies.max(initial=0.0))
    if top > 1e12 or total_phase(model, 2 * np.pi * top) > np.pi * _MOST_HALF_WAVES:
        raise ModelError(
            f"at {top:g} Hz, model {model.name} holds over {_MOST_HALF_WAVES} half-waves, too many to solve. "
            "Ask for lower frequencies, and check its sizes: a bare number is in metres."
        )
    return frequencies
