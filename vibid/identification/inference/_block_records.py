"""Long records as `identify` needs them: averaged cross-spectra in place of transforms, and W as a filter."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from vibid.analysis._band_plan import Plan
from vibid.analysis._block_integration import OverlapSavePlan
from vibid.analysis._integration import held_plan
from vibid.core._arrays import Complexes, Floats
from vibid.core._block_statistics import survey
from vibid.core._samples import Samples, Values
from vibid.dsp._windows import HANN, Window, is_transient
from vibid.dsp.filtering._block_filter import Framing
from vibid.dsp.spectral._spectra import Estimate, averaged
from vibid.dsp.spectral._welch import Average, Segments, cross_powers, usual_segment
from vibid.identification.inference._records import Records, RecordsOf, WholeRecords

_SOUGHT_ERROR, _LARGEST_ERROR = 3e-4, 1e-3  # of the result's RMS
_LONGEST_FRAME = 2**20  # samples; it bounds the memory, and lets a filter reach 2^18 to each side
_SMOOTHED_BINS = 2.5  # a Gaussian this wide falls to 4e-4 within the filter's margin of a quarter frame
_JUDGED = 0.995  # of the spectrum: no real filter has a phase at half the sample rate


@dataclass(frozen=True, eq=False)
class OverlapSaveRecords(RecordsOf[OverlapSavePlan]):
    """The grid is that of the filter's frames, and the segments are half a frame long."""

    _windowed: dict[Window, tuple[Estimate, Complexes]] = field(default_factory=dict)

    @property
    def drift_free(self) -> list[Samples]:
        return [one.drift_free for one in self.prepared]

    @cached_property
    def variances(self) -> list[float]:
        along = [Average(self.segments(HANN))] if len(self.prepared) == 1 else []  # which `windowed` will ask for
        return [survey(one, *along).rms ** 2 for one in self.drift_free]

    def segments(self, window: Window) -> Segments:
        return Segments.for_whole(len(self.first.signal), self.first.frame // 2, window)

    def window_for(self, values: Values) -> Window:
        return HANN

    def densities(self, probes: Complexes) -> Floats:
        estimate, readings = self.windowed(HANN)
        places = np.arange(self.passed.start, self.passed.start + len(probes))
        powers = (np.sum(np.abs(probes @ readings[bins]) ** 2, axis=-1) for bins in (places // 2, (places + 1) // 2))
        return np.asarray(sum(powers) / (4 * estimate.noise_bandwidth_hz))

    def windowed(self, window: Window) -> tuple[Estimate, Complexes]:
        if window not in self._windowed:
            segments, rate, levels = self.segments(window), self.first.sample_rate, self.noise_levels
            powers = cross_powers(self.drift_free, segments, tapered=not is_transient(self.first.drift_free))
            values, vectors = np.linalg.eigh(powers / np.outer(levels, levels))
            estimate = averaged(powers[:, 0, 0].real, rate, window, segments.taper, segments.averages)
            self._windowed[window] = estimate, (vectors * np.sqrt(values.clip(0))[:, None])[..., ::-1]
        return self._windowed[window]

    def smoothed(self, factors: Floats) -> Floats:
        from scipy import ndimage  # slow to import, and only a long record needs it

        return np.asarray(1 - ndimage.gaussian_filter1d(1 - factors, _SMOOTHED_BINS, axis=0))

    def _missed(self, weights: Complexes) -> tuple[Floats, Floats]:
        """On the segments' grid: the power that a filter within the margin gets wrong, and all of the result's."""
        responses = self.gains(weights).T * self.first.response * self.noise_levels[:, None]
        errors, readings = responses - self.first.framing.shortened(responses), self.windowed(HANN)[1]
        nearest = np.minimum(np.arange(1, len(responses.T) + 1, 2), len(responses.T) - 1)
        on, between, whole = (
            np.sum(np.abs(one[:, None] @ readings) ** 2, axis=(1, 2))
            for one in (errors.T[::2], errors.T[nearest], responses.T[::2])
        )
        return np.maximum(on, between) * (np.arange(len(whole)) < _JUDGED * len(whole)), whole

    def refined(self, weights: Complexes) -> Records | None:
        """On a finer grid, if these weights ring for longer than this one lets a filter."""
        missed, whole = (float(one.sum()) for one in self._missed(weights))
        frame = 2 * self.first.frame
        if missed > _SOUGHT_ERROR**2 * whole and frame <= min(_LONGEST_FRAME, len(self.first.signal) // 2):
            return _framed(self.prepared, self.result_order, frame)
        return _held(self.prepared, self.result_order) if missed > _LARGEST_ERROR**2 * whole else None

    def filter_errors(self, weights: Complexes, frequencies_hz: Floats) -> Floats:
        bins = np.rint(frequencies_hz / self.windowed(HANN)[0].resolution_hz).astype(int)
        missed, whole = (np.convolve(one, np.ones(3), mode="same")[bins] for one in self._missed(weights))
        return np.asarray(np.sqrt(missed / (whole + 1e-300)))


def _framed(plans: Sequence[OverlapSavePlan], result_order: int, frame: int) -> OverlapSaveRecords:
    return OverlapSaveRecords(tuple(replace(one, framing=Framing(frame, frame // 4)) for one in plans), result_order)


def _held(plans: Sequence[Plan], result_order: int) -> WholeRecords:
    return WholeRecords(tuple(map(held_plan, plans)), result_order)


def records_of(plans: Sequence[Plan], result_order: int) -> Records:
    """Frame by frame if all are long, unless the band's filter spans most of the record."""
    first, count = plans[0], len(plans[0].signal)
    if len(framed := [one for one in plans if isinstance(one, OverlapSavePlan)]) < len(plans):
        return _held(plans, result_order)
    frame = max(first.frame, 2 * usual_segment(count, first.sample_rate))
    return _framed(framed, result_order, frame) if frame <= count // 2 else _held(plans, result_order)
