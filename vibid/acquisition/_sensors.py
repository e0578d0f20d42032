"""The channels of one file, each through a chain of its own."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from vibid.acquisition._chain import Chain, apply_chain
from vibid.acquisition._read import read_channels, recording_of
from vibid.core._errors import ChannelError, naming
from vibid.core._frames import Frame, path_of
from vibid.core._samples import in_blocks
from vibid.core._signal import Recording, Signal
from vibid.core._units import MOTION_UNITS, quantity_of


@dataclass(frozen=True)
class Own:
    """What one channel has in place of the usual chain's."""

    unit: str | None = None
    sensitivity: str | float | None = None
    gain: float | None = None

    @property
    def given(self) -> dict[str, Any]:
        return {key: one for key, one in vars(self).items() if one is not None}


class Sensors:
    """The file is read once. All channels share the ADC."""

    def __init__(
        self,
        path: "Path | Frame",
        usual: Chain,
        own: Mapping[str, Own],
        segment: int | None,
        time: Sequence[float] | None,
        *,
        lazy: bool = False,
    ) -> None:
        self._path, self._usual, self._time = path_of(path), usual, time
        self.adc = Chain(usual.profile.of_adc, usual.rate, None, None, None)
        self._channels = {channel.name: channel for channel in read_channels(path, segment, lazy=lazy)}
        # Lazily, so that no channel's health is examined here as well as on its way through its own chain.
        unread = [replace(one, samples=in_blocks(one.samples)) for one in self._channels.values()]
        self.bare = recording_of(unread if lazy else list(self._channels.values()), self.adc, path)
        self._own: dict[str, Own] = {}
        for channel, settings in own.items():
            name = self.bare[channel].name
            self._own[name] = replace(self._own.get(name, Own()), **settings.given)

    def one(self, channel: str, chain: Chain | None = None) -> Signal:
        name, chain = self.bare[channel].name, chain or self._usual
        own = self._own.get(name, Own())
        if own.unit and (quantity_of(own.unit) or ("",))[0] != "voltage":
            chain = replace(self.adc, tolerance=chain.tolerance)
        return self._cut(self._through(replace(chain, **own.given), [name])[name])

    def several(self, channels: Sequence[str]) -> list[Signal]:
        """The usual chain applies to those that are in volts, as it does to a whole file."""
        names = [self.bare[channel].name for channel in channels]
        if len(set(names)) < len(names):
            raise ChannelError(f"a channel is named twice among {', '.join(map(repr, names))}. Name each once.")
        plain = [name for name in names if name not in self._own]
        together = self._through(self._usual, plain) if plain else {}
        return [self._cut(together[name]) if name in plain else self.one(name) for name in names]

    def _through(self, chain: Chain, names: Sequence[str]) -> dict[str, Signal]:
        with naming(self._path):
            return dict(zip(names, apply_chain([self._channels[name] for name in names], chain), strict=True))

    def _cut(self, signal: Signal) -> Signal:
        with naming(self._path):
            return signal.between(*self._time) if self._time else signal


def only_sensor(recording: Recording, tacho: str | None = None) -> Signal:
    """The only channel beside a tacho, or the only motion sensor beside a hammer's force."""
    signals = [signal for signal in recording.channels if len(signal) and not (tacho and signal is recording[tacho])]
    others = [signal for signal in signals if signal.quantity != "force"]
    if len(signals) == 1 or (len(others) == 1 and others[0].quantity in MOTION_UNITS):
        return (others or signals)[0]
    names = ", ".join(repr(signal.name) for signal in signals[:20]) + (", ..." if len(signals) > 20 else "")
    raise ChannelError(f"{recording.path} has {len(signals)} channels. Choose one with --channel: {names}.")
