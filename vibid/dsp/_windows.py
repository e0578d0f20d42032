"""Spectral windows by name."""

import re
from dataclasses import dataclass

import numpy as np
from scipy import signal

from vibid._arrays import Floats
from vibid._errors import VibidError, suggest

_SCIPY_NAMES = {
    "hann": "hann",
    "hamming": "hamming",
    "blackman-harris": "blackmanharris",
    "flat-top": "flattop",
    "kaiser": "kaiser",
    "tukey": "tukey",
    "rectangular": "boxcar",
}
_PARAMETERS = {"kaiser": (8.6, 40.0), "tukey": (0.5, 1.0)}  # the default and the largest


@dataclass(frozen=True)
class Window:
    name: str
    parameter: float | None = None

    def __str__(self) -> str:
        return self.name if self.parameter is None else f"{self.name}:{self.parameter:g}"

    def samples(self, count: int) -> Floats:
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


def is_transient(values: Floats) -> bool:
    """Whether the record dies away before its end, so that it needs no taper and a taper would hide it."""
    powers = [float(np.mean(block**2)) for block in np.array_split(values, min(8, len(values)))]
    return max(powers) > 20 * powers[-1]


def window_for(values: Floats) -> Window:
    return RECTANGULAR if is_transient(values) else HANN
