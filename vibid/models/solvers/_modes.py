"""Natural frequencies, damping and mode shapes of a model."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from types import MappingProxyType
from typing import TYPE_CHECKING

import numpy as np

from vibid.core._arrays import Complexes, Floats, frozen
from vibid.core._errors import ModelError
from vibid.core._shown import Drawn
from vibid.models.description._model import Model, in_plane
from vibid.models.solvers._ritz import Assembly, bending
from vibid.models.solvers._structure import DEFLECTION, MOST_HALF_WAVES, total_phase

if TYPE_CHECKING:
    import pandas as pd

_DEFAULT_TOP_HZ = 5000.0  # above it a housing deforms in its cross-section, which no beam describes
_DEFAULT_FEWEST = 10


@dataclass(frozen=True, eq=False)
class BodyShape:
    """A mode's complex deflection along one body, from its left end."""

    x_m: Floats
    deflection: Complexes


@dataclass(frozen=True, eq=False)
class Mode(Drawn):
    """One mode. Its shape is scaled so that the largest deflection is 1."""

    frequency_hz: float
    """The pole's modulus over 2 pi."""
    damping_ratio: float
    """From links and material together: minus the pole's real part over its modulus."""
    body: str
    """The body with the largest share of the kinetic energy."""
    energy_shares: Mapping[str, float]
    """Of the kinetic energy, by body."""
    points: Mapping[str, complex]
    """The shape's value at each named point."""
    shape: Mapping[str, BodyShape]
    """Along each body."""


@dataclass(frozen=True, eq=False)
class Modes(Drawn):
    """Every oscillating mode up to `max_frequency_hz`, ascending."""

    modes: tuple[Mode, ...]
    max_frequency_hz: float
    rigid_body_modes: int
    """Free motions at 0 Hz, which are counted and not listed."""
    undamped: bool
    warnings: tuple[str, ...]
    model_name: str | None = None
    """That of the model, for modes in bending."""

    def to_pandas(self) -> "pd.DataFrame":
        import pandas as pd

        rows = [(mode.frequency_hz, mode.damping_ratio, mode.body) for mode in self.modes]
        return pd.DataFrame(rows, columns=["frequency_hz", "damping_ratio", "body"])


def modes(
    model: Model,
    *,
    undamped: bool = False,
    max_frequency_hz: float | None = None,
    count: int | None = None,
    plane: str | None = None,
) -> Modes:
    """Compute a model's bending modes, with their frequencies, damping and shapes.

    With neither `max_frequency_hz` nor `count`, all modes up to 5 kHz are given, and at least ten. With both, whichever
    are fewer are given. Overdamped motions do not oscillate and are not modes.

    Parameters
    ----------
    model : Model
        The spindle's model.
    undamped : bool, optional
        If True, dampers and loss factors are left out. By default they count.
    max_frequency_hz : float, optional
        The frequency in Hz up to which modes are wanted.
    count : int, optional
        How many of the lowest modes are wanted, from 1 to 300.
    plane : {"y", "z"}, optional
        In which plane the modes lie, for a model whose links have other values in z. The default is y.

    Returns
    -------
    Modes
        The modes by rising frequency. Free motions at 0 Hz are counted and not listed.

    Examples
    --------
    A steel shaft of 40 mm on stiff supports 1 m apart, with next to no overhang, has its modes at 1, 4 and 9 times pi /
    2 sqrt(E I / (rho A)) = 81.2 Hz.

    >>> import vibid
    >>> shaft = vibid.two_support_model(0.04, 1.0, 0.001, 1e12, 1e12)
    >>> [round(mode.frequency_hz) for mode in vibid.modes(shaft, count=3).modes]
    [81, 325, 731]
    """
    model = model if plane is None else in_plane(model, plane)
    result = lowest_modes(model, partial(bending, model), undamped, max_frequency_hz, count)
    return replace(result, model_name=model.name)


def lowest_modes(
    model: Model,
    assemble: Callable[[float], Assembly],
    undamped: bool,
    max_frequency_hz: float | None,
    count: int | None,
) -> Modes:
    """`assemble` gives the model's bending or its torsion, good up to a frequency in rad/s."""
    if count is not None and count < 1:
        raise ModelError(f"the count of modes is {count}. Ask for at least 1.")
    # Each mode takes about one half-wave. Finding that out by solving ever higher takes minutes.
    if count is not None and count > MOST_HALF_WAVES and max_frequency_hz is None:
        raise ModelError(f"the count of modes is {count}, and the limit is {MOST_HALF_WAVES}. Ask for fewer.")
    if max_frequency_hz is not None and not 1e-6 <= max_frequency_hz <= 1e12:
        raise ModelError(f"the highest frequency is {max_frequency_hz:g} Hz. Give one such as 5000.")
    fewest = 0 if max_frequency_hz else count or _DEFAULT_FEWEST
    asked = max_frequency_hz or solvable_top_hz(model, _DEFAULT_TOP_HZ)
    top = asked
    while len((found := _poles_of(assembly := assemble(solvable_omega(model, top)), top, undamped))[0]) < fewest:
        top *= 2
    solved = list(_modes_of(assembly, *found))
    kept = count or max(fewest, sum(mode.frequency_hz <= asked for mode in solved))
    return Modes(
        modes=tuple(solved[:kept]),
        max_frequency_hz=top if kept >= len(solved) else solved[kept - 1].frequency_hz,
        rigid_body_modes=assembly.free_motions,
        undamped=undamped,
        warnings=model.warnings,
    )


def solvable_top_hz(model: Model, wanted_hz: float) -> float:
    """That frequency, or a lower one if a slender model has too many modes below it to list at once."""
    while total_phase(model, 2 * math.pi * wanted_hz) > math.pi * MOST_HALF_WAVES / 4:
        wanted_hz /= 2
    return wanted_hz


def solvable_omega(model: Model, top_hz: float) -> float:
    omega = 2 * math.pi * top_hz
    if total_phase(model, omega) > math.pi * MOST_HALF_WAVES:
        raise ModelError(
            f"at {top_hz:g} Hz, model {model.name} holds over {MOST_HALF_WAVES} half-waves, too many to solve. "
            "Ask for fewer modes or a lower frequency, and check its sizes: a bare number is in metres."
        )
    return omega


def _poles_of(assembly: Assembly, top_hz: float, undamped: bool) -> tuple[Complexes, Complexes]:
    from vibid.models.solvers._eigenproblem import poles  # it needs scipy, which W does not

    damping = [*(spring.damping for spring in assembly.springs), *(one.loss_factor for one in assembly.bases.values())]
    return poles(assembly, 2 * math.pi * top_hz, damped=any(damping) and not undamped)


def _modes_of(assembly: Assembly, roots: Complexes, vectors: Complexes) -> Iterator[Mode]:
    bases, parts = assembly.bases, assembly.split(vectors)
    energies = np.array([np.linalg.norm(bases[name].inertia @ part, axis=0) ** 2 for name, part in parts.items()])
    along = [part.T @ bases[name].station_deflections.T for name, part in parts.items()]
    whole = np.hstack(along)
    largest = np.take_along_axis(whole, np.abs(whole).argmax(axis=1, keepdims=True), axis=1)
    stations, deflections = [frozen(one.stations) for one in bases.values()], [frozen(one / largest) for one in along]
    points = [point for basis in bases.values() for point in basis.point_motions]
    at_points = (assembly.rows([[(point, DEFLECTION, 1.0)] for point in points]) @ vectors).T / largest
    for number, (pole, shares) in enumerate(zip(roots.tolist(), (energies / energies.sum(axis=0)).T, strict=True)):
        shapes = (BodyShape(x, deflection[number]) for x, deflection in zip(stations, deflections, strict=True))
        yield Mode(
            frequency_hz=abs(pole) / (2 * math.pi),
            damping_ratio=max(0.0, -pole.real / abs(pole)),
            body=list(bases)[shares.argmax()],
            energy_shares=MappingProxyType(dict(zip(bases, shares.tolist(), strict=True))),
            points=MappingProxyType(dict(zip(points, at_points[number].tolist(), strict=True))),
            shape=MappingProxyType(dict(zip(bases, shapes, strict=True))),
        )
