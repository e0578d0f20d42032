"""An FRF from force and response, over a hammer's hits or a shaker's run."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

from vibid.core._errors import VibidError
from vibid.core._signal import Signal, health_of, history_of
from vibid.modal._input_checks import checked_band, checked_count
from vibid.modal.decay._clipping import cut_crests
from vibid.modal.frf import _impacts
from vibid.modal.frf._delay import Delay, about_delay, checked_delay, delay_of
from vibid.modal.frf._hammer import HammerTest, is_struck
from vibid.modal.frf._result import Frf, check_quantity, finished, order_of
from vibid.modal.frf._runs import UNIT_REMEDY, runs_of, without_lag
from vibid.modal.frf._shaker import ShakerTest
from vibid.modal.poles._resonances import Resonances


def frf(
    force: Signal | Sequence[Signal],
    response: Signal | Sequence[Signal],
    *,
    quantity: str | None = None,
    band: Sequence[float] | None = None,
    mode_count: int | None = None,
    resolution_hz: float | None = None,
    exponential_end: float | None = None,
    delay_s: float | None = None,
) -> Frf:
    """Estimate a frequency response function (FRF) from a force and a response, and fit its modes.

    Hammer hits and a shaker's run are told apart by the force.

    Parameters
    ----------
    force : Signal or sequence of Signal
        The force: one signal, or one for each record.
    response : Signal or sequence of Signal
        The motion that was recorded with each force, at the same sample rate. Stiffness and mass are given only if both
        units are known.
    quantity : {"receptance", "mobility", "accelerance"}, optional
        The form of the result: displacement, velocity or acceleration over force. The default is receptance, in m/N,
        where the units are known.
    band : (float, float), optional
        The lowest and the highest frequency, in Hz. By default it is what the force excites.
    mode_count : int, optional
        How many modes to fit, from 1 to 50. By default the number is found from the data.
    resolution_hz : float, optional
        The spacing of the lines in Hz, up to 1/64 of the sample rate. It sets the length of a block. By default each
        hit is one block; a shaker's block is a sixth of the run and at most 131,072 samples, or up to half of the run
        for narrow peaks.
    exponential_end : float, optional
        For hits only: the last value of the exponential window, from 1e-9 to 1, where 1 is no window. By default there
        is one only if the response outlasts a block.
    delay_s : float, optional
        The time in s by which the response's channel lags the force's, from -0.2 to 0.2. By default it is found from
        the FRF's phase; 0 turns the correction off.

    Returns
    -------
    Frf
        The estimates H1 and H2, the coherence, and the modes.

    Raises
    ------
    UnitError
        If force and response seem to be swapped, or if `quantity` is asked for and a unit is not known.

    Examples
    --------
    A synthetic hit strikes one mode of 300 Hz, with a damping ratio of 0.03 and a stiffness of 20 N/um.

    >>> import numpy as np, vibid
    >>> t, f = np.arange(4096) / 8192, np.fft.rfftfreq(4096, 1 / 8192)
    >>> force = 100 * np.exp(-(((t - 0.02) / 3e-4) ** 2))
    >>> motion = np.fft.irfft(np.fft.rfft(force) / (2e7 * (1 - (f / 300) ** 2 + 0.06j * f / 300)))
    >>> mode = vibid.frf(vibid.Signal(force, 8192, "N"), vibid.Signal(motion, 8192, "m")).modes[0]
    >>> round(mode.frequency_hz), round(mode.damping_ratio, 3), round(mode.stiffness / 1e6, 1)
    (300, 0.03, 20.0)
    """
    runs = runs_of(force, response)
    check_quantity(quantity, runs.quantity, UNIT_REMEDY)
    checked_count(mode_count, "modes")
    checked_delay(delay_s)
    band_hz = None if band is None else checked_band(band, (0.0, runs.rate / 2))
    if exponential_end is not None and not 1e-9 <= exponential_end <= 1:
        raise VibidError(f"the exponential window ends at {exponential_end:g}. Give 1e-9 to 1, such as 0.01.")
    if resolution_hz is not None and not 0 < resolution_hz <= runs.rate / _impacts.FEWEST_SAMPLES:
        raise VibidError(
            f"the resolution is {resolution_hz:g} Hz. "
            f"Give one above zero, up to {runs.rate / _impacts.FEWEST_SAMPLES:g} Hz."
        )
    length = None if resolution_hz is None else round(min(runs.rate / resolution_hz, 1e15))
    if struck := is_struck(runs):
        pairs = zip(runs.rails, runs.responses, strict=True)
        runs = replace(runs, rails=[known or cut_crests(one, runs.rate) for known, one in pairs])
    elif exponential_end not in (None, 1):
        raise VibidError("an exponential window is for hits, and this force is a shaker's. Leave it out.")

    @cache
    def test_with(lag_s: float) -> HammerTest | ShakerTest:
        settings = without_lag(runs, lag_s), length, band_hz, mode_count
        return HammerTest(*settings, exponential_end) if struck else ShakerTest(*settings)

    def poles_with(lag_s: float) -> tuple[Resonances, float]:
        fitted = test_with(lag_s).fitted
        return fitted.result, runs.rate / len(fitted.averaged.window)

    delay, remarks = Delay(delay_s or 0.0), []
    if delay_s is None:
        plain, order = test_with(0.0).plain, order_of(runs.quantity) if runs.quantity else None
        delay = delay_of(plain.curve, runs.rate / len(plain.window), order, poles_with)
        remarks = about_delay(delay.believed)
    result = replace(test_with(delay.believed).frf(), delay_s=delay.believed, suspected_delay_s=delay.suspected)
    result = replace(result, history=history_of(runs.signals), health=health_of(runs.signals))
    return finished(replace(result, warnings=(*result.warnings, *remarks)), quantity, band_hz, mode_count)
