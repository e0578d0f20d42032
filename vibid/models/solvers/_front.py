"""The receptances of a structure that is being built, between its open ports, its outputs and its loads.

Each is an array over many systems. The ports' own matrix is symmetric, as reciprocity has it within one whirl.
"""

from collections.abc import Hashable, Iterable, Sequence

import numpy as np

from vibid.core._arrays import Complexes, Floats

Weight = Floats | float
Sum = Sequence[tuple[Hashable, Weight]]  # of ports' motions

_FACTORS_AT_ONCE = 8  # of the determinant; so many cannot overflow


class Front:
    """The rows are the outputs and then the ports. The columns are the loads and then the ports."""

    def __init__(self, outputs: int, loads: int, systems: int) -> None:
        self._outputs, self._loads = outputs, loads
        self._matrix = np.zeros((outputs, loads, systems), complex)
        self._ports: list[Hashable] = []
        self._determinant, self._log_size, self._factors = np.ones(systems, complex), np.zeros(systems), 0

    @property
    def responses(self) -> Complexes:
        return self._matrix[: self._outputs, : self._loads]

    @property
    def log_determinant(self) -> Complexes:
        return np.asarray(self._log_size + np.log(self._determinant))

    @property
    def _live(self) -> Complexes:
        return self._matrix[: self._outputs + len(self._ports), : self._loads + len(self._ports)]

    def open(self, port: Hashable, impedance: Complexes | None = None) -> None:
        """One that stands on a support of its own, or else one that does not move yet."""
        if port in self._ports:
            return
        self._add([port])
        live = self._live
        live[-1] = live[:, -1] = 0.0
        if impedance is not None:
            live[-1, -1] = 1 / impedance
            self._multiply(impedance)

    def observe(self, output: int, port: Hashable, weight: Weight) -> None:
        self._live[output] += self._row([(port, weight)])

    def load(self, load: int, port: Hashable, weight: Weight) -> None:
        self._live[:, load] += self._column([(port, weight)])

    def follow(self, follower: Hashable, port: Hashable, weight: Weight) -> None:
        """Adds that much of the port's motion to the follower's."""
        self.open(follower)
        self.observe(self._outputs + self._ports.index(follower), port, weight)
        self.load(self._loads + self._ports.index(follower), port, weight)

    def join(
        self, stretch: Sum, impedance: Complexes, closes: Iterable[Hashable], forces: Sequence[tuple[int, float]]
    ) -> None:
        """Adds an element. Each output in `forces` gets its force, times a weight."""
        row, column = self._row(stretch), self._column(stretch)
        pivot = 1 + impedance * _weighted(row, self._places(stretch, self._loads))
        self._multiply(pivot)
        row, column = self._close(closes, row * (impedance / pivot), column)
        live = self._live
        for own, factor in zip(live, column, strict=True):
            own -= factor * row
        for output, weight in forces:
            live[output] += weight * row

    def carry(
        self, end: Sequence[Hashable], new: Sequence[Hashable], across: Complexes, closes: Iterable[Hashable]
    ) -> None:
        """Lengthens a beam from the two ports of its `end` to two `new` ones, by a transfer matrix."""
        slots = np.array([self._ports.index(port) for port in end])
        rows, columns = self._live[self._outputs + slots], self._live[:, self._loads + slots]
        # The motion and the forces at the new end, for unit forces at the old one.
        state = product(across[:, :2], rows[:, self._loads + slots]) + across[:, 2:]
        (a, b), (c, d) = state[2:]
        self._multiply(determinant := a * d - b * c)
        inverse = np.array([[d, -b], [-c, a]]) * (1 / determinant)
        rows, columns = self._close(closes, rows.swapaxes(0, 1), columns)
        rows, columns = rows.swapaxes(0, 1), product(columns, inverse)
        first, second = product(across[2:, :2], rows)
        for own, (one, other) in zip(self._live, columns, strict=True):
            own -= one * first
            own -= other * second
        self._add(new)
        live = self._live
        live[:-2, -2:], live[-2:, :-2] = columns, product(inverse.swapaxes(0, 1), rows)
        live[-2:, -2:] = product(state[:2], inverse)

    def close(self, ports: Iterable[Hashable]) -> None:
        self._close(ports, self._matrix[0, :, :0], self._matrix[:, 0, :0])

    def _add(self, ports: Sequence[Hashable]) -> None:
        live = self._live
        self._ports += ports
        if self._outputs + len(self._ports) > len(self._matrix):
            self._matrix = np.empty((live.shape[0] + 4, live.shape[1] + 4, live.shape[2]), complex)
            self._matrix[: live.shape[0], : live.shape[1]] = live

    def _close(self, ports: Iterable[Hashable], row: Complexes, column: Complexes) -> tuple[Complexes, Complexes]:
        """The last port takes each one's place, in this row and column too."""
        for port in ports:
            live, slot, last = self._live, self._ports.index(port), len(self._ports) - 1
            if slot < last:
                live[self._outputs + slot], column[self._outputs + slot] = live[-1], column[self._outputs + last]
                live[:, self._loads + slot], row[self._loads + slot] = live[:, -1], row[self._loads + last]
                self._ports[slot] = self._ports[last]
            self._ports.pop()
        return row[: self._loads + len(self._ports)], column[: self._outputs + len(self._ports)]

    def _places(self, terms: Sum, first: int) -> list[tuple[int, Weight]]:
        return [(first + self._ports.index(port), weight) for port, weight in terms]

    def _row(self, terms: Sum) -> Complexes:
        return _weighted(self._live, self._places(terms, self._outputs))

    def _column(self, terms: Sum) -> Complexes:
        return _weighted(self._live.swapaxes(0, 1), self._places(terms, self._loads))

    def _multiply(self, factor: Complexes) -> None:
        self._determinant *= factor
        self._factors += 1
        if not self._factors % _FACTORS_AT_ONCE:
            size = np.abs(self._determinant)
            self._determinant *= 1 / size
            self._log_size += np.log(size)


def _weighted(rows: Complexes, terms: Sequence[tuple[int, Weight]]) -> Complexes:
    (place, weight), *others = terms
    total: Complexes = rows[place] * weight
    for place, weight in others:
        total += rows[place] * weight
    return total


def product(left: Complexes, right: Complexes) -> Complexes:
    """Of matrices whose first two axes are the rows and the columns."""
    total: Complexes = left[:, 0, None] * right[0]
    for inner in range(1, len(right)):
        total += left[:, inner, None] * right[inner]
    return total
