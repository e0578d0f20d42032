"""The band and quantity that a record is to be brought to, and what must be said of the result."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from vibid.core._arrays import Band, Complexes, Floats, exceeds
from vibid.core._block_statistics import level_of
from vibid.core._errors import VibidError
from vibid.core._samples import Values
from vibid.core._signal import Signal, known_rate, with_values
from vibid.dsp._record_ends import Extended
from vibid.dsp.filtering._default_band import FEWEST_CYCLES, usual_low_edge
from vibid.dsp.filtering._integration import edge_s
from vibid.dsp.spectral._welch import Segments

_NOTABLE_NOISE = 0.1  # of the RMS
_NOTABLE_SLOW_SHARE = 0.1  # of the power
_NOTABLE_EDGE = 0.25  # of the duration


@dataclass(frozen=True, eq=False)
class Plan(ABC):
    """A record ready for any filter within one band."""

    signal: Signal
    sample_rate: float
    integrations: int
    unit: str | None  # of the result
    band_hz: Band
    noise_density: float

    @property
    @abstractmethod
    def frequencies_hz(self) -> Floats:
        """Where a filter's response is to be given."""

    @property
    @abstractmethod
    def frame(self) -> int:
        """How many samples are transformed at once."""

    @abstractmethod
    def result(self, segments: Segments | None = None) -> Signal:
        """If it takes a pass through the record, the spectrum over these `segments` is tallied on the way."""

    @abstractmethod
    def sum_of(self, plans: Sequence[Self], gains: Complexes, noise: Floats, segments: Segments | None) -> Signal:
        """The `result` for the sum of these plans' records, with gains by frequency and record."""

    def noise_rms(self, density: Floats | float) -> float:
        """What noise of this density leaves in the result."""
        frequencies = self.frequencies_hz
        inside = (frequencies >= self.band_hz[0]) & (frequencies <= self.band_hz[1])
        gains = (2 * np.pi * frequencies[inside]) ** (-2.0 * self.integrations)
        return math.sqrt(frequencies[1] * float(np.broadcast_to(density, frequencies.shape)[inside] @ gains))

    def described(
        self, values: Values, slow_share: float, ends: Sequence[Extended], noise_density: Floats | None
    ) -> Signal:
        """The result, whose `ends` were continued so. `noise_density` is for noise that a filter has coloured."""
        level, duration_s = level_of(values), len(self.signal) / self.sample_rate
        end_s = min(edge_s(ends, self.sample_rate, self.integrations, self.band_hz, slow_share), duration_s / 2)
        low, high = self.band_hz
        warnings = list(self.signal.warnings)
        noise = self.noise_rms(self.noise_density if noise_density is None else noise_density)
        if self.integrations > 0 and noise > _NOTABLE_NOISE * level:
            warnings.append(
                f"Up to {min(noise / level, 1):.0%} of the RMS may be the record's noise, which integration "
                "magnifies at low frequencies. A higher low edge in --band removes it."
            )
        elif self.integrations > 0 and slow_share > _NOTABLE_SLOW_SHARE:
            warnings.append(
                f"{slow_share:.0%} of the power lies at or below the band's low edge, {low:.4g} Hz, "
                "so the result depends on that edge. Set it with --band."
            )
        if end_s > _NOTABLE_EDGE * duration_s:
            warnings.append(
                f"The record is short for this band: {end_s:.3g} s at each end may depend on what "
                "came before and after it. Record for longer."
            )
        verb = {0: "filtered", 1: "integrated", 2: "integrated twice", -1: "differentiated"}
        step = f"{verb.get(self.integrations, 'differentiated twice')} over {low:.6g} to {high:.6g} Hz"
        return with_values(
            self.signal,
            values,
            unit=self.unit,
            history=(*self.signal.history, step),
            warnings=tuple(dict.fromkeys(warnings)),
            band_hz=self.band_hz,
            edge_s=max(end_s, self.signal.edge_s),
        )


def low_edge_notes(signal: Signal, low: float) -> list[str]:
    if low <= usual_low_edge(len(signal), known_rate(signal)):
        return []
    return [
        f"The band starts at {low:.4g} Hz, since nothing below that rises above the record's noise. "
        "Pass --band to set it yourself."
    ]


def fit_band(signal: Signal, band: Sequence[float]) -> tuple[Band, list[str]]:
    """The part of the band that the record can hold, and a warning if that is less than was asked."""
    if len(band) != 2 or not 0 <= band[0] < band[1]:
        raise VibidError(f"the band {list(band)} is not two rising frequencies in Hz. Write it like 10 1000.")
    rate = known_rate(signal)
    lowest, highest = signal.band_hz or (FEWEST_CYCLES * rate / len(signal), rate / 2)
    low, high = float(max(band[0], lowest)), float(min(band[1], highest))
    limits = f"This record, {len(signal) / rate:.4g} s at {rate:.6g} Hz, holds {lowest:.4g} to {highest:.6g} Hz"
    if low >= min(high, 0.49 * rate):  # so that even the highest band holds some lines
        raise VibidError(f"{limits}, and the band is {band[0]:g} to {band[1]:g} Hz. Choose a band within it.")
    if exceeds(low, band[0]) or exceeds(band[1], high):
        return (low, high), [f"{limits}, so the band is cut to {low:.4g} to {high:.6g} Hz."]
    return (low, high), []
