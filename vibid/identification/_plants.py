"""What lies between the forces and the sensors: a model, or a measured W. `identify` asks both the same things."""

from dataclasses import dataclass

import numpy as np

from vibid._arrays import Complexes, Floats, Mask
from vibid.identification._cells import Cells
from vibid.identification._draws import SIGMAS_FOR_95, Doubt, doubt_of
from vibid.identification._measured_w import TRUSTED_COHERENCE, USABLE_COHERENCE, MeasuredW, coherent, interpolated
from vibid.identification._setup import Setup
from vibid.models._modes import solvable_top_hz
from vibid.models._transfer import Transfer, transfer_of

_TYPICAL_W_UP_TO_HZ = 5e3


@dataclass(frozen=True, eq=False)
class Modelled:
    setup: Setup

    @property
    def target(self) -> str:
        return self.setup.target

    @property
    def points(self) -> tuple[str, ...]:
        return self.setup.points

    @property
    def step(self) -> str:
        sources, points = ", ".join(self.setup.strengths), ", ".join(self.points)
        if len(self.setup.strengths) == len(self.points) == 1:
            return f"multiplied by W from {points} to {self.target}, for a force at {sources}"
        return f"forces at {sources} fitted to the sensors at {points}, and carried to {self.target}"

    def responses(self, frequencies_hz: Floats) -> Complexes:
        return np.asarray(self.setup.responses([self.setup.model], frequencies_hz)[0])

    def typical_frequencies(self) -> Floats:
        """A range of the model's own, so that the gain's ceiling depends on neither the band nor the record."""
        return np.linspace(0, solvable_top_hz(self.setup.model, _TYPICAL_W_UP_TO_HZ), 201)[1:]

    def doubt(self, cells: Cells, random: np.random.Generator) -> Doubt:
        return doubt_of(self.setup, cells, random)

    def unexplained(self, frequencies_hz: Floats) -> tuple[str, Floats]:
        return "what the model does not explain", np.full(len(frequencies_hz), self.setup.model.unexplained)

    def untrusted(self, frequencies_hz: Floats) -> Mask:
        return np.zeros(len(frequencies_hz), bool)

    unknown = untrusted

    def transfer(self, frequencies_hz: Floats, responses: Complexes) -> Transfer:
        """For the first source and sensor."""
        source, strength = next(iter(self.setup.strengths.items()))
        names = (source, self.points[0], self.target)
        return transfer_of(self.setup.model, frequencies_hz, names, responses[:, [-1, 0], 0] / strength)


@dataclass(frozen=True, eq=False)
class Measured:
    curve: MeasuredW

    @property
    def target(self) -> str:
        return self.curve.target

    @property
    def points(self) -> tuple[str, ...]:
        return (self.curve.measured,)

    @property
    def step(self) -> str:
        return f"multiplied by the measured W from {self.curve.measured} to {self.target}"

    def responses(self, frequencies_hz: Floats) -> Complexes:
        """For whatever force moves the target by 1, since it is the measured point that dips at a node."""
        w, _ = interpolated(self.curve, frequencies_hz)
        return np.stack([1 / w, np.ones_like(w)], axis=1)[..., None]

    def typical_frequencies(self) -> Floats:
        return self.curve.frequencies_hz[self.curve.coherence >= USABLE_COHERENCE]

    def doubt(self, cells: Cells, random: np.random.Generator) -> Doubt:
        nominal = self.responses(cells.frequencies_hz)[None]
        return Doubt(nominal, nominal, {})

    def unexplained(self, frequencies_hz: Floats) -> tuple[str, Floats]:
        # W is the ratio of two responses, and half of a complex error's square lies in the modulus.
        error = interpolated(self.curve, frequencies_hz)[1].clip(max=1) / np.sqrt(2)
        return "the measured W", np.hypot(error, np.log1p(self.curve.tolerance) / SIGMAS_FOR_95)

    def untrusted(self, frequencies_hz: Floats) -> Mask:
        return ~coherent(self.curve, frequencies_hz, TRUSTED_COHERENCE)

    def unknown(self, frequencies_hz: Floats) -> Mask:
        return ~coherent(self.curve, frequencies_hz, USABLE_COHERENCE)

    def transfer(self, frequencies_hz: Floats, responses: Complexes) -> MeasuredW:
        return self.curve


Plant = Modelled | Measured
