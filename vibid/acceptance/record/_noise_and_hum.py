"""A channel that shows only what a measuring chain makes by itself: its noise, and the mains' hum."""

from collections.abc import Sequence
from dataclasses import astuple

import numpy as np

from vibid.acceptance.record._operating_speed import Running
from vibid.core._arrays import Floats, Mask
from vibid.core._samples import cut, held
from vibid.core._signal import Signal, known_rate, samples_of
from vibid.dsp._record_ends import without_drift
from vibid.dsp._windows import HANN
from vibid.dsp.spectral._peak_finding import faint_lines, find_peaks
from vibid.dsp.spectral._spectra import Estimate, estimate
from vibid.rotating._harmonic_series import MAINS_DRIFT, is_harmonic
from vibid.rotating._speed import integrations_for_velocity, is_louder_than_hum

_EXCERPT = 2**18  # samples from the middle
_LOUDEST_NOISE = 2e-3  # m/s^2 for a root hertz: 200 ug, six times what 16 bits over 10 V leave at 100 mV/g
_COLOURED = 10.0  # one octave's density over another's. Above 20 Hz, a chain's noise is flatter than that.
_LOWEST_HZ, _FEWEST_LINES, _TOP_SHARE = 20.0, 32, 0.7  # of the octaves; the top is clear of an anti-alias filter
_OVER_FLOOR = 25.0  # in power. Noise gets there in one record of some thousands.
_FIRST_LOOK_HZ, _MARGIN = 500.0, 8  # and some lines more, so that each tone has its whole floor
_HUM_ORDERS, _PEAKS = 100, 20  # a rectifier's spikes reach several kHz; the largest peaks that are looked at


def about_idleness(signal: Signal, running: Running, mains_hz: Sequence[float]) -> tuple[str | None, list[str]]:
    """Why the channel may show no machine at all; or else what a reader should know."""
    speed, name = running.speed, f"Channel {signal.name!r}"
    on_mains = (
        speed is not None
        and np.ptp(speed.range_hz) <= 2 * MAINS_DRIFT * speed.hz
        and any(is_harmonic(speed.hz, mains, MAINS_DRIFT * speed.hz, 1) for mains in mains_hz)
    )
    by_tacho = speed is not None and speed.origin == "tacho"
    if running.channel == signal.name and (by_tacho or not on_mains):
        return None, []
    first = max(0, (len(signal) - _EXCERPT) // 2)
    spectrum = estimate(without_drift(held(cut(samples_of(signal), first, first + _EXCERPT))), known_rate(signal), HANN)
    octaves = _octaves(spectrum)
    if max(octaves) > _COLOURED * min(octaves):
        return None, []
    floor = float(np.median(octaves))
    if _has_plain_tone(spectrum, floor, mains_hz):
        return None, []
    hz, amplitudes = _tones(spectrum, floor)
    hum = next((mains for mains in mains_hz if _is_hum(hz.tolist(), mains, spectrum.resolution_hz)), None)
    if len(hz) and not hum:
        return None, []
    is_quiet = signal.quantity == "acceleration" and max(octaves) < _LOUDEST_NOISE**2
    if hum is None:
        if is_quiet:
            return f"{name} shows only a sensor's own noise. Check that it is attached, and that the unit turns", []
        return None, [
            f"{name} shows only white noise, as a loose sensor would. Nothing in it shows that the unit turned."
        ]
    only = f"{name} shows only {hum:g} Hz and its harmonics, as mains hum does"
    if speed and not on_mains:
        return f"{only}. Check that the sensor is attached", []
    if by_tacho:
        return None, []
    if is_louder_than_hum(signal, hz, amplitudes / (2 * np.pi * hz) ** integrations_for_velocity(signal)):
        return None, [f"{only}. It is louder than hum usually is, so it is taken as vibration. A tacho would tell."]
    return f"{only}. If the unit turns at {60 * hum:g} rpm, give a tacho, or the mains frequency if it is another", []


def _is_clear(amplitudes: Floats, spectrum: Estimate, floor: float) -> Mask:
    return amplitudes**2 / 2 > _OVER_FLOOR * floor * spectrum.noise_bandwidth_hz


def _has_plain_tone(spectrum: Estimate, floor: float, mains_hz: Sequence[float]) -> bool:
    """Whether one of the lowest of `_tones` cannot be hum. That settles most units without a look at the others."""
    step = spectrum.resolution_hz
    hz, amplitudes, sure = faint_lines(spectrum, _FIRST_LOOK_HZ + _MARGIN * step)
    tones = hz[sure & (hz < _FIRST_LOOK_HZ) & _is_clear(amplitudes, spectrum, floor)]
    may_be_hum = np.zeros(len(tones), bool)
    for mains in mains_hz:
        # As far from a harmonic as `_is_hum` allows, wherever it finds the first.
        orders = np.arange(1, _HUM_ORDERS + 1)[:, None]
        slack = step + MAINS_DRIFT * tones + orders * (MAINS_DRIFT * mains + step / 10)
        may_be_hum |= (np.abs(tones - orders * mains) <= slack).any(axis=0)
    return not may_be_hum.all()


def _tones(spectrum: Estimate, floor: float) -> tuple[Floats, Floats]:
    """Frequencies and amplitudes of what stands out from a flat floor: the sharp lines, and the largest broad peaks."""
    top = float(spectrum.frequencies_hz[-1])
    hz, amplitudes, sure = faint_lines(spectrum, top)
    broad = np.reshape([astuple(one) for one in find_peaks(spectrum, (_LOWEST_HZ, top), _PEAKS)], (-1, 2))
    hz, amplitudes = np.append(hz[sure], broad[:, 0]), np.append(amplitudes[sure], broad[:, 1])
    clear = _is_clear(amplitudes, spectrum, floor)
    return hz[clear], amplitudes[clear]


def _is_hum(tones_hz: Sequence[float], mains_hz: float, step_hz: float) -> bool:
    # A clear peak's frequency is interpolated to within a tenth of a line.
    first = next((hz for hz in tones_hz if abs(hz - mains_hz) <= MAINS_DRIFT * mains_hz + step_hz / 10), None)
    return first is not None and all(is_harmonic(hz, first, step_hz + MAINS_DRIFT * hz, _HUM_ORDERS) for hz in tones_hz)


def _octaves(spectrum: Estimate) -> list[float]:
    """The density of the floor in each."""
    first, top = max(_FEWEST_LINES, round(_LOWEST_HZ / spectrum.resolution_hz)), int(_TOP_SHARE * len(spectrum.density))
    parts = (spectrum.density[first << octave : min(first << octave + 1, top)] for octave in range(top.bit_length()))
    floors = [float(np.median(part)) for part in parts if len(part) >= _FEWEST_LINES]
    return [floor / np.log(2) for floor in floors or [float(np.median(spectrum.density))]]
