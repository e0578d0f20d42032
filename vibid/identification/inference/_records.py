"""The sensors' records on one band and one time axis, each measured in units of its own noise."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from vibid.acquisition.health._findings import is_constant
from vibid.analysis._band_plan import Plan
from vibid.analysis._integration import WholeRecordPlan
from vibid.analysis._spectrum import Spectrum, spectrum_over, taper_of
from vibid.core._arrays import Band, Complexes, Floats, rms
from vibid.core._errors import VibidError
from vibid.core._samples import Values, cut
from vibid.core._signal import Signal, known_rate, samples_of, with_values
from vibid.dsp._record_ends import combined, extend, without_drift
from vibid.dsp._windows import Window, is_transient, window_for
from vibid.dsp.filtering._integration import HIGH_STOP, LOW_STOP
from vibid.dsp.spectral._spectra import Estimate, amplitudes_of
from vibid.dsp.spectral._welch import Segments

_DYNAMIC_RANGE = 1e-8  # in power. No sensor is taken as cleaner, or it would silence the others.
_SAME_TIME = 0.01  # of a sample, over the whole record
_SHARED = 0.9  # of each channel. To drop more without a word could hide what the user wanted to see.

_Plan = TypeVar("_Plan", bound=Plan)


@dataclass(frozen=True, eq=False)
class RecordsOf(ABC, Generic[_Plan]):
    """A reading is a sensor's value over the root of its noise density. The last axis runs over the sensors."""

    prepared: tuple[_Plan, ...]
    result_order: int  # 0 for displacement, 1 for velocity, 2 for acceleration
    highest_floor: float = 1.0

    @property
    def first(self) -> _Plan:
        return self.prepared[0]

    @property
    def band_hz(self) -> Band:
        return self.first.band_hz

    @property
    @abstractmethod
    def drift_free(self) -> Sequence[Values]: ...

    @property
    @abstractmethod
    def variances(self) -> list[float]: ...

    @cached_property
    def noise_levels(self) -> Floats:
        least = [_DYNAMIC_RANGE * 2 * variance / self.first.sample_rate for variance in self.variances]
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
        grid, (low, high) = self.first.frequencies_hz, self.band_hz
        return slice(*np.searchsorted(grid, [LOW_STOP * low, HIGH_STOP * high + grid[1]]))

    @property
    def grid_hz(self) -> Floats:
        return self.first.frequencies_hz[self.passed]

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

    def w_per_weight(self, frequencies_hz: Floats) -> Complexes:
        """From a weight on a reading, to W from that sensor's displacement to the target's."""
        turning = 2j * np.pi * frequencies_hz[:, None]
        return np.asarray(self.readings_per_metre(frequencies_hz) / turning**self.result_order)

    def equations(self, responses: Complexes, frequencies_hz: Floats) -> tuple[Complexes, Complexes]:
        """From receptances at the sensors and then the target: readings per force, and the result per force."""
        readings = responses[..., :-1, :] * self.readings_per_metre(frequencies_hz)[..., None]
        return readings, responses[..., -1:, :] * ((2j * np.pi * frequencies_hz) ** self.result_order)[:, None, None]

    @abstractmethod
    def densities(self, probes: Complexes) -> Floats:
        """Of what each probe picks out of the readings, on `grid_hz`."""

    @abstractmethod
    def windowed(self, window: Window) -> tuple[Estimate, Complexes]:
        """The first sensor's spectrum, for its grid; and on it a matrix L, with L L' the readings' cross-powers.

        L's first column is the readings' complex amplitudes. Only an average has further ones.
        """

    @abstractmethod
    def window_for(self, values: Values) -> Window: ...

    def segments(self, window: Window) -> Segments | None:
        """Over which spectra are averaged, if they are."""
        return None

    def spectrum(self, waveform: Signal, integrations: int, window: str, max_peaks: int) -> Spectrum:
        """On the grid of `windowed`."""
        return spectrum_over(waveform, integrations, window, self.segments(taper_of(window)), max_peaks)

    def smoothed(self, factors: Floats) -> Floats:
        """The limit on the gain, by frequency and direction, as a filter on this grid can follow it."""
        return factors

    def refined(self, weights: Complexes) -> "Records | None":
        """The same records in a form that suits these weights better, if there is one."""
        return None

    def filter_errors(self, weights: Complexes, frequencies_hz: Floats) -> Floats:
        """The share of the result that the filter may still be off by, near each."""
        return np.zeros(len(frequencies_hz))

    def gains(self, weights: Complexes) -> Complexes:
        """On the records as they are, at all frequencies, and with the first sensor's integration still to come."""
        gains = weights * ((2j * np.pi * self.grid_hz) ** self.first.integrations)[:, None] / self.noise_levels
        return np.pad(gains, ((self.passed.start, len(self.first.frequencies_hz) - self.passed.stop), (0, 0)), "edge")

    def result(self, weights: Complexes, window: str) -> tuple[Signal, float]:
        """The waveform with these weights on the readings of `grid_hz`, and the noise that it holds."""
        first, gains = self.first, self.gains(weights)
        warnings = tuple(text for one in self.prepared for text in one.signal.warnings)
        health = tuple(finding for one in self.prepared for finding in one.signal.health or ())
        together = replace(first, signal=replace(first.signal, warnings=warnings, health=health))
        noise = np.abs(gains) ** 2 @ (self.floors * self.noise_levels**2)
        waveform = together.sum_of(self.prepared, gains, noise, self.segments(taper_of(window)))
        return waveform, together.noise_rms(noise)


Records = RecordsOf[Any]


@dataclass(frozen=True, eq=False)
class WholeRecords(RecordsOf[WholeRecordPlan]):
    """In memory, each as one transform. The grid is that of the padded record."""

    @cached_property
    def drift_free(self) -> list[Floats]:
        return [without_drift(one.signal.values) for one in self.prepared]

    @property
    def variances(self) -> list[float]:
        return [float(np.var(values)) for values in self.drift_free]

    def densities(self, probes: Complexes) -> Floats:
        scale = np.sqrt(2 / (self.first.sample_rate * len(self.first.signal))) / self.noise_levels
        readings = np.stack([one.extended.transform[self.passed] for one in self.prepared], axis=-1) * scale
        return np.asarray(np.abs(np.sum(probes * readings[:, None], axis=-1)) ** 2)

    def windowed(self, window: Window) -> tuple[Estimate, Complexes]:
        rate = self.first.sample_rate
        spectra, lines = zip(*(amplitudes_of(values, rate, window) for values in self.drift_free), strict=True)
        return spectra[0], (np.stack(lines, axis=-1) / self.noise_levels)[..., None]

    def window_for(self, values: Values) -> Window:
        return window_for(values)

    def refined(self, weights: Complexes) -> "Records | None":
        """Preceded by rest, if the record dies away from its very first sample and that is the better guess.

        It may begin with the hit, or be cut from a ring-down. The wrong past rings at the poles of W, and adds power.
        """
        if all(one.extended.from_rest for one in self.prepared) or not is_transient(self.drift_free[0]):
            return None
        rested = [replace(extend(one, self.first.sample_rate, before=False), from_rest=True) for one in self.drift_free]
        grid, gains = self.first.frequencies_hz, np.zeros((len(self.first.frequencies_hz), len(rested)), complex)
        gains[self.passed] = weights / self.noise_levels
        inside = ((grid >= self.band_hz[0]) & (grid <= self.band_hz[1])).astype(float)
        from_rest, continued = (
            rms(combined(ends, gains).filtered(inside)) for ends in (rested, [one.extended for one in self.prepared])
        )
        plans = (replace(one, extended=ends) for one, ends in zip(self.prepared, rested, strict=True))
        return replace(self, prepared=tuple(plans)) if from_rest < continued else None


def recorded_together(signals: Sequence[Signal]) -> list[Signal]:
    """The time that all signals share, once it is clear that they are live and share a clock.

    Their starts then differ by under a sample, which the callers turn into a phase.
    """
    rate, latest = known_rate(signals[0]), max(one.start_s for one in signals)
    skipped = [int(min((latest - one.start_s) * rate + _SAME_TIME, len(one))) for one in signals]
    count = min(len(one) - skip for one, skip in zip(signals, skipped, strict=True))
    for signal in signals:
        drift = abs(known_rate(signal) / rate - 1) * count
        if drift > _SAME_TIME or count + 1 < _SHARED * len(signal):
            spans = (
                f"{one.name!r} has {len(one)} samples at {known_rate(one):.9g} Hz from {one.start_s:g} s"
                for one in signals
            )
            raise VibidError(
                f"the channels were not recorded together: {'; '.join(spans)}. "
                "Use channels of one run, and choose a part that all have with --time."
            )
        if count and is_constant(samples_of(signal)):
            raise VibidError(f"channel {signal.name!r} never changes. Check its sensor, or leave it out.")
    return [
        with_values(one, cut(samples_of(one), skip, skip + count), sample_rate=rate, start_s=one.start_s + skip / rate)
        for one, skip in zip(signals, skipped, strict=True)
    ]
