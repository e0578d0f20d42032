"""The target's vibration from that of other points: the record times complex W, or its like for several sensors."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from vibid.analysis._integration import derivative_order, prepare
from vibid.analysis._wandering_peaks import restored
from vibid.core._arrays import Band, Complexes, Floats, Mask, frozen, runs
from vibid.core._signal import Signal, with_values
from vibid.dsp._windows import parse_window
from vibid.identification._cautions import cautions
from vibid.identification._intervals import Reading, intervals_of
from vibid.identification._reliance import flaw_of, with_reliance
from vibid.identification._result import Conditioning, Identification, Sensor
from vibid.identification._shaft import Shaft, about_sense, about_spin
from vibid.identification._sources import with_sources
from vibid.identification._trusted_peaks import judged_peaks, with_unknown_lines, with_wander, without_bumps
from vibid.identification.inference._block_records import records_of
from vibid.identification.inference._conclusion import Inference
from vibid.identification.inference._least_squares import Weights, weights_of
from vibid.identification.inference._line_levels import bins_of, levels_of
from vibid.identification.inference._model_ensemble import Accounts, Modelled
from vibid.identification.inference._records import Records, recorded_together
from vibid.identification.inference._subbands import subbands_of
from vibid.identification.measured._prediction import Measured
from vibid.models.ensemble._sampling import generator

_DEFAULT_HIGH_HZ = 20e3  # the top of a piezoelectric accelerometer's range


@dataclass(frozen=True)
class Asked:
    """As `identify` takes them."""

    band: Sequence[float] | None
    quantity: str
    window: str
    max_peaks: int
    other_sources: Sequence[str] | None = None
    seed: int = 0
    follows_wander: bool = True  # a spec follows the speed itself


def inferred(
    transfer_path: Modelled | Measured, signals: Sequence[Signal], asked: Asked, shaft: Shaft
) -> Identification:
    random, records = generator(asked.seed), _records(signals, asked.quantity, asked.band)
    if isinstance(transfer_path, Measured) or not transfer_path.gives_orbit:
        return _along(transfer_path, _weighed(records, transfer_path), asked, shaft, random)[0]
    from vibid.identification.orbit._orbit import Plane, with_orbit  # it needs scipy, which is slow to import

    (y, z), planes = transfer_path.planes(), []
    along_z = _weighed((along_y := _weighed(records, y))[0], z)
    while along_y[0] is not along_z[0]:  # both planes must be read from the same records
        along_z = _weighed((along_y := _weighed(along_z[0], y))[0], z)
    for path, weighed in ((y, along_y), (z, along_z)):
        result, read, accounts = _along(path, weighed, asked, shaft, random)
        assert isinstance(accounts, Accounts)
        planes.append(Plane(result, read, accounts))
    return with_orbit(planes[0], planes[1], shaft.marks_s, asked.max_peaks, random)


def _along(
    transfer_path: Modelled | Measured,
    weighed: tuple[Records, float, Weights],
    asked: Asked,
    shaft: Shaft,
    random: np.random.Generator,
) -> tuple[Identification, Reading, Inference]:
    """In one direction."""
    window, max_peaks = asked.window, asked.max_peaks
    records, ceiling, weights = weighed
    if len(records.prepared) > 1:
        records = replace(records, highest_floor=weights.floor)
    subbands, suited = subbands_of(records), records.window_for(records.drift_free[0])
    bins = bins_of(records, weights, suited)
    inference = transfer_path.infer(records, subbands, levels_of(bins, subbands).power, random)
    leader = inference.leader if isinstance(inference, Accounts) else 0
    if inference.directions is not None:
        ceiling = transfer_path.ceiling(records, leader) if isinstance(transfer_path, Modelled) else ceiling
        weights = weights_of(records, inference.directions, ceiling, _planes(transfer_path))
        bins = bins_of(records, weights, suited)

    waveform, noise_rms = records.result(weights.applied, window)
    waveform = replace(waveform, name=transfer_path.target, history=(*waveform.history, transfer_path.step))
    spectrum = records.spectrum(waveform, records.first.integrations, window, max_peaks)
    shown = bins if (taper := parse_window(spectrum.window)) == suited else bins_of(records, weights, taper)
    listed = with_unknown_lines(spectrum, subbands, inference.unknown, max_peaks)
    read = Reading(records, weights, listed, shown, bins, subbands, levels_of(bins, subbands))
    intervals, grid = intervals_of(read, inference), records.grid_hz
    untrusted = _bands(grid, weights.untrusted | transfer_path.untrusted(grid), records.band_hz)
    transfer = transfer_path.curve if isinstance(transfer_path, Measured) else transfer_path.transfer(grid, leader)
    record = with_values(records.first.signal, records.drift_free[0], band_hz=records.band_hz)
    result = Identification(
        waveform=waveform,
        spectrum=spectrum,
        rms=spectrum.rms,
        peaks=judged_peaks(listed, intervals, untrusted),
        band_hz=records.band_hz,
        untrusted_bands_hz=untrusted,
        noise_rms=min(noise_rms, spectrum.rms),
        record=records.first.signal,
        record_spectrum=records.spectrum(record, 0, spectrum.window, max_peaks),
        model=transfer_path.curve if isinstance(transfer_path, Measured) else transfer_path.setup.model,
        transfer=transfer,
        gain_ceiling=ceiling,
        applied_w=frozen(_first_gain(records, weights.applied, transfer.frequencies_hz)),
        warnings=spectrum.warnings,
        rms_ci95=intervals.rms,
        spectrum_ci95=frozen(intervals.spectrum),
        contributions=intervals.contributions,
        sensors=tuple(
            Sensor(at, one.signal, None) for at, one in zip(transfer_path.points, records.prepared, strict=True)
        ),
        conditioning=Conditioning(frozen(np.array(records.band_hz)), frozen(np.ones(2)), 1.0, 1.0),
        speed=shaft.speed,
        seed=asked.seed,
    )
    notes = list(shaft.warnings)
    if isinstance(transfer_path, Modelled) and isinstance(inference, Accounts):
        result = with_sources(
            result, transfer_path, inference, read, intervals.plain_peaks, asked.other_sources, random
        )
        source = result.sources[0].name
        notes += about_sense(transfer_path.setup, shaft.speed, read, inference.nominal)
        notes += about_spin(transfer_path.setup, source, shaft.speed, subbands, read.levels.power * read.levels.counted)
    result = without_bumps(result, intervals.peak_noise)
    if asked.follows_wander:
        of = partial(records.spectrum, integrations=records.first.integrations, window=window, max_peaks=max_peaks)
        result = with_wander(result, restored(spectrum, of)[0])
    gains = np.interp([peak.frequency_hz for peak in result.peaks], grid, weights.gain)
    result = replace(result, warnings=(*result.warnings, *cautions(result, gains, _planes(transfer_path)), *notes))
    return with_reliance(result, flaw_of(result)), read, inference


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
    return records_of(plans, derivative_order(quantity))


def _weighed(records: Records, transfer_path: Modelled | Measured) -> tuple[Records, float, Weights]:
    """On a grid that is fine enough for W: the gain's ceiling, and the weights before the record has its say."""
    ceiling = transfer_path.ceiling(records)
    while True:
        weights = weights_of(
            records, transfer_path.directions(records, records.grid_hz), ceiling, _planes(transfer_path)
        )
        if not (finer := records.refined(weights.applied)):
            return records, ceiling, weights
        records = finer


def _planes(transfer_path: Modelled | Measured) -> int:
    return 1 + (isinstance(transfer_path, Modelled) and transfer_path.setup.two_planes)


def _first_gain(records: Records, weights: Complexes, frequencies: Floats) -> Complexes:
    """From the first sensor's displacement to the target's."""
    grid = records.grid_hz
    gain = weights[:, 0] * records.w_per_weight(grid)[:, 0]
    return np.asarray(gain if np.array_equal(grid, frequencies) else np.interp(frequencies, grid, gain))


def _bands(frequencies: Floats, untrusted: Mask, band: Band) -> tuple[Band, ...]:
    step = float(frequencies[1] - frequencies[0])
    bands = [
        (max(float(frequencies[start]) - step, band[0]), min(float(frequencies[stop - 1]) + step, band[1]))
        for start, stop in runs(untrusted)
    ]
    return tuple((low, high) for low, high in bands if low < high)
