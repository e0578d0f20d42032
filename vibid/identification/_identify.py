"""The target's vibration from that of other points: the record times complex W, or its like for several sensors."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vibid._analysis._long_plan import LongPlan
from vibid._analysis._motion import derivative_order, held_plan, prepare
from vibid._analysis._spectrum import Spectrum
from vibid._arrays import Band, Complexes, Floats, Mask, frozen, runs
from vibid._errors import VibidError
from vibid._signal import Signal, with_values
from vibid.identification import _checks
from vibid.identification._cautions import cautions
from vibid.identification._cells import Cells, bins_of, cells_of
from vibid.identification._draws import generator
from vibid.identification._intervals import Intervals, intervals_of
from vibid.identification._inverse import Weights, ceiling_of, weights_of
from vibid.identification._long_records import long_records
from vibid.identification._measured_w import MeasuredW
from vibid.identification._plants import Measured, Modelled, Plant
from vibid.identification._records import HeldRecords, Records, recorded_together
from vibid.identification._result import Conditioning, Identification, IdentifiedPeak, OtherSource, Sensor, Source
from vibid.identification._setup import Sources, setup_of
from vibid.models._model import Model

_DEFAULT_HIGH_HZ = 20e3
_WIDEST_NOISE = 0.35  # half-width of a trusted peak's interval from noise, over its amplitude
_MERE_NOISE = 0.4
_WIDEST_FACTOR = 2.0  # between a trusted peak and either end of its interval
_SMALLEST_UNTRUSTED = 1e-3  # of the largest peak: below this, bumps of noise are not worth listing


def identify(
    signal: Signal | Sequence[Signal],
    model: Model | MeasuredW,
    *,
    band: Sequence[float] | None = None,
    quantity: str = "displacement",
    source: Sources = None,
    measured: str | Sequence[str] | None = None,
    target: str | None = None,
    window: str = "auto",
    max_peaks: int = 20,
    other_sources: Sequence[str] | None = None,
    seed: int = 0,
) -> Identification:
    """Infer the target's vibration from sensors elsewhere, with 95 % intervals.

    With one sensor and one source, each frequency of the record is multiplied by W (see `transfer`) and integrated
    to `quantity`. Several signals need as many `measured` points. `source` may be a list of names, or a mapping from
    names to their prior strengths; the forces are then fitted to all sensors by regularised least squares.

    The intervals cover the model's [tolerances], each signal's `tolerance` and the noise; `seed` fixes their draws.
    `other_sources` are each tried alone, to show how far the answer moves; by default, the model's bearings.
    The band defaults as in `integrate`, up to 20 kHz at most. `window` shapes the spectra, not the waveform.
    """
    signals, random = [signal] if isinstance(signal, Signal) else list(signal), generator(seed)
    plant = _plant(model, len(signals), source, measured, target, other_sources)
    records, responses, ceiling, weights = _weighed(_records(signals, quantity, band), plant)
    grid, transfer = records.grid_hz, plant.transfer(records.grid_hz, responses)
    if len(signals) > 1:
        records = replace(records, highest_floor=weights.floor)
    waveform, noise_rms = records.result(weights.applied, window)
    waveform = replace(waveform, name=plant.target, history=(*waveform.history, plant.step))
    spectrum = records.spectrum(waveform, records.first.integrations, window, max_peaks)
    untrusted = _bands(grid, weights.untrusted | plant.untrusted(grid), records.band_hz)

    bins = bins_of(records, weights, spectrum)
    cells = cells_of(*bins, [peak.frequency_hz for peak in spectrum.peaks])
    doubt = plant.doubt(cells, random)
    off = records.filter_errors(weights.applied, cells.frequencies_hz[cells.peaks])
    intervals = intervals_of(records, spectrum, bins, cells, plant, doubt, random, off)
    readings, _ = records.equations(doubt.nominal[0], cells.frequencies_hz)
    conditions = _checks.conditions(readings)
    sources = tuple(Source(*pair) for pair in plant.setup.strengths.items()) if isinstance(plant, Modelled) else ()
    peaks = _judged(
        spectrum, intervals, untrusted, sources, conditions[cells.peaks], _misfits(records, cells, readings)
    )
    others: tuple[OtherSource, ...] = ()
    if isinstance(plant, Modelled):
        others = _checks.other_sources(plant.setup, other_sources, records, cells, doubt.nominal, spectrum)

    record = with_values(records.first.signal, records.drift_free[0], band_hz=records.band_hz)
    errors = _checks.prediction_errors(records, cells, readings)
    over_band = conditions[cells.bands]
    result = Identification(
        waveform=waveform,
        spectrum=spectrum,
        rms=spectrum.rms,
        peaks=peaks,
        band_hz=records.band_hz,
        untrusted_bands_hz=untrusted,
        noise_rms=min(noise_rms, spectrum.rms),
        record=records.first.signal,
        record_spectrum=records.spectrum(record, 0, spectrum.window, max_peaks),
        model=model,
        transfer=transfer,
        gain_ceiling=ceiling,
        applied_w=frozen(_first_gain(records, weights.applied, transfer.frequencies_hz)),
        warnings=spectrum.warnings,
        rms_ci95=intervals.rms,
        spectrum_ci95=frozen(intervals.spectrum),
        contributions=intervals.contributions,
        other_sources=others,
        sources=sources,
        sensors=tuple(map(Sensor, plant.points, (one.signal for one in records.prepared), errors)),
        conditioning=Conditioning(
            frozen(cells.frequencies_hz[cells.bands]),
            frozen(over_band),
            float(np.median(over_band)),
            float(over_band.max()),
        ),
    )
    result = _without_bumps(result, intervals.peak_noise)
    gains = np.interp([peak.frequency_hz for peak in result.peaks], grid, weights.gain)
    return replace(result, warnings=(*result.warnings, *cautions(result, gains)))


def _records(signals: Sequence[Signal], quantity: str, band: Sequence[float] | None) -> Records:
    """Without a band, that of the sensor whose vibration reaches lowest."""
    if len(signals) > 1:
        signals = recorded_together(signals)
    plans = [prepare(signal, quantity, band, _DEFAULT_HIGH_HZ) for signal in signals]
    widest = min(one.band_hz for one in plans)
    plans = [
        one if one.band_hz == widest else prepare(signal, quantity, widest)
        for one, signal in zip(plans, signals, strict=True)
    ]
    if len(long := [one for one in plans if isinstance(one, LongPlan)]) == len(plans):
        return long_records(long, derivative_order(quantity))
    return HeldRecords(tuple(map(held_plan, plans)), derivative_order(quantity))


def _weighed(records: Records, plant: Plant) -> tuple[Records, Complexes, float, Weights]:
    """On a grid that is fine enough for W: the responses, the gain's ceiling and the weights."""
    responses, typical = plant.responses(records.grid_hz), plant.typical_frequencies()
    ceiling = ceiling_of(records, plant.responses(typical), typical)
    weights = weights_of(records, responses, ceiling)
    while finer := records.refined(weights.applied):
        records, responses = finer, plant.responses(finer.grid_hz)
        weights = weights_of(records, responses, ceiling)
    return records, responses, ceiling, weights


def _plant(
    model: Model | MeasuredW,
    sensors: int,
    source: Sources,
    measured: str | Sequence[str] | None,
    target: str | None,
    other_sources: Sequence[str] | None,
) -> Plant:
    if isinstance(model, MeasuredW):
        if sensors != 1 or source or measured not in (None, model.measured) or target or other_sources:
            raise VibidError(
                f"{model.name} is a measured W: it leads from one sensor to one target, for the forces of its own run. "
                "Give one channel, and no source, point or target."
            )
        return Measured(model)
    points: list[str | None] = [measured] if measured is None or isinstance(measured, str) else [*measured]
    if len(points) != sensors or not sensors:
        raise VibidError(
            f"there are {sensors} signals and {len(points)} measured points. Name a point for each signal."
        )
    return Modelled(setup_of(model, source, points, target))


def _first_gain(records: Records, weights: Complexes, frequencies: Floats) -> Complexes:
    """From the first sensor's displacement to the target's."""
    grid = records.grid_hz
    gain = weights[:, 0] * records.readings_per_metre(grid)[:, 0] / (2j * np.pi * grid) ** records.result_order
    return np.asarray(gain if np.array_equal(grid, frequencies) else np.interp(frequencies, grid, gain))


def _bands(frequencies: Floats, untrusted: Mask, band: Band) -> tuple[Band, ...]:
    step = float(frequencies[1] - frequencies[0])
    bands = [
        (max(float(frequencies[start]) - step, band[0]), min(float(frequencies[stop - 1]) + step, band[1]))
        for start, stop in runs(untrusted)
    ]
    return tuple((low, high) for low, high in bands if low < high)


def _misfits(records: Records, cells: Cells, readings: Complexes) -> list[float | None]:
    if readings.shape[-2] <= readings.shape[-1]:
        return [None] * len(readings[cells.peaks])
    return [*_checks.misfits(records, cells, readings)[cells.peaks].tolist()]


def _judged(
    spectrum: Spectrum,
    intervals: Intervals,
    untrusted: Sequence[Band],
    sources: Sequence[Source],
    conditions: Floats,
    misfits: Sequence[float | None],
) -> tuple[IdentifiedPeak, ...]:
    peaks = []
    for i, peak in enumerate(spectrum.peaks):
        low, high = intervals.peaks[:, i].tolist()
        trusted = (
            not any(start <= peak.frequency_hz <= stop for start, stop in untrusted)
            and intervals.peak_noise[i] < _WIDEST_NOISE
            and high / _WIDEST_FACTOR < peak.amplitude < low * _WIDEST_FACTOR
            and (misfits[i] or 0.0) < _checks.LARGEST_MISFIT
        )
        newtons = [
            [float(value * source.strength) for value in (intervals.forces[i, j], *intervals.force_intervals[:, i, j])]
            for j, source in enumerate(sources)
        ]
        peaks.append(
            IdentifiedPeak(
                peak.frequency_hz,
                peak.amplitude,
                (low, high),
                bool(trusted),
                forces=tuple(force for force, _, _ in newtons),
                forces_ci95=tuple((least, most) for _, least, most in newtons),
                condition=float(conditions[i]),
                misfit=misfits[i],
            )
        )
    return tuple(peaks)


def _without_bumps(result: Identification, noise: Floats) -> Identification:
    def is_kept(peak: IdentifiedPeak, spread: float) -> bool:
        buried = any(low <= peak.frequency_hz <= high for low, high in result.untrusted_bands_hz)
        sure = spread < _WIDEST_NOISE and (not buried or isinstance(result.model, MeasuredW))
        # Where noise is held back, what little is let through stands out without being a peak of the records.
        if min(len(result.sensors), len(result.sources)) > 1 and spread > _MERE_NOISE:
            return False
        return sure or peak.amplitude > _SMALLEST_UNTRUSTED * result.peaks[0].amplitude

    kept = [i for i, peak in enumerate(result.peaks) if is_kept(peak, noise[i])]
    return replace(
        result,
        peaks=tuple(result.peaks[i] for i in kept),
        contributions=tuple(
            replace(one, peak_spreads=tuple(one.peak_spreads[i] for i in kept)) for one in result.contributions
        ),
        other_sources=tuple(
            replace(one, peak_amplitudes=tuple(one.peak_amplitudes[i] for i in kept)) for one in result.other_sources
        ),
    )
