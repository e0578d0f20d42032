"""A recipe file: what a synthetic recording holds, and the chain that records it."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from vibid.acceptance.spec._limit import Hertz, Order
from vibid.acquisition._profile import Gain, Sensitivity
from vibid.core._errors import UnitError
from vibid.core._toml import Document, KeyFault, Table, as_list, si
from vibid.core._units import MOTION_UNITS, to_si
from vibid.models.bearings._geometry import Fault
from vibid.models.description._bearing_tables import BearingGeometry

_MOST_SAMPLES = 200_000_000  # each channel is made in memory, at 1.6 GB for these
_LARGEST_UNBALANCE = 0.1  # kg m; 1 kg at 100 mm. More is a bare number meant as g mm.


def _motion(value: Any) -> tuple[float, int]:
    """In SI, and how often it must be differentiated to give acceleration. A bare number is acceleration."""
    for derivatives, unit in enumerate(reversed(MOTION_UNITS.values())):
        try:
            return to_si(value, unit), derivatives
        except UnitError:
            continue
    raise ValueError(f'{value!r} is no motion. Write it like "0.5 g", "1.2 mm/s" or "3 um".')


Motion = Annotated[tuple[Annotated[float, Field(ge=0)], int], BeforeValidator(_motion)]
Acceleration = Annotated[float, Field(ge=0), si("m/s^2")]
Share = Annotated[float, Field(ge=0, le=1), si("")]
Decrement = Annotated[float, Field(gt=0, le=6), si("")]


class _Periodic(Table):
    frequency: Hertz | None = None
    order: Order | None = None

    @model_validator(mode="after")
    def _has_one_rate(self) -> Self:
        if (self.frequency is None) == (self.order is None):
            raise KeyFault("frequency", "give either this or order.")
        return self


class Tone(_Periodic):
    amplitude: Motion


class Force(_Periodic):
    amplitude: Annotated[float, Field(ge=0), si("N")]
    source: str | None = None
    """With a direction, as in "tip:z", the force keeps to that line. Without one, it runs round."""
    whirl: Literal["forward", "backward"] | None = None


class Unbalance(Table):
    amount: Annotated[float, Field(ge=0, le=_LARGEST_UNBALANCE), si("kg m")]
    angle: Annotated[float, si("rad")] = 0.0
    """From y at the tacho's rising edge, in the direction of turning."""
    source: str | None = None

    @model_validator(mode="after")
    def _is_within_a_turn(self) -> Self:
        if abs(self.angle) > math.tau:
            raise KeyFault("angle", f'is {self.angle:g} rad, over a turn. A bare number is SI; write it like "30 deg".')
        return self


class Hit(Table):
    """A hammer's force on the model: a raised cosine."""

    source: str
    peak: Annotated[float, Field(gt=0), si("N")]
    duration: Annotated[float, Field(gt=0), si("s")] = 4e-4
    at: Annotated[float, Field(ge=0), si("s")] = 0.02


class RingDown(Table):
    frequency: Hertz
    log_decrement: Decrement
    amplitude: Acceleration
    at: Annotated[float, Field(ge=0), si("s")] = 0.02


class Sweep(Table):
    start: Hertz
    stop: Hertz
    amplitude: Motion


class BearingFault(Table):
    fault: Fault
    amplitude: Acceleration
    resonance: Hertz = 5000.0
    log_decrement: Decrement = 0.3


class Parts(Table):
    tones: tuple[Tone, ...] = ()
    forces: tuple[Force, ...] = ()
    unbalances: tuple[Unbalance, ...] = ()
    hits: tuple[Hit, ...] = ()
    ring_downs: tuple[RingDown, ...] = ()
    sweeps: tuple[Sweep, ...] = ()
    bearing_faults: tuple[BearingFault, ...] = ()


class Recipe(Document, Parts):
    seed: Annotated[int, Field(ge=0)] = 0
    rate: Hertz = 25600.0
    seconds: Annotated[float, Field(gt=0), si("s")] = 1.0
    chain: str = "ni-usb-9215"
    sensitivity: Sensitivity | None = None
    gain: Gain | None = None
    noise: Acceleration = 0.0
    adc_noise: Annotated[float, Field(ge=0), si("")] = 1.0
    speed: Annotated[tuple[Hertz, ...], BeforeValidator(as_list), Field(min_length=1, max_length=2)] | None = None
    tacho: bool = False
    model: str | None = None
    record_target: bool = False
    record: tuple[str, ...] = ()
    hammer_sensitivity: Annotated[float, Field(gt=0), si("V/N")] | None = None
    bearing: BearingGeometry | None = None
    scatter: Share = 0.0
    speed_scatter: Annotated[float, Field(ge=0, le=0.2), si("")] = 0.0
    faults: Mapping[str, Parts] = {}

    @model_validator(mode="after")
    def _has_what_its_parts_need(self) -> Self:
        if not 2 <= self.rate * self.seconds <= _MOST_SAMPLES:
            raise KeyFault(
                "seconds", f"gives {self.rate * self.seconds:.3g} samples. Keep to 2 to {_MOST_SAMPLES:.0e}."
            )
        every: list[Parts] = [self, *self.faults.values()]
        for parts in every:
            turning = any(one.order for one in (*parts.tones, *parts.forces)) or parts.unbalances
            modelled = parts.forces or parts.unbalances or parts.hits
            for key, needed, what in (
                (
                    "speed",
                    turning or self.tacho or parts.bearing_faults,
                    "an order, an unbalance, a bearing fault or a tacho",
                ),
                ("model", modelled or self.record_target or self.record, "a force or a point"),
                ("bearing", parts.bearing_faults, "a bearing fault"),
            ):
                if needed and getattr(self, key) is None:
                    raise KeyFault(key, f"is missing, and {what} needs it. Add it.")
        return self
