"""Spectral windows by name."""

import re
from dataclasses import dataclass

import numpy as np

from vibid.core._arrays import Floats
from vibid.core._block_statistics import period_powers
from vibid.core._errors import VibidError, suggest
from vibid.core._reuse import reused
from vibid.core._samples import Values

_SCIPY_NAMES = {
    "hann": "hann",
    "hamming": "hamming",
    "blackman-harris": "blackmanharris",
    "flat-top": "flattop",
    "kaiser": "kaiser",
    "tukey": "tukey",
    "rectangular": "boxcar",
}
# The usual ones, since importing scipy.signal takes longer than most spectra.
_COSINE_SUMS = {"rectangular": (1.0,), "hann": (0.5, 0.5), "blackman-harris": (0.35875, 0.48829, 0.14128, 0.01168)}
_PARAMETERS = {"kaiser": (8.6, 40.0), "tukey": (0.5, 1.0)}  # the default and the largest
_DIED_AWAY = 20  # the loudest period's power over the last one's: the amplitude has fallen to under a quarter


@dataclass(frozen=True)
class Window:
    name: str
    parameter: float | None = None

    def __str__(self) -> str:
        return self.name if self.parameter is None else f"{self.name}:{self.parameter:g}"

    @reused
    def samples(self, count: int) -> Floats:
        if terms := _COSINE_SUMS.get(self.name):
            angles = np.linspace(-np.pi, np.pi, count + 1)[:-1]
            return sum((term * np.cos(k * angles) for k, term in enumerate(terms[1:], 1)), np.full(count, terms[0]))
        from scipy import signal

        name = _SCIPY_NAMES[self.name]
        return np.asarray(signal.get_window(name if self.parameter is None else (name, self.parameter), count))


HANN, RECTANGULAR = Window("hann"), Window("rectangular")


def parse_window(text: str) -> Window:
    """A window from its name, with Kaiser's beta or Tukey's tapered share after a colon: "kaiser:12"."""
    given, colon, number = text.partition(":")
    letters = re.sub(r"[-_ ]", "", given.lower())
    name = next((ours for ours, theirs in _SCIPY_NAMES.items() if letters in (ours, theirs)), None)
    if name is None:
        raise VibidError(f"there is no window {given!r}. {suggest(given, ['auto', *_SCIPY_NAMES])}")
    if name not in _PARAMETERS:
        if colon:
            raise VibidError(f"the {name} window takes no parameter. Leave out ':{number}'.")
        return Window(name)
    default, largest = _PARAMETERS[name]
    if colon and not (re.fullmatch(r"\d+\.?\d*|\.\d+", number) and float(number) <= largest):
        raise VibidError(f"the {name} window takes a number from 0 to {largest:g}, as in {name}:{default:g}.")
    return Window(name, float(number) if colon else default)


def is_transient(values: Values) -> bool:
    """Whether the record dies away before its end, so that it needs no taper and a taper would hide it."""
    powers = period_powers(values)
    return bool(powers.max() > _DIED_AWAY * powers[-1])


def window_for(values: Values) -> Window:
    return RECTANGULAR if is_transient(values) else HANN
