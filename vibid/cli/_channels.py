"""Several channels of one recording, each with its own sensor; and options of the form NAME=VALUE."""

from argparse import Namespace
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from vibid._errors import ChannelError, UnitError, VibidError, naming
from vibid._signal import Signal
from vibid._units import quantity_of, to_si
from vibid.acquisition._chain import Chain, Conditioner, Profile, Sensor, load_profile
from vibid.acquisition._read import read_channels, recording_of


def pair_of(text: str, option: str, example: str) -> tuple[str, str]:
    name, _, value = text.rpartition("=")
    if not name or not value.strip():
        raise VibidError(f"{option} {text} is not a name, = and a value. Write it like {option} {example}.")
    return name, value


def number_of(text: str, si_unit: str, option: str) -> float:
    try:
        return to_si(text, si_unit)
    except UnitError as error:
        raise UnitError(f"{option}: {error}") from None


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


class Channels:
    """The file is read once. All channels share the ADC, and so a --unit that is a voltage."""

    def __init__(self, path: Path, options: Namespace) -> None:
        self._path, self._options = path, options
        profile = Profile() if options.chain is None else load_profile(options.chain)
        adc = profile.model_copy(update={"sensor": Sensor(), "conditioner": Conditioner(), "caveat": ""})
        tolerance = getattr(options, "sensor_tolerance", None)
        self._usual = Chain(profile, options.rate, options.unit, options.sensitivity, options.gain, tolerance)
        self._adc = Chain(adc, options.rate, None, None, None)
        self._channels = {channel.name: channel for channel in read_channels(path, options.segment)}
        self.bare = recording_of(list(self._channels.values()), self._adc, path)
        self._own: dict[str, dict[str, str]] = {}
        for key, example in (("unit", "ai1=um"), ("sensitivity", '"ai1=8 mV/um"'), ("gain", "ai1=10")):
            for text in getattr(options, f"channel_{key}", None) or ():
                channel, value = pair_of(text, f"--channel-{key}", example)
                self._own.setdefault(self.bare[channel].name, {})[key] = value

    def force(self, channel: str) -> Signal:
        options, bare = self._options, self.bare[channel]
        in_volts = (quantity_of(options.unit) or ("",))[0] == "voltage" and bare.quantity != "force"
        unit = options.force_unit or (options.unit if in_volts else None)
        chain = replace(self._adc, unit=unit, sensitivity=options.force_sensitivity, gain=options.force_gain)
        try:
            signal = self._through(self._with_own(chain, bare.name), [bare.name], bare.name)
        except VibidError as error:
            raise type(error)(str(error).replace("--", "--force-")) from None
        return self._cut(signal)

    def response(self, channel: str) -> Signal:
        name = self.bare[channel].name
        return self._cut(self._through(self._with_own(self._usual, name), [name], name))

    def sensors(self, channels: Sequence[str]) -> list[Signal]:
        """The plain options apply to those that are in volts, as they do to a whole file."""
        names = [self.bare[channel].name for channel in channels]
        if len(set(names)) < len(names):
            raise ChannelError(f"a channel is named twice among {', '.join(map(repr, names))}. Name each once.")
        plain = [name for name in names if name not in self._own]
        return [
            self._cut(self._through(self._usual, plain, one)) if one in plain else self.response(one) for one in names
        ]

    def _with_own(self, chain: Chain, name: str) -> Chain:
        own = self._own.get(name, {})
        if "unit" in own and (quantity_of(own["unit"]) or ("",))[0] != "voltage":
            chain = replace(self._adc, tolerance=chain.tolerance)
        gain = number_of(own["gain"], "", f"--channel-gain {name}") if "gain" in own else chain.gain
        return replace(
            chain, unit=own.get("unit", chain.unit), sensitivity=own.get("sensitivity", chain.sensitivity), gain=gain
        )

    def _through(self, chain: Chain, together: Sequence[str], name: str) -> Signal:
        return recording_of([self._channels[one] for one in together], chain, self._path)[name]

    def _cut(self, signal: Signal) -> Signal:
        with naming(self._path):
            return signal.between(*self._options.time) if self._options.time else signal
