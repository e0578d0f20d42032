"""What poles make of a force, worked out a stretch at a time."""

from collections.abc import Sequence

import numpy as np
from scipy import signal

from vibid.core._arrays import Complexes, Floats
from vibid.core._samples import Samples, Values
from vibid.modal._records import stretch

_AT_ONCE = 2**14  # samples, whose complex response stays in the cache
_GONE = 1e-200  # of a state. Further down lie the subnormal numbers, on which a processor is a hundred times slower


class ForcedResponse(Samples):
    """Each pole's convolution with the force, by the trapezoid rule. Its FRF is a hyperbolic cotangent.

    The poles are in bins of a `block`. The response may outlast the force. It is quick to read from start to end.
    """

    def __init__(self, force: Values, poles: Complexes, amplitudes: Complexes, block: int, count: int = 0) -> None:
        super().__init__(count or len(force))
        turn = 2 * np.pi / block
        self._force, self._gains = force, turn * amplitudes / 2
        self._steps = np.exp(turn * np.minimum(poles.real, 0.0) + 1j * turn * poles.imag)
        self._reached = 0, np.zeros(len(poles), complex)  # a place, and the filters' states there

    def read(self, start: int, stop: int) -> Floats:
        place, states = self._reached
        place, states = (place, states.copy()) if place <= start else (0, np.zeros_like(states))
        for first in range(place, start, _AT_ONCE):
            self._next(first, min(first + _AT_ONCE, start), states)
        values = np.empty(stop - start)
        for first in range(start, stop, _AT_ONCE):
            values[first - start : first - start + _AT_ONCE] = self._next(first, min(first + _AT_ONCE, stop), states)
        self._reached = stop, states
        return values

    def _next(self, start: int, stop: int, states: Complexes) -> Floats:
        """It moves the states on."""
        force, total = stretch(self._force, start, stop), np.zeros(stop - start)
        force = np.pad(force, (0, len(total) - len(force)))
        states[np.abs(states) < _GONE] = 0
        for j, (step, gain) in enumerate(zip(self._steps, self._gains, strict=True)):
            motion, (states[j],) = signal.lfilter([gain, gain * step], [1, -step], force, zi=states[j : j + 1])
            total += motion.real
        return total


class Overlaid(Samples):
    """The sum of several stretches, each given with its start."""

    def __init__(self, count: int, added: Sequence[tuple[int, Values]]) -> None:
        super().__init__(count)
        self._added = added

    def read(self, start: int, stop: int) -> Floats:
        values = np.zeros(stop - start)
        for place, some in self._added:
            if (first := max(start, place)) < (last := min(stop, place + len(some))):
                values[first - start : last - start] += stretch(some, first - place, last - place)
        return values


class Drooping(Samples):
    """A pulse and its long tail, as AC coupling of this rate leaves them."""

    def __init__(self, pulse: Floats, droop: float, count: int) -> None:
        super().__init__(count if droop else min(count, len(pulse)))
        self._head, self._rate = signal.lfilter([1, -1], [1 + droop, -1], np.append(pulse, 0.0)), np.log1p(droop)

    def read(self, start: int, stop: int) -> Floats:
        since = np.arange(max(start, len(self._head)), stop) - (len(self._head) - 1)
        return np.concatenate([self._head[start:stop], self._head[-1] * np.exp(-self._rate * since)])
