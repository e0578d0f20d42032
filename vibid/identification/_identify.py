"""The target's vibration from the measured point's: the record times complex W."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from vibid._analysis._motion import Prepared, derivative_order, prepare
from vibid._analysis._spectrum import Spectrum, spectrum_of
from vibid._arrays import Band, Complexes, Floats, frozen, runs
from vibid._signal import Signal
from vibid.dsp._ends import without_drift
from vibid.dsp._integration import HIGH_STOP, LOW_STOP
from vibid.dsp._peaks import Peak, density_beside
from vibid.dsp._spectra import estimate
from vibid.dsp._windows import is_transient, parse_window
from vibid.identification._gain_limit import GainLimit, gain_ceiling, limit_gain
from vibid.models._model import Model, Route
from vibid.models._modes import Mode, modes, solvable_top_hz
from vibid.models._transfer import Transfer, solve_route

_DEFAULT_HIGH_HZ = 20e3
_TYPICAL_W_UP_TO_HZ = 5e3
_SIGMAS_FOR_95 = 1.98  # a little over the normal's, since the noise level is itself estimated
_WIDEST_TRUSTED = 0.35  # half-width of a peak's interval over its amplitude
_SMALLEST_UNTRUSTED = 1e-3  # of the largest peak: below this, bumps of noise are not worth listing


@dataclass(frozen=True)
class IdentifiedPeak(Peak):
    amplitude_ci95: tuple[float, float]
    """Covers the record's noise alone, not errors in the model or in the sensor's calibration."""
    trusted: bool
    """False in an untrusted band, or where the record hardly rises above its noise."""


@dataclass(frozen=True, eq=False)
class Identification:
    """The target's inferred vibration, in SI, with all that went into it."""

    waveform: Signal
    spectrum: Spectrum
    rms: float
    """Within `band_hz`."""
    peaks: tuple[IdentifiedPeak, ...]
    band_hz: Band
    untrusted_bands_hz: tuple[Band, ...]
    """Where the measured point is near a node and shows only noise. The target may move more there."""
    noise_rms: float
    """What the record's noise floor leaves in the result, at most."""
    record: Signal
    record_spectrum: Spectrum
    model: Model
    transfer: Transfer
    gain_ceiling: float
    """|W| is held to this in the untrusted bands."""
    applied_w: Complexes
    """W after that limit, at the frequencies of `transfer`."""
    warnings: tuple[str, ...]

    @cached_property
    def resonances(self) -> tuple[Mode, ...]:
        """The model's damped modes within the band."""
        low, high = self.band_hz
        found = modes(self.model, max_frequency_hz=solvable_top_hz(self.model, high))
        return tuple(mode for mode in found.modes if mode.frequency_hz >= low)


def identify(
    signal: Signal,
    model: Model,
    *,
    band: Sequence[float] | None = None,
    quantity: str = "displacement",
    source: str | None = None,
    measured: str | None = None,
    target: str | None = None,
    window: str = "auto",
    max_peaks: int = 20,
) -> Identification:
    """Infer the target's vibration from a sensor at the measured point.

    Each frequency of the record is multiplied by W (see `transfer`) and integrated to `quantity`.
    The band defaults as in `integrate`, up to 20 kHz at most. `window` shapes the spectra, not the waveform.
    """
    prepared = prepare(signal, quantity, band, _DEFAULT_HIGH_HZ)
    grid = prepared.extended.frequencies_hz
    low, high = prepared.band_hz
    passed = slice(*np.searchsorted(grid, [LOW_STOP * low, HIGH_STOP * high + grid[1]]))
    route = Route(source=source, measured=measured, target=target)
    transfer = solve_route(model, grid[passed], route, reactions=False)
    ceiling = _ceiling(model, route)
    limit = _limit(prepared, passed, transfer, ceiling, derivative_order(quantity) + prepared.integrations)
    applied_w = transfer.w * limit.factor
    gain = np.pad(applied_w, (passed.start, len(grid) - passed.stop), mode="edge")

    step = f"multiplied by W from {transfer.measured} to {transfer.target}, for a force at {transfer.source}"
    waveform = prepared.result(gain)
    waveform = replace(waveform, name=transfer.target, history=(*waveform.history, step))
    spectrum = spectrum_of(waveform, prepared.integrations, window, None, max_peaks)
    record = replace(prepared.signal, values=without_drift(prepared.signal.values), band_hz=prepared.band_hz)
    untrusted = _bands(transfer.frequencies_hz, limit, prepared.band_hz)
    peaks = _judge(spectrum, record, prepared.noise_density, untrusted)
    return Identification(
        waveform=waveform,
        spectrum=spectrum,
        rms=spectrum.rms,
        peaks=peaks,
        band_hz=prepared.band_hz,
        untrusted_bands_hz=untrusted,
        noise_rms=min(prepared.noise_rms(gain), spectrum.rms),
        record=prepared.signal,
        record_spectrum=spectrum_of(record, 0, spectrum.window, None, max_peaks),
        model=model,
        transfer=transfer,
        gain_ceiling=ceiling,
        applied_w=frozen(applied_w),
        warnings=(*spectrum.warnings, *model.warnings, *_cautions(model, transfer, ceiling, peaks)),
    )


def _ceiling(model: Model, route: Route) -> float:
    """From a range of the model's own, so that it depends on neither the band nor the record."""
    frequencies = np.linspace(0, solvable_top_hz(model, _TYPICAL_W_UP_TO_HZ), 201)[1:]
    return gain_ceiling(np.abs(solve_route(model, frequencies, route, reactions=False).w))


def _limit(prepared: Prepared, passed: slice, transfer: Transfer, ceiling: float, sensor_order: int) -> GainLimit:
    record = prepared.extended
    density = 2 * np.abs(record.transform[passed]) ** 2 / (prepared.sample_rate * record.record_samples)
    response = np.abs(transfer.measured_receptance * transfer.frequencies_hz**sensor_order) ** 2
    return limit_gain(np.abs(transfer.w), ceiling, density, response, prepared.noise_density)


def _bands(frequencies: Floats, limit: GainLimit, band: Band) -> tuple[Band, ...]:
    step = float(frequencies[1] - frequencies[0])
    bands = [
        (max(float(frequencies[start]) - step, band[0]), min(float(frequencies[stop - 1]) + step, band[1]))
        for start, stop in runs(limit.untrusted)
    ]
    return tuple((low, high) for low, high in bands if low < high)


def _judge(spectrum: Spectrum, record: Signal, floor: float, untrusted: tuple[Band, ...]) -> tuple[IdentifiedPeak, ...]:
    """W scales vibration and noise alike, so each peak is as certain as the record is at its frequency."""
    assert record.sample_rate is not None
    measured = estimate(record.values, record.sample_rate, parse_window(spectrum.window))
    # Beside a ring-down's peak lies its own skirt, which is not noise.
    transient = is_transient(record.values)
    peaks = []
    for peak in spectrum.peaks:
        noise = floor if transient else density_beside(measured, peak.frequency_hz)
        level = float(measured.amplitude[round(peak.frequency_hz / measured.resolution_hz)])
        spread = _SIGMAS_FOR_95 * math.sqrt(noise * measured.noise_bandwidth_hz) / max(level, 1e-300)
        buried = any(low <= peak.frequency_hz <= high for low, high in untrusted)
        interval = (peak.amplitude * max(0.0, 1 - spread), peak.amplitude * (1 + spread))
        trusted = not buried and spread < _WIDEST_TRUSTED
        if trusted or peak.amplitude > _SMALLEST_UNTRUSTED * spectrum.peaks[0].amplitude:
            peaks.append(IdentifiedPeak(peak.frequency_hz, peak.amplitude, interval, trusted))
    return tuple(peaks)


def _cautions(model: Model, transfer: Transfer, ceiling: float, peaks: Sequence[IdentifiedPeak]) -> list[str]:
    cautions = [
        "The intervals cover the record's noise alone. A wrong source or an uncalibrated model "
        "can move the result far more." + (" The model's [tolerances] are not used." if model.tolerances else "")
    ]
    gains = np.interp([peak.frequency_hz for peak in peaks], transfer.frequencies_hz, np.abs(transfer.w))
    steep = [f"{peak.frequency_hz:.1f}" for peak, gain in zip(peaks, gains, strict=True) if gain > ceiling]
    if steep:
        cautions.append(
            f"At {', '.join(steep)} Hz, {transfer.measured} is near a node, "
            "so a small error in the model changes these peaks greatly."
        )
    return cautions
