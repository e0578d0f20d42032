"""An FRF from force and response, over a hammer's hits or a shaker's run."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft, ndimage

from vibid._arrays import Band, Floats
from vibid._errors import VibidError
from vibid._signal import Signal
from vibid.modal import _impacts
from vibid.modal._blocks import Block, spectra_of
from vibid.modal._checks import checked_band, checked_count
from vibid.modal._curve import Curve
from vibid.modal._estimate import frequencies_of
from vibid.modal._frf import FEWEST_BINS, Frf, check_quantity, finished, order_of, with_margins
from vibid.modal._frf_mode import about_phase, mode_of, resonances_of
from vibid.modal._leakage import without_leakage
from vibid.modal._resonances import Resonances
from vibid.modal._runs import UNIT_REMEDY, Runs, runs_of
from vibid.modal._search import inside

_EXCITED, _USABLE, _FAINTEST = 1e-2, 1e-3, 1e-5  # of the force's greatest power
_ABOVE_FLOOR = 300.0
_DIED_AWAY = 2.0  # nepers over a block. More would cost precision, and the rest is taken out as leakage.
_USUAL_PARTS, _FEWEST_PARTS, _OVERLAPS = 6, 2, 3  # a shaker's run over a block; blocks that share a sample
_SHARPENING = 0.6  # set so that the intervals cover on simulated runs
_RESOLVED, _WELL_RESOLVED = 0.5, 1.5  # half-widths, in bins


@dataclass(frozen=True, eq=False)
class _Averaged:
    """H1, in bins and at the runs' own scale."""

    window: Floats
    blocks: Sequence[Block]
    curve: Curve
    band: Band
    excited: Band
    coherence: Floats | None
    scatter: Floats | None  # H1's variance, from how the blocks differ


@dataclass(frozen=True, eq=False)
class _Fitted:
    averaged: _Averaged
    result: Resonances
    settled: bool
    added_width: float = 0.0  # the exponential window's, in bins

    @property
    def narrowest(self) -> float:
        return float(np.min(-self.result.found.fit.poles[self.result.listed].real, initial=np.inf))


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

    forces = _impacts.pulses_alone(runs.forces, strikes)

    def with_window(fall: float) -> _Fitted:
        window, added = np.exp(-fall * np.arange(length) / length), fall / (2 * np.pi)
        averaged = _averaged(runs, blocks, window, band_hz)
        result = resonances_of(averaged.curve, averaged.band, count, added_width=added, scatter=averaged.scatter)
        return _Fitted(averaged, *without_leakage(result, averaged.curve.values, forces, blocks, window, added), added)

    fit = with_window(np.log(1 / (end or 1.0)))
    if end is None and (fall := 2 * np.pi * fit.narrowest) < _DIED_AWAY:
        fit = with_window(_DIED_AWAY - fall)
    result = _assembled(runs, fit, count, scaled=not used[0].clipped)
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


def _inflation(averaged: _Averaged, width: float) -> float:
    """What a window does to the variance of a pole with this half-width."""
    window = averaged.window
    if averaged.blocks[0].shaken:
        # Hann's shares the noise among bins. Sharpening a peak that it blunted amplifies that noise.
        return averaged.curve.correlation * (1 + _SHARPENING / width**2) ** 2
    # An exponential one leaves the noise louder early in a block, where a pole is read, than on average.
    times = np.arange(len(window)) / len(window)
    power = np.exp(-4 * np.pi * min(width, len(window) / 16) * times)
    sensitivity = power * (times - np.average(times, weights=power)) ** 2
    return float(np.average(window**2, weights=sensitivity) / np.mean(window**2))


def _from_shaker(runs: Runs, length: int | None, band_hz: Band | None, count: int | None) -> Frf:
    shortest, total = min(map(len, runs.forces)), sum(map(len, runs.forces))
    usual, longest = (min(shortest, fft.next_fast_len(total // parts)) for parts in (_USUAL_PARTS, _FEWEST_PARTS))
    if not _impacts.FEWEST_SAMPLES <= (length or usual) <= shortest:
        raise VibidError(
            f"a record of {shortest} samples is too short for blocks of {max(length or 0, _impacts.FEWEST_SAMPLES)}. "
            "Record for longer, or choose a coarser resolution."
        )
    fit = _with_hann(runs, length or usual, band_hz, count)
    if length is None and fit.narrowest < _WELL_RESOLVED and longest > usual:
        fit = _with_hann(runs, longest, band_hz, count)
    clipped, bin_hz = any(one.any() for one in runs.clipped), runs.rate / len(fit.averaged.window)
    result = _assembled(runs, fit, count, scaled=not clipped)
    remarks = ["A channel is clipped, so no stiffness or mass is given. Repeat with less force."] * clipped
    if narrow := [one for one in result.modes if one.frequency_hz * one.damping_ratio < _RESOLVED * bin_hz]:
        remarks.append(
            f"At {frequencies_of(narrow)} the peak is no wider than the resolution of {bin_hz:.3g} Hz, "
            "so its damping is in doubt. Record for longer, or choose a finer resolution."
        )
    return replace(result, excitation="shaker", warnings=(*result.warnings, *remarks))


def _with_hann(runs: Runs, length: int, band_hz: Band | None, count: int | None) -> _Fitted:
    blocks = [
        Block(run, round(start))
        for run, force in enumerate(runs.forces)
        for start in np.linspace(0, len(force) - length, 1 + round(_OVERLAPS * (len(force) - length) / length))
    ]
    window, forces = np.sin(np.pi * np.arange(length) / length) ** 2, [force - force.mean() for force in runs.forces]
    averaged = _averaged(runs, blocks, window, band_hz)
    curve = plain = averaged.curve
    if averaged.scatter is not None:
        # Until it is taken out, leakage is a noise that is loudest at the peaks. The scatter of the blocks shows it.
        precision = 1 / ndimage.uniform_filter1d(averaged.scatter, 5).clip(averaged.scatter.min())
        curve = replace(plain, precision=precision / precision.max())
    for _ in range(2):
        result = resonances_of(curve, averaged.band, count, scatter=averaged.scatter)
        result, settled = without_leakage(result, plain.values, forces, blocks, window, 0.0)
        curve = replace(plain if settled else curve, values=result.found.curve.values)
    return _Fitted(averaged, result, settled)


def _averaged(runs: Runs, blocks: Sequence[Block], window: Floats, band_hz: Band | None) -> _Averaged:
    spectra = spectra_of(runs.forces, runs.responses, blocks, window)
    bin_hz = runs.rate / len(window)
    excited = _excited(spectra.force)
    band = excited if band_hz is None else (band_hz[0] / bin_hz, band_hz[1] / bin_hz)
    lowest = 2 if blocks[0].shaken else 1  # Hann's window spreads an offset over one more bin
    held = np.arange(lowest, (len(window) + 1) // 2)
    if (lines := inside(held, band).sum()) < FEWEST_BINS:
        raise VibidError(
            f"the {'band' if band_hz else 'force'} covers {band[0] * bin_hz:.5g} to {band[1] * bin_hz:.5g} Hz, which "
            f"is {lines} lines of the spectrum, and a fit needs {FEWEST_BINS}. "
            "Use a wider band, a force with more frequencies in it, or a longer record."
        )
    bins = held[inside(held, band) | (inside(held, with_margins(band)) & inside(held, excited))]
    if not spectra.cross[bins].any():
        raise VibidError("the response does not move while the force acts. Check both channels.")
    power = spectra.force[bins] + 1e-12 * spectra.force.max()
    sharing = float(np.mean(window**4) / np.mean(window**2) ** 2)
    curve = Curve(bins.astype(float), spectra.h1[bins], precision=power / power.max(), correlation=sharing)
    if len(blocks) == 1:
        return _Averaged(window, blocks, curve, band, excited, None, None)
    coherence = spectra.coherence[bins]
    unexplained = spectra.response[bins] * (1 - coherence) + 1e-12 * spectra.response.max()
    return _Averaged(window, blocks, curve, band, excited, coherence, unexplained / (len(blocks) - 1) / power)


def _excited(power: Floats) -> Band:
    """In bins: all within 20 dB of the strongest, and on down to 30 dB; to 50 dB while well above the noise."""
    level = ndimage.uniform_filter1d(np.r_[power[1], power[1:]], 5)
    level /= level.max()
    least = np.clip(_ABOVE_FLOOR * np.quantile(level, 0.1), _FAINTEST, _USABLE)
    strong, weak = np.flatnonzero(level > _EXCITED), np.flatnonzero(level < least)
    return float(weak[weak < strong[0]].max(initial=0)), float(weak[weak > strong[-1]].min(initial=len(level)))


def _assembled(runs: Runs, fit: _Fitted, count: int | None, *, scaled: bool) -> Frf:
    """Only `count` modes are given, but the window is taken out of the curve for all of them."""
    averaged, found, listed = fit.averaged, fit.result.found, fit.result.listed
    curve, coherence, bin_hz = averaged.curve, averaged.coherence, runs.rate / len(averaged.window)
    modes = [
        mode_of(
            found,
            j,
            bin_hz,
            to_receptance=(runs.scale, order_of(runs.quantity)) if runs.quantity and scaled else None,
            added_width=fit.added_width,
            inflation=_inflation(averaged, -found.fit.poles[j].real),
            coherence=None if coherence is None else float(coherence[found.places[j]]),
        )
        for j in fit.result.strongest(count).listed
    ]
    poles, amplitudes = found.fit.poles[listed], found.fit.amplitudes[listed]
    unwindowed = curve.sum_of(poles + fit.added_width, amplitudes) - curve.sum_of(poles, amplitudes)
    to_si = runs.scale * np.exp(-2j * np.pi * curve.bins * bin_hz * runs.delay_s)
    h1 = (found.curve.values + unwindowed) * to_si
    low, high = averaged.excited
    remarks = about_phase(found)
    if curve.bins[0] < low or curve.bins[-1] > high:
        remarks.append(
            f"The force excites only {low * bin_hz:.5g} to {high * bin_hz:.5g} Hz. Beyond that the FRF may be noise."
        )
    if not fit.settled:
        remarks.append(
            "The response lasts much longer than a block, and the fit does not settle: its figures may be far off. "
            "Record for longer, or leave the window and the resolution to vibid."
        )
    return Frf(
        name=runs.name,
        frequencies_hz=curve.bins * bin_hz,
        h1=h1,
        # The response's power over the cross spectrum, which is H1 over the coherence.
        h2=None if coherence is None else h1 / np.maximum(coherence, 1e-12),
        coherence=coherence,
        fitted=h1 - found.residual * to_si,
        quantity=runs.quantity,
        modes=tuple(sorted(modes, key=lambda mode: mode.frequency_hz)),
        averages=len(averaged.blocks),
        window_decay_rate_per_s=2 * np.pi * bin_hz * fit.added_width,
        warnings=(*runs.warnings, *remarks),
    )
