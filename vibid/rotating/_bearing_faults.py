"""Which parts of a bearing the evidence blames, and which it only hints at."""

from dataclasses import dataclass, replace

import numpy as np

from vibid.analysis._integration import checked
from vibid.core._arrays import Band, Floats
from vibid.core._samples import cut, held
from vibid.core._signal import Signal, known_rate, samples_of
from vibid.dsp._kernels import last_fast_length
from vibid.dsp._record_ends import without_drift
from vibid.rotating._envelope import Envelope
from vibid.rotating._fault_families import Family, families
from vibid.rotating._labels import Machine, fault_name

# Noise stays below the first, and the sound bearings of a real motor below the second: see benchmarks/diagnosis.py.
HINTED, NAMED = 5.0, 8.5

_BESIDE_STRONGER = 0.5  # a damaged race shakes the balls too, and gives them up to a fifth of its own strength
_MOST_TURNS, _MOST_SAMPLES = 1000, 2**20  # over more turns, a rate drifts by more than a line's width
_SIDEBANDS = 4  # on each side: a load zone of half a turn makes no notable ones beyond
_SAME_LINE = 0.001  # of its frequency: how well the speed is known


@dataclass(frozen=True)
class BearingFault:
    """A rate of impacts in the envelope that matches one part of a bearing. It tells where, and not how bad."""

    bearing: str
    part: str
    """One of outer_race, inner_race, ball and cage."""
    frequency_hz: float
    expected_hz: float
    """The rate that the bearing's geometry gives at this speed."""
    amplitude: float
    """Of the envelope's spectrum there, in the signal's unit."""
    strength: float = 0.0
    """How far its harmonics and sidebands stand above the noise, added up. From 8.5 on, a part can be named."""
    harmonics: int = 0
    """How many of the first three are seen."""
    sidebands: int = 0
    """How many are seen."""
    doubt: str | None = None
    """Why it is only a hint."""

    def __str__(self) -> str:
        name = f"the {fault_name(self.bearing, self.part)} ({self.expected_hz:.1f} Hz)"
        meaning = f"may be {name}, but {self.doubt}" if self.doubt else f"points to {name}"
        return f"the envelope peaks at {self.frequency_hz:.1f} Hz, which {meaning}"


def as_fault(family: Family, impacts: Envelope) -> BearingFault:
    spectrum, hz = impacts.spectrum, family.frequency_hz
    reach = max(family.width_hz / 2, spectrum.resolution_hz)
    sizes = [peak.amplitude for peak in impacts.peaks if abs(peak.frequency_hz - hz) <= reach]
    amplitude = max(sizes or [spectrum.amplitude[np.abs(spectrum.frequencies_hz - hz) <= reach].max(initial=0.0)])
    evidence = (family.strength, family.harmonics, family.sidebands, family.doubt)
    return BearingFault(family.bearing, family.part, hz, family.expected_hz, float(amplitude), *evidence)


def suspects(signal: Signal, machine: Machine, band_hz: Band | None) -> list[Family]:
    """The best family of each part that has one, strongest first. Those without a doubt are well supported."""
    if machine.speed is None or not machine.bearings:
        return []
    signal = checked(signal)
    rate = known_rate(signal)
    count = last_fast_length(min(len(signal), _MOST_SAMPLES, round(_MOST_TURNS * rate / machine.speed.hz)))
    start = (len(signal) - count) // 2

    def middle(whole: Signal) -> Floats:
        return without_drift(held(cut(samples_of(whole), start, start + count)))

    values, steady = middle(signal), middle(machine.steadied(signal)) if machine.steadied else None
    candidates = list(families(values, rate, machine, band_hz, steady))
    candidates += families(steady, rate, machine, band_hz, values) if steady is not None else ()
    # What has another explanation already is worth a word only if it would else be named.
    candidates = [one for one in candidates if one.strength >= (NAMED if one.doubt else HINTED)]
    # A ball's impacts swell at the cage's rate, and that line may be the higher; so the cage waits for the others.
    candidates.sort(key=lambda one: (bool(one.doubt) or one.strength < NAMED, one.part == "cage", -one.strength))
    kept: list[Family] = []
    for one in candidates:
        named = [other for other in kept if other.doubt is None]
        if any((one.bearing, one.part) == (other.bearing, other.part) for other in kept):
            continue
        if any(is_relative(one.frequency_hz, one.width_hz, other, machine) for other in named):
            continue
        if one.doubt is None and one.strength < NAMED:
            one = replace(one, doubt="its lines are faint")
        elif one.doubt is None and named and one.strength < max(_BESIDE_STRONGER * named[0].strength, 2 * NAMED):
            one = replace(one, doubt="the stronger fault may cause it")
        kept.append(one)
    return sorted(kept, key=lambda one: -one.strength)


def is_relative(hz: float, width_hz: float, family: Family, machine: Machine) -> bool:
    """Whether a line is one of the family's harmonics or sidebands."""
    assert machine.speed is not None
    part = machine.part(family.bearing, family.part)
    rate = family.frequency_hz
    turning = part.turning_at(rate) if part.name == "ball" else machine.speed.hz
    harmonics = np.arange(0, 3.5, 0.5 if part.name == "ball" else 1.0)[:, None]
    lines = np.abs(harmonics * rate + np.arange(-_SIDEBANDS, _SIDEBANDS + 1) * turning)
    return bool(np.abs(lines - hz).min() <= max(width_hz, family.width_hz) + _SAME_LINE * hz)
