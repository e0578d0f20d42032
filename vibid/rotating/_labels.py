"""Names for peaks: shaft orders, bearing frequencies, mains and a model's resonances."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from vibid.core._signal import Signal
from vibid.dsp.spectral._peak_finding import Peak
from vibid.models.bearings._geometry import FAULTS, Bearing, fault_order, modulation_order
from vibid.rotating._speed import Speed, is_harmonic

BEARING_SLIP = 0.015  # a loaded cage usually lags by 1 to 2 %

_HIGHEST_ORDER, _HIGHEST_HARMONIC, _HIGHEST_HUM = 20, 6, 7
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


def fault_name(bearing: str, fault: str) -> str:
    return fault.replace("_", " ") + (f" of bearing {bearing}" if bearing else "")


def is_shaft_order(frequency_hz: float, speed: Speed, resolution_hz: float) -> bool:
    doubt = 0.01 if speed.origin == "stated" else 0.001 + (speed.range_hz[1] - speed.range_hz[0]) / speed.hz / 2
    slack = min(resolution_hz / 2 + doubt * frequency_hz, speed.hz / 10)
    return is_harmonic(frequency_hz, speed.hz, slack, _HIGHEST_ORDER)


def fault_rate(peaks: Sequence[Peak], expected_hz: float, speed: Speed, resolution_hz: float) -> Peak | None:
    """The largest peak where slip may have put this fault. One that is also a shaft order is no evidence of it."""
    slack = resolution_hz / 2 + (BEARING_SLIP + 0.01 * (speed.origin == "stated")) * expected_hz
    near = (peak for peak in peaks if abs(peak.frequency_hz - expected_hz) <= slack)
    return next((peak for peak in near if not is_shaft_order(peak.frequency_hz, speed, resolution_hz)), None)


def labelled(peaks: Sequence[Peak], machine: Machine, resolution_hz: float) -> tuple[LabelledPeak, ...]:
    speed, families = machine.speed, []
    for name, bearing in machine.bearings.items() if speed else ():
        assert speed is not None
        for fault in FAULTS:
            expected = machine.rates_hz.get((name, fault), speed.hz * fault_order(bearing, fault))
            seen = fault_rate(peaks, expected, speed, resolution_hz)
            turning = speed.hz * modulation_order(bearing, fault)
            families.append(
                (
                    fault_name(name, fault),
                    seen.frequency_hz if seen else expected,
                    seen.amplitude if seen else 0.0,
                    turning,
                )
            )
    return tuple(
        LabelledPeak(
            peak.frequency_hz,
            peak.amplitude,
            peak.frequency_hz / speed.hz if speed else None,
            tuple(_labels(peak, machine, families, resolution_hz)),
        )
        for peak in peaks
    )


def _labels(
    peak: Peak, machine: Machine, families: Sequence[tuple[str, float, float, float]], resolution_hz: float
) -> Iterator[str]:
    hz = peak.frequency_hz
    if machine.speed and is_shaft_order(hz, machine.speed, resolution_hz):
        yield f"shaft order {round(hz / machine.speed.hz)}"
    close = resolution_hz / 2 + 0.0005 * hz
    for name, rate, amplitude, turning in families:
        seen = amplitude > _LEADS * peak.amplitude  # so many relatives would fit any peak by chance
        if is_harmonic(hz, rate, close if seen else close + BEARING_SLIP * hz, _HIGHEST_HARMONIC if seen else 1):
            yield name + (f", harmonic {round(hz / rate)}" if hz > 1.5 * rate else "")
        elif (
            seen
            and turning
            and any(is_harmonic(hz + side * turning, rate, close, _HIGHEST_HARMONIC) for side in (-2, -1, 1, 2))
        ):
            yield f"{name}, sideband"
    for mains in machine.mains_hz:
        if is_harmonic(hz, mains, resolution_hz / 4 + 0.002 * hz, _HIGHEST_HUM):
            yield f"mains {mains:g} Hz" + (f", harmonic {round(hz / mains)}" if hz > 1.5 * mains else "")
    for natural, ratio, body in machine.resonances:
        if abs(hz / natural - 1) <= max(_RESONANCE_WIDTH, ratio):
            yield f"resonance of {body}"
