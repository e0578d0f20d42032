"""The modes of an FRF that an analyser has already made."""

import os
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from vibid.core._arrays import Band, Complexes, Floats
from vibid.core._errors import UnitError, VibidError, naming
from vibid.core._files import PathLike
from vibid.core._units import frf_quantity_of
from vibid.modal._input_checks import at_unit_size, checked_band, checked_count
from vibid.modal.frf._delay import Delay, about_delay, checked_delay, delay_of
from vibid.modal.frf._merged_peaks import modes_of
from vibid.modal.frf._mode import about_phase, mode_of, resonances_of
from vibid.modal.frf._result import FEWEST_BINS, Frf, check_quantity, finished, order_of, with_margins
from vibid.modal.poles._curve import Curve
from vibid.modal.poles._noise import noise_of
from vibid.modal.poles._pole_fit import PoleFit
from vibid.modal.poles._resonances import Resonances
from vibid.modal.poles._search import NEEDED, inside

_REMEDY = "Give it with --unit (in Python, unit=), such as m/N, um/N or g/N."
_SMALLEST, _LARGEST = 1e-100, 1e100  # so that squares neither vanish nor overflow
_BANDS = 8  # in which the noise's slope is measured. The shortest FRF leaves each two or three lines
_EXPLAINED = 0.2  # a residual over the curve. With less, the other sign of the phase is not worth a second fit


def read_frf(
    path: PathLike,
    *,
    channel: str | int | None = None,
    unit: str | None = None,
    quantity: str | None = None,
    band: Sequence[float] | None = None,
    mode_count: int | None = None,
    delay_s: float | None = None,
) -> Frf:
    """Read a ready frequency response function (FRF) from a file, and fit its modes as `fit_frf` does.

    Parameters
    ----------
    path : path
        A UFF file, or a table such as a text file. A table has the columns frequency, real and imaginary; or frequency,
        magnitude and phase.
    channel : str or int, optional
        Which of several FRFs to read, by name or by position from 1. It may be left out if the file holds only one, or
        if the first is named H1.
    unit : str, optional
        The FRF's unit, such as "m/N" or "g/N". It says what the file does not, or overrides it.
    quantity : {"receptance", "mobility", "accelerance"}, optional
        The form of the result: displacement, velocity or acceleration over force. The default is receptance, in m/N,
        where the units are known.
    band : (float, float), optional
        The lowest and the highest frequency to fit, in Hz. By default all lines are used.
    mode_count : int, optional
        How many modes to fit, from 1 to 50. By default the number is found from the data.
    delay_s : float, optional
        The time in s by which the response's channel lags the force's, from -0.2 to 0.2. By default it is found from
        the FRF's phase; 0 turns the correction off.

    Returns
    -------
    Frf
        The curve, the fitted curve, and the modes by rising frequency.

    Raises
    ------
    ReadError
        If the file is missing or holds no FRF.
    ChannelError
        If it holds several FRFs and `channel` picks none of them.

    Examples
    --------
    This synthetic mode has 300 Hz, a damping ratio of 0.03 and a stiffness of 20 N/um.

    >>> import numpy as np, vibid
    >>> f = np.arange(1.0, 1000.0)
    >>> h = 1 / (2e7 * (1 - (f / 300) ** 2 + 0.06j * f / 300))
    >>> table = np.column_stack([f, h.real, h.imag])
    >>> np.savetxt("synthetic.csv", table, delimiter=",", header="frequency (Hz),real,imaginary", comments="")
    >>> mode = vibid.read_frf("synthetic.csv", unit="m/N").modes[0]
    >>> round(mode.frequency_hz, 2), round(mode.damping_ratio, 4), round(mode.stiffness / 1e6, 2)
    (300.0, 0.03, 20.0)
    """
    from vibid.acquisition._frf_file import read_curve

    curve = read_curve(Path(path), channel)
    notes, own = list(curve.notes), curve.unit if frf_quantity_of(curve.unit) else None
    if unit is not None and own is not None and frf_quantity_of(unit) != frf_quantity_of(own):
        notes.append(f"The file gives the FRF in {own}; {unit} is used, as asked.")
    with naming(os.fspath(path)):
        result = fit_frf(
            curve.frequencies_hz,
            curve.values,
            unit=unit or own,
            quantity=quantity,
            band=band,
            mode_count=mode_count,
            delay_s=delay_s,
        )
    return replace(result, name=curve.name or result.name, warnings=(*notes, *result.warnings))


def fit_frf(
    frequencies_hz: ArrayLike,
    values: ArrayLike,
    *,
    unit: str | None = None,
    quantity: str | None = None,
    band: Sequence[float] | None = None,
    mode_count: int | None = None,
    delay_s: float | None = None,
) -> Frf:
    """Fit the modes of a frequency response function (FRF) that is given as complex numbers.

    Parameters
    ----------
    frequencies_hz : array_like
        The frequency of each line in Hz, each given once. The band must hold at least 24 lines.
    values : array_like
        The complex FRF at those frequencies. Lines that are zero or NaN are left out.
    unit : str, optional
        The unit of `values`, such as "m/N", "g/N" or "N/um". Without it, no stiffness or mass is given.
    quantity : {"receptance", "mobility", "accelerance"}, optional
        The form of the result: displacement, velocity or acceleration over force. The default is receptance, in m/N,
        where the units are known.
    band : (float, float), optional
        The lowest and the highest frequency to fit, in Hz. By default all lines are used.
    mode_count : int, optional
        How many modes to fit, from 1 to 50. By default the number is found from the data.
    delay_s : float, optional
        The time in s by which the response's channel lags the force's, from -0.2 to 0.2. By default it is found from
        the FRF's phase; 0 turns the correction off.

    Returns
    -------
    Frf
        The curve, the fitted curve, and the modes by rising frequency.

    Raises
    ------
    UnitError
        If `unit` is not that of an FRF, or if `quantity` is asked for without a unit.
    VibidError
        If the FRF has too few lines, or no phase.

    Examples
    --------
    This synthetic mode has 300 Hz, a damping ratio of 0.03 and a stiffness of 20 N/um.

    >>> import numpy as np, vibid
    >>> f = np.arange(1.0, 1000.0)
    >>> mode = vibid.fit_frf(f, 1 / (2e7 * (1 - (f / 300) ** 2 + 0.06j * f / 300)), unit="m/N").modes[0]
    >>> round(mode.frequency_hz, 2), round(mode.damping_ratio, 4), round(mode.stiffness / 1e6, 2)
    (300.0, 0.03, 20.0)
    """
    kind = frf_quantity_of(unit)
    if unit is not None and kind is None:
        raise UnitError(f"{unit!r} is not the unit of an FRF. Use a motion over a force, such as m/N, um/N or g/N.")
    own, factor, inverted = kind or (None, 1.0, False)
    check_quantity(quantity, own, _REMEDY)
    checked_count(mode_count, "modes")
    checked_delay(delay_s)
    frequencies, curve, band_hz, remarks = _usable_lines(frequencies_hz, values, band)
    curve = 1 / (curve * factor) if inverted else curve * factor
    if own is None:
        remarks.append(f"The FRF's unit is not known, so no stiffness or mass is given. {_REMEDY}")

    # The fit is made in the form that was measured, such as accelerance: there the noise is most even.
    order = _evenest_order(frequencies, curve)
    shaping = (2j * np.pi * frequencies) ** order
    bin_hz, scale = float(np.median(np.diff(frequencies))), float(np.abs(curve * shaping).max())
    bins, band_bins = frequencies / bin_hz, (band_hz[0] / bin_hz, band_hz[1] / bin_hz)
    shaped = curve * shaping
    shaped = at_unit_size(shaped.real, scale) + 1j * at_unit_size(shaped.imag, scale)

    @cache
    def fit_with(lag_s: float) -> tuple[Resonances, bool]:
        return _fit_either_sign(Curve(bins, shaped * np.exp(2j * np.pi * frequencies * lag_s)), band_bins, mode_count)

    def poles_with(lag_s: float) -> tuple[Resonances, float]:
        result, backwards = fit_with(lag_s)
        return result, -bin_hz if backwards else bin_hz

    # In the opposite convention, a lag turns the phase the other way.
    if delay_s is None:
        delay = delay_of(Curve(bins, shaped), bin_hz, order_of(own) + order if own else None, poles_with)
    else:
        delay = Delay(-delay_s if fit_with(0.0)[1] else delay_s)
    result, backwards = fit_with(delay.believed)
    curve = curve * np.exp(2j * np.pi * frequencies * delay.believed)
    if backwards:
        delay = Delay(0.0 - delay.believed, 0.0 - delay.suspected)
        curve, shaping = curve.conj(), shaping * (-1) ** order
    remarks += about_delay(delay.believed) if delay_s is None else []
    if backwards:
        remarks.append("The phase rises through the resonances, as for a force exp(-i omega t). Its sign is changed.")
    if (precision := _relative_noise(result.fit)) is not None:
        result = resonances_of(replace(result.fit.curve, precision=precision), band_bins, mode_count)
    to_receptance = (scale, order_of(own) + order) if own else None
    modes = modes_of(result, mode_count, lambda fit, j: mode_of(fit, j, bin_hz, to_receptance=to_receptance))
    fitted = curve - result.fit.residual * scale / shaping
    warnings = (*remarks, *about_phase(result.fit))
    frf = Frf("FRF", frequencies, curve, None, None, fitted, own, modes, warnings=warnings)
    frf = replace(frf, delay_s=delay.believed, suspected_delay_s=delay.suspected)
    return finished(frf, quantity, band_hz, mode_count)


def _usable_lines(
    frequencies_hz: ArrayLike, values: ArrayLike, band: Sequence[float] | None
) -> tuple[Floats, Complexes, Band, list[str]]:
    frequencies, curve = np.asarray(frequencies_hz, float), np.asarray(values, complex)
    if frequencies.ndim != 1 or frequencies.shape != curve.shape:
        raise VibidError(f"there are {frequencies.size} frequencies and {curve.size} values. Give one row of each.")
    sound = (np.abs(frequencies) < _LARGEST) & (np.abs(curve) < _LARGEST)
    remarks = [] if sound.all() else [f"Lines that are empty or NaN are left out: {np.sum(~sound)}."]
    # Analysers write zeros where they have no value.
    kept = np.flatnonzero(sound & (frequencies > _SMALLEST) & (np.abs(curve) > _SMALLEST))
    kept = kept[np.argsort(frequencies[kept], kind="stable")]
    if len(twice := np.flatnonzero(np.diff(frequencies[kept]) == 0)):
        raise VibidError(f"{frequencies[kept[twice[0]]]:g} Hz is there twice. Give one FRF, with each frequency once.")
    band_hz = checked_band(band, (frequencies[kept[0]], frequencies[kept[-1]])) if len(kept) > 1 else (0.0, np.inf)
    if (lines := inside(frequencies[kept], band_hz).sum()) < FEWEST_BINS:
        raise VibidError(
            f"the FRF has {lines} values{'' if band is None else ' in the band'}, and a fit needs {FEWEST_BINS}. "
            "Give a wider band or a finer resolution."
        )
    kept = kept[inside(frequencies[kept], with_margins(band_hz))]
    if not curve[kept].imag.any():
        raise VibidError("the FRF has no phase. Give its real and imaginary parts, or its magnitude and phase.")
    return frequencies[kept], curve[kept], band_hz, remarks


def _fit_either_sign(curve: Curve, band: Band, count: int | None) -> tuple[Resonances, bool]:
    """The fit of the curve or of its conjugate, whichever a structure could give; True for the conjugate."""
    even = np.interp(np.linspace(curve.bins[0], curve.bins[-1], len(curve.bins)), curve.bins, curve.values)
    echo = np.abs(fft.ifft(even)) ** 2
    # A response follows its cause. Noise lies on both sides alike.
    backwards = bool(echo[2 : len(echo) // 2].sum() < echo[-2 : -(len(echo) // 2) : -1].sum())
    mirrored = replace(curve, values=curve.values.conj())
    result = resonances_of(mirrored if backwards else curve, band, count)
    if result.listed and np.linalg.norm(result.fit.residual) < _EXPLAINED * np.linalg.norm(curve.values):
        return result, backwards
    other = resonances_of(curve if backwards else mirrored, band, count)
    lead = other.fit.log_likelihood - result.fit.log_likelihood
    # The usual sign keeps the benefit of the doubt.
    return (other, not backwards) if lead > (-NEEDED if backwards else NEEDED) else (result, backwards)


def _relative_noise(fit: PoleFit) -> Floats | None:
    """Each line's precision, if the noise grows with the curve. Differences leave out a misfit, which is smooth."""
    rough = np.diff(fit.residual, prepend=fit.residual[1])
    power = np.abs(fit.fitted) ** 2

    def log_likelihood(precision: Floats) -> float:
        variance = noise_of(replace(fit.curve, precision=precision), rough, fit.poles).variance
        return -float(np.sum(np.log(variance) + np.abs(rough) ** 2 / variance))

    # The noise at the highest peak is tried from 3 to 66 dB over the floor.
    best = max((1 / (1 + share * power / power.max()) for share in 4.0 ** np.arange(12)), key=log_likelihood)
    return best if log_likelihood(best) > log_likelihood(np.ones(len(power))) + NEEDED else None


def _evenest_order(frequencies: Floats, curve: Complexes) -> int:
    roughness = np.array_split(np.abs(np.diff(curve, 2)), _BANDS)
    places = [np.median(part) for part in np.array_split(frequencies[1:-1], _BANDS)]
    # Only the lower half: towards the top, the noise also rises because the hammer's force fades.
    levels = np.log([np.median(part) + 1e-300 for part in roughness[: _BANDS // 2]])
    slope = np.polyfit(np.log(places[: _BANDS // 2]), levels, 1)[0]
    return int(np.clip(round(-slope), 0, 2))
