"""An FRF from a shaker's run."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import fft, ndimage

from vibid.core._arrays import Band
from vibid.core._errors import VibidError
from vibid.modal._records import Rails, less, mean_of
from vibid.modal.frf._averaging import Averaged, FittedAverage, averaged_of, frf_of
from vibid.modal.frf._blocks import Block
from vibid.modal.frf._impacts import FEWEST_SAMPLES
from vibid.modal.frf._leakage import without_leakage
from vibid.modal.frf._mode import resonances_of
from vibid.modal.frf._result import Frf
from vibid.modal.frf._runs import Runs
from vibid.modal.poles._estimate import frequencies_of

# A run over a block. Short blocks give more averages, and long ones finer lines; two are the fewest that give a
# coherence.
_USUAL_PARTS, _FEWEST_PARTS = 6, 2
# Samples in a block, unless a peak needs finer lines: 0.2 Hz at 25.6 kHz. Finer ones only take memory.
_USUAL_MOST, _LONGER = 2**17, 4
_OVERLAPS = 3  # blocks that share a sample. From three on, Hann's squares add up to a constant
_RESOLVED = 0.5  # a half-width in bins: the peak is one line wide
_WELL_RESOLVED = 1.5  # likewise: twice the noise bandwidth of Hann's window, which is 1.5 lines


@dataclass(frozen=True, eq=False)
class ShakerTest:
    """Records of a force that goes on. Each step of the work is done when it is first asked for."""

    runs: Runs
    length: int | None
    band_hz: Band | None
    count: int | None

    @cached_property
    def plain(self) -> Averaged:
        shortest, length = min(map(len, self.runs.forces)), self.length or min(self._part(_USUAL_PARTS), _USUAL_MOST)
        if not FEWEST_SAMPLES <= length <= shortest:
            raise VibidError(
                f"a record of {shortest} samples is too short for blocks of {max(self.length or 0, FEWEST_SAMPLES)}. "
                "Record for longer, or choose a coarser resolution."
            )
        return self._with_hann(length)

    @cached_property
    def fitted(self) -> FittedAverage:
        fitted, longest = self._fit(self.plain), self._part(_FEWEST_PARTS)
        while self.length is None and longest > len(fitted.averaged.window) and self._needs_finer_lines(fitted):
            fitted = self._fit(self._with_hann(min(longest, _LONGER * len(fitted.averaged.window))))
        return fitted

    def _needs_finer_lines(self, fitted: FittedAverage) -> bool:
        """A block that was kept short may blunt a peak so much that it does not pass for a mode."""
        fit, is_short = fitted.result.fit, len(fitted.averaged.window) < self._part(_USUAL_PARTS)
        hidden = not fitted.result.listed or np.any(np.abs(fit.poles[fit.oscillating].real) < _WELL_RESOLVED)
        return bool(fitted.narrowest < _WELL_RESOLVED or (is_short and hidden))

    def _part(self, parts: int) -> int:
        lengths = [len(force) for force in self.runs.forces]
        return min(*lengths, fft.next_fast_len(sum(lengths) // parts))

    def _with_hann(self, length: int) -> Averaged:
        blocks = [
            Block(run, round(start))
            for run, force in enumerate(self.runs.forces)
            for start in np.linspace(0, len(force) - length, 1 + round(_OVERLAPS * (len(force) - length) / length))
        ]
        return averaged_of(self.runs, blocks, np.sin(np.pi * np.arange(length) / length) ** 2, self.band_hz)

    def _fit(self, averaged: Averaged) -> FittedAverage:
        curve = plain = averaged.curve
        forces = [less(force, mean_of(force)) for force in self.runs.forces]
        if averaged.scatter is not None:
            # Until it is taken out, leakage is a noise that is loudest at the peaks. The blocks' scatter shows it.
            precision = 1 / ndimage.uniform_filter1d(averaged.scatter, 5).clip(averaged.scatter.min())
            curve = replace(plain, precision=precision / precision.max())
        for _ in range(2):
            result = resonances_of(curve, averaged.band, self.count, scatter=averaged.scatter)
            result, settled = without_leakage(result, plain.values, forces, averaged.blocks, averaged.window, 0.0)
            curve = replace(plain if settled else curve, values=result.fit.curve.values)
        return FittedAverage(averaged, result, settled)

    def frf(self) -> Frf:
        runs = self.runs
        clipped = any(map(Rails.clip_any, [*runs.force_rails, *runs.rails], [*runs.forces, *runs.responses]))
        bin_hz = self.runs.rate / len(self.fitted.averaged.window)
        result = frf_of(self.runs, self.fitted, self.count, scaled=not clipped)
        remarks = ["A channel is clipped, so no stiffness or mass is given. Repeat with less force."] * clipped
        if narrow := [one for one in result.modes if one.frequency_hz * one.damping_ratio < _RESOLVED * bin_hz]:
            remarks.append(
                f"At {frequencies_of(narrow)} the peak is no wider than the resolution of {bin_hz:.3g} Hz, "
                "so its damping is in doubt. Record for longer, or choose a finer resolution."
            )
        return replace(result, excitation="shaker", warnings=(*result.warnings, *remarks))
