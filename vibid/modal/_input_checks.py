"""Checks of the input that decays and FRFs share."""

from collections.abc import Sequence
from numbers import Integral
from typing import TypeVar, cast

import numpy as np

from vibid.core._arrays import Band, Floats
from vibid.core._errors import VibidError
from vibid.core._samples import Values, mapped
from vibid.core._signal import Signal
from vibid.modal._records import Rails, median_of, range_of

_MOST_MODES = 50  # beyond the most poles that the search keeps; each further one is a fit of them all
_NEAR_EXTREME = 0.02  # of the range; a saturated amplifier's plateau is not quite flat
_BITS = 28  # more than any ADC has, and far fewer than a change of unit leaves alone

_Values = TypeVar("_Values", bound=Values)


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


def rails_of(signal: Signal, values: Values) -> Rails:
    """Of a record known to be clipped: whichever extreme is hit, or both. `values` are its own, at any scale."""
    if all(finding.kind != "clipping" for finding in signal.health or ()):
        return Rails()
    (low, high), rest = range_of(values), median_of(values)
    margin = _NEAR_EXTREME * (high - low)
    # A force pulse rests at its own minimum.
    return Rails(
        low + margin if rest - low > 5 * margin else -np.inf, high - margin if high - rest > 5 * margin else np.inf
    )


def at_unit_size(values: _Values, size: float) -> _Values:
    """Over their size, and without the last bits, which depend on the unit.

    A real structure's curve can be drawn in several ways that are about as good, and those bits would choose one.
    """

    def rounded(some: Floats) -> Floats:
        values = some / size
        high = values * (2.0 ** (53 - _BITS) + 1)  # Veltkamp's splitting
        values -= high
        high += values
        return high

    return cast(_Values, mapped(values, rounded))
