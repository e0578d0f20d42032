"""Options of the form NAME=VALUE, and the channels that they describe."""

from argparse import Namespace
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from vibid.acquisition._chain import Chain
from vibid.acquisition._read import defaults_of
from vibid.acquisition._sensors import Own, Sensors
from vibid.core._errors import UnitError, VibidError, naming
from vibid.core._signal import Signal
from vibid.core._units import quantity_of, to_si


def pair_of(text: str, option: str, example: str) -> tuple[str, str]:
    name, _, value = text.rpartition("=")
    if not name or not value.strip():
        raise VibidError(f"{option} {text} is not a name, = and a value. Write it like {option} {example}.")
    return name, value


def number_of(text: str, si_unit: str, option: str) -> float:
    with naming(option):
        return to_si(text, si_unit)


def sensors_of(options: Namespace) -> list[tuple[str, str]]:
    """Each --sensor's channel and point."""
    if options.sensor and (options.channel or options.measured):
        raise VibidError("--sensor stands for --channel and --measured together. Write it alone, as in ai0=seat1.")
    return [pair_of(text, "--sensor", "ai0=seat1") for text in options.sensor or ()]


def strengths_of(sources: Sequence[str] | None, model: object) -> dict[str, float] | None:
    """From each --source NAME[=STRENGTH]. A name of the model's wins, even with = in it."""
    names, strengths = {*getattr(model, "points", ()), *getattr(model, "links", ())}, {}
    for text in sources or ():
        name, strength = (text, "1") if text in names or "=" not in text else pair_of(text, "--source", "bearing1=2")
        if name in strengths:
            raise VibidError(f"--source {name} is given more than once. Name each source once.")
        strengths[name] = number_of(strength, "", f"--source {name}")
    return strengths or None


class Channels(Sensors):
    """As the options say."""

    def __init__(self, path: Path, options: Namespace, *, lazy: bool = False) -> None:
        self._options = options
        profile = defaults_of(options.chain)
        tolerance = getattr(options, "sensor_tolerance", None)
        usual = Chain(profile, options.rate, options.unit, options.sensitivity, options.gain, tolerance)
        own: dict[str, dict[str, Any]] = {}
        for key, example in (("unit", "ai1=um"), ("sensitivity", '"ai1=8 mV/um"'), ("gain", "ai1=10")):
            for text in getattr(options, f"channel_{key}", None) or ():
                channel, value = pair_of(text, f"--channel-{key}", example)
                own.setdefault(channel, {})[key] = number_of(value, "", "--channel-gain") if key == "gain" else value
        super().__init__(
            path, usual, {name: Own(**keys) for name, keys in own.items()}, options.segment, options.time, lazy=lazy
        )

    def tacho(self) -> Signal | None:
        """It shares only the ADC with the sensors."""
        if self._options.tacho is None and self._options.tacho_scale is not None:
            raise VibidError("--tacho-scale belongs to a channel. Name it with --tacho.")
        return None if self._options.tacho is None else self.one(self._options.tacho, self.adc)

    def force(self, channel: str) -> Signal:
        """It has its own sensor and conditioner, but shares a --unit that is a voltage."""
        options = self._options
        in_volts = (quantity_of(options.unit) or ("",))[0] == "voltage" and self.bare[channel].quantity != "force"
        unit = options.force_unit or (options.unit if in_volts else None)
        try:
            return self.one(
                channel, replace(self.adc, unit=unit, sensitivity=options.force_sensitivity, gain=options.force_gain)
            )
        except UnitError as error:
            raise UnitError(str(error).replace("--", "--force-")) from None
