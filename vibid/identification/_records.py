"""The sensors' records on one band and one time axis, each measured in units of its own noise."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from vibid._analysis._motion import Prepared, derivative_order, prepare
from vibid._arrays import Band, Complexes, Floats
from vibid._errors import VibidError
from vibid._signal import Signal, known_rate
from vibid.dsp._ends import without_drift
from vibid.dsp._integration import HIGH_STOP, LOW_STOP
from vibid.dsp._spectra import Estimate, amplitudes_of
from vibid.dsp._windows import Window

_DEFAULT_HIGH_HZ = 20e3
_DYNAMIC_RANGE = 1e-8  # in power. No sensor is taken as cleaner, or it would silence the others.
_SAME_TIME = 0.01  # of a sample, over the whole record


@dataclass(frozen=True, eq=False)
class Records:
    """A reading is a sensor's value over the root of its noise density. The last axis runs over the sensors."""

    prepared: tuple[Prepared, ...]
    result_order: int  # 0 for displacement, 1 for velocity, 2 for acceleration
    highest_floor: float = 1.0

    @property
    def first(self) -> Prepared:
        return self.prepared[0]

    @property
    def band_hz(self) -> Band:
        return self.first.band_hz

    @cached_property
    def drift_free(self) -> list[Floats]:
        return [without_drift(one.signal.values) for one in self.prepared]

    @cached_property
    def noise_levels(self) -> Floats:
        least = [_DYNAMIC_RANGE * 2 * np.var(values) / self.first.sample_rate for values in self.drift_free]
        densities = [max(one.noise_density, low) or 1.0 for one, low in zip(self.prepared, least, strict=True)]
        return np.asarray(np.sqrt(densities))

    @cached_property
    def floors(self) -> Floats:
        """The readings' noise densities: 1, or less where it is known to be less."""
        return np.asarray([one.noise_density for one in self.prepared] / self.noise_levels**2).clip(
            max=self.highest_floor
        )

    @cached_property
    def passed(self) -> slice:
        """The bins of the padded record that reach the result."""
        grid, (low, high) = self.first.extended.frequencies_hz, self.band_hz
        return slice(*np.searchsorted(grid, [LOW_STOP * low, HIGH_STOP * high + grid[1]]))

    @property
    def grid_hz(self) -> Floats:
        return self.first.extended.frequencies_hz[self.passed]

    def nearest(self, frequencies_hz: Floats) -> NDArray[np.intp]:
        """The places of these on `grid_hz`."""
        grid = self.grid_hz
        return np.asarray(np.rint((frequencies_hz - grid[0]) / (grid[1] - grid[0])).clip(0, len(grid) - 1), np.intp)

    def readings_per_metre(self, frequencies_hz: Floats) -> Complexes:
        turning = 2j * np.pi * frequencies_hz
        columns = []
        for one, level in zip(self.prepared, self.noise_levels, strict=True):
            column = turning ** (self.result_order + one.integrations) / level
            late = one.signal.start_s - self.first.signal.start_s  # an ADC that scans its channels
            columns.append(column * np.exp(turning * late) if late else column)
        return np.stack(columns, axis=-1)

    def equations(self, responses: Complexes, frequencies_hz: Floats) -> tuple[Complexes, Complexes]:
        """From receptances at the sensors and then the target: readings per force, and the result per force."""
        readings = responses[..., :-1, :] * self.readings_per_metre(frequencies_hz)[..., None]
        return readings, responses[..., -1:, :] * ((2j * np.pi * frequencies_hz) ** self.result_order)[:, None, None]

    def padded_readings(self) -> Complexes:
        """On `grid_hz`, scaled so that the squared modulus is a density."""
        scale = np.sqrt(2 / (self.first.sample_rate * len(self.first.signal))) / self.noise_levels
        return np.asarray(np.stack([one.extended.transform[self.passed] for one in self.prepared], axis=-1) * scale)

    def windowed(self, window: Window) -> tuple[Estimate, Complexes]:
        """The first sensor's spectrum, for its grid; and the readings' complex amplitudes on it."""
        found = [amplitudes_of(values, self.first.sample_rate, window) for values in self.drift_free]
        return found[0][0], np.stack([amplitudes for _, amplitudes in found], axis=-1) / self.noise_levels

    def result(self, weights: Complexes) -> tuple[Signal, float]:
        """The waveform with these weights on the readings of `grid_hz`, and the noise that it holds."""
        first, grid = self.first, self.first.extended.frequencies_hz
        # In the first sensor's quantity, so that the integration is still to come.
        gains = weights * ((2j * np.pi * self.grid_hz) ** first.integrations)[:, None] / self.noise_levels
        gains = np.pad(gains, ((self.passed.start, len(grid) - self.passed.stop), (0, 0)), mode="edge")
        pairs = list(zip(self.prepared, gains.T, strict=True))
        combined = replace(
            first.extended,
            transform=np.sum([one.extended.transform * gain for one, gain in pairs], axis=0),
            guessed=np.sum([one.extended.guessed * gain for one, gain in pairs], axis=0),
            from_rest=all(one.extended.from_rest for one in self.prepared),
        )
        warnings = tuple(text for one in self.prepared for text in one.signal.warnings)
        health = tuple(finding for one in self.prepared for finding in one.signal.health or ())
        together = replace(first, signal=replace(first.signal, warnings=warnings, health=health), extended=combined)
        noise = np.abs(gains) ** 2 @ (self.floors * self.noise_levels**2)
        return together.result(noise), together.noise_rms(noise)


def records_of(signals: Sequence[Signal], quantity: str, band: Sequence[float] | None) -> Records:
    """Without a band, that of the sensor whose vibration reaches lowest."""
    if len(signals) > 1:
        signals = recorded_together(signals)
    prepared = [prepare(signal, quantity, band, _DEFAULT_HIGH_HZ) for signal in signals]
    widest = min(one.band_hz for one in prepared)
    prepared = [
        one if one.band_hz == widest else prepare(signal, quantity, widest)
        for one, signal in zip(prepared, signals, strict=True)
    ]
    return Records(tuple(prepared), derivative_order(quantity))


def recorded_together(signals: Sequence[Signal]) -> list[Signal]:
    """The signals at one length, once it is clear that they are live and share a clock."""
    first, count = signals[0], min(map(len, signals))
    rate = known_rate(first)
    for signal in signals:
        drift = abs(known_rate(signal) / rate - 1) * count
        if drift > _SAME_TIME or abs(signal.start_s - first.start_s) * rate > 1.001 or len(signal) > count + 1:
            spans = (
                f"{one.name!r} has {len(one)} samples at {known_rate(one):.9g} Hz from {one.start_s:g} s"
                for one in signals
            )
            raise VibidError(
                f"the channels were not recorded together: {'; '.join(spans)}. "
                "Use channels of one run, and choose a part that all have with --time."
            )
        if count and not np.ptp(signal.values):
            raise VibidError(f"channel {signal.name!r} never changes. Check its sensor, or leave it out.")
    return [replace(signal, values=signal.values[:count], sample_rate=rate) for signal in signals]
