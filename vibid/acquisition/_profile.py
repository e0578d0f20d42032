"""A measurement chain's profile: the TOML file."""

from collections.abc import Iterator
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, PrivateAttr

from vibid.acquisition._chain import Defaults, checked_unit
from vibid.core._errors import UnitError
from vibid.core._files import PathLike
from vibid.core._toml import Document, Table, as_list, load, locate, si
from vibid.core._units import parse_sensitivity


def _is_sensitivity(value: Any) -> Any:
    parse_sensitivity(value)
    return value


Sensitivity = Annotated[str | float, BeforeValidator(_is_sensitivity)]
Gain = Annotated[float, Field(gt=0), si("")]
UnitName = Annotated[str, AfterValidator(checked_unit)]


class Sensor(Table):
    name: str = ""
    sensitivity: Sensitivity | None = None
    tolerance: Annotated[float, Field(ge=0, lt=1), si("")] = 0.0


class Conditioner(Table):
    name: str = ""
    gain: Gain = 1.0


class Adc(Table):
    name: str = ""
    unit: UnitName | None = None
    range: Annotated[float, Field(gt=0), si("V")] | None = None
    volts_per_code: Annotated[tuple[Annotated[float, Field(gt=0), si("V")], ...], BeforeValidator(as_list)] = ()
    bits: Annotated[int, Field(ge=4, le=32)] | None = None


class Profile(Document):
    sensor: Sensor = Sensor()
    conditioner: Conditioner = Conditioner()
    adc: Adc = Adc()
    _name: str = PrivateAttr("")

    @property
    def defaults(self) -> Defaults:
        sensor, adc = self.sensor, self.adc
        own = (self.caveat, sensor.sensitivity, sensor.tolerance, self.conditioner.gain)
        return Defaults(self._name, adc.unit, adc.range, adc.volts_per_code, *own, doubts=tuple(_about_volts(adc)))


def _about_volts(adc: Adc) -> Iterator[str]:
    """No vibration input takes 100 V, and even 8 bits of +-10 V are finer than 0.1 V. A wide range hides clipping."""
    for key, values, most in (("range", [adc.range or 0.0], 100), ("volts_per_code", adc.volts_per_code, 0.1)):
        if (volts := max(values, default=0.0)) >= most:
            yield f'adc.{key} is {volts:g} V, since a bare number is SI. You probably mean "{volts:g} mV".'


def load_profile(name_or_path: PathLike) -> Profile:
    path = locate(name_or_path, "acquisition", "chain profile")
    profile = load(path, Profile, UnitError)
    profile._name = path.stem
    return profile
