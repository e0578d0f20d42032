"""A spec file's keys."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, ModelWrapValidatorHandler, PrivateAttr, model_validator

from vibid.acceptance.spec._limit import ChannelName, Hertz, Limit, TimeSpan
from vibid.acceptance.spec._plausibility import SPEED
from vibid.acquisition._profile import Gain, Sensitivity, UnitName
from vibid.core._errors import suggest
from vibid.core._toml import Document, KeyFault, Table, as_list, si
from vibid.models.description._bearing_tables import BearingGeometry


def _is_speed(ends: tuple[float, ...]) -> tuple[float, ...]:
    if len(ends) not in (1, 2) or ends[0] > ends[-1]:
        raise ValueError('must be one speed, or a lowest and a highest, as in ["6000 rpm", "8000 rpm"].')
    return ends


class ChannelTable(Table):
    unit: UnitName | None = None
    sensitivity: Sensitivity | None = None
    gain: Gain | None = None


class Settings(Document):
    name: str = ""
    chain: str | None = None
    channel: ChannelName | None = None
    rate: Hertz | None = None
    unit: UnitName | None = None
    sensitivity: Sensitivity | None = None
    gain: Gain | None = None
    sensor_tolerance: Annotated[float, Field(ge=0, lt=1), si("")] | None = None
    segment: int | None = None
    time: TimeSpan | None = None
    channels: Mapping[str, ChannelTable] = {}
    min_duration: Annotated[float, Field(ge=0), si("s")] = 0.0
    model: str | None = None
    source: Annotated[tuple[str, ...], BeforeValidator(as_list)] | None = None
    candidates: Annotated[tuple[str, ...], BeforeValidator(as_list)] | None = None
    measured: str | None = None
    speed: Annotated[tuple[Hertz, ...], BeforeValidator(as_list), AfterValidator(_is_speed)] | None = None
    tacho: ChannelName | None = None
    pulses_per_turn: Annotated[int, Field(ge=1)] = 1
    tacho_scale: Hertz | None = None
    mains: Annotated[float, Field(ge=1, le=1000), si("Hz")] | None = None
    bearings: Mapping[str, BearingGeometry] = {}
    limits: tuple[Limit, ...]
    _doubt: str | None = PrivateAttr(None)

    def doubt_about(self, limit: Limit) -> str | None:
        """Why no record can pass or fail it: a number that it rests on has evidently lost its unit."""
        return limit.doubt or self._doubt

    @model_validator(mode="after")
    def _has_what_its_limits_need(self) -> Self:
        if not self.limits:
            raise KeyFault("limits", "is empty, so everything would pass. Add a [[limits]] table.")
        names = [limit.name for limit in self.limits]
        for number, limit in enumerate(self.limits, 1):
            key = f"limits[{number}]"
            if names.index(limit.name) < number - 1:
                raise KeyFault(f"{key}.name", f"{limit.name!r} is used twice. Give each limit its own name.")
            has_orders = any(tone.order for tone in limit.tones or ())
            if (has_orders or limit.metric in ("order", "bearing", "resonance_margin")) and not (
                self.speed or self.tacho
            ):
                raise KeyFault("speed", f'is missing, and {key} needs it. Add one such as "7200 rpm", or a tacho.')
            if (limit.target or limit.use_model) and not self.model:
                raise KeyFault("model", f"is missing, and {key} needs it. Add it.")
            if (
                limit.metric == "bearing"
                and limit.bearing not in self.bearings
                and (limit.bearing or len(self.bearings) != 1)
            ):
                cause = f"must name one of the spec's [bearings.NAME]. {suggest(limit.bearing or '', self.bearings)}"
                raise KeyFault(f"{key}.bearing", cause)
        return self

    @model_validator(mode="wrap")
    @classmethod
    def _with_doubt(cls, table: Any, handler: ModelWrapValidatorHandler[Self]) -> Self:
        settings = handler(table)
        if settings.speed and isinstance(table, dict):
            for typed, hz in zip(as_list(table["speed"]), settings.speed, strict=True):
                settings._doubt = settings._doubt or SPEED.doubt("the speed", typed, hz)
        return settings
