"""An FRF from force and response, over a hammer's hits or a shaker's run."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

from vibid.core._errors import VibidError
from vibid.core._signal import Signal
from vibid.modal._input_checks import checked_band, checked_count
from vibid.modal.decay._clipping import cut_crests
from vibid.modal.frf import _impacts
from vibid.modal.frf._delay import Delay, about_delay, checked_delay, delay_of
from vibid.modal.frf._hammer import Hammered, strikes_of
from vibid.modal.frf._result import Frf, check_quantity, finished, order_of
from vibid.modal.frf._runs import UNIT_REMEDY, runs_of, without_lag
from vibid.modal.frf._shaker import Shaken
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
    """Estimate H1, H2 and the coherence, and fit the modes. Give one signal each, or one for each record.

    Hits and a shaker's run are told apart by the force. `quantity` is receptance (the default where the units are
    known), mobility or accelerance. `band` (Hz) is by default what the force excites. `exponential_end` is the last
    value of the hits' exponential window, 1 being none; by default there is one only if the response outlasts a block.
    `delay_s` is by how much the response's channel lags the force's; by default it is found from the FRF's phase.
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
    if struck := bool(strikes_of(runs)):
        pairs = zip(runs.clipped, runs.responses, strict=True)
        runs = replace(runs, clipped=[known if known.any() else cut_crests(one, runs.rate) for known, one in pairs])
    elif exponential_end not in (None, 1):
        raise VibidError("an exponential window is for hits, and this force is a shaker's. Leave it out.")

    @cache
    def test_with(lag_s: float) -> Hammered | Shaken:
        settings = without_lag(runs, lag_s), length, band_hz, mode_count
        return Hammered(*settings, exponential_end) if struck else Shaken(*settings)

    def poles_with(lag_s: float) -> tuple[Resonances, float]:
        fit = test_with(lag_s).fit
        return fit.result, runs.rate / len(fit.averaged.window)

    delay, remarks = Delay(delay_s or 0.0), []
    if delay_s is None:
        plain, order = test_with(0.0).plain, order_of(runs.quantity) if runs.quantity else None
        delay = delay_of(plain.curve, runs.rate / len(plain.window), order, poles_with)
        remarks = about_delay(delay.believed)
    result = replace(test_with(delay.believed).frf(), delay_s=delay.believed, suspected_delay_s=delay.suspected)
    return finished(replace(result, warnings=(*result.warnings, *remarks)), quantity, band_hz, mode_count)
