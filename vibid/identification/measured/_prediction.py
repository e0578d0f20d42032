"""A measured W between the sensors and the target. Its doubt is what it got wrong when it was tried."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from vibid.core._arrays import Complexes, Floats, Mask
from vibid.core._errors import VibidError
from vibid.dsp._record_ends import smooth_step
from vibid.identification.inference._conclusion import Inference
from vibid.identification.inference._least_squares import Directions
from vibid.identification.inference._matrices import TINY, interpolated_rows, product, squared
from vibid.identification.inference._records import Records
from vibid.identification.inference._subbands import Subbands
from vibid.identification.measured._measured_w import (
    USABLE_COHERENCE,
    HeldOut,
    MeasuredW,
    auto_powers,
    line_edges,
    predicted_power,
    prediction_errors,
    rows_of,
    shrinkage_of,
    trusted_lines,
)
from vibid.models.ensemble._sampling import SENSOR_TOLERANCE, SIGMAS_FOR_95, complex_normal, normal, sensor_scales
from vibid.models.ensemble._trust import gain_ceiling

MEASURED_W = "the measured W"

# Errors of different lines have this much in common, as when a load changes. Tried in benchmarks/real_data.py.
_SHARED_ERROR = 0.1
_FEW_TRIALS = 1.25  # Student's t over the normal, at 95 %, for an error that about six trials gave
_BESIDE = 0.5  # of a line: from its centre to its edge
_NEAR = 0.03  # of the frequency: a motor's lines move that far with its load
_FEWEST_NEAR = 20  # lines: one more then has the highest gain of all less than one time in twenty
# In power, over what the runs had there: where W is not known, and where it rests on neighbouring lines alone.
# A real motor's lines stand about a hundred times above its background, and tones thousands of times above noise.
_NEW_LINE, _NEW_LINE_IN_NOISE = 10.0, 1000.0


@dataclass(frozen=True, eq=False)
class Measured:
    curve: MeasuredW

    @property
    def target(self) -> str:
        return self.curve.target

    @property
    def points(self) -> tuple[str, ...]:
        return self.curve.sensors

    @property
    def step(self) -> str:
        return f"multiplied by the measured W from {', '.join(self.points)} to {self.target}"

    @cached_property
    def _known(self) -> Mask:
        if not (known := shrinkage_of(self.curve) > 0).any():
            raise VibidError(
                f"{self.curve.name} has no line that predicts, or that has a coherence of {USABLE_COHERENCE}. "
                "Measure it again."
            )
        return known

    def _lines(self, frequencies_hz: Floats) -> tuple[NDArray[np.intp], Floats]:
        """The line that speaks for each; and the distance to it in lines, which is 0 within it.

        A tone may lie at its line's very edge, so a known line also speaks for what is unknown just beside it.
        """
        hz, known = self.curve.frequencies_hz, np.flatnonzero(self._known)
        places = np.searchsorted(line_edges(self.curve), frequencies_hz) - 1
        own = places.clip(0, len(hz) - 1)
        nearest = known[np.searchsorted((hz[known][1:] + hz[known][:-1]) / 2, frequencies_hz)]
        within = (places == own) & self._known[own]
        distance = np.where(within, 0.0, np.abs(frequencies_hz - hz[nearest]) / np.median(np.diff(hz)))
        return np.where(within | (distance > _BESIDE), own, nearest), distance

    def _w(self, frequencies_hz: Floats) -> tuple[Complexes, Floats]:
        """W from the known lines, and the factor on it, which fades to nothing beyond them."""
        hz, rows = self.curve.frequencies_hz[self._known], rows_of(self.curve)[self._known]
        if rows.shape[1] == 1:  # through a node, 1 / W is nearer to a straight line than W; logarithms suit both
            logs = np.log(np.abs(rows) + TINY) + 1j * np.unwrap(np.angle(rows), axis=0)
            w = np.exp(interpolated_rows(frequencies_hz, hz, logs))
        else:
            w = interpolated_rows(frequencies_hz, hz, rows)
        fade = smooth_step(2 - self._lines(frequencies_hz)[1] / _BESIDE)
        return w, fade * np.interp(frequencies_hz, hz, shrinkage_of(self.curve)[self._known])

    def directions(self, records: Records, frequencies_hz: Floats) -> Directions:
        w, factor = self._w(frequencies_hz)
        weights = (w / records.w_per_weight(frequencies_hz))[:, None]
        size = np.sqrt(squared(weights)) + 1e-150
        # Per force that moves the target by 1, since it is the sensors that dip at a node.
        strengths = (2 * np.pi * frequencies_hz[:, None]) ** records.result_order / size
        return Directions(weights / size[..., None], strengths.clip(max=1e100), weights * factor[:, None, None])

    def ceiling(self, records: Records) -> float:
        return gain_ceiling(np.sqrt(squared(rows_of(self.curve)[self._known])))

    def untrusted(self, frequencies_hz: Floats) -> Mask:
        lines, distance = self._lines(frequencies_hz)
        return (distance > _BESIDE) | ~trusted_lines(self.curve)[lines]

    def infer(self, records: Records, bands: Subbands, power: Floats, random: np.random.Generator) -> Inference:
        frequencies, held_out = bands.frequencies_hz, self.curve.held_out
        (lines, distance), (w, factor) = self._lines(frequencies), self._w(frequencies)
        # From here on, all are displacements whose squares add up to mean squares.
        to_result = (2 * np.pi * frequencies) ** records.result_order * np.sqrt(2 * bands.noise_bins)
        motions = bands.factors / (records.readings_per_metre(frequencies) * np.sqrt(2 * bands.noise_bins))[..., None]

        def read(weights: Complexes) -> Floats:
            return np.sqrt(squared(product(weights[..., None, :], motions)[..., 0, :]))

        whole = read(w)
        if held_out is None:
            errors = np.interp(frequencies, self.curve.frequencies_hz[self._known], self.curve.error[self._known])
            missed, unknown = whole * np.where(distance > _BESIDE, 1.0, errors.clip(max=1)), distance > _BESIDE
        else:
            missed, excess = self._missed(held_out, bands, lines, w, motions)
            edges = line_edges(self.curve)
            outside = (frequencies < edges[0]) | (frequencies > edges[-1])
            unknown = (distance > _BESIDE) & ((excess > _NEW_LINE) | outside)
            unknown |= (prediction_errors(self.curve)[lines] > 1) & (excess > _NEW_LINE_IN_NOISE)
            most = self._upper_bound(held_out, frequencies, motions)
            missed = np.where(unknown & np.isfinite(most), most, np.minimum(missed, most))
            unknown &= np.isinf(most)
        chance = np.sqrt(_SHARED_ERROR) * complex_normal(random, 1)
        chance = chance + np.sqrt(1 - _SHARED_ERROR) * complex_normal(random, len(frequencies))
        scale = np.exp(normal(random, 1) * np.log1p(self.curve.tolerance) / SIGMAS_FOR_95)
        tolerances = [one.signal.tolerance for one in records.prepared]
        scaled, estimate = factor * read(w / sensor_scales(random, tolerances)[:, None, :-1]), factor * whole
        causes = {MEASURED_W: (np.abs(estimate + missed * chance) * scale * to_result, estimate * to_result)}
        if any(tolerances):
            causes[SENSOR_TOLERANCE] = (scaled * to_result, estimate * to_result)
        samples = np.abs(scaled + missed * chance) * scale * to_result
        return Inference(None, estimate * to_result, samples, samples, causes, unknown)

    def _upper_bound(self, held_out: HeldOut, frequencies_hz: Floats, motions: Complexes) -> Floats:
        """The most that the target may move in each band: by the highest gain that the runs showed near it.

        Infinite unless most lines there hold vibration, since the gain from noise to noise says nothing.
        """
        hz, powers = self.curve.frequencies_hz, auto_powers(held_out.sensor_powers) + TINY
        target = predicted_power(rows_of(self.curve), held_out.sensor_powers).clip(0) + held_out.missed_power
        shown, most = squared(motions), np.full(len(frequencies_hz), np.inf)
        starts, stops = (np.searchsorted(hz, frequencies_hz * (1 + side * _NEAR)) for side in (-1, 1))
        known = np.r_[0, np.cumsum(self._known)]
        surrounded = (stops - starts >= _FEWEST_NEAR) & (2 * (known[stops] - known[starts]) > stops - starts)
        for band in np.flatnonzero(surrounded):
            near = slice(starts[band], stops[band])
            weights = 1 / powers[near].mean(axis=0)  # so that each sensor counts alike
            most[band] = np.max(target[near] / (powers[near] @ weights)) * (shown[band] @ weights)
        return np.asarray(np.sqrt(most))

    def _missed(
        self, held_out: HeldOut, bands: Subbands, lines: NDArray[np.intp], w: Complexes, motions: Complexes
    ) -> tuple[Floats, Floats]:
        """The prediction's RMS error in each band; and the band's power over what the runs had there."""
        learned = held_out.sensor_powers[lines]
        sizes = np.sqrt(auto_powers(learned)) + 1e-150
        alike = learned / sizes[..., None] / sizes[:, None] + 1e-10 * np.eye(sizes.shape[1])
        scaled = motions / sizes[..., None]
        # A regression's leverage: large for louder vibration than it has seen, or for another mix of the sensors.
        leverage = np.sum(scaled.conj() * np.linalg.solve(alike, scaled), axis=(1, 2)).real / sizes.shape[1]
        louder = squared(product(w[:, None], motions)[:, 0]) / (predicted_power(w, learned).clip(0) + TINY)
        level = np.maximum(leverage, louder).clip(max=1e100)
        excess = level / (np.diff(bands.edges_hz) / np.diff(line_edges(self.curve))[lines]).clip(1)
        # What is louder than anything in the runs may come from another source, the likelier the louder it is.
        loudness = np.log(auto_powers(held_out.sensor_powers) + TINY).mean(axis=1)
        hz = self.curve.frequencies_hz
        starts, stops = np.searchsorted(hz, hz[lines] * (1 - _NEAR)), np.searchsorted(hz, hz[lines] * (1 + _NEAR))
        quieter = np.exp(loudness[lines] - [loudness[a : b + 1].max() for a, b in zip(starts, stops, strict=True)])
        quieter[prediction_errors(self.curve)[lines] > 1] = 1.0
        missed = _FEW_TRIALS * np.sqrt(held_out.missed_power[lines] * level) * (excess * quieter).clip(1) ** 0.25
        return missed, excess
