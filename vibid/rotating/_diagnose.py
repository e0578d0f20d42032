"""What makes a record's peaks."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

from vibid.analysis._integration import checked
from vibid.analysis._spectrum import RAW, Spectrum, spectrum
from vibid.core._arrays import Band
from vibid.core._errors import VibidError
from vibid.core._heap import give_back
from vibid.core._shown import Drawn, Tabular
from vibid.core._signal import Signal, known_rate, samples_of, with_values
from vibid.dsp.tracking._wander import Wander, steadied
from vibid.models.bearings._geometry import Bearing
from vibid.models.description._model import Model
from vibid.rotating._bearing_faults import BearingFault as BearingFault
from vibid.rotating._bearing_faults import as_fault, suspects
from vibid.rotating._envelope import Envelope, envelope
from vibid.rotating._labels import LabelledPeak, Machine, labelled
from vibid.rotating._speed import MAINS_HZ, Speed, StatedSpeed, about_speed, find_shaft, speed_from_spectrum
from vibid.rotating._tacho import Turning, read_tacho

Bearings = Bearing | Mapping[str, Bearing] | None

MANY_PEAKS = 200  # to choose from: a bearing's lines may be far down the list

_STEADY = 0.02  # of the speed. With more, a bearing's rate cannot be told from its slip.
_WANDERS = (0.002, 0.25)  # of the speed. A tacho's own scatter makes less; more is a run-up.
RESONANCES_UP_TO_HZ = 5e3  # higher modes take long to solve, and a beam model places them poorly


@dataclass(frozen=True, eq=False)
class Diagnosis(Drawn, Tabular):
    """What one record shows of the shaft's speed, of its peaks' causes and of its bearings."""

    speed: Speed | None
    """None if the record shows none."""
    peaks: tuple[LabelledPeak, ...]
    envelope_peaks: tuple[LabelledPeak, ...]
    bearing_faults: tuple[BearingFault, ...]
    """Those that are well supported, strongest first."""
    spectrum: Spectrum
    envelope: Envelope
    warnings: tuple[str, ...]
    bearing_hints: tuple[BearingFault, ...] = ()
    """Weaker evidence, each with its `doubt`. No ground to scrap a bearing."""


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
    tacho_scale: float | None = None,
) -> Diagnosis:
    """Find the shaft's speed, label the peaks of the spectrum and of the envelope, and look for bearing faults.

    A part of a bearing is named only if its rate, harmonics and sidebands support it well. Weaker evidence is in
    `bearing_hints`.

    Parameters
    ----------
    signal : Signal
        The record of the running spindle. It needs a sample rate, but no unit.
    speed : float or (float, float), optional
        The shaft's speed in Hz. Without a tacho, the true speed is looked for in the spectrum: near this one, within it
        if it is a pair, or by default anywhere.
    tacho : Signal, optional
        A tacho's pulses, or a trace of the speed. If it is given, the speed comes from it.
    pulses_per_turn : int, optional
        How many pulses the tacho gives in one turn of the shaft: 1 (the default) or more.
    bearings : Bearing or mapping of str to Bearing, optional
        The bearing whose faults to look for, or several by name. By default none is looked for.
    model : Model, optional
        The spindle's model, which names the peaks that lie at its resonances. By default none is named so.
    mains_hz : float, optional
        The mains frequency in Hz, from 1 to 1000. By default both 50 and 60 Hz are looked for.
    quantity : {"acceleration", "velocity", "displacement", "raw"}, optional
        What the spectrum shows. By default it shows the numbers as they stand.
    band : (float, float), optional
        The lowest and the highest frequency of the spectrum, in Hz. The default is as in `spectrum`.
    envelope_band : (float, float), optional
        The band whose envelope is taken, in Hz. The default is as in `envelope`.
    max_peaks : int, optional
        The most peaks to list, 20 by default. The largest are kept.
    tacho_scale : float, optional
        For a tacho that is a trace of the speed: the speed in Hz that a value of 1 stands for. By default the tacho is
        read as pulses, unless it has a unit of speed such as rpm.

    Returns
    -------
    Diagnosis
        The speed, or None if none is found; the labelled peaks; and the bearing faults and hints.

    Examples
    --------
    The shipped recipe makes a synthetic spindle at 7000 rpm, with a spall on its bearing's inner race.

    >>> import math, vibid
    >>> signal = vibid.read(vibid.synthesize("bearing", "synthetic.tdms").path, sensitivity="100 mV/g")[1]
    >>> bearing = vibid.Bearing(13, 6.747e-3, 42.5e-3, math.radians(15))
    >>> result = vibid.diagnose(signal, speed=6900 / 60, bearings=bearing)
    >>> round(60 * result.speed.hz, -1), result.bearing_faults[0].part
    (7000.0, 'inner_race')
    """
    if mains_hz is not None and not 1 <= mains_hz <= 1000:
        raise VibidError(f"the mains frequency is {mains_hz:g} Hz. Give 50 or 60.")
    if max_peaks < 1:
        raise VibidError(f"the number of peaks is {max_peaks}. Ask for at least 1.")
    most, mains = max(max_peaks, MANY_PEAKS), (mains_hz,) if mains_hz else MAINS_HZ
    shown = spectrum(signal, quantity=quantity or RAW, band=band, max_peaks=most)
    give_back()
    turning = None if tacho is None else read_tacho(tacho, pulses_per_turn, tacho_scale)
    shaft, wander = _speed_of(signal, speed, turning, mains)
    give_back()
    named = {"": bearings} if isinstance(bearings, Bearing) else bearings or {}
    follow = partial(_steadied, wander=wander) if wander else None
    machine = Machine(shaft, named, mains, resonances_of(model), steadied=follow)
    impacts, step = envelope(follow(signal) if follow else signal, envelope_band, max_peaks=most), shown.resolution_hz
    cautions = [*about_speed(speed), *_about(machine, speed), *(model.warnings if model else ())]
    cautions += turning.warnings if turning else ()
    give_back()
    suspected = _suspected(signal, impacts, machine, None if envelope_band is None else impacts.band_hz)
    give_back()
    if shaft and shaft.origin == "stated" and suspected and (other := _other_shaft(signal, machine, suspected[0])):
        suspected = [replace(one, doubt=one.doubt or "the stated speed seems wrong") for one in suspected]
        cautions.append(f"The spectrum shows a shaft at {60 * other:.5g} rpm instead. Check the stated speed.")
    faults = tuple(one for one in suspected if one.doubt is None)
    rates = {(one.bearing, one.part): one.frequency_hz for one in faults}
    return Diagnosis(
        speed=shaft,
        peaks=labelled(shown.peaks, replace(machine, rates_hz=rates), step)[:max_peaks],
        envelope_peaks=labelled(impacts.peaks, Machine(machine.sharp_speed, named, rates_hz=rates), step)[:max_peaks],
        bearing_faults=faults,
        bearing_hints=tuple(one for one in suspected if one.doubt),
        spectrum=shown,
        envelope=impacts,
        warnings=tuple(dict.fromkeys([*shown.warnings, *impacts.warnings, *cautions])),
    )


def _speed_of(
    signal: Signal, speed: StatedSpeed, turning: Turning | None, mains_hz: Sequence[float]
) -> tuple[Speed | None, Wander | None]:
    """And its wander, if that is worth following and can be followed."""
    if turning:
        shaft_speed = turning.speed()
        wander = turning.wander(signal.start_s, signal.start_s + (len(signal) - 1) / known_rate(signal))
        return shaft_speed, wander if _WANDERS[0] < _swing(shaft_speed) < _WANDERS[1] else None
    shaft = find_shaft(signal, speed, mains_hz)
    return (shaft.speed, shaft.wander) if shaft.speed else (speed_from_spectrum(signal, speed, mains_hz), None)


def _other_shaft(signal: Signal, machine: Machine, fault: BearingFault) -> float | None:
    """The speed of a shaft in the spectrum at which this rate would be another part's."""
    other = find_shaft(signal, None, machine.mains_hz).speed
    if other is None:
        return None
    rivals = (one for one in replace(machine, speed=other).parts if one.name != fault.part)
    return other.hz if any(one.window_hz[0] <= fault.frequency_hz <= one.window_hz[1] for one in rivals) else None


def _steadied(signal: Signal, wander: Wander) -> Signal:
    signal = checked(signal)
    return with_values(signal, steadied(samples_of(signal), known_rate(signal), wander))


def _swing(speed: Speed) -> float:
    return (speed.range_hz[1] - speed.range_hz[0]) / speed.hz


def resonances_of(model: Model | None) -> list[tuple[float, float, str]]:
    if model is None:
        return []
    from vibid.models.solvers._modes import modes, solvable_top_hz  # SciPy takes as much memory as the diagnosis

    resonances = modes(model, max_frequency_hz=solvable_top_hz(model, RESONANCES_UP_TO_HZ)).modes
    return [(mode.frequency_hz, mode.damping_ratio, mode.body) for mode in resonances]


def is_steady(speed: Speed) -> bool:
    return _swing(speed) <= _STEADY


def bearing_faults(impacts: Envelope, machine: Machine) -> tuple[BearingFault, ...]:
    """Those that are well supported."""
    assert impacts.signal is not None
    return tuple(one for one in _suspected(impacts.signal, impacts, machine, None) if one.doubt is None)


def _suspected(signal: Signal, impacts: Envelope, machine: Machine, band_hz: Band | None) -> list[BearingFault]:
    if machine.sharp_speed is None or not is_steady(machine.sharp_speed):
        return []
    return [as_fault(family, impacts) for family in suspects(signal, machine, band_hz)]


def _about(machine: Machine, stated: StatedSpeed) -> Iterator[str]:
    speed = machine.speed
    if speed is None:
        yield "The spectrum shows no shaft speed, so no order or bearing is named. Give --speed or --tacho."
        return
    if speed.origin == "spectrum" and stated is None:
        yield (
            f"The speed of {60 * speed.hz:.5g} rpm is a guess from the spectrum, and any other series of harmonics "
            "can pass for it. Give --speed, --speed-range or --tacho."
        )
    elif speed.origin == "stated":
        yield "The spectrum shows no shaft near the stated speed, so it is taken as it stands. Every name rests on it."
    if machine.steadied and _swing(speed) > _WANDERS[0]:
        low, high = speed.range_hz
        yield f"The speed wanders from {60 * low:.5g} to {60 * high:.5g} rpm. The envelope follows it."
    elif not is_steady(speed):
        yield "The speed changes during the record, which smears the peaks, so no bearing is named. Use vibid runup."
    if not machine.bearings:
        yield "No bearing is given, so none can be named. Give --balls, --ball-diameter and --pitch-diameter."
