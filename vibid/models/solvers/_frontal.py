"""The harmonic response of large networks and of many models, at a cost that grows only as the number of bodies.

The structure is built up piece by piece and element by element, and only the receptances between the ports that are
still needed are kept. Each body starts on a temporary support, which is taken off again when the body is whole. Nothing
is pivoted, so all systems take the same steps together. For a check on the rounding, the first model is also solved on
other supports and in another unit of force, so that no two of its numbers round alike.
"""

import math
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from vibid.core._arrays import Complexes, Floats
from vibid.core._threads import Report
from vibid.models.solvers._beams import NO_POINT, ROUNDING, Beams
from vibid.models.solvers._front import Front, Weight, product
from vibid.models.solvers._itinerary import FIXED, Port, Step, itinerary, ports_at
from vibid.models.solvers._network import Network, Solution
from vibid.models.solvers._spin import STANDING, Spin
from vibid.models.solvers._structure import DEFLECTION

# Fewer systems at once cost overhead, and more miss the cache.
_FEWEST_SYSTEMS, _MOST_SYSTEMS, _ENTRIES_AT_ONCE = 600, 2048, 2**17
_LONGEST_SPAN = 7.0  # radians of bending wave; rounding grows faster here than in the pivoted solver
_SUPPORT_OMEGA = 1e3  # rad/s. A support is as stiff as the body's inertia there: within 1e4 of any machine's links.
_OTHER_SUPPORT, _OTHER_UNIT = 1.7, 0.7


class FrontalSystem:
    def __init__(self, network: Network, columns: int, least: float = ROUNDING) -> None:
        """It gives the first `columns` of the network's outputs. `least` is as for `Beams.transfer_matrices`."""
        self.network, self.columns, self._least = network, columns, least
        self.models = np.append(np.arange(len(network.elements)), 0)  # the last is the check
        self.places: dict[int, Port] = {}  # of each point's deflection
        self.present: list[list[dict[int, Floats]]] = []  # by body, stop and point: 1 in the models where it is there
        for number, body in enumerate(network.bodies):
            ends = np.cumsum(body.length.max(axis=0) > 0)
            lying = {point: ends[(body.point == point).argmax(axis=1)] for point in body.point[0].tolist()}
            lying.pop(NO_POINT)
            stops = np.unique(np.concatenate([[0, ends[-1]], *lying.values()]))
            self.present.append([{} for _ in stops])
            for point, where in lying.items():
                own = np.searchsorted(stops, np.unique(where)).tolist()
                self.places[point] = Port(number, own[-1], DEFLECTION, point if len(own) > 1 else FIXED)
                for stop in own:
                    self.present[-1][stop][point] = (where == stops[stop])[: None if len(own) > 1 else 1] * 1.0
        ports = [[self.port(point, axis) for point, axis, _ in terms] for terms in network.terms[: len(network.axes)]]
        self.followers = {port for some in ports for port in some if port.point != FIXED}
        self.layout = tuple(map(len, self.present)), tuple(map(frozenset, ports))

    def port(self, point: int, axis: int) -> Port:
        return self.places[point]._replace(axis=axis)

    def solve(
        self, omega: Floats, span_phase: float, report: Report | None = None, *, patient: bool = False
    ) -> tuple[Solution, Floats]:
        """Also gives the relative rounding error at each frequency, which is infinite where any model has no answer.

        `patient` is as for `itinerary`.
        """
        steps = itinerary(*self.layout, patient)
        top, parts = max(float(omega.max()), 1.0), []
        bodies = [
            _Spans(body, top, min(span_phase, _LONGEST_SPAN), self._least, self.models) for body in self.network.bodies
        ]
        whirls = len(self.network.whirls)
        ports = whirls * max(step.ports for step in steps)
        entries = ports * (ports / 2 + whirls * (self.columns + self.network.load_count))
        at_once = min(max(_ENTRIES_AT_ONCE / entries, _FEWEST_SYSTEMS), _MOST_SYSTEMS)
        batches = np.array_split(omega, min(len(omega), math.ceil(len(omega) * len(self.models) / at_once)))
        with np.errstate(all="ignore"):
            for done, some in enumerate(batches, 1):
                parts.append(_Batch(self, bodies, some).solved(steps))
                if report:
                    report(done, len(batches))
            outputs = np.concatenate([part.outputs for part in parts], axis=1)
            logs = np.concatenate([part.log_determinant for part in parts], axis=1)
            errors = (np.abs(outputs[-1] - outputs[0]) / (self.network.scales(outputs[0]) + 1e-300)).max(axis=(1, 2))
            sound = np.isfinite(logs).all(axis=0) & np.isfinite(outputs).all(axis=(0, 2, 3))
            # Two answers may agree by chance, but hardly at three frequencies in a row.
            beside = np.pad(np.nan_to_num(errors[order := np.argsort(omega)]), 1)
            errors[order] = np.max([beside[:-2], beside[1:-1], beside[2:]], axis=0)
        return Solution(outputs[:-1], logs[:-1]), np.where(sound, errors, np.inf)


class _Spans:
    """A body in spans: the lengths that one transfer matrix bridges."""

    def __init__(
        self, body: Beams, top_omega: float, span_phase: float, least: float, models: NDArray[np.intp]
    ) -> None:
        self._body = body = body.divided(top_omega).of_models(models)
        self._restarts, self._least = body.restarts(top_omega, span_phase), least
        self._stops = np.any(body.point != NO_POINT, axis=0)
        self._length = float(body.length[0].sum())
        self._mass = float(body.mass[0] @ body.length[0]) / self._length
        self._compliance = float(np.abs(body.bending_compliance[0]) @ body.length[0]) / self._length

    def supports(self, omega: Floats) -> tuple[Floats, Floats]:
        """Against deflection and rotation: the inertia of as much of the body as moves with its end."""
        inertia = self._mass * (omega**2 + _SUPPORT_OMEGA**2)
        length = np.minimum(self._length, (inertia * self._compliance) ** -0.25)
        return inertia * length, inertia * length**3 / 3

    def matrices(self, omega: Floats, spin: Spin) -> Iterator[list[Complexes]]:
        """Those that lead to each stop from the one before."""
        spans: list[Complexes] = []
        body = replace(self._body, spin=spin if self._body.spin else STANDING)
        for piece, across in enumerate(body.transfer_matrices(omega, self._least)):
            if across is not None and spans and piece not in self._restarts:
                spans[-1] = product(across, spans[-1])
            elif across is not None:
                spans.append(across)
            if spans and (self._stops[piece] or piece == len(self._stops) - 1):
                yield spans
                spans = []


class _Batch:
    """All models at some frequencies. Each whirl has its own ports, outputs and loads."""

    def __init__(self, system: FrontalSystem, bodies: list[_Spans], omega: Floats) -> None:
        self._system, self._network, self._bodies, self._omega = system, system.network, bodies, omega
        self._shape, self._whirls = (len(system.models), len(omega)), range(len(system.network.whirls))
        self._fronts: dict[int, Front] = {}  # by body; those that are joined share one
        self._matrices = [[body.matrices(omega, spin) for spin in self._network.whirls] for body in bodies]
        self._supports: dict[int, list[Complexes]] = {}

    def solved(self, steps: Iterable[Step]) -> Solution:
        for step in steps:
            {"reach": self._reach, "join": self._join, "release": self._release}[step.kind](step)
        front = self._shared(self._fronts)
        outputs = front.responses.reshape(*front.responses.shape[:2], *self._shape)
        outputs[: len(self._whirls) * len(self._network.observed), :, -1] *= _OTHER_UNIT
        return Solution(outputs.transpose(2, 3, 0, 1), front.log_determinant.reshape(self._shape))

    def _shared(self, bodies: Iterable[int]) -> Front:
        *others, front = sorted(dict.fromkeys(self._fronts[body] for body in bodies), key=lambda one: len(one.ports))
        for other in others:
            front.absorb(other)
            self._fronts = {body: front if one is other else one for body, one in self._fronts.items()}
        return front

    def _by_system(self, by_model: Floats) -> Weight:
        return float(by_model[0]) if len(by_model) == 1 else np.repeat(by_model[self._system.models], self._shape[1])

    def _for_each(self, across: Complexes) -> Complexes:
        """A transfer matrix by system."""
        across = across.repeat(self._shape[0], axis=2) if across.shape[2] == 1 else across
        across[2:, :2, -1] *= _OTHER_UNIT
        across[:2, 2:, -1] /= _OTHER_UNIT
        return across.reshape(4, 4, -1)

    def _reach(self, step: Step) -> None:
        body, here, count = step.subject, ports_at(step.subject, step.stop), len(self._whirls)
        if not step.stop:
            sizes = count * self._system.columns, count * self._network.load_count, math.prod(self._shape)
            self._fronts[body] = Front(*sizes)
            # A damper, since that cannot resonate with the body.
            factors = np.append(np.full(self._shape[0] - 1, 1j), _OTHER_SUPPORT * 1j)
            self._supports[body] = [
                np.asarray(np.outer(factors, one), complex).ravel() for one in self._bodies[body].supports(self._omega)
            ]
        front = self._fronts[body]
        for whirl in self._whirls:
            new = _of(here, whirl)
            if step.stop:
                end, closes = _of(ports_at(body, step.stop - 1), whirl), _of({*step.closes} - {*here}, whirl)
                for across in next(self._matrices[body][whirl]):
                    front.carry(end, new, self._for_each(across), closes)
                    end = closes = new
            else:
                for port, support in zip(new, self._supports[body], strict=True):
                    front.open(port, support)
            for point, there in self._system.present[body][step.stop].items():
                self._pass(front, point, self._by_system(there), new, whirl)
            front.close(_of({*step.closes} & {*here}, whirl))

    def _pass(self, front: Front, point: int, there: Weight, ports: list[Hashable], whirl: int) -> None:
        """Notes the motion of this point, and the loads on it."""
        network, count = self._network, len(self._whirls)
        for output, observed in enumerate(network.observed):
            if observed == point:
                front.observe(count * output + whirl, ports[DEFLECTION], there)
        for load, terms in enumerate(network.terms[len(network.axes) :]):
            for loaded, axis, weights in terms:
                if loaded == point:
                    front.load(count * load + whirl, ports[axis], there * self._by_system(weights))
        for axis, port in enumerate(ports):
            if (follower := self._system.port(point, axis)) in self._system.followers:
                front.follow((follower, whirl), port, there)

    def _join(self, step: Step) -> None:
        network, system, element = self._network, self._system, step.subject
        terms = [
            (system.port(point, axis), self._by_system(weights)) for point, axis, weights in network.terms[element]
        ]
        front = self._shared(port.body for port, _ in terms)
        reported = network.reported[:, : system.columns - len(network.observed)] == element
        slots = np.flatnonzero(reported.any(axis=0)).tolist()
        outputs = [(len(network.observed) + slot, self._by_system(reported[:, slot] * 1.0)) for slot in slots]
        parts = network.parts_of(element, system.models, self._omega)
        for number, (impedance, signs) in enumerate(parts, 1):
            stretch = [((port, whirl), sign * weight) for whirl, sign in signs for port, weight in terms]
            closes = [(port, whirl) for port in step.closes for whirl in self._whirls] if number == len(parts) else []
            forces = [
                (len(self._whirls) * output + whirl, sign * there) for whirl, sign in signs for output, there in outputs
            ]
            impedance[-1] *= _OTHER_UNIT
            front.join(stretch, impedance.ravel(), closes, forces)

    def _release(self, step: Step) -> None:
        port, support = Port(step.subject, 0, step.stop), self._supports[step.subject][step.stop]
        for whirl in self._whirls:
            self._fronts[port.body].join([((port, whirl), 1.0)], -support, _of(step.closes, whirl))


def _of(ports: Iterable[Port], whirl: int) -> list[Hashable]:
    return [(port, whirl) for port in sorted(ports)]
