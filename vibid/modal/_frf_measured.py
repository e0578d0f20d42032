"""An FRF from force and response, over a hammer's hits or a shaker's run."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft, ndimage

from vibid._arrays import Band, Complexes, Floats
from vibid._errors import VibidError
from vibid._signal import Signal
from vibid.modal import _impacts
from vibid.modal._blocks import Block, Spectra, spectra_of
from vibid.modal._checks import checked_band, checked_count
from vibid.modal._curve import Curve
from vibid.modal._estimate import frequencies_of
from vibid.modal._frf import FEWEST_BINS, Frf, check_quantity, finished, order_of, with_margins
from vibid.modal._frf_mode import mode_of, resonances_of
from vibid.modal._resonances import Resonances
from vibid.modal._runs import UNIT_REMEDY, Runs, runs_of
from vibid.modal._search import inside, polish

_EXCITED, _USABLE, _FAINTEST = 1e-2, 1e-3, 1e-5  # of the force's greatest power
_ABOVE_FLOOR = 300.0
_DIED_AWAY = 5.8  # nepers over a block: down to 0.3 %
_BLOCKS_IN_A_RUN, _OVERLAPS = 6, 3
_HANN_SHARING = 35 / 18  # the sum of the squared correlations between one bin and all
_MOST_CORRECTIONS, _SETTLED = 30, 1e-4
_RESOLVED = 0.25  # a half-width, in bins


@dataclass(frozen=True, eq=False)
class _Fitted:
    """An averaged FRF and its poles, in bins and at the runs' own scale."""

    spectra: Spectra
    bins: np.ndarray
    averages: int
    result: Resonances
    window: Floats
    added_width: float = 0.0


def frf(
    force: Signal | Sequence[Signal],
    response: Signal | Sequence[Signal],
    *,
    quantity: str | None = None,
    band: Sequence[float] | None = None,
    mode_count: int | None = None,
    resolution_hz: float | None = None,
    exponential_end: float | None = None,
) -> Frf:
    """Estimate H1, H2 and the coherence, and fit the modes. Give one signal each, or one for each record.

    Hits and a shaker's run are told apart by the force. `quantity` is receptance (the default where the units are
    known), mobility or accelerance. `band` (Hz) is by default what the force excites. `exponential_end` is the last
    value of the hits' exponential window, 1 being none; by default there is one only if the response outlasts a block.
    """
    runs = runs_of(force, response)
    check_quantity(quantity, runs.quantity, UNIT_REMEDY)
    checked_count(mode_count, "modes")
    band_hz = None if band is None else checked_band(band, (0.0, runs.rate / 2))
    if exponential_end is not None and not 1e-9 <= exponential_end <= 1:
        raise VibidError(f"the exponential window ends at {exponential_end:g}. Give 1e-9 to 1, such as 0.01.")
    if resolution_hz is not None and not 0 < resolution_hz <= runs.rate / _impacts.FEWEST_SAMPLES:
        raise VibidError(
            f"the resolution is {resolution_hz:g} Hz. "
            f"Give one above zero, up to {runs.rate / _impacts.FEWEST_SAMPLES:g} Hz."
        )
    length = None if resolution_hz is None else round(min(runs.rate / resolution_hz, 1e15))
    records = enumerate(zip(runs.forces, runs.responses, runs.clipped, strict=True))
    found = [_impacts.strikes_in(number, *record, runs.rate) for number, record in records]
    if all(found):
        strikes = [strike for some in found for strike in some]
        result = _from_hits(runs, strikes, length, band_hz, mode_count, exponential_end)
    elif any(found):
        raise VibidError(f"record {found.index([]) + 1} has no hit in its force, and others have. Leave it out.")
    elif exponential_end not in (None, 1):
        raise VibidError("an exponential window is for hits, and this force is a shaker's. Leave it out.")
    else:
        result = _from_shaker(runs, length, band_hz, mode_count)
    return finished(result, quantity, band_hz, mode_count)


def _from_hits(
    runs: Runs,
    strikes: list[_impacts.Strike],
    length: int | None,
    band_hz: Band | None,
    count: int | None,
    end: float | None,
) -> Frf:
    used, length = _impacts.chosen(strikes, length)
    blocks = [strike.block for strike in used]

    def with_window(fall: float) -> _Fitted:
        window = np.exp(-fall * np.arange(length) / length)
        return _fit(runs, blocks, window, band_hz, count, fall / (2 * np.pi))

    fit = with_window(-np.log(end or 1.0))
    if end is None:
        slowest = min((-2 * np.pi * fit.result.found.fit.poles[j].real for j in fit.result.listed), default=np.inf)
        fit = with_window(_DIED_AWAY - slowest) if slowest < _DIED_AWAY else fit
    found, listed = fit.result.found, fit.result.listed
    # A block ends before the ringing does, and so holds this share of each residue.
    lead = float(np.mean([strike.peak - strike.block.start for strike in used])) / length
    poles, amplitudes = found.fit.poles[listed], found.fit.amplitudes[listed]
    held = 1 - np.exp(2 * np.pi * (poles.real * (1 - lead) + 1j * poles.imag))
    unwindowed = found.curve.sum_of(poles + fit.added_width, amplitudes / held) - found.curve.sum_of(poles, amplitudes)
    inflations = [_inflation(fit.window, -pole.real) for pole in poles]
    result = _assembled(runs, fit, unwindowed, held, inflations, scaled=not used[0].clipped)
    impacts = tuple(
        _impacts.Impact(
            record=strike.block.run + 1,
            time_s=runs.starts_s[strike.block.run] + strike.peak / runs.rate,
            peak_force=strike.peak_force * runs.force_scale,
            double=strike.double,
            clipped=strike.clipped,
            used=strike in used,
        )
        for strike in strikes
    )
    warnings = (*result.warnings, *_impacts.remarks_on(strikes, used))
    return replace(result, excitation="hits", impacts=impacts, warnings=warnings)


def _inflation(window: Floats, width: float) -> float:
    """A window makes the noise louder early in a block, where a pole is read, than on average."""
    times = np.arange(len(window)) / len(window)
    power = np.exp(-4 * np.pi * min(width, len(window) / 16) * times)
    sensitivity = power * (times - np.average(times, weights=power)) ** 2
    return float(np.average(window**2, weights=sensitivity) / np.mean(window**2))


def _from_shaker(runs: Runs, length: int | None, band_hz: Band | None, count: int | None) -> Frf:
    shortest = min(map(len, runs.forces))
    length = length or min(shortest, fft.next_fast_len(sum(map(len, runs.forces)) // _BLOCKS_IN_A_RUN))
    if not _impacts.FEWEST_SAMPLES <= length <= shortest:
        raise VibidError(
            f"a record of {shortest} samples is too short for blocks of {max(length, _impacts.FEWEST_SAMPLES)}. "
            "Record for longer, or choose a coarser resolution."
        )
    blocks = [
        Block(run, round(start))
        for run, force in enumerate(runs.forces)
        for start in np.linspace(0, len(force) - length, 1 + round(_OVERLAPS * (len(force) - length) / length))
    ]
    fit = _fit(runs, blocks, np.sin(np.pi * np.arange(length) / length) ** 2, band_hz, count, None)
    fit = _without_leakage(fit, runs, blocks)
    clipped, listed = any(one.any() for one in runs.clipped), fit.result.listed
    result = _assembled(
        runs, fit, 0.0, np.ones(len(listed), complex), [_HANN_SHARING] * len(listed), scaled=not clipped
    )
    remarks = ["A channel is clipped, so no stiffness or mass is given. Repeat with less force."] * clipped
    if narrow := [one for one in result.modes if one.frequency_hz * one.damping_ratio < _RESOLVED * runs.rate / length]:
        remarks.append(
            f"At {frequencies_of(narrow)} the peak is narrower than the resolution of {runs.rate / length:.3g} Hz, "
            "so its damping is in doubt. Record for longer, or choose a finer resolution."
        )
    return replace(result, excitation="shaker", warnings=(*result.warnings, *remarks))


def _without_leakage(fit: _Fitted, runs: Runs, blocks: Sequence[Block]) -> _Fitted:
    """The Hann window blunts each peak. The fitted poles, driven by the same force, show by how much."""
    found, length = fit.result.found, len(fit.window)
    measured = found.curve.values
    sizes = [fft.next_fast_len(2 * len(force), real=True) for force in runs.forces]
    drives = [fft.rfft(force - force.mean(), size) for force, size in zip(runs.forces, sizes, strict=True)]
    for _ in range(_MOST_CORRECTIONS if fit.result.listed else 0):
        poles, amplitudes = found.fit.poles[fit.result.listed], found.fit.amplitudes[fit.result.listed]
        simulated = []
        for drive, size in zip(drives, sizes, strict=True):
            model = replace(found.curve, bins=np.arange(len(drive)) * length / size).sum_of(poles, amplitudes)
            simulated.append(fft.irfft(drive * model, size))
        blunted = spectra_of(runs.forces, simulated, blocks, fit.window).h1[fit.bins]
        curve = replace(found.curve, values=measured + found.curve.sum_of(poles, amplitudes) - blunted)
        found = polish(curve, found.fit.poles, found.noise.variance)
        if np.all(np.abs(found.fit.poles[fit.result.listed] - poles) < -_SETTLED * poles.real):
            break
    return replace(fit, result=replace(fit.result, found=found))


def _fit(
    runs: Runs, blocks: Sequence[Block], window: Floats, band_hz: Band | None, count: int | None, added: float | None
) -> _Fitted:
    """`added` is the exponential window's half-width in bins; None for Hann's."""
    spectra = spectra_of(runs.forces, runs.responses, blocks, window)
    bin_hz = runs.rate / len(window)
    excited = _excited(spectra.force)
    band = excited if band_hz is None else (band_hz[0] / bin_hz, band_hz[1] / bin_hz)
    lowest = 2 if added is None else 1  # Hann's window spreads an offset over one more bin
    held = np.arange(lowest, (len(window) + 1) // 2)
    if (lines := inside(held, band).sum()) < FEWEST_BINS:
        raise VibidError(
            f"the {'band' if band_hz else 'force'} covers {band[0] * bin_hz:.5g} to {band[1] * bin_hz:.5g} Hz, which "
            f"is {lines} lines of the spectrum, and a fit needs {FEWEST_BINS}. "
            "Use a wider band, a force with more frequencies in it, or a longer record."
        )
    bins = held[inside(held, band) | (inside(held, with_margins(band)) & inside(held, excited))]
    power = spectra.force[bins] + 1e-12 * spectra.force.max()
    sharing = float(np.mean(window**4) / np.mean(window**2) ** 2)
    curve = Curve(bins.astype(float), spectra.h1[bins], precision=power / power.max(), correlation=sharing)
    scatter = None
    if len(blocks) > 1:
        unexplained = spectra.response[bins] * (1 - spectra.coherence[bins]) + 1e-12 * spectra.response.max()
        scatter = unexplained / (len(blocks) - 1) / power
    result = resonances_of(curve, band, count, added_width=added or 0.0, scatter=scatter)
    return _Fitted(spectra, bins, len(blocks), result, window, added or 0.0)


def _excited(power: Floats) -> Band:
    """In bins: all within 20 dB of the strongest, and on down to 30 dB; to 50 dB while well above the noise."""
    level = ndimage.uniform_filter1d(np.r_[power[1], power[1:]], 5)
    level /= level.max()
    least = np.clip(_ABOVE_FLOOR * np.quantile(level, 0.1), _FAINTEST, _USABLE)
    strong, weak = np.flatnonzero(level > _EXCITED), np.flatnonzero(level < least)
    return float(weak[weak < strong[0]].max(initial=0)), float(weak[weak > strong[-1]].min(initial=len(level)))


def _assembled(
    runs: Runs, fit: _Fitted, correction: Complexes | float, held: Complexes, inflations: list[float], *, scaled: bool
) -> Frf:
    found, bin_hz = fit.result.found, runs.rate / len(fit.window)
    frequencies = fit.bins * bin_hz
    coherence = fit.spectra.coherence[fit.bins] if fit.averages > 1 else None
    modes = [
        mode_of(
            found,
            j,
            bin_hz,
            to_receptance=(runs.scale / share, order_of(runs.quantity)) if runs.quantity and scaled else None,
            added_width=fit.added_width,
            inflation=inflation,
            coherence=None if coherence is None else float(coherence[found.places[j]]),
        )
        for j, share, inflation in zip(fit.result.listed, held, inflations, strict=True)
    ]
    to_si = runs.scale * np.exp(-2j * np.pi * frequencies * runs.delay_s)
    h1 = (found.curve.values + correction) * to_si
    low, high = _excited(fit.spectra.force)
    remarks = []
    if fit.bins[0] < low or fit.bins[-1] > high:
        remarks.append(
            f"The force excites only {low * bin_hz:.5g} to {high * bin_hz:.5g} Hz. Beyond that the FRF may be noise."
        )
    return Frf(
        name=runs.name,
        frequencies_hz=frequencies,
        h1=h1,
        # H2 is the mean response power over the cross spectrum, which is H1 over the coherence.
        h2=None
        if coherence is None
        else h1 + fit.spectra.h1[fit.bins] * to_si * (1 / np.maximum(coherence, 1e-12) - 1),
        coherence=coherence,
        fitted=h1 - found.residual * to_si,
        quantity=runs.quantity,
        modes=tuple(sorted(modes, key=lambda mode: mode.frequency_hz)),
        averages=fit.averages,
        window_decay_rate_per_s=2 * np.pi * bin_hz * fit.added_width,
        warnings=(*runs.warnings, *remarks),
    )
