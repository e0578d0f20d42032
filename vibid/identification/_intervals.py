"""95 % intervals on the result, and what each cause adds to them.

The record is read through each drawn model. The quantiles of what comes out are joined with the noise's own
interval in quadrature, as logarithms.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vibid._analysis._spectrum import Spectrum
from vibid._arrays import Complexes, Floats, Mask
from vibid._samples import Samples
from vibid._signal import Signal, known_rate, samples_of
from vibid.dsp._survey import survey
from vibid.dsp._windows import is_transient
from vibid.identification._cells import Bins, Cells, amplitudes, forces_seen, noise_at_peak, peak_bins
from vibid.identification._draws import Doubt, complex_normal, sensor_scales, unseen_forces
from vibid.identification._inverse import product, pseudo_inverse
from vibid.identification._plants import Plant
from vibid.identification._records import Records
from vibid.identification._result import Contribution

_SIGMAS_AT_PEAK = 1.98  # a little over the normal's, since the noise level is itself estimated
_SIGMAS_IN_BIN = 2.45  # the radius that holds 95 % of complex noise; a bin may hold nothing else
# What interpolating a peak, and the filters at the band's edges, can cost.
_PEAK_ACCURACY, _RMS_ACCURACY, _HIT_ACCURACY = 1e-4, 1e-3, 5e-3
_TONE_REACH, _TONE_OVER_NEAR = 16, 15.0  # in bins; in amplitude
_PARTS = 5
_TINY = 1e-150
_UNBOUNDED = [[0.0], [np.inf]]
_NOTABLE_UNKNOWN = 1e-3  # of the power


@dataclass(frozen=True, eq=False)
class Intervals:
    """The first axis of each interval is low and high."""

    spectrum: Floats
    rms: tuple[float, float]
    peaks: Floats
    peak_noise: Floats  # the noise's part, as a half-width over the amplitude
    forces: Floats  # by peak and source, in units of its strength
    force_intervals: Floats
    contributions: tuple[Contribution, ...]


@dataclass(frozen=True, eq=False)
class _Reader:
    """Reads the cells through any receptances."""

    records: Records
    cells: Cells
    nominal: Complexes

    def ratios(self, responses: Complexes, unseen: Complexes | float = 0.0) -> Floats:
        """The result over the nominal one, by draw and cell."""
        found, usual = (
            amplitudes(*self.records.equations(one, self.cells.frequencies_hz), self.cells.factors, level)[..., 0]
            for one, level in ((responses, unseen), (self.nominal, 0.0))
        )
        return (found + _TINY) / (usual + _TINY)

    def rms(self, ratios: Floats, power: Floats) -> Floats:
        """Over the result's own."""
        return np.sqrt((ratios[..., self.cells.bands] ** 2 @ power + _TINY) / (self.cells.applied_power + _TINY))

    def logs(self, ratios: Floats) -> Floats:
        """Of the RMS, and then of each peak."""
        power = self.cells.weighting
        rms = self.rms(ratios, power) / self.rms(np.ones(ratios.shape[-1]), power)
        return np.log(np.column_stack([rms, ratios[:, self.cells.peaks]]))


def _ends(draws: Floats) -> Floats:
    # At these ranks, one more draw falls between the two 95 times in 100.
    return np.asarray(np.quantile(draws, [0.025, 0.975], axis=0, method="weibull"))


def _joined(ends: Floats, noise: Floats) -> Floats:
    """From ratios, and the noise's half-width as a ratio."""
    low = np.hypot(np.log(ends[0].clip(_TINY, 1)), np.log((1 - noise).clip(_TINY)))
    high = np.hypot(np.log(ends[1].clip(1)), np.log1p(noise))
    return np.array([np.exp(-low) * (noise < 1), np.exp(high)])


def intervals_of(
    records: Records,
    spectrum: Spectrum,
    bins: tuple[Bins, Bins],
    cells: Cells,
    plant: Plant,
    doubt: Doubt,
    random: np.random.Generator,
    filter_errors: Floats,
) -> Intervals:
    reader, (shown, suited) = _Reader(records, cells, doubt.nominal), bins
    points, sources = doubt.nominal.shape[-2:]
    tolerances = [one.signal.tolerance for one in records.prepared]
    factors: dict[str, Floats | Complexes] = {}
    if any(tolerances):
        factors["sensor tolerance"] = sensor_scales(random, tolerances)[:, None, :, None]
    name, errors = plant.unexplained(cells.frequencies_hz)
    if errors.any():
        factors[name] = np.exp(complex_normal(random, points)[:, None] * errors[:, None])[..., None]
    seen = forces_seen(records.equations(doubt.nominal, cells.frequencies_hz)[0])
    unseen = unseen_forces(random, seen)[:, None, None] if sources > 1 else 0.0
    draws = doubt.draws
    for factor in factors.values():
        draws = draws * factor
    ratios = reader.ratios(draws, unseen)
    ends = _ends(ratios)

    found = np.array([peak.amplitude for peak in spectrum.peaks])
    at_peaks = _at_peaks(reader, shown, found, draws, unseen)
    rms_noise = _rms_noise(suited)
    spreads = {
        key: np.sqrt(np.mean(reader.logs(reader.ratios(pair)) ** 2, axis=0)) for key, pair in doubt.alone.items()
    }
    causes = {name: reader.ratios(doubt.nominal * factor) for name, factor in factors.items()}
    if sources > seen:
        causes["forces that no sensor sees"] = reader.ratios(doubt.nominal, unseen)
    for name, cause in causes.items():
        spreads[name] = np.quantile(np.abs(reader.logs(cause)), 0.6827, axis=0)
    floor_share = 1 - float(reader.rms(np.ones(len(cells.power)), cells.clear_power).clip(max=1))
    spreads["noise"] = np.array([np.hypot(rms_noise, floor_share / 2), *at_peaks.noise / _SIGMAS_AT_PEAK])

    hit = is_transient(samples_of(spectrum.signal))
    accuracy = _HIT_ACCURACY if hit else _PEAK_ACCURACY
    peaks = at_peaks.plain * _joined(ends[:, cells.peaks], np.hypot(at_peaks.noise, accuracy + filter_errors))
    unknown = plant.unknown(cells.frequencies_hz)
    peaks[:, unknown[cells.peaks]] = _UNBOUNDED
    # Broad vibration dips at the true nodes, and every wrong model has its nodes elsewhere and so reads high.
    # Only the lowest reading of each cell bounds it from below.
    least = reader.rms(np.where(_tonal(suited, cells), ratios, ends[0]), cells.clear_power * ~unknown[cells.bands])
    rms_ends = np.array([_ends(least)[0], _ends(reader.rms(ratios, cells.power))[1]])
    accuracy = _HIT_ACCURACY if hit else _RMS_ACCURACY + _doubt_at_ends(spectrum.signal)
    low, high = spectrum.rms * _joined(rms_ends, np.hypot(_SIGMAS_AT_PEAK * rms_noise, accuracy))
    if cells.clear_power @ unknown[cells.bands] > _NOTABLE_UNKNOWN * cells.applied_power:
        high = np.inf
    in_bins = _in_bins(spectrum, shown, cells, ends)
    in_bins[:, shown.inside][:, plant.unknown(shown.frequencies_hz)] = _UNBOUNDED
    return Intervals(
        spectrum=in_bins,
        rms=(float(low), float(high)),
        peaks=np.array([np.minimum(peaks[0], found), np.maximum(peaks[1], found)]),
        peak_noise=at_peaks.noise,
        forces=at_peaks.forces,
        force_intervals=at_peaks.force_intervals,
        contributions=_ranked(spreads),
    )


def _tonal(bins: Bins, cells: Cells) -> Mask:
    """The cells that hold a listed tone."""
    tonal, step = np.zeros(len(cells.frequencies_hz), bool), bins.estimate.resolution_hz
    for frequency in cells.frequencies_hz[cells.peaks]:
        near = bins.plain[np.abs(bins.frequencies_hz - frequency) < _TONE_REACH * step]
        if len(near) and near.max() > _TONE_OVER_NEAR * np.median(near):
            tonal |= np.abs(cells.frequencies_hz - frequency) < 2 * step
    return tonal


def _doubt_at_ends(waveform: Signal) -> float:
    """The ends rest on a guess. This is the RMS's relative change if they were like any other part."""
    values = samples_of(waveform)
    edge = min(round(waveform.edge_s * known_rate(waveform)), len(values) // 8)
    if isinstance(values, Samples):
        return _doubt_at_far_ends(values, edge)
    if not edge or not values[edge:-edge].any():
        return 0.0
    middle = values[edge:-edge] ** 2
    parts = middle[: len(middle) // edge * edge].reshape(-1, edge).mean(axis=1)
    return float((abs(np.mean(values**2) - middle.mean()) / 2 + parts.std() * edge / len(values)) / np.mean(values**2))


def _doubt_at_far_ends(samples: Samples, edge: int) -> float:
    """The same for a long record, whose parts are only sampled."""
    count, power = len(samples), survey(samples).rms ** 2
    if not edge or not power:
        return 0.0
    ends = np.mean([samples.read(0, edge) ** 2, samples.read(count - edge, count) ** 2])
    stretches = (
        samples.read(start, start + _PARTS * edge)
        for start in range(edge, count - (_PARTS + 1) * edge, count // _PARTS)
    )
    parts = [np.mean(stretch.reshape(_PARTS, edge) ** 2, axis=1) for stretch in stretches] or [np.zeros(1)]
    return float((abs(ends - power) * edge / (count - 2 * edge) + np.std(parts) * edge / count) / power)


def _rms_noise(bins: Bins) -> float:
    """One relative standard deviation, from the noise's product with the vibration."""
    power = bins.applied**2
    noise = bins.noise * bins.applied / (bins.plain + _TINY)
    return float(np.sqrt(power @ noise**2 / bins.estimate.independent) / (power.sum() + _TINY))


@dataclass(frozen=True, eq=False)
class _AtPeaks:
    plain: Floats  # the amplitudes, had the gain not been limited
    noise: Floats
    forces: Floats
    force_intervals: Floats


def _at_peaks(reader: _Reader, bins: Bins, found: Floats, draws: Complexes, unseen: Complexes | float) -> _AtPeaks:
    records, cells = reader.records, reader.cells
    frequencies, factors = cells.frequencies_hz[cells.peaks], cells.factors[cells.peaks]
    readings, result = records.equations(reader.nominal[0, cells.peaks], frequencies)
    inverse = pseudo_inverse(readings)
    weights = np.concatenate([product(result, inverse), inverse], axis=1)  # the result, and then each force
    levels = np.abs(product(weights, factors[..., :1]))[..., 0] + _TINY
    deviations = [
        [noise_at_peak(records, bins, hz, row) for row in rows] for hz, rows in zip(frequencies, weights, strict=True)
    ]
    noise = _SIGMAS_AT_PEAK * np.reshape(deviations, levels.shape) / levels
    if bins.estimate.averages > 1:  # the scatter averages out, but the noise's power stays in the peak
        noise = np.hypot(noise / np.sqrt(bins.estimate.independent), noise**2 / _SIGMAS_AT_PEAK)
    places = np.clip(np.array(peak_bins(bins, frequencies.tolist()), int) - bins.inside.start, 0, len(bins.plain) - 1)
    plain = (found + bins.plain[places] - bins.applied[places]).clip(_TINY)
    forces = levels[:, 1:] * (plain / levels[:, 0])[:, None]
    each = np.eye(readings.shape[-1], dtype=complex)
    drawn = amplitudes(records.equations(draws[:, cells.peaks], frequencies)[0], each, factors, unseen)
    intervals = forces * _joined(_ends(drawn / levels[:, 1:]), np.hypot(noise[:, 1:], _PEAK_ACCURACY))
    return _AtPeaks(plain, noise[:, 0], forces, intervals)


def _in_bins(spectrum: Spectrum, bins: Bins, cells: Cells, ends: Floats) -> Floats:
    """NaN outside the band."""
    shown = spectrum.amplitude[bins.inside]
    plain = (shown + bins.plain - bins.applied).clip(_TINY)
    spread = np.array(
        [np.interp(bins.frequencies_hz, cells.frequencies_hz[cells.bands], end[cells.bands]) for end in ends]
    )
    low, high = plain * _joined(spread, _SIGMAS_IN_BIN * bins.noise / plain)
    interval = np.full((2, len(spectrum.amplitude)), np.nan)
    interval[:, bins.inside] = np.minimum(low, shown), np.maximum(high, shown)
    return interval


def _ranked(spreads: dict[str, Floats]) -> tuple[Contribution, ...]:
    ranked: Sequence[tuple[str, Floats]] = sorted(spreads.items(), key=lambda item: -item[1][0])
    return tuple(Contribution(name, float(spread[0]), tuple(spread[1:].tolist())) for name, spread in ranked)
