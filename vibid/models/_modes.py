"""Natural frequencies, damping and mode shapes of a model."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import TYPE_CHECKING

import numpy as np

from vibid._arrays import Complexes, Floats, frozen
from vibid._errors import ModelError
from vibid.models._model import Model
from vibid.models._poles import poles
from vibid.models._ritz import BodyBasis, body_basis
from vibid.models._structure import DEFLECTION, free_motions, springs, total_phase

if TYPE_CHECKING:
    import pandas as pd

_DEFAULT_TOP_HZ = 5000.0
_DEFAULT_FEWEST = 10
_MOST_HALF_WAVES = 300


@dataclass(frozen=True, eq=False)
class BodyShape:
    """A mode's complex deflection along one body, from its left end."""

    x_m: Floats
    deflection: Complexes


@dataclass(frozen=True, eq=False)
class Mode:
    """One mode. Its shape is scaled so that the largest deflection is 1."""

    frequency_hz: float
    """The pole's modulus over 2 pi."""
    damping_ratio: float
    """From links and material together: minus the pole's real part over its modulus."""
    body: str
    """The body with the largest share of the kinetic energy."""
    energy_shares: Mapping[str, float]
    points: Mapping[str, complex]
    shape: Mapping[str, BodyShape]


@dataclass(frozen=True, eq=False)
class Modes:
    """Every oscillating mode up to `max_frequency_hz`, ascending."""

    modes: tuple[Mode, ...]
    max_frequency_hz: float
    rigid_body_modes: int
    """Free motions at 0 Hz, which are counted and not listed."""
    undamped: bool
    warnings: tuple[str, ...]

    def to_pandas(self) -> "pd.DataFrame":
        import pandas as pd

        rows = [(mode.frequency_hz, mode.damping_ratio, mode.body) for mode in self.modes]
        return pd.DataFrame(rows, columns=["frequency_hz", "damping_ratio", "body"])


def modes(
    model: Model, *, undamped: bool = False, max_frequency_hz: float | None = None, count: int | None = None
) -> Modes:
    """The model's modes: those up to `max_frequency_hz`, or the lowest `count`, whichever are fewer.

    With neither given: all up to 5 kHz, and at least ten. `undamped` leaves out dampers and loss factors.
    Overdamped motions do not oscillate and are not modes.

    >>> import vibid
    >>> [round(mode.frequency_hz) for mode in vibid.modes(vibid.load_model("stand"), count=3).modes]
    [10, 336, 432]
    """
    if count is not None and count < 1:
        raise ModelError(f"the count of modes is {count}. Ask for at least 1.")
    if max_frequency_hz is not None and not 1e-6 <= max_frequency_hz <= 1e12:
        raise ModelError(f"the highest frequency is {max_frequency_hz:g} Hz. Give one such as 5000.")
    fewest = 0 if max_frequency_hz else count or _DEFAULT_FEWEST
    asked = max_frequency_hz or solvable_top_hz(model, _DEFAULT_TOP_HZ)
    top = asked
    while len(found := _modes_up_to(model, top, undamped)) < fewest:
        top *= 2
    kept = count or max(fewest, sum(mode.frequency_hz <= asked for mode in found))
    return Modes(
        modes=tuple(found[:kept]),
        max_frequency_hz=top if kept >= len(found) else found[kept - 1].frequency_hz,
        rigid_body_modes=free_motions(model),
        undamped=undamped,
        warnings=model.warnings,
    )


def solvable_top_hz(model: Model, wanted_hz: float) -> float:
    """That frequency, or a lower one if a slender model has too many modes below it to list at once."""
    while total_phase(model, 2 * math.pi * wanted_hz) > math.pi * _MOST_HALF_WAVES / 4:
        wanted_hz /= 2
    return wanted_hz


def _modes_up_to(model: Model, top_hz: float, undamped: bool) -> list[Mode]:
    omega = 2 * math.pi * top_hz
    if total_phase(model, omega) > math.pi * _MOST_HALF_WAVES:
        raise ModelError(
            f"at {top_hz:g} Hz, model {model.name} holds over {_MOST_HALF_WAVES} half-waves, too many to solve. "
            "Ask for fewer modes or a lower frequency, and check its sizes: a bare number is in metres."
        )
    bases = {name: body_basis(model, name, omega) for name in model.bodies}
    has_damping = any(spring.damping for spring in springs(model)) or any(basis.loss_factor for basis in bases.values())
    roots, vectors = poles(model, bases, omega, damped=has_damping and not undamped)
    return [_mode(complex(root), vector, bases) for root, vector in zip(roots, vectors.T, strict=True)]


def _mode(pole: complex, vector: Complexes, bases: Mapping[str, BodyBasis]) -> Mode:
    ends = np.cumsum([basis.inertia.shape[1] for basis in bases.values()])
    parts = dict(zip(bases, np.split(vector, ends[:-1]), strict=True))
    energies = {name: float(np.linalg.norm(bases[name].inertia @ part) ** 2) for name, part in parts.items()}
    deflections = {name: bases[name].station_deflections @ part for name, part in parts.items()}
    largest = max(np.concatenate(list(deflections.values())), key=abs)
    return Mode(
        frequency_hz=abs(pole) / (2 * math.pi),
        damping_ratio=max(0.0, -pole.real / abs(pole)),
        body=max(energies, key=energies.__getitem__),
        energy_shares=MappingProxyType({name: e / sum(energies.values()) for name, e in energies.items()}),
        points=MappingProxyType(
            {
                point: complex(motion[DEFLECTION] @ part / largest)
                for name, part in parts.items()
                for point, motion in bases[name].point_motions.items()
            }
        ),
        shape=MappingProxyType(
            {
                name: BodyShape(frozen(bases[name].stations), frozen(deflection / largest))
                for name, deflection in deflections.items()
            }
        ),
    )
