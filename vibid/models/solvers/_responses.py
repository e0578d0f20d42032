"""The receptances between a model's points: in one plane, or in both with the rotor turning."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from vibid.core._arrays import Complexes, Floats
from vibid.core._errors import ModelError
from vibid.models.description._model import Model, uneven_links
from vibid.models.solvers._network import Network
from vibid.models.solvers._single_changes import deflections
from vibid.models.solvers._spin import BACKWARD, FORWARD, STANDING, Spin
from vibid.models.solvers._structure import (
    DEFLECTION,
    MOST_HALF_WAVES,
    Terms,
    bodies_reached,
    elastic_link,
    free_motions,
    signed_ends,
    terms_of,
    total_phase,
)
from vibid.models.solvers._sweep import EXACT, ROUGH, Accuracy, sweep


def responses(
    models: Sequence[Model],
    frequencies_hz: ArrayLike,
    sources: Sequence[str],
    points: Sequence[str],
    accuracy: Accuracy = EXACT,
) -> Complexes:
    """In the plane y and at standstill: receptances by model, frequency, point and source.

    The models differ only in their numbers.
    """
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
        return _diagonal(in_y, solve(spin, 1.0) if uneven else in_y)
    if uneven:
        joined = solve(spin, None)
        whirls = joined.reshape(*joined.shape[:2], joined.shape[2] // 2, 2, len(sources), 2).swapaxes(3, 4)
    else:
        whirls = _diagonal(solve(spin, 0.0), solve(spin.reversed(), 0.0))
    circles = np.column_stack([FORWARD, BACKWARD])
    return np.asarray(whirls.reshape(-1, 4) @ np.kron(circles, circles.conj() / 2).T).reshape(whirls.shape)


def _diagonal(first: Complexes, second: Complexes) -> Complexes:
    matrices = np.zeros((*first.shape, 2, 2), complex)
    matrices[..., 0, 0], matrices[..., 1, 1] = first, second
    return matrices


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
    omega = 2 * np.pi * checked_frequencies(model, frequencies_hz)
    for source in sources:
        _check_reach(model, source, points)
    loads = [[_load(one, source) for source in sources] for one in models]

    def solve(spin: Spin, z_share: float | None) -> Complexes:
        network = Network(models, loads, points, spin, z_share)
        if network.phase(omega.max(initial=1.0)) > 2 * np.pi * MOST_HALF_WAVES * len(network.whirls):
            raise ModelError(
                f"the tolerances of model {model.name} allow beams too limp to solve. "
                "Each is the standard deviation of a logarithm: write 0.02 for 2 %."
            )
        if accuracy is ROUGH and not reactions:
            return deflections(network, omega, accuracy)
        return sweep(network, omega, len(points) + reactions * network.spring_count, accuracy)

    return solve


def driven(model: Model, frequencies_hz: ArrayLike, loads: Sequence[Terms], points: Sequence[str]) -> Complexes:
    """Deflections by frequency, point and load, for loads that may hold moments."""
    omega = 2 * np.pi * checked_frequencies(model, frequencies_hz)
    return np.asarray(sweep(Network([model], [loads], points), omega, len(points))[0])


def _load(model: Model, source: str) -> Terms:
    if source not in model.links:
        return [(source, DEFLECTION, 1.0)]
    link = elastic_link(model, source)
    return terms_of(signed_ends(link.between), DEFLECTION, link.offset)


def _check_reach(model: Model, source: str, observed: Sequence[str]) -> None:
    reached = bodies_reached(model, (point for point, _, _ in _load(model, source)))
    for point in observed:
        if model.points[point].body not in reached:
            raise ModelError(
                f"model {model.name}: no chain of links joins the source {source!r} to point {point!r} "
                f"on body {model.points[point].body!r}. Add the missing link."
            )


def checked_frequencies(model: Model, frequencies_hz: ArrayLike) -> Floats:
    frequencies = np.atleast_1d(np.asarray(frequencies_hz, dtype=float))
    if frequencies.ndim != 1 or not np.all(np.isfinite(frequencies) & (frequencies >= 0)):
        raise ModelError("the frequencies must be a flat list of finite numbers in Hz, none below zero.")
    if np.any(frequencies == 0) and free_motions(model):
        raise ModelError(
            f"model {model.name} is free to move as a rigid body, so its response at 0 Hz is infinite. "
            "Start above 0 Hz, or hold it with links to the ground."
        )
    top = float(frequencies.max(initial=0.0))
    if top > 1e12 or total_phase(model, 2 * np.pi * top) > np.pi * MOST_HALF_WAVES:
        raise ModelError(
            f"at {top:g} Hz, model {model.name} holds over {MOST_HALF_WAVES} half-waves, too many to solve. "
            "Ask for lower frequencies, and check its sizes: a bare number is in metres."
        )
    return frequencies
