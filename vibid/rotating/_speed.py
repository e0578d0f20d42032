"""The shaft's speed from the spectrum: near the stated one, within a stated range, or anywhere."""

import math
from collections.abc import Sequence
from dataclasses import astuple, dataclass, replace

import numpy as np

from vibid.analysis._integration import checked
from vibid.core._arrays import Band, Floats
from vibid.core._errors import VibidError
from vibid.core._samples import Values
from vibid.core._signal import Signal, known_rate, samples_of
from vibid.core._units import MOTION_UNITS
from vibid.dsp._record_ends import drift_free
from vibid.dsp.spectral._peak_finding import Peak, faint_lines, find_peaks
from vibid.dsp.spectral._smeared_peaks import may_wander
from vibid.dsp.spectral._spectra import Estimate
from vibid.dsp.spectral._welch import hann_spectrum
from vibid.dsp.tracking._wander import Wander, steadied, wanders
from vibid.rotating._harmonic_series import CLEARLY_LESS, MAINS_DRIFT, ORDERS, OWN_SHARE, SLOWEST_HZ, Lines, Series

StatedSpeed = float | Sequence[float] | None

MAINS_HZ = (50.0, 60.0)  # those of the world's public grids

SLIP = 0.04  # how far a stated speed may be from the true one: a loaded induction motor slips by about 3 %
_LOUDEST_HUM = 0.15  # m/s^2. At 100 mV/g that is 1.5 mV, which takes a bad ground loop.
_RIGHT_THERE = 0.004  # a stated speed this near the mains, or twice that, says that the shaft is expected on it
_FOLLOWED_ORDERS, _PEAKS = 4, 20  # where a tone is looked for that can stand in for a tacho. They bound the time
_FEWEST_TURNS = 4  # with fewer, the lobes of neighbouring orders overlap
_UNUSUAL_HZ = 1000.0  # 60,000 rpm. Few spindles are faster, so a larger bare number is probably in rpm.
_BINS_AN_ORDER = 200  # a long record's spectrum keeps lines of 0.5 % of the speed: eight across `SLIP`


@dataclass(frozen=True)
class Speed:
    """The shaft's speed during a record, and how it was found."""

    hz: float
    """Turns a second, as the mean over the record."""
    origin: str
    """One of: "stated"; "refined", if the spectrum shows a shaft near that; "spectrum"; "tacho"."""
    range_hz: Band
    """The lowest and the highest that the tacho saw, or that the orders wandered to; else `hz` twice."""


@dataclass(frozen=True, eq=False)
class Shaft:
    """What a record shows of it."""

    speed: Speed | None
    wander: Wander | None
    """If the speed had to be followed. Its times count from the record's start."""
    lines: Lines
    """At a steady speed."""
    visited_hz: Band | None = None
    """The speeds of a shaft that wanders through the stated one, even if its mean is not that."""


def stated_range(speed: StatedSpeed) -> Band | None:
    if speed is None:
        return None
    ends = np.atleast_1d(np.asarray(speed, float))
    if ends.shape not in ((1,), (2,)) or not 0 < ends[0] <= ends[-1] < math.inf:
        raise VibidError(f'the speed {speed} is neither one above zero nor a rising pair. Write it like "1797 rpm".')
    return float(ends[0]), float(ends[-1])


def about_speed(speed: StatedSpeed) -> list[str]:
    stated = stated_range(speed)
    if stated is None or stated[1] < _UNUSUAL_HZ:
        return []
    return [
        f'The speed is {stated[1]:g} Hz, which is {60 * stated[1]:g} rpm. A bare number is Hz; else write "3000 rpm".'
    ]


def speed_from_spectrum(signal: Signal, speed: StatedSpeed, mains_hz: Sequence[float] = MAINS_HZ) -> Speed | None:
    """A single stated speed that the spectrum does not support is given back as "stated"."""
    measured, stated = find_shaft(signal, speed, mains_hz).speed, stated_range(speed)
    return measured or (Speed(stated[0], "stated", stated) if stated and stated[0] == stated[1] else None)


def find_shaft(signal: Signal, speed: StatedSpeed, mains_hz: Sequence[float]) -> Shaft:
    search = _Search(checked(signal), stated_range(speed), mains_hz)
    values = drift_free(samples_of(search.signal))
    plain = search.spectrum(values)
    span, lines = search.span(plain), search.lines(plain)
    least = CLEARLY_LESS * next((one.evidence for one in lines.series(*span)), 0.0)
    followed = wanders(values, search.rate, search.references(plain))
    for wander in sorted(filter(None, followed), key=lambda one: one.jitter_s):
        steady = search.spectrum(steadied(values, search.rate, wander))
        sharp = search.lines(steady)
        low, high = wander.shares
        best = next(sharp.series(span[0] / high, span[1] / low), None)
        # A tone of a slipping bearing, or of another machine, wanders on its own and would smear the shaft's.
        if best and best.evidence >= least and _sharpening(plain, steady, best, wander.shares) > 0:
            visited = (best.hz * low, best.hz * high) if sharp.is_shaft(best) else None
            return Shaft(search.speed(sharp, span, wander.shares), wander, sharp, visited)
    return Shaft(search.speed(lines, span, (1.0, 1.0)), None, lines)


def integrations_for_velocity(signal: Signal) -> int:
    """What is no measure of motion is most often an accelerometer's volts."""
    return {"velocity": 0, "displacement": -1}.get(signal.quantity or "", 1)


@dataclass(frozen=True, eq=False)
class _Search:
    signal: Signal
    stated: Band | None
    mains_hz: Sequence[float]

    @property
    def rate(self) -> float:
        return known_rate(self.signal)

    @property
    def is_single(self) -> bool:
        return self.stated is not None and self.stated[0] == self.stated[1]

    def spectrum(self, values: Values) -> Estimate:
        return hann_spectrum(values, self.rate, self.stated[0] / _BINS_AN_ORDER if self.stated else math.inf)

    def span(self, spectrum: Estimate) -> Band:
        step = spectrum.resolution_hz
        low, high = self.stated or (_FEWEST_TURNS * 2 * step, _UNUSUAL_HZ * 2)
        return (low * (1 - SLIP), high * (1 + SLIP)) if self.is_single else (low - step / 2, high + step / 2)

    def lines(self, spectrum: Estimate) -> Lines:
        # Up to where the rates of the bearings have their harmonics too.
        hz, amplitudes, sure = faint_lines(spectrum, len(ORDERS) ** 2 * self.span(spectrum)[1])
        sizes = amplitudes / (2 * np.pi * hz) ** integrations_for_velocity(self.signal)
        return Lines(hz, sizes, sure, spectrum.resolution_hz, self.mains_hz)

    def references(self, spectrum: Estimate) -> list[float]:
        """The largest smeared peaks that can be low orders."""
        (low, high), integrations = self.span(spectrum), integrations_for_velocity(self.signal)
        step = spectrum.resolution_hz
        velocity = replace(spectrum, amplitude=spectrum.amplitude / spectrum.frequencies_hz.clip(step) ** integrations)
        band = max(_FEWEST_TURNS * step, low / 2), 2 * _FOLLOWED_ORDERS * high
        peaks = find_peaks(velocity, band, _PEAKS, integrations)
        orders = (
            Peak(hz, size * hz**integrations)
            for hz, size in map(astuple, peaks)
            if math.ceil(hz / high / (1 + SLIP)) <= min(_FOLLOWED_ORDERS, hz / low * (1 + SLIP))
        )
        return may_wander(spectrum, orders)[:_FOLLOWED_ORDERS]

    def speed(self, lines: Lines, span: Band, shares: Band) -> Speed | None:
        moves = shares[1] - shares[0] > 2 * MAINS_DRIFT  # as the mains never does
        candidates = list(lines.series(*span))
        # Hum is a fine series too: at the mains frequency from a ground loop, and at twice that from iron.
        hums = [one for one in candidates if not moves and lines.is_mains(one.hz, 2)]
        others = [one for one in candidates if one not in hums]
        if self.is_single:  # so narrow a span holds one shaft: the clearest, or else the largest
            others = [*others[:1], *sorted(others, key=lambda one: -one.sizes[0])[:1]]
        others.sort(key=lambda one: self.stated is None and one.hz < SLOWEST_HZ)
        shaft = next((one for one in others if lines.is_shaft(one)), None)
        if hums and self._may_turn_on(hums[0], lines) and lines.is_shaft(hums[0]):
            shaft = shaft if shaft and shaft.sizes.max() >= OWN_SHARE * hums[0].sizes.max() else hums[0]
        if shaft is None:
            return None
        origin = "refined" if self.is_single else "spectrum"
        return Speed(shaft.hz, origin, (shaft.hz * shares[0], shaft.hz * shares[1]))

    def _may_turn_on(self, hum: Series, lines: Lines) -> bool:
        is_expected = any(abs(hum.hz / end - 1) < _RIGHT_THERE for end in self.stated or ())
        # By its first two orders: a motor's slots make the higher harmonics of the mains loud as well.
        if is_louder_than_hum(self.signal, hum.hz * np.array([1.0, 2.0]), hum.sizes[:2]):
            is_in_range = self.stated is not None and not self.is_single
            return is_expected or is_in_range or not lines.is_mains(hum.hz, 1)
        return is_expected and not lines.has_rival(hum)


def is_louder_than_hum(signal: Signal, frequencies_hz: Floats, velocities: Floats) -> bool:
    return signal.quantity in MOTION_UNITS and 2 * np.pi * float(np.max(frequencies_hz * velocities)) > _LOUDEST_HUM


def _sharpening(plain: Estimate, steady: Estimate, series: Series, shares: Band) -> float:
    """The sum of the logarithms of what the orders grew by."""

    def height(spectrum: Estimate, low_hz: float, high_hz: float) -> float:
        first, last = (round(hz / spectrum.resolution_hz) for hz in (low_hz, high_hz))
        # Three lines hold nearly all of a steady tone, wherever it lies between them.
        return float(np.convolve(spectrum.amplitude[max(0, first - 2) : last + 3] ** 2, np.ones(3)).max())

    orders_hz = series.hz * ORDERS[series.sizes > 0]
    return sum(math.log(height(steady, hz, hz) / height(plain, hz * shares[0], hz * shares[1])) for hz in orders_hz)
