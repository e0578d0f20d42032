"""95 % intervals on the result, and what each cause adds to them.

The quantiles of what the drawn accounts of the record give are joined with the noise's own interval in quadrature,
as logarithms.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from vibid.analysis._spectrum import Spectrum
from vibid.core._arrays import Complexes, Floats
from vibid.core._block_statistics import level_of, power_scatter
from vibid.core._samples import cut, held
from vibid.core._signal import Signal, known_rate, samples_of
from vibid.dsp._windows import RECTANGULAR, is_transient
from vibid.identification._result import Contribution
from vibid.identification.inference._conclusion import Inference
from vibid.identification.inference._least_squares import Weights
from vibid.identification.inference._line_levels import Bins, Levels, noise_at_peak
from vibid.identification.inference._matrices import squared
from vibid.identification.inference._records import Records
from vibid.identification.inference._subbands import Subbands

NOISE, RINGING = "noise", "ringing from the record's ends"
# What interpolating a peak, and the filters at the band's edges, can cost.
PEAK_ACCURACY, RMS_ACCURACY, _HIT_ACCURACY = 1e-4, 1e-3, 5e-3

_SIGMAS_AT_PEAK = 1.98  # a little over the normal's, since the noise level is itself estimated
_SIGMAS_IN_BIN = 2.45  # the radius that holds 95 % of complex noise; a bin may hold nothing else
_LOBE_BINS = 5  # they hold a tone's power through Hann's window
_SLOPE_ACROSS_LOBE = 0.02  # a smaller difference comes from W's own change across a window's lobe, and is no error
_RINGING_MARGIN = 1.5  # the difference estimates the error, and so is itself in doubt
_TINY = 1e-100
_UNBOUNDED = [[0.0], [np.inf]]
_NOTABLE_UNKNOWN = 0.01  # of the sensors' power; a W of 10 there would outweigh all the rest


@dataclass(frozen=True, eq=False)
class Intervals:
    """The first axis of each interval is low and high."""

    spectrum: Floats
    rms: tuple[float, float]
    peaks: Floats
    peak_noise: Floats  # the noise's part, as a half-width over the amplitude
    plain_peaks: Floats  # the amplitudes, had the gain not been limited
    contributions: tuple[Contribution, ...]


@dataclass(frozen=True, eq=False)
class Reading:
    """The result, beside the record from which it was read."""

    records: Records
    weights: Weights
    spectrum: Spectrum
    shown: Bins  # through the spectrum's window
    suited: Bins  # through the subbands', which suits the record: the RMS depends on no window
    subbands: Subbands
    levels: Levels

    @property
    def peaks_hz(self) -> Floats:
        return np.array([peak.frequency_hz for peak in self.spectrum.peaks])

    def changes(self, amplitudes: Floats, usual: Floats) -> Floats:
        """Amplitudes by subband, over the usual ones: in the RMS, and then at each peak."""
        levels, at = self.levels, self.subbands.holding(self.peaks_hz)
        rms = np.sqrt((levels.of(amplitudes, usual) @ levels.counted + _TINY) / (levels.power @ levels.counted + _TINY))
        return np.concatenate([rms[..., None], (amplitudes[..., at] + _TINY) / (usual[at] + _TINY)], axis=-1)


def ends_of(draws: Floats) -> Floats:
    # At these ranks, one more draw falls between the two 95 times in 100.
    return np.asarray(np.quantile(draws, [0.025, 0.975], axis=0, method="weibull"))


def joined(ends: Floats, noise: Floats) -> Floats:
    """From ratios, and the noise's half-width as a ratio."""
    low = np.hypot(np.log(ends[0].clip(_TINY, 1)), np.log((1 - noise).clip(_TINY)))
    high = np.hypot(np.log(ends[1].clip(1)), np.log1p(noise))
    return np.array([np.exp(-low) * (noise < 1), np.exp(high.clip(max=700))])


def intervals_of(read: Reading, inference: Inference) -> Intervals:
    records, spectrum, shown, subbands, levels = read.records, read.spectrum, read.shown, read.subbands, read.levels
    ends = np.array([ends_of(inference.lowest)[0], ends_of(inference.highest)[1]])
    ratios = (ends + _TINY) / (inference.estimate + _TINY)

    peaks_hz, heights = read.peaks_hz, np.array([peak.amplitude for peak in spectrum.peaks])
    places = np.clip(np.array(shown.nearest(peaks_hz), int) - shown.inside.start, 0, len(shown.plain) - 1)
    plain = (heights + shown.plain[places] - shown.applied[places]).clip(_TINY)
    noise = noise_of(read, read.weights.plain[records.nearest(peaks_hz), None])[:, 0]
    hit, at = is_transient(samples_of(spectrum.signal)), subbands.holding(peaks_hz)
    processing = (_HIT_ACCURACY if hit else PEAK_ACCURACY) + records.filter_errors(read.weights.applied, peaks_hz)
    ringing = np.zeros(1 + len(places)) if hit else _ringing(read, places)
    processing += ringing[1:]
    peaks = plain * joined(ratios[:, at], np.hypot(noise, processing))
    peaks[:, inference.unknown[at]] = _UNBOUNDED

    spreads = {name: _spread(np.log(read.changes(*pair))) for name, pair in inference.causes.items()}
    rms_noise = _rms_noise(read.suited)
    floor_share = 1 - min(1.0, math.sqrt((levels.power @ levels.clear_share + _TINY) / (levels.applied_power + _TINY)))
    spreads[NOISE] = np.array([np.hypot(rms_noise, floor_share / 2), *noise / _SIGMAS_AT_PEAK])
    if ringing.any():
        spreads[RINGING] = ringing / _SIGMAS_AT_PEAK
    accuracy = _HIT_ACCURACY + _doubt_before_hit(read) if hit else RMS_ACCURACY + _doubt_at_ends(spectrum.signal)
    of_noise = np.hypot(_SIGMAS_AT_PEAK * rms_noise, accuracy + ringing[0])
    low, high = spectrum.rms * joined(_rms_ends(read, inference), of_noise)
    if _reaches_unknown(read, inference):
        high = np.inf
    return Intervals(
        spectrum=_in_bins(read, ratios, inference),
        rms=(float(low), float(high)),
        peaks=np.array([np.minimum(peaks[0], heights), np.maximum(peaks[1], heights)]),
        peak_noise=noise,
        plain_peaks=plain,
        contributions=_ranked(spreads),
    )


def _spread(logs: Floats) -> Floats:
    """One standard deviation: from a few cases that stand for it, or from many draws with long tails."""
    # The cases are two for a parameter, or one for each candidate; the draws are 200.
    if len(logs) < 30:
        return np.asarray(np.sqrt(np.mean(logs**2, axis=0)))
    return np.asarray(np.quantile(np.abs(logs), 0.6827, axis=0))


def _rms_ends(read: Reading, inference: Inference) -> Floats:
    """Over the result's own RMS."""
    levels = read.levels
    least = levels.of(inference.lowest, inference.estimate) @ (levels.clear_share * ~inference.unknown)
    most = levels.of(inference.highest, inference.estimate).sum(axis=1)
    return np.asarray(
        np.sqrt((np.array([ends_of(least)[0], ends_of(most)[1]]) + _TINY) / (levels.applied_power + _TINY))
    )


def _reaches_unknown(read: Reading, inference: Inference) -> bool:
    """Whether the sensors show notable vibration where nothing is known of W. It is weighed as if W were 1 there."""
    subbands = read.subbands
    motion = squared(subbands.factors / read.records.w_per_weight(subbands.frequencies_hz)[..., None], (-2, -1))
    motion *= read.levels.in_band
    return bool(motion @ (inference.unknown & (subbands.tonal | subbands.broad)) > _NOTABLE_UNKNOWN * motion.sum())


def noise_of(read: Reading, weights: Complexes) -> Floats:
    """By peak and row of weights on the readings: the noise's 95 % half-width, over what those weights give."""
    bins, peaks_hz = read.shown, read.peaks_hz
    levels = np.abs(weights @ bins.all_readings[bins.nearest(peaks_hz), :, :1])[..., 0] + _TINY
    deviations = [
        [noise_at_peak(read.records, bins, hz, row) for row in rows] for hz, rows in zip(peaks_hz, weights, strict=True)
    ]
    noise = _SIGMAS_AT_PEAK * np.reshape(deviations, levels.shape) / levels
    if bins.estimate.averages > 1:  # the scatter averages out, but the noise's power stays in the peak
        noise = np.hypot(noise / np.sqrt(bins.estimate.independent), noise**2 / _SIGMAS_AT_PEAK)
    return np.asarray(noise)


def _ringing(read: Reading, places: NDArray[np.intp]) -> Floats:
    """In the RMS and then at each peak: the share by which the waveform's spectrum differs from W times the record's.

    The two agree, unless the guess beyond the record's ends sets a barely damped pole of W ringing all through it.
    """
    bins = read.shown
    of_waveform, of_record = (
        np.sqrt(np.append(np.sum(one**2), np.convolve(one**2, np.ones(_LOBE_BINS))[places + _LOBE_BINS // 2]))
        for one in (read.spectrum.amplitude[bins.inside], bins.applied)
    )
    shares = np.abs(of_record / (of_waveform + _TINY) - 1)
    return np.asarray(_RINGING_MARGIN * shares * (shares > _SLOPE_ACROSS_LOBE))


def _doubt_before_hit(read: Reading) -> float:
    """A band's edge spreads a hit into the time before it. Only the spectrum's RMS holds that part."""
    if read.suited.estimate.window != RECTANGULAR:
        return 0.0
    return abs(math.sqrt(read.levels.applied_power / 2) / (read.spectrum.rms + _TINY) - 1)


def _doubt_at_ends(waveform: Signal) -> float:
    """The ends rest on a guess. This is the RMS's relative change if they were like any other part."""
    values, count = samples_of(waveform), len(waveform)
    edge, power = min(round(waveform.edge_s * known_rate(waveform)), count // 8), level_of(values) ** 2
    if not edge or not power:
        return 0.0
    ends = np.mean([held(cut(values, start, start + edge)) ** 2 for start in (0, count - edge)])
    return float(abs(ends - power) * edge / (count - 2 * edge) + power_scatter(values, edge) * edge / count) / power


def _rms_noise(bins: Bins) -> float:
    """One relative standard deviation, from the noise's product with the vibration."""
    power = bins.applied**2
    noise = bins.noise * bins.applied / (bins.plain + _TINY)
    return float(np.sqrt(power @ noise**2 / bins.estimate.independent) / (power.sum() + _TINY))


def _in_bins(read: Reading, ratios: Floats, inference: Inference) -> Floats:
    """NaN outside the band."""
    bins, holding = read.shown, read.subbands.holding(read.shown.frequencies_hz)
    shown = read.spectrum.amplitude[bins.inside]
    plain = (shown + bins.plain - bins.applied).clip(_TINY)
    low, high = plain * joined(ratios[:, holding], _SIGMAS_IN_BIN * bins.noise / plain)
    # Where W is shrunk to nothing, no ratio holds, and the subband's whole amplitude bounds each of its bins.
    high = np.where(inference.estimate[holding] > 0, high, _TINY * ratios[1, holding])
    interval = np.full((2, len(read.spectrum.amplitude)), np.nan)
    interval[:, bins.inside] = np.minimum(low, shown), np.maximum(high, shown)
    interval[:, bins.inside][:, inference.unknown[holding]] = _UNBOUNDED
    return interval


def _ranked(spreads: dict[str, Floats]) -> tuple[Contribution, ...]:
    ranked: Sequence[tuple[str, Floats]] = sorted(spreads.items(), key=lambda item: -item[1][0])
    return tuple(Contribution(name, float(spread[0]), tuple(spread[1:].tolist())) for name, spread in ranked)
