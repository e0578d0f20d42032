"""Checks of the input that decays and FRFs share."""

from collections.abc import Sequence
from numbers import Integral

import numpy as np

from vibid.core._arrays import Band, Floats, Mask
from vibid.core._errors import VibidError
from vibid.core._signal import Signal

_MOST_MODES = 50  # beyond the most poles that the search keeps; each further one is a fit of them all
_NEAR_EXTREME = 0.02  # of the range; a saturated amplifier's plateau is not quite flat
_BITS = 28  # more than any ADC has, and far fewer than a change of unit leaves alone


def checked_band(band: Sequence[float] | None, held: Band) -> Band:
    """The part of the band that the data hold."""
    if band is None:
        return held
    if len(band) != 2 or not 0 <= band[0] < band[1]:
        raise VibidError(f"the band {list(band)} is not two rising frequencies in Hz. Write it like 10 1000.")
    low, high = max(float(band[0]), held[0]), min(float(band[1]), held[1])
    if low >= high:
        raise VibidError(
            f"the data hold {held[0]:.5g} to {held[1]:.6g} Hz, and the band is {band[0]:g} to {band[1]:g} Hz. "
            "Choose a band within that."
        )
    return low, high


def checked_count(count: int | None, what: str) -> None:
    if count is not None and not (isinstance(count, Integral) and count >= 1):
        raise VibidError(f"the number of {what} is {count}. Give a whole number from 1.")
    if what == "modes" and count is not None and count > _MOST_MODES:
        raise VibidError(f"the number of modes is {count}, and the limit is {_MOST_MODES}. Fit one --band at a time.")


def clipped_samples(signal: Signal) -> Mask:
    """Of a record known to be clipped: the samples at whichever extreme is hit, or at both."""
    values = signal.values
    if all(finding.kind != "clipping" for finding in signal.health or ()):
        return np.zeros(len(values), bool)
    margin, rest = _NEAR_EXTREME * float(np.ptp(values)), float(np.median(values))
    top, bottom = values >= values.max() - margin, values <= values.min() + margin
    # A force pulse rests at its own minimum.
    return np.asarray((top & (values.max() - rest > 5 * margin)) | (bottom & (rest - values.min() > 5 * margin)))


def at_unit_size(values: Floats, size: float) -> Floats:
    """Over their size, and without the last bits, which depend on the unit.

    A real structure's curve can be drawn in several ways that are about as good, and those bits would choose one.
    """
    fractions, exponents = np.frexp(values / size)
    return np.asarray(np.ldexp(np.round(np.ldexp(fractions, _BITS)), exponents - _BITS))
