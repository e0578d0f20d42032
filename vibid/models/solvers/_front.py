"""The receptances of a part of a structure that is being built, between its open ports, its outputs and its loads.

Each is an array over many systems. Reciprocity holds within one whirl, so only half of the ports' own matrix is kept.
"""

from collections.abc import Hashable, Iterable, Sequence

import numpy as np

from vibid.core._arrays import Complexes, Floats

Weight = Floats | float

_FACTORS_AT_ONCE = 8  # of the determinant; so many cannot overflow
_SPARE_PORTS = 4


class Front:
    """A port's *line* holds its receptances to the loads, to the outputs and to the ports, in that order."""

    def __init__(self, outputs: int, loads: int, systems: int) -> None:
        self.responses = np.zeros((outputs, loads, systems), complex)
        self.ports: list[Hashable] = []
        self._loads, self._border = loads, loads + outputs
        self._lines = np.empty((0, self._border, systems), complex)  # each as far as the port's own entry
        self._determinant, self._log_size, self._factors = np.ones(systems, complex), np.zeros(systems), 0

    @property
    def log_determinant(self) -> Complexes:
        return np.asarray(self._log_size + np.log(self._determinant))

    def open(self, port: Hashable, impedance: Complexes | None = None) -> None:
        """One that stands on a support of its own, or else one that does not move yet."""
        line = self._added(port)
        line[:] = 0.0
        if impedance is not None:
            line[-1] = 1 / impedance
            self._multiply(impedance)

    def close(self, ports: Iterable[Hashable], *lines: Complexes) -> list[Complexes]:
        """The last port takes each one's place, in these lines too."""
        for port in ports:
            slot, last = self.ports.index(port), len(self.ports) - 1
            if slot < last:
                own, end, moved = self._border + slot, self._border + last, self._lines[last]
                self._lines[slot, :own], self._lines[slot, own] = moved[:own], moved[end]
                self._lines[slot + 1 : last, own] = moved[own + 1 : end]
                self.ports[slot] = self.ports[last]
                for line in lines:
                    line[own] = line[end]
            self.ports.pop()
        return [line[: self._border + len(self.ports)] for line in lines]

    def absorb(self, other: "Front") -> None:
        """Takes in a part that nothing joins to this one yet."""
        border, count = self._border, len(self.ports)
        self.responses += other.responses
        for slot, port in enumerate(other.ports):
            line, own = self._added(port), other._lines[slot]
            line[:border], line[border : border + count] = own[:border], 0.0
            line[border + count :] = own[border : border + slot + 1]
        self._log_size += other._log_size
        self._multiply(other._determinant, at_once=1)

    def observe(self, output: int, port: Hashable, weight: Weight) -> None:
        self._add_to_output(output, self._line(port) * weight)

    def load(self, load: int, port: Hashable, weight: Weight) -> None:
        line = self._line(port) * weight
        self.responses[:, load] += line[self._loads : self._border]
        self._lines[: len(self.ports), load] += line[self._border :]

    def follow(self, follower: Hashable, port: Hashable, weight: Weight) -> None:
        """Adds that much of the port's motion to the follower's."""
        if follower not in self.ports:
            self.open(follower)
        line, slot = self._line(port) * weight, self.ports.index(follower)
        own = self._border + slot
        line[own] = 2 * line[own] + weight * line[self._place(port)]
        self._lines[slot, : own + 1] += line[: own + 1]
        self._lines[slot + 1 : len(self.ports), own] += line[own + 1 :]

    def join(
        self,
        stretch: Sequence[tuple[Hashable, Weight]],
        impedance: Complexes,
        closes: Iterable[Hashable],
        forces: Sequence[tuple[int, Weight]] = (),
    ) -> None:
        """Adds an element on a sum of the ports' motions. Each output in `forces` gets its force, times a weight."""
        line = _sum((self._line(port), weight) for port, weight in stretch)
        pivot = 1 + impedance * _sum((line[self._place(port)], weight) for port, weight in stretch)
        self._multiply(pivot)
        (line,) = self.close(closes, line)
        force = line * (impedance / pivot)
        self._subtract(line, force)
        for output, weight in forces:
            self._add_to_output(output, weight * force)

    def carry(
        self, end: Sequence[Hashable], new: Sequence[Hashable], across: Complexes, closes: Iterable[Hashable]
    ) -> None:
        """Lengthens a beam from the two ports of its `end` to two `new` ones, by a transfer matrix."""
        lines, places = [self._line(port) for port in end], [self._place(port) for port in end]
        # The motion and the forces at the new end, for unit forces at the old one.
        state = product(across[:, :2], np.array([line[places] for line in lines])) + across[:, 2:]
        (a, b), (c, d) = state[2:]
        self._multiply(determinant := a * d - b * c)
        inverse = np.array([[d, -b], [-c, a]]) * (1 / determinant)
        first, second = self.close(closes, *lines)
        carried = [first * one + second * other for one, other in inverse.swapaxes(0, 1)]
        for line, (one, other) in zip(carried, across[2:, :2], strict=True):
            self._subtract(line, first * one + second * other)
        for number, (port, own) in enumerate(zip(new, product(state[:2], inverse), strict=True)):
            line = self._added(port)
            line[: len(first)], line[len(first) :] = carried[number], own[: number + 1]

    def _subtract(self, left: Complexes, right: Complexes) -> None:
        self.responses -= left[self._loads : self._border, None] * right[: self._loads]
        for own, line in enumerate(self._lines[: len(self.ports)], self._border):
            line[: own + 1] -= left[own] * right[: own + 1]

    def _add_to_output(self, output: int, line: Complexes) -> None:
        self.responses[output] += line[: self._loads]
        self._lines[: len(self.ports), self._loads + output] += line[self._border :]

    def _place(self, port: Hashable) -> int:
        return self._border + self.ports.index(port)

    def _line(self, port: Hashable) -> Complexes:
        slot = self.ports.index(port)
        own = self._border + slot
        return np.concatenate([self._lines[slot, : own + 1], self._lines[slot + 1 : len(self.ports), own]])

    def _added(self, port: Hashable) -> Complexes:
        """Its line, to be filled."""
        count, width, systems = self._lines.shape
        if len(self.ports) == count:
            wider = np.empty((count + _SPARE_PORTS, width + _SPARE_PORTS, systems), complex)
            wider[:count, :width] = self._lines
            self._lines = wider
        self.ports.append(port)
        line: Complexes = self._lines[len(self.ports) - 1, : self._border + len(self.ports)]
        return line

    def _multiply(self, factor: Complexes, at_once: int = _FACTORS_AT_ONCE) -> None:
        self._determinant *= factor
        self._factors += 1
        if self._factors >= at_once:
            size, self._factors = np.abs(self._determinant), 0
            self._determinant *= 1 / size
            self._log_size += np.log(size)


def _sum(terms: Iterable[tuple[Complexes, Weight]]) -> Complexes:
    (first, weight), *others = terms
    total = first if isinstance(weight, float) and weight == 1 else first * weight
    for part, weight in others:
        total = total - part if isinstance(weight, float) and weight == -1 else total + part * weight
    return total


def product(left: Complexes, right: Complexes) -> Complexes:
    """Of matrices whose first two axes are the rows and the columns."""
    total: Complexes = left[:, 0, None] * right[0]
    for inner in range(1, len(right)):
        total += left[:, inner, None] * right[inner]
    return total
