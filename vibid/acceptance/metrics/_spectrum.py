"""Metrics of the spectrum: a mask and a shaft order."""

import math
from dataclasses import replace

import numpy as np

from vibid.acceptance.metrics._reading import Reading
from vibid.acceptance.metrics._tones import sharp_amplitudes
from vibid.acceptance.metrics._waveform import PROCESSING, doubt_of
from vibid.acceptance.record._fine_lines import broad_extremes, finest, surely_held
from vibid.acceptance.record._operating_speed import about_turns
from vibid.acceptance.record._record import Record, UnsoundError, View
from vibid.acceptance.spec._limit import Limit
from vibid.acceptance.spec._mask_lines import mask_at
from vibid.analysis._spectrum import RAW, Spectrum, spectrum
from vibid.analysis._wandering_peaks import SMEARED, merged
from vibid.core._arrays import Band, Floats, exceeds
from vibid.core._signal import known_rate, long_samples
from vibid.dsp.spectral._peak_finding import Peak
from vibid.dsp.spectral._smeared_peaks import LOBE, smear
from vibid.dsp.spectral._spectra import independent_of, median_over_mean
from vibid.identification._reliance import untrusted
from vibid.identification._result import Identification
from vibid.rotating._labels import is_shaft_order
from vibid.rotating._speed import Speed

_WIDEST = 0.25  # of an order
_AROUND = 0.3  # of a line's frequency: the band in which it is analysed
_FLOOR_BINS = 64  # on each side: enough for the floor's power within about a fifth
_HARMLESS = 0.1  # of a mask
_TOO_LONG = "the record is too long to be transformed whole. Give the mask a resolution"
_HANN_SHARES = (0.25, 1.0, 0.25)  # of a tone's power, in its own line and in those beside it


def mask(record: Record, limit: Limit) -> Reading:
    """At the frequency where the spectrum comes closest to the mask, or lies furthest beyond it."""
    sides = {sign: np.array(points) for sign, points in ((-1, limit.min), (1, limit.max)) if isinstance(points, tuple)}
    band = (
        min(float(points[0, 0]) for points in sides.values()),
        max(float(points[-1, 0]) for points in sides.values()),
    )
    view, lines, peaks = (_amplitudes if limit.tones is None else sharp_amplitudes)(record, limit, band)
    if not limit.resolution and view.spectrum.averages > 1:
        lines, peaks = _as_in_whole(view.spectrum, lines, peaks, with_lowest=-1 in sides)
    frequencies, value, low, high, *sure = np.hstack([lines, peaks])
    # A lower mask is for broad vibration, whose single lines scatter; an upper one also meets tones between the lines.
    is_line = np.arange(len(frequencies)) < lines.shape[1]
    readings = []
    for sign, points in sides.items():
        inside = (frequencies >= points[0, 0]) & (frequencies <= points[-1, 0]) & (is_line | (sign > 0))
        if not inside.any():
            raise UnsoundError("the record is too short: no line of its spectrum lies within the mask")
        tones = limit.tones if limit.tones and sign > 0 else ()
        bound = mask_at(frequencies, points, tones, record.speed.hz if tones and record.speed else None)
        surely, maybe = (np.where(inside, sign * (end / bound - 1), -np.inf) for end in ((low, high)[::sign]))
        doubt = None
        if view.identification:
            blind = untrusted(view.identification, frequencies, (limit.resolution or 0.0) / 2) & inside
            surely[blind] = -np.inf
            if surely.max() <= 0 and np.any(blind & ((high > _HARMLESS * bound) | (sign < 0))):
                doubt, maybe = "it comes from an untrusted band", np.where(blind, maybe, -np.inf)
        at = int(np.argmax(surely if surely.max() > 0 else maybe))
        bounds = (None, float(bound[at])) if sign > 0 else (float(bound[at]), None)
        reading = Reading(float(value[at]), float(low[at]), float(high[at]), float(frequencies[at]), doubt, bounds)
        reading = replace(reading, why_wide=_TOO_LONG) if sure and sure[0][at] < 1 - PROCESSING else reading
        readings.append(((bool(surely.max() > 0), doubt is not None, float(maybe[at])), reading))
    return _over_time(record, limit, max(readings, key=lambda pair: pair[0])[1])


def _as_in_whole(average: Spectrum, lines: Floats, peaks: Floats, *, with_lowest: bool) -> tuple[Floats, Floats]:
    """With intervals that hold what the whole record would read, so that no average turns a pass into a fail.

    A fifth row has the share of each amplitude that is sure.
    """
    highest, lowest = broad_extremes(average)
    amplitude, none = lines[1].clip(1e-300), np.zeros(len(lowest))
    lines = np.vstack([lines, np.minimum(highest, amplitude) / amplitude])
    peaks = np.vstack([peaks, surely_held(average, *peaks[:2]) / peaks[1]])
    for rows in (lines, peaks):
        rows[2] *= rows[4]
    if with_lowest:
        lines = np.hstack([lines, [lines[0], lowest, none, lowest * lines[3] / amplitude, none]])
    return lines, peaks


def _over_time(record: Record, limit: Limit, reading: Reading) -> Reading:
    history = record.history(record.sensors_of(limit)[0])
    if not history or not reading.frequency_hz:
        return reading
    down, up = history.spread_at(reading.frequency_hz)
    # Under a mask with tones each peak has its rise already, and the noise beside it does not rise with it.
    return reading.unsteady((down, up if limit.tones is None else 1.0))


def _tones(record: Record, shown: Spectrum, resolution_hz: float | None) -> Floats:
    """Rows of frequency and amplitude, and what a smeared order may hold in all. The shaft's are at a steady speed."""
    spectra, speed = [shown], record.speed
    if record.is_followed:
        steady = record.steadied(shown.signal)
        count = max(1, len(shown.peaks))
        spectra.append(
            finest(steady, 0, count)
            if long_samples(steady) and not resolution_hz
            else spectrum(steady, quantity=RAW, resolution_hz=resolution_hz, max_peaks=count)
        )

    def most(peak: Peak, source: Spectrum) -> float:
        # At a stated resolution, the lines themselves are what is asked for.
        if resolution_hz or not speed or not is_shaft_order(peak.frequency_hz, speed, source.resolution_hz):
            return peak.amplitude
        return (
            whole
            if (whole := smear(source, peak.frequency_hz).amplitude) > SMEARED * peak.amplitude
            else peak.amplitude
        )

    tones = merged(spectra, float(np.ptp(speed.range_hz)) / speed.hz if speed else 0.0)
    return np.reshape([(one.frequency_hz, one.amplitude, most(one, source)) for one, source in tones], (-1, 3)).T


def _amplitudes(record: Record, limit: Limit, band: Band) -> tuple[View, Floats, Floats]:
    """Rows of frequency, amplitude, low and high: of the lines, and of the peaks."""
    view = record.view(limit, band)
    inferred, shown = view.identification, view.spectrum
    count = len(shown.peaks)
    if limit.resolution:
        if exceeds(known_rate(shown.signal) / len(shown.signal), limit.resolution):
            raise UnsoundError(f"the record is too short for a resolution of {limit.resolution:g} Hz")
        shown = spectrum(shown.signal, resolution_hz=limit.resolution, max_peaks=max(1, count))
    elif inferred and count and shown is inferred.spectrum:  # `identify` follows no tone
        shown = spectrum(shown.signal, window=shown.window, max_peaks=count)
    lines = np.array([shown.frequencies_hz, shown.amplitude])
    tones = _tones(record, replace(shown, peaks=shown.peaks[:count]), limit.resolution)
    tops, sizes = tones[:2], tones[1:]
    if inferred is None:
        spread = (1 + view.tolerance + PROCESSING) ** np.array([[-1.0], [1.0]])
        return view, np.vstack([lines, lines[1] * spread]), np.vstack([tops, sizes * spread])
    assert inferred.spectrum_ci95 is not None
    ends = np.nan_to_num(inferred.spectrum_ci95, nan=0.0, posinf=np.inf)
    if not limit.resolution:
        spreads = np.reshape([_nearest_spread(inferred, hz) for hz in tops[0]], (-1, 2)).T
        if len(lines[0]) != len(ends[0]) or shown.resolution_hz != inferred.spectrum.resolution_hz:
            nearest = np.rint(lines[0] / inferred.spectrum.resolution_hz).astype(int).clip(max=len(ends[0]) - 1)
            ends = lines[1] * _pooled_spreads(inferred, ends, inferred.spectrum)[:, nearest]
        return view, np.vstack([lines, ends]), np.vstack([tops, sizes * spreads])
    spreads = _pooled_spreads(inferred, ends, shown)
    nearest = np.rint(tops[0] / shown.resolution_hz).astype(int)
    return view, np.vstack([lines, lines[1] * spreads]), np.vstack([tops, sizes * spreads[:, nearest]])


def _nearest_spread(inferred: Identification, frequency_hz: float) -> tuple[float, float]:
    """The interval's ends over the amplitude, for the identified peak nearest to a tone that may have been followed."""
    if not inferred.peaks:  # finer lines have shown a faint tone
        return inferred.rms_ci95[0] / inferred.rms, inferred.rms_ci95[1] / inferred.rms
    peak = min(inferred.peaks, key=lambda one: abs(one.frequency_hz - frequency_hz))
    return peak.amplitude_ci95[0] / peak.amplitude, peak.amplitude_ci95[1] / peak.amplitude


def _pooled_spreads(inferred: Identification, ends: Floats, coarse: Spectrum) -> Floats:
    """The interval's ends over the amplitude for each coarse line, from the power of the fine lines that it covers."""
    assert inferred.spectrum_ci95 is not None
    fine = inferred.spectrum
    powers = np.vstack([fine.amplitude * ~np.isnan(inferred.spectrum_ci95[0]), ends]) ** 2
    starts = np.searchsorted(fine.frequencies_hz, coarse.frequencies_hz - coarse.resolution_hz / 2)
    cells = np.add.reduceat(powers, starts.clip(max=powers.shape[1] - 1), axis=1)
    pooled = np.array([np.convolve(row, _HANN_SHARES, mode="same") for row in cells])
    return np.asarray(np.sqrt(np.divide(pooled[1:], pooled[0], out=np.ones_like(pooled[1:]), where=pooled[0] > 0)))


def _steady_speed(record: Record, limit: Limit) -> Speed:
    signal = record.sensors_of(limit)[0]
    record.require_running()
    speed = record.speed
    assert speed is not None
    if short := about_turns(signal, speed.hz):
        raise UnsoundError(short)
    return speed


def _around(record: Record, limit: Limit, hz: float) -> View:
    top = min((1 + _AROUND) * hz, known_rate(record.sensors_of(limit)[0]) / 2)
    return record.around(limit, ((1 - _AROUND) * hz, max(top, (1 + limit.width) * hz)))


def order(record: Record, limit: Limit) -> Reading:
    speed = _steady_speed(record, limit)
    assert limit.order is not None
    hz = limit.order * speed.hz
    view = _around(record, limit, hz)
    reach = max(LOBE * view.spectrum.resolution_hz, min(limit.width * hz, _WIDEST * speed.hz))
    reading = _tone(view.spectrum, hz, reach)
    if view.spectrum.averages > 1:  # an average cannot tell on which side of the reach's edge a tone lies
        lobe = LOBE * view.spectrum.resolution_hz
        inner, outer = (_tone(view.spectrum, hz, one) for one in (max(lobe, reach - lobe), reach + lobe))
        reading = replace(reading, low=min(reading.low, inner.low), high=max(reading.high, outer.high))
    seen = [peak for peak in view.spectrum.peaks if abs(peak.frequency_hz - hz) <= reach]
    if seen:
        reading = replace(reading, frequency_hz=seen[0].frequency_hz)
        spread = smear(view.spectrum, seen[0].frequency_hz)
        if max(abs(edge - hz) for edge in spread.band_hz) > reach and spread.amplitude > SMEARED * reading.high:
            reading = replace(reading, high=spread.amplitude, why_wide="the line is smeared, and could not be followed")
    reading = _over_time(record, limit, reading)
    if inferred := view.identification:
        low, high = (end / (inferred.rms or 1.0) for end in inferred.rms_ci95)
        if seen and inferred.peaks:
            low, high = _nearest_spread(inferred, seen[0].frequency_hz)
        blind = untrusted(inferred, np.array([reading.frequency_hz]))[0]
        doubt = "it comes from an untrusted band" if blind else doubt_of(view) if seen else None
        return replace(reading, low=reading.low * low, high=reading.high * high, doubt=doubt)
    return reading.widened(view.tolerance + PROCESSING)


def _tone(lines: Spectrum, frequency_hz: float, reach_hz: float) -> Reading:
    """From the power in a narrow band, less the floor beside it, so that a wandering speed loses nothing."""
    gaps, step = np.abs(lines.frequencies_hz - frequency_hz), lines.resolution_hz
    inside = gaps <= reach_hz
    beside = ~inside & (gaps <= min(reach_hz + _FLOOR_BINS * step, max(_AROUND * frequency_hz, 2 * reach_hz)))
    independent = independent_of(lines.averages)
    floor = float(np.median(lines.density[beside])) / median_over_mean(independent) * step if beside.any() else 0.0
    total = float(lines.density[inside].sum()) * step
    power = max(total - floor * inside.sum(), 0.0)
    # Hann's window makes two bins share their noise.
    deviation = math.sqrt(2 * (2 * power * floor + floor**2 * inside.sum()) / independent)
    low, high = max(power - 2 * deviation, 0.0), max(power + 2 * deviation, total)
    return Reading(math.sqrt(2 * power), math.sqrt(2 * low), math.sqrt(2 * high), frequency_hz)
