"""The target's vibration from that of other points: the record times complex W, or its like for several sensors."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from vibid.analysis._block_integration import LongPlan
from vibid.analysis._integration import derivative_order, held_plan, prepare
from vibid.analysis._wandering_peaks import restored
from vibid.core._arrays import Band, Complexes, Floats, Mask, frozen, runs
from vibid.core._errors import ModelError, VibidError, suggest
from vibid.core._signal import Signal, with_values
from vibid.dsp._windows import parse_window
from vibid.identification._cautions import cautions
from vibid.identification._intervals import Reading, intervals_of
from vibid.identification._reliance import with_reliance
from vibid.identification._result import Conditioning, Identification, Sensor
from vibid.identification._sources import with_sources
from vibid.identification._trusted_peaks import judged_peaks, with_unknown_lines, with_wander, without_bumps
from vibid.identification.inference._block_records import long_records
from vibid.identification.inference._candidates import Running
from vibid.identification.inference._least_squares import Weights, weights_of
from vibid.identification.inference._line_levels import bins_of, levels_of
from vibid.identification.inference._model_ensemble import Accounts, Modelled
from vibid.identification.inference._narrow_bands import cells_of
from vibid.identification.inference._records import HeldRecords, Records, recorded_together
from vibid.identification.measured._measured_w import MeasuredW
from vibid.identification.measured._prediction import Measured
from vibid.models.bearings._geometry import Bearing
from vibid.models.description._model import Model
from vibid.models.ensemble._route import Sources, setup_with_candidates
from vibid.models.ensemble._sampling import generator

_DEFAULT_HIGH_HZ = 20e3  # the top of a piezoelectric accelerometer's range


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
    candidates: Sequence[str] | None = None,
    exact: bool = False,
    speed: float | None = None,
    bearings: Mapping[str, Bearing] | None = None,
) -> Identification:
    """Infer the vibration of a target, such as the mandrel's tip, from sensors elsewhere, with 95 % intervals.

    With one sensor and one source, each frequency of the record is multiplied by W (see `transfer`) and integrated to
    `quantity`.

    A model with [tolerances] is read as all the models that they allow. One without gives its own estimate, with the
    intervals of typical tolerances, unless it is declared `exact`. The intervals also cover each signal's `tolerance`
    and the noise.

    Parameters
    ----------
    signal : Signal or sequence of Signal
        The record of each sensor, in a unit of motion. For a measured W, several signals are matched to its sensors by
        name.
    model : Model or MeasuredW
        What leads from the sensors to the target. A measured W takes no `source`, `target`, `other_sources`,
        `candidates` or `exact`.
    band : (float, float), optional
        The lowest and the highest frequency, in Hz. The default is as in `integrate`, up to 20 kHz at most.
    quantity : {"displacement", "velocity", "acceleration"}, optional
        What the result shows, in m, m/s or m/s^2. The default is displacement.
    source : str, sequence of str or mapping, optional
        Where forces act: the name of a point or a link, a list of names, or a mapping from names to their prior
        strengths, which are relative and above zero. By default the model's candidates are used, or else its source.
    measured : str or sequence of str, optional
        The model's point at which each sensor sits. Several signals need as many points. For one signal, the default is
        the model's measured point.
    target : str, optional
        The point whose motion is wanted. By default it is the model's target.
    window : str, optional
        The window, as for `spectrum`; "auto" by default. It shapes the spectra, not the waveform.
    max_peaks : int, optional
        The most peaks to list, 20 by default. The largest are kept.
    other_sources : sequence of str, optional
        Sources that are each tried alone, to show how far the answer moves. By default they are the model's bearings.
    seed : int, optional
        A whole number, 0 (the default) or more, that fixes the random draws. The same seed gives the same result.
    candidates : sequence of str, optional
        In place of `source`, this says that each line comes from one of these, and nobody knows which. By default they
        are the model's.
    exact : bool, optional
        If True, nothing in the model is doubted, which suits only synthetic records. The default is False.
    speed : float, optional
        The shaft's speed in Hz. With it, a line at a bearing's own rate is evidence for that bearing. By default no
        such evidence is used.
    bearings : mapping of str to Bearing, optional
        The geometry of links for which the model has none, by the link's name. By default only the model's own bearings
        are known.

    Returns
    -------
    Identification
        The target's waveform, spectrum, RMS and peaks in SI, with their intervals. Read `trusted` and `reliance` before
        you act on the RMS.

    Raises
    ------
    ModelError
        If a name is not in the model, or if both `source` and `candidates` are given.
    UnitError
        If a signal is no motion, or if its unit or sample rate is not known.

    Examples
    --------
    The housing moves by a synthetic 1 um at 120 Hz, so the tip must move by the modulus of W, in um.

    >>> import numpy as np, vibid
    >>> model = vibid.load_model("stand")
    >>> housing = vibid.Signal(np.sin(2 * np.pi * 120 * np.arange(4096) / 4096), 4096, "um")
    >>> tip = vibid.identify(housing, model, band=(50, 250), source="tip", exact=True).peaks[0]
    >>> w = vibid.transfer(model, [120], source="tip").w[0]
    >>> round(tip.frequency_hz), round(1e6 * tip.amplitude / float(abs(w)), 2)
    (120, 1.0)
    """
    signals = [signal] if isinstance(signal, Signal) else list(signal)
    transfer_path, ordered = path_of(model, signals, measured, source, candidates, target, speed, bearings, exact=exact)
    if other_sources and isinstance(model, MeasuredW):
        raise _only_its_own(model)
    return inferred(transfer_path, ordered, band, quantity, window, max_peaks, other_sources, seed, follows_wander=True)


def path_of(
    model: Model | MeasuredW,
    signals: Sequence[Signal],
    measured: str | Sequence[str] | None,
    source: Sources,
    candidates: Sequence[str] | None,
    target: str | None,
    speed: float | None,
    bearings: Mapping[str, Bearing] | None,
    *,
    exact: bool = False,
) -> tuple[Modelled | Measured, Sequence[Signal]]:
    """What leads from the sensors to the target, and the signals in its order."""
    points: list[str | None] = [measured] if measured is None or isinstance(measured, str) else [*measured]
    if isinstance(model, MeasuredW):
        if source or target or candidates or exact:
            raise _only_its_own(model)
        return Measured(model), _in_order_of(model, signals, points)
    if len(points) != len(signals) or not signals:
        raise VibidError(
            f"there are {len(signals)} signals and {len(points)} measured points. Name a point for each signal."
        )
    setup = setup_with_candidates(model, source, candidates, points, target)
    return Modelled(setup, exact, _running(model, speed, bearings or {})), signals


def _only_its_own(model: MeasuredW) -> VibidError:
    return VibidError(
        f"{model.name} is a measured W: it leads from its sensors to one target, for the forces of its own "
        "runs. Give no source, candidate or target, and do not call it exact."
    )


def inferred(
    transfer_path: Modelled | Measured,
    signals: Sequence[Signal],
    band: Sequence[float] | None,
    quantity: str,
    window: str,
    max_peaks: int,
    other_sources: Sequence[str] | None = None,
    seed: int = 0,
    *,
    follows_wander: bool,
) -> Identification:
    """A spec follows the speed itself, and so asks for no wander to be followed here."""
    random = generator(seed)
    records, ceiling, weights = _weighed(_records(signals, quantity, band), transfer_path)
    if len(signals) > 1:
        records = replace(records, highest_floor=weights.floor)
    cells, suited = cells_of(records), records.window_for(records.drift_free[0])
    bins = bins_of(records, weights, suited)
    inference = transfer_path.infer(records, cells, levels_of(bins, cells).power, random)
    leader = inference.leader if isinstance(inference, Accounts) else 0
    if inference.directions is not None:
        ceiling = transfer_path.ceiling(records, leader) if isinstance(transfer_path, Modelled) else ceiling
        weights = weights_of(records, inference.directions, ceiling)
        bins = bins_of(records, weights, suited)

    waveform, noise_rms = records.result(weights.applied, window)
    waveform = replace(waveform, name=transfer_path.target, history=(*waveform.history, transfer_path.step))
    spectrum = records.spectrum(waveform, records.first.integrations, window, max_peaks)
    shown = bins if (taper := parse_window(spectrum.window)) == suited else bins_of(records, weights, taper)
    listed = with_unknown_lines(spectrum, cells, inference.unknown, max_peaks)
    read = Reading(records, weights, listed, shown, bins, cells, levels_of(bins, cells))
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
    )
    if isinstance(transfer_path, Modelled) and isinstance(inference, Accounts):
        result = with_sources(result, transfer_path, inference, read, intervals.plain_peaks, other_sources, random)
    result = without_bumps(result, intervals.peak_noise)
    if follows_wander:
        of = partial(records.spectrum, integrations=records.first.integrations, window=window, max_peaks=max_peaks)
        result = with_wander(result, restored(spectrum, of)[0])
    gains = np.interp([peak.frequency_hz for peak in result.peaks], grid, weights.gain)
    return with_reliance(replace(result, warnings=(*result.warnings, *cautions(result, gains))))


def _in_order_of(curve: MeasuredW, signals: Sequence[Signal], points: Sequence[str | None]) -> list[Signal]:
    """The signals of the curve's sensors. One sensor needs no name."""
    names = [one.name for one in signals] if list(points) == [None] else list(points)
    if len(signals) == len(curve.sensors) and (names == list(curve.sensors) or (len(signals), *points) == (1, None)):
        return list(signals)
    if len(names) != len(signals) or any(names.count(name) != 1 for name in curve.sensors):
        raise VibidError(
            f"{curve.name} is a measured W from {', '.join(map(repr, curve.sensors))}, and the channels here stand "
            f"for {', '.join(map(repr, names))}. Give one for each, as in --sensor CHANNEL={curve.measured}."
        )
    return [signals[names.index(name)] for name in curve.sensors]


def _running(model: Model, speed: float | None, bearings: Mapping[str, Bearing]) -> Running | None:
    if unknown := [name for name in bearings if name not in model.links]:
        raise ModelError(f"model {model.name} has no link {unknown[0]!r}. {suggest(unknown[0], model.links)}")
    if speed is None:
        return None
    if not 0 < speed < math.inf:
        raise VibidError(f'the speed is {speed:g} Hz. Give one above zero, such as "7000 rpm".')
    own = {name: model.bearings[link.bearing].as_bearing() for name, link in model.links.items() if link.bearing}
    return Running(speed, {**own, **bearings})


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


def _weighed(records: Records, transfer_path: Modelled | Measured) -> tuple[Records, float, Weights]:
    """On a grid that is fine enough for W: the gain's ceiling, and the weights before the record has its say."""
    ceiling = transfer_path.ceiling(records)
    weights = weights_of(records, transfer_path.directions(records, records.grid_hz), ceiling)
    while finer := records.refined(weights.applied):
        records, weights = finer, weights_of(finer, transfer_path.directions(finer, finer.grid_hz), ceiling)
    return records, ceiling, weights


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
