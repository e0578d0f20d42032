"""All that a spec names, loaded: what a worker needs beside the recording."""

from collections.abc import Mapping
from dataclasses import dataclass

from vibid.acceptance.spec._settings import Settings
from vibid.acquisition._profile import Profile
from vibid.identification.measured._measured_w import MeasuredW
from vibid.models.bearings._geometry import Bearing
from vibid.models.description._model import Model


@dataclass(frozen=True)
class Resonance:
    frequency_hz: float
    interval: tuple[float, float]
    damping_ratio: float
    body: str


@dataclass(frozen=True, eq=False)
class Bench:
    settings: Settings
    profile: Profile
    model: Model | MeasuredW | None
    resonances: tuple[Resonance, ...]  # the model's
    bearings: Mapping[str, Bearing]
