"""Names for peaks: shaft orders, bearing frequencies, mains and a model's resonances."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from vibid.core._arrays import Band
from vibid.dsp.spectral._peak_finding import Peak
from vibid.models.bearings._geometry import FAULTS, Bearing, fault_order, modulation_order
from vibid.rotating._harmonic_series import MAINS_DRIFT, is_harmonic

if TYPE_CHECKING:  # a history needs only the labels, and starts sooner without these
    from vibid.core._signal import Signal
    from vibid.rotating._speed import Speed

_BEARING_SLIP = 0.015  # a loaded cage usually lags by 1 to 2 %

# Of the shaft, of a bearing's rate and of the mains. Judgements: each further multiple names a few more true lines, but
# its window is wider, and fits more peaks by chance.
_HIGHEST_ORDER, _HIGHEST_HARMONIC, _HIGHEST_HUM = 20, 6, 7
# A fault's own line over a peak, for that to count as its relative. So many relatives would else fit any peak.
_LEADS = 0.3
_RESONANCE_WIDTH = 0.02  # of the frequency: no model places a resonance more closely


@dataclass(frozen=True)
class LabelledPeak(Peak):
    """A peak of a spectrum, with its order and its possible causes."""

    order: float | None = None
    """Its frequency over the shaft's."""
    labels: tuple[str, ...] = ()
    """Everything that lies at its frequency. With more than one, the frequency alone cannot tell."""


@dataclass(frozen=True)
class Part:
    """A race, the balls or the cage of one bearing, at the shaft's speed."""

    bearing: str
    name: str
    expected_hz: float
    turning_hz: float
    """The rate at which its impacts swell, or 0."""

    @property
    def window_hz(self) -> Band:
        """Where slip may put its rate. A lagging cage lowers all but the inner race's; a thrust raises them."""
        low, high = (0.96, 1.04) if self.name == "inner_race" else (0.945, 1.03)
        return low * self.expected_hz, high * self.expected_hz

    def turning_at(self, hz: float) -> float:
        """The cage slips with the balls."""
        return self.turning_hz * (hz / self.expected_hz if self.name == "ball" else 1.0)


@dataclass(frozen=True)
class Machine:
    """What is known of the machine."""

    speed: Speed | None = None
    bearings: Mapping[str, Bearing] = field(default_factory=dict)
    mains_hz: Sequence[float] = ()
    resonances: Sequence[tuple[float, float, str]] = ()  # frequency, damping ratio and body
    rates_hz: Mapping[tuple[str, str], float] = field(default_factory=dict)  # of faults found, by bearing and part
    steadied: Callable[[Signal], Signal] | None = None  # if the speed wanders: samples a record anew, to follow it

    @property
    def sharp_speed(self) -> Speed | None:
        """As it is in a steadied record."""
        return replace(self.speed, range_hz=(self.speed.hz,) * 2) if self.speed and self.steadied else self.speed

    @property
    def parts(self) -> list[Part]:
        return [self.part(bearing, name) for bearing in self.bearings for name in FAULTS]

    def part(self, bearing: str, name: str) -> Part:
        hz, geometry = self.speed.hz if self.speed else 0.0, self.bearings[bearing]
        return Part(bearing, name, hz * fault_order(geometry, name), hz * modulation_order(geometry, name))


def fault_name(bearing: str, fault: str) -> str:
    return fault.replace("_", " ") + (f" of bearing {bearing}" if bearing else "")


def is_shaft_order(frequency_hz: float, speed: Speed, resolution_hz: float) -> bool:
    # A stated speed is taken as good to 1 %, and a measured one to 0.1 % and its own swing.
    doubt = 0.01 if speed.origin == "stated" else 0.001 + (speed.range_hz[1] - speed.range_hz[0]) / speed.hz / 2
    # A tenth of an order at most, or every high peak would fit some order.
    slack = min(resolution_hz / 2 + doubt * frequency_hz, speed.hz / 10)
    return is_harmonic(frequency_hz, speed.hz, slack, _HIGHEST_ORDER)


def _fault_line(peaks: Sequence[Peak], expected_hz: float, speed: Speed, resolution_hz: float) -> Peak | None:
    """The largest peak where slip may have put this fault. One that is also a shaft order is no evidence of it."""
    slack = resolution_hz / 2 + (_BEARING_SLIP + 0.01 * (speed.origin == "stated")) * expected_hz
    near = (peak for peak in peaks if abs(peak.frequency_hz - expected_hz) <= slack)
    return next((peak for peak in near if not is_shaft_order(peak.frequency_hz, speed, resolution_hz)), None)


def labelled(peaks: Sequence[Peak], machine: Machine, resolution_hz: float) -> tuple[LabelledPeak, ...]:
    speed, families = machine.speed, []
    if speed:
        for part in machine.parts:
            expected = machine.rates_hz.get((part.bearing, part.name), part.expected_hz)
            line = _fault_line(peaks, expected, speed, resolution_hz) or Peak(expected, 0.0)
            families.append((part, line))
    return tuple(
        LabelledPeak(
            peak.frequency_hz,
            peak.amplitude,
            peak.frequency_hz / speed.hz if speed else None,
            tuple(_labels(peak, machine, families, resolution_hz)),
        )
        for peak in peaks
    )


def _labels(peak: Peak, machine: Machine, families: Sequence[tuple[Part, Peak]], resolution_hz: float) -> Iterator[str]:
    hz = peak.frequency_hz
    if machine.speed and is_shaft_order(hz, machine.speed, resolution_hz):
        yield f"shaft order {round(hz / machine.speed.hz)}"
    close = resolution_hz / 2 + 0.0005 * hz
    for part, line in families:
        name, rate, turning = fault_name(part.bearing, part.name), line.frequency_hz, part.turning_hz
        seen = line.amplitude > _LEADS * peak.amplitude
        carriers = [hz + side * turning for side in (-2, -1, 1, 2)] if seen and turning else []
        if is_harmonic(hz, rate, close if seen else close + _BEARING_SLIP * hz, _HIGHEST_HARMONIC if seen else 1):
            yield name + (f", harmonic {round(hz / rate)}" if hz > 1.5 * rate else "")
        elif any(is_harmonic(carrier, rate, close, _HIGHEST_HARMONIC) for carrier in carriers):
            yield f"{name}, sideband"
    for mains in machine.mains_hz:
        if is_harmonic(hz, mains, resolution_hz / 4 + MAINS_DRIFT * hz, _HIGHEST_HUM):
            yield f"mains {mains:g} Hz" + (f", harmonic {round(hz / mains)}" if hz > 1.5 * mains else "")
    for natural, ratio, body in machine.resonances:
        if abs(hz / natural - 1) <= max(_RESONANCE_WIDTH, ratio):
            yield f"resonance of {body}"
