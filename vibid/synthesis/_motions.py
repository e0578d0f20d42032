"""A recipe's parts as accelerations, each with its truth."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from vibid.core._arrays import Complexes, Floats
from vibid.core._errors import SpecError
from vibid.core._units import MOTION_UNITS
from vibid.models.bearings._geometry import fault_order, modulation_order
from vibid.models.description._model import Model, Route, require_point
from vibid.models.lathe._one_mass import ratio_of
from vibid.models.solvers._directions import Y, place_of, unit_vectors
from vibid.models.solvers._responses import spatial_responses
from vibid.models.solvers._spin import BACKWARD, FORWARD, along_order, at_speed
from vibid.models.solvers._transfer import complete
from vibid.synthesis._recipe import BearingFault, Force, Hit, Parts, Recipe, RingDown, Tone, Unbalance

_JITTER = 0.003  # of the time between two impacts, as the balls slip
_MODULATION = 0.6  # of an impact's size, as the fault passes through the load; enough for clear sidebands
_DIED_AWAY = 12.0  # nepers
_RAMP_LINES = 4000  # a resonance with a damping ratio of 0.5 % in mid-run then has some twenty
_HIT_SAMPLES = 6  # a shorter pulse has force above half the rate, which would alias
_LEFT = 1e-3  # of a hit's response, which may wrap round into the record
_WHIRLS = {"forward": FORWARD, "backward": BACKWARD}


@dataclass(frozen=True, eq=False)
class Motion:
    """In m/s^2 and N."""

    truth: Mapping[str, object]
    measured: Floats
    elsewhere: Floats | float = 0.0  # a row for the target, and for each other recorded point
    hammer: Floats | float = 0.0


@dataclass(frozen=True, eq=False)
class Run:
    """One unit on the bench."""

    recipe: Recipe
    model: Model | None
    times: Floats
    speeds: Floats  # Hz, at those times
    turns: Floats
    random: np.random.Generator = field(repr=False)

    def scattered(self, amplitude: float) -> float:
        return amplitude * (1 + self.recipe.scatter * self.random.uniform(-1, 1))

    def turning(self, part: Tone | Force) -> tuple[Floats, Floats]:
        """Its frequency and its phase at each time."""
        hz = part.order * self.speeds if part.order else np.full(len(self.times), part.frequency)
        cycles = part.order * self.turns if part.order else hz * self.times
        self.require_held(float(hz.max()))
        return hz, 2 * np.pi * (cycles + self.random.random())

    def push(self, text: str | None, whirl: str | None) -> tuple[str, Complexes]:
        """The source's name, and the phasors in y and z of 1 N there. With no direction and no whirl, it is along y."""
        assert self.model is not None
        name, angle = place_of(text, [*self.model.points, *self.model.links])
        force = unit_vectors([angle or Y])[0] + 0j if angle is not None or whirl is None else _WHIRLS[whirl]
        return complete(self.model, Route(source=name))[0], force

    def accelerances(
        self, frequencies_hz: Floats, source: str, force: Complexes, order: float | None = None
    ) -> tuple[Complexes, Complexes]:
        """A row for the measured point, the target and each other recorded point; and the target's rows for y and z.

        An order meets the shaft at its own speed, and any other force meets it at the run's mean speed.
        """
        model = self.model
        assert model is not None
        places = [place_of(text, model.points) for text in self.recipe.record]
        points = [
            *complete(model, Route(source=source))[1:],
            *(require_point(model, one, "record") for one, _ in places),
        ]
        spin = along_order(model, order) if order else at_speed(model, float(self.speeds.mean()))
        matrices = spatial_responses([model], frequencies_hz, [source], points, spin)[0, :, :, 0]
        in_planes = -((2 * np.pi * frequencies_hz) ** 2) * (matrices @ force).transpose(1, 2, 0)
        along = unit_vectors([Y, Y, *(angle or Y for _, angle in places)])
        return np.einsum("pif,pi->pf", in_planes, along), in_planes[1]

    def require_held(self, frequency_hz: float) -> None:
        if frequency_hz >= self.recipe.rate / 2:
            raise SpecError(f"{frequency_hz:g} Hz is above half the rate, {self.recipe.rate / 2:g} Hz. Raise the rate.")


def run_of(recipe: Recipe, model: Model | None, random: np.random.Generator) -> Run:
    times = np.arange(round(recipe.rate * recipe.seconds)) / recipe.rate
    first, last = np.array(recipe.speed or [0.0])[[0, -1]] * (1 + recipe.speed_scatter * random.uniform(-1, 1))
    speeds = first + (last - first) * times / recipe.seconds
    return Run(recipe, model, times, speeds, (first + speeds) / 2 * times, random)


def motions(run: Run, parts: Parts) -> Iterator[Motion]:
    for tone in parts.tones:
        (hz, phase), amplitude = run.turning(tone), run.scattered(tone.amplitude[0])
        accelerations = amplitude * (2 * np.pi * hz) ** tone.amplitude[1]
        stated = {list(MOTION_UNITS)[2 - tone.amplitude[1]]: amplitude}
        truth = {"kind": "tone", "order": tone.order, **stated, **_steady(hz, accelerations)}
        yield Motion(truth, accelerations * np.cos(phase))
    yield from (_forced(run, force) for force in parts.forces)
    yield from (_unbalanced(run, unbalance) for unbalance in parts.unbalances)
    yield from (_hit(run, hit) for hit in parts.hits)
    yield from (_ring_down(run, ring) for ring in parts.ring_downs)
    for sweep in parts.sweeps:
        run.require_held(max(sweep.start, sweep.stop))
        hz, amplitude = (
            sweep.start + (sweep.stop - sweep.start) * run.times / run.recipe.seconds,
            run.scattered(sweep.amplitude[0]),
        )
        truth = {
            "kind": "sweep",
            "start_hz": sweep.start,
            "stop_hz": sweep.stop,
            list(MOTION_UNITS)[2 - sweep.amplitude[1]]: amplitude,
        }
        yield Motion(
            truth, amplitude * (2 * np.pi * hz) ** sweep.amplitude[1] * np.sin(np.pi * (sweep.start + hz) * run.times)
        )
    yield from (_impacts(run, fault) for fault in parts.bearing_faults)


def _steady(hz: Floats, accelerations: Floats) -> dict[str, float]:
    """The frequency, and the amplitude as each quantity; nothing if the speed changes."""
    if hz[0] != hz[-1]:
        return {}
    amplitudes = {name: float(accelerations[0] / (2 * np.pi * hz[0]) ** (2 - i)) for i, name in enumerate(MOTION_UNITS)}
    return {"frequency_hz": float(hz[0]), **amplitudes}


def _forced(run: Run, force: Force) -> Motion:
    (hz, phase), newtons = run.turning(force), run.scattered(force.amplitude)
    source, unit = run.push(force.source, force.whirl or "forward")
    if force.whirl and not unit.imag.any():
        raise SpecError(f"the force at {force.source} has both a direction and a whirl. Give one of the two.")
    truth = {"kind": "force", "order": force.order, "source": source, "force": newtons}
    return _driven(run, truth, source, unit, force.order, hz, newtons * np.exp(1j * phase))


def _unbalanced(run: Run, unbalance: Unbalance) -> Motion:
    run.require_held(float(run.speeds.max()))
    (source, unit), amount = run.push(unbalance.source, "forward"), run.scattered(unbalance.amount)
    if not unit.imag.any():
        raise SpecError(
            f"the unbalance at {unbalance.source} turns with the shaft. Give it an angle, and no direction."
        )
    newtons = amount * (2 * np.pi * run.speeds) ** 2 * np.exp(1j * (2 * np.pi * run.turns + unbalance.angle))
    truth = {
        "kind": "unbalance",
        "order": 1.0,
        "source": source,
        "amount": amount,
        "angle_deg": math.degrees(unbalance.angle),
    }
    return _driven(run, truth, source, unit, 1.0, run.speeds, newtons)


def _driven(
    run: Run, truth: dict[str, Any], source: str, unit: Complexes, order: float | None, hz: Floats, newtons: Complexes
) -> Motion:
    """`newtons` is the force's phasor at each time. In a run-up, this is the steady response at each speed."""
    lines = np.unique(np.linspace(hz.min(), hz.max(), _RAMP_LINES))
    curves, target = run.accelerances(lines, source, unit, order)
    phasors = newtons * np.array([np.interp(hz, lines, curve) for curve in curves])
    radii = np.abs(newtons[0] * np.conj([FORWARD, BACKWARD]) @ target[:, :1]) / 2
    orbit = {whirl: _steady(hz, radius) for whirl, radius in zip(_WHIRLS, radii, strict=True)}
    steady = _steady(hz, np.abs(phasors[0])) | {"target": _steady(hz, np.abs(phasors[1])), "orbit": orbit}
    return Motion(truth | steady, phasors[0].real, phasors[1:].real)


def _hit(run: Run, hit: Hit) -> Motion:
    """The response is periodic in twice the record's length, so it must have died away by then."""
    if hit.duration * run.recipe.rate < _HIT_SAMPLES or hit.at + hit.duration > run.recipe.seconds:
        raise SpecError(f"a hit must last {_HIT_SAMPLES} samples or more, and end within the record. Check its times.")
    peak, count = run.scattered(hit.peak), len(run.times)
    force = peak * np.sin(np.pi * ((run.times - hit.at) / hit.duration).clip(0, 1)) ** 2
    source, unit = run.push(hit.source, None)
    curves = run.accelerances(np.fft.rfftfreq(2 * count, 1 / run.recipe.rate).clip(1e-3), source, unit)[0]
    values = np.fft.irfft(np.fft.rfft(force, 2 * count) * curves)
    if np.any(np.abs(values[:, count + count // 2 : -count // 4]).max(axis=1) > _LEFT * np.abs(values).max(axis=1)):
        raise SpecError("the model still rings long after the record's end. Give it more damping, or more seconds.")
    truth = {"kind": "hit", "source": source, "force": peak, "duration_s": hit.duration, "at_s": hit.at}
    return Motion(truth, values[0, :count], values[1:, :count], force)


def _ringing(run: Run, starts: Floats, sizes: Floats, frequency_hz: float, log_decrement: float) -> Floats:
    """`frequency_hz` is the pole's modulus over 2 pi, as everywhere."""
    run.require_held(frequency_hz)
    ratio, values = ratio_of(log_decrement), np.zeros(len(run.times))
    pole = 2 * math.pi * frequency_hz * complex(-ratio, math.sqrt(1 - ratio**2))
    for start, size in zip(starts, sizes, strict=True):
        part = slice(*np.searchsorted(run.times, [start, start - 2 * _DIED_AWAY / pole.real]))
        values[part] += size * np.exp(pole * (run.times[part] - start)).imag
    return values


def _ring_down(run: Run, ring: RingDown) -> Motion:
    size = run.scattered(ring.amplitude)
    truth = {"kind": "ring_down", "frequency_hz": ring.frequency, "log_decrement": ring.log_decrement, "at_s": ring.at}
    values = _ringing(run, np.array([ring.at]), np.array([size]), ring.frequency, ring.log_decrement)
    return Motion(truth | {"acceleration": size}, values)


def _impacts(run: Run, fault: BearingFault) -> Motion:
    """Each rings the resonance. A fault on a turning part swells as that part passes through the load."""
    assert run.recipe.bearing is not None
    bearing, size = run.recipe.bearing.as_bearing(), run.scattered(fault.amplitude)
    order = fault_order(bearing, fault.fault)
    run.require_held(order * float(run.speeds.max()))
    counts = np.arange(run.random.random(), order * run.turns[-1])
    turns = (counts + _JITTER * run.random.standard_normal(len(counts))) / order
    passes = modulation_order(bearing, fault.fault)
    sizes = size * (1 + _MODULATION * np.cos(2 * np.pi * passes * turns)) / (1 + _MODULATION)
    values = _ringing(run, np.interp(turns, run.turns, run.times), sizes, fault.resonance, fault.log_decrement)
    rate = {"frequency_hz": order * float(run.speeds[0])} if run.speeds[0] == run.speeds[-1] else {}
    return Motion({"kind": "bearing_fault", "fault": fault.fault, "order": order, **rate, "acceleration": size}, values)
