"""A measurement chain's profile: the TOML file."""

import math
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, PrivateAttr

from vibid._bare_numbers import Plausible
from vibid._errors import UnitError
from vibid._files import PathLike
from vibid._toml import Document, Table, as_list, load, locate, si
from vibid._units import parse_sensitivity, to_si
from vibid.acquisition._chain import Defaults, checked_unit


def _is_sensitivity(value: Any) -> Any:
    parse_sensitivity(value)
    return value


def _volts_below(most: float, usual: float) -> BeforeValidator:
    plausible = Plausible("V", -math.inf, most, usual, (("mV", 1e-3), ("uV", 1e-6)))

    def volts(value: Any) -> float:
        number = to_si(value, "V")
        if doubt := plausible.doubt("it", value, number):
            raise ValueError(f"{doubt}.")
        return number

    return BeforeValidator(volts)


# No vibration input takes 100 V, and too wide a range hides clipping. Even 8 bits of +-10 V are finer than 0.1 V.
_Range = Annotated[float, Field(gt=0), _volts_below(100, 3)]
_VoltsPerCode = Annotated[float, Field(gt=0), _volts_below(0.1, 3e-4)]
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
    range: _Range | None = None
    volts_per_code: Annotated[tuple[_VoltsPerCode, ...], BeforeValidator(as_list)] = ()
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
        return Defaults(self._name, adc.unit, adc.range, adc.volts_per_code, *own)


def load_profile(name_or_path: PathLike) -> Profile:
    path = locate(name_or_path, "acquisition", "chain profile")
    profile = load(path, Profile, UnitError)
    profile._name = path.stem
    return profile
