"""How far a spec's bare numbers can go. Each edge lies between real spindles' limits and the usual slips."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from math import inf

from vibid.core._bare_numbers import Plausible

SWING_METRICS = ("peak", "peak_to_peak", "orbit_radius")  # the farthest that a waveform goes

_PERCENT = ("%", 0.01)
_LEVELS = {
    # The worst zone of the example specs begins at 11 mm/s; 0.04 in/s and 0.05 mm/s are limits for fine spindles.
    "velocity": Plausible("m/s", 0, 0.03, 1e-3, (("mm/s", 1e-3), ("um/s", 1e-6))),
    # A swing of a millimetre exceeds any bearing's clearance; 0.001 mm is a limit for runout.
    "displacement": Plausible("m", 0, 3.5e-4, 1e-5, (("um", 1e-6), ("mm", 1e-3), ("nm", 1e-9))),
    # 30 g, steadily: the peaks would overload the usual sensor of 100 mV/g.
    "acceleration": Plausible("m/s^2", 0, 300, 3, (("mg", 9.80665e-3), ("mm/s^2", 1e-3))),
    # Above the range of a sensor's supply, and of any ADC behind it.
    "voltage": Plausible("V", 0, 30, 0.1, (("mV", 1e-3),)),
}
# Of a peak, or from peak to peak. Motion is nearly a sine, but acceleration has a bearing's or a hammer's impacts.
_SWINGS = {"velocity": 0.1, "displacement": 1e-3, "acceleration": 3000, "voltage": 30}
_OF_METRICS = {
    # A machine on its pads has its lowest mode above 10 Hz, and no tap excites one above 25 kHz.
    "natural_frequency": Plausible("Hz", 10, 25_000, 1000, (("kHz", 1e3), ("rpm", 1 / 60))),
    # From 2 on, the second swing is a seventh of the first: there is no ring-down to measure.
    "log_decrement": Plausible("", 0, 2, 0.1, (_PERCENT,)),
    # Margins are asked in tens of per cent.
    "resonance_margin": Plausible("", 0, 2, 0.3, (_PERCENT,)),
    # A lone spike among 10,000 samples has this.
    "crest_factor": Plausible("", 0, 100, 4, (_PERCENT,)),
}
# Nothing falls by all of itself, and 3 is far likelier to be dB than a fourfold rise. A small change is 12 % a dB.
_CHANGE = Plausible("", -1, 3, 0.4, (_PERCENT, ("dB", 0.12)))
# A frequency that rises by half takes over twice the stiffness.
_CHANGE_OF_FREQUENCY = Plausible("", -0.5, 0.5, 0.05, (_PERCENT,))
# A wall in a mask rises 80 dB, more than real masks span, within 2 % of its frequency.
_WALL_HEIGHT, _WALL_WIDTH = 1e4, 1.02
_ANY = Plausible("", -inf, inf, 1, ())

# 300,000 rpm, the top of drilling spindles on air bearings. Below it, the record itself tells Hz from rpm.
SPEED = Plausible("Hz", 0, 5000, 150, (("rpm", 1 / 60),))


def plausible_bound(metric: str, quantity: str | None, *, is_change: bool) -> Plausible:
    if is_change:
        return _CHANGE_OF_FREQUENCY if metric == "natural_frequency" else _CHANGE
    if metric in _OF_METRICS:
        return _OF_METRICS[metric]
    if quantity not in _LEVELS:  # a force or a pressure may have any size
        return _ANY
    return replace(_LEVELS[quantity], high=_SWINGS[quantity]) if metric in SWING_METRICS else _LEVELS[quantity]


def leaves_gaps(mask: Sequence[tuple[float, float]], plausible: Plausible) -> bool:
    """Whether its huge levels all stand behind walls. That is how a mask in SI leaves a stretch unjudged."""
    crossings = [(a, b) for a, b in pairwise(mask) if (a[1] < plausible.high) != (b[1] < plausible.high)]
    return bool(crossings) and all(
        b[0] <= _WALL_WIDTH * a[0] and max(a[1] / b[1], b[1] / a[1]) >= _WALL_HEIGHT for a, b in crossings
    )
