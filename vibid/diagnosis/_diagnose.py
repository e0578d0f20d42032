"""What makes a record's peaks."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from vibid._analysis._spectrum import RAW, Spectrum, spectrum
from vibid._errors import VibidError
from vibid._samples import Samples
from vibid._signal import Signal, samples_of
from vibid.diagnosis._envelope import Envelope, envelope
from vibid.diagnosis._labels import LabelledPeak, Machine, fault_name, fault_rate, labelled
from vibid.diagnosis._speed import MAINS_HZ, Speed, StatedSpeed, about_speed, speed_from_spectrum
from vibid.diagnosis._tacho import speed_from_tacho
from vibid.dsp._survey import survey
from vibid.models._bearing import FAULTS, Bearing, fault_order
from vibid.models._model import Model
from vibid.models._modes import modes, solvable_top_hz

Bearings = Bearing | Mapping[str, Bearing] | None

MANY_PEAKS = 200

_NOTABLE = 0.25  # of the envelope's largest peak
_SHALLOWEST = 0.05  # of the envelope's mean
_STEADY = 0.02
RESONANCES_UP_TO_HZ = 5e3


@dataclass(frozen=True)
class BearingFault:
    """A rate of impacts in the envelope that matches one part of a bearing. It tells where, and not how bad."""

    bearing: str
    part: str
    """One of outer_race, inner_race, ball and cage."""
    frequency_hz: float
    expected_hz: float
    amplitude: float

    def __str__(self) -> str:
        return (
            f"the envelope peaks at {self.frequency_hz:.1f} Hz, which points to the "
            f"{fault_name(self.bearing, self.part)} ({self.expected_hz:.1f} Hz)"
        )


@dataclass(frozen=True, eq=False)
class Diagnosis:
    speed: Speed | None
    peaks: tuple[LabelledPeak, ...]
    envelope_peaks: tuple[LabelledPeak, ...]
    bearing_faults: tuple[BearingFault, ...]
    """Strongest first."""
    spectrum: Spectrum
    envelope: Envelope
    warnings: tuple[str, ...]


def diagnose(
    signal: Signal,
    *,
    speed: StatedSpeed = None,
    tacho: Signal | None = None,
    pulses_per_turn: int = 1,
    bearings: Bearings = None,
    model: Model | None = None,
    mains_hz: float | None = None,
    quantity: str | None = None,
    band: Sequence[float] | None = None,
    envelope_band: Sequence[float] | None = None,
    max_peaks: int = 20,
) -> Diagnosis:
    """Find the shaft's speed, and label the peaks of the spectrum and of the envelope.

    The speed comes from the `tacho`; else from the spectrum, near `speed` (Hz), within it if it is a pair, or
    anywhere. `model` names resonances. Without `mains_hz`, both 50 and 60 Hz are looked for. No unit is needed.
    """
    if mains_hz is not None and not 1 <= mains_hz <= 1000:
        raise VibidError(f"the mains frequency is {mains_hz:g} Hz. Give 50 or 60.")
    if max_peaks < 1:
        raise VibidError(f"the number of peaks is {max_peaks}. Ask for at least 1.")
    most, mains = max(max_peaks, MANY_PEAKS), (mains_hz,) if mains_hz else MAINS_HZ
    shown = spectrum(signal, quantity=quantity or RAW, band=band, max_peaks=most)
    found = speed_from_spectrum(signal, speed, mains) if tacho is None else speed_from_tacho(tacho, pulses_per_turn)
    named = {"": bearings} if isinstance(bearings, Bearing) else bearings or {}
    impacts = envelope(signal, envelope_band, max_peaks=most)
    step, machine = shown.resolution_hz, Machine(found, named, mains, resonances_of(model))
    cautions = [*about_speed(speed), *_about(found, speed, bool(named)), *(model.warnings if model else ())]
    return Diagnosis(
        speed=found,
        peaks=labelled(shown.peaks, machine, step)[:max_peaks],
        envelope_peaks=labelled(impacts.peaks, Machine(found, named), step)[:max_peaks],
        bearing_faults=bearing_faults(impacts, machine),
        spectrum=shown,
        envelope=impacts,
        warnings=tuple(dict.fromkeys([*shown.warnings, *impacts.warnings, *cautions])),
    )


def resonances_of(model: Model | None) -> list[tuple[float, float, str]]:
    found = modes(model, max_frequency_hz=solvable_top_hz(model, RESONANCES_UP_TO_HZ)).modes if model else ()
    return [(mode.frequency_hz, mode.damping_ratio, mode.body) for mode in found]


def is_steady(speed: Speed) -> bool:
    return speed.range_hz[1] - speed.range_hz[0] <= _STEADY * speed.hz


def bearing_faults(impacts: Envelope, machine: Machine) -> tuple[BearingFault, ...]:
    speed, peaks, step = machine.speed, impacts.peaks, impacts.spectrum.resolution_hz
    if speed is None or not peaks or not is_steady(speed):
        return ()
    values = samples_of(impacts.waveform)
    mean = survey(values).mean if isinstance(values, Samples) else float(values.mean())
    least = max(_NOTABLE * peaks[0].amplitude, _SHALLOWEST * mean)
    faults = []
    for name, bearing in machine.bearings.items():
        for part in FAULTS:
            expected = speed.hz * fault_order(bearing, part)
            if (peak := fault_rate(peaks, expected, speed, step)) and peak.amplitude >= least:
                faults.append(BearingFault(name, part, peak.frequency_hz, expected, peak.amplitude))
    faults.sort(key=lambda fault: -fault.amplitude)
    # A ball turns with the cage, so its impacts swell at the cage's rate.
    balls = {fault.bearing for fault in faults if fault.part == "ball"}
    faults = [fault for fault in faults if fault.part != "cage" or fault.bearing not in balls]
    # The outer race's rate is a harmonic of the cage's, so it counts only if it is the stronger.
    cages = {fault.bearing: fault.amplitude for fault in faults if fault.part == "cage"}
    return tuple(one for one in faults if one.part != "outer_race" or one.amplitude > cages.get(one.bearing, 0.0))


def _about(found: Speed | None, stated: StatedSpeed, has_bearings: bool) -> Iterator[str]:
    if found is None:
        yield "The spectrum shows no shaft speed, so no order or bearing is named. Give --speed or --tacho."
        return
    if found.origin == "spectrum" and stated is None:
        yield (
            f"The speed of {60 * found.hz:.5g} rpm is a guess from the spectrum, and any other series of harmonics "
            "can pass for it. Give --speed, --speed-range or --tacho."
        )
    elif found.origin == "stated":
        yield "The spectrum shows no order near the stated speed, so it is taken as it stands."
    elif not is_steady(found):
        yield "The speed changes during the record, which smears the peaks. Use vibid runup."
    if not has_bearings:
        yield "No bearing is given, so none can be named. Give --balls, --ball-diameter and --pitch-diameter."
