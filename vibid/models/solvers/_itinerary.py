"""The order in which the frontal solver takes a network's bodies and elements, so that few motions are open at once.

A body is taken from left to right, by its *stops*: its ends and its points. A *port* is one motion of a place. It is
open from when it is reached until the last element on it is joined.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, NamedTuple

from vibid.models.solvers._structure import DEFLECTION, ROTATION

FIXED = -1

_FEW_LINKS = 8
_Kind = Literal["reach", "join", "release"]


class Port(NamedTuple):
    body: int
    stop: int  # for a point that lies at different stops in different models, the last of them
    axis: int
    point: int = FIXED  # only such a point has a port of its own


@dataclass(frozen=True)
class Step:
    kind: _Kind  # a stop of a body, an element, or the body's temporary support
    subject: int  # the body or the element
    stop: int
    closes: tuple[Port, ...]  # those that it is the last to need
    ports: int  # how many are open after it


def ports_at(body: int, stop: int) -> tuple[Port, Port]:
    return Port(body, stop, DEFLECTION), Port(body, stop, ROTATION)


@lru_cache(maxsize=32)
def itinerary(stops: tuple[int, ...], elements: tuple[frozenset[Port], ...], patient: bool) -> tuple[Step, ...]:
    """From each body's number of stops, and each element's ports.

    If `patient`, a body keeps its support until all its elements are joined. More ports are then open, but a part is
    seldom left loose, which costs digits at low frequencies.
    """
    plain = list(_in_order(stops, elements, patient))
    last = {port: number for number, (*_, needed) in enumerate(plain) for port in needed}
    steps, opened = [], set[Port]()
    for number, (kind, subject, stop, needed) in enumerate(plain):
        opened |= needed | set(ports_at(subject, stop) if kind == "reach" else ())
        closes = tuple(sorted(port for port in opened if last.get(port, 0) <= number))
        opened -= set(closes)
        steps.append(Step(kind, subject, stop, closes, len(opened)))
    return tuple(steps)


def _in_order(
    stops: tuple[int, ...], elements: tuple[frozenset[Port], ...], patient: bool
) -> Iterator[tuple[_Kind, int, int, set[Port]]]:
    """Each step with the ports that it needs."""
    homes = [{port.body for port in ports} for ports in elements]
    awaited = [{one for one, own in enumerate(homes) if patient and body in own} for body in range(len(stops))]
    supported, done = list[int](), set[int]()  # of the bodies that are whole, and of the elements

    def joining(joined: list[int]) -> Iterator[tuple[_Kind, int, int, set[Port]]]:
        yield from (("join", element, 0, set(elements[element])) for element in joined)
        done.update(joined)
        for body in [one for one in supported if awaited[one] <= done]:
            supported.remove(body)
            yield from (("release", body, axis, {port}) for axis, port in enumerate(ports_at(body, 0)))

    for body, move in _Walk(stops, elements).greedily():
        # A body with few links to the others is built apart from them, where each step costs little.
        outward = [element for joined in move.values() for element in joined if homes[element] != {body}]
        later = outward if len(move) == stops[body] and len(outward) <= _FEW_LINKS else []
        for stop, joined in move.items():
            yield "reach", body, stop, set(ports_at(body, stop - 1) if stop else ())
            supported += [body] * (stop == stops[body] - 1)
            yield from joining([element for element in joined if element not in later])
        yield from joining(later)


class _Walk:
    def __init__(self, stops: tuple[int, ...], elements: tuple[frozenset[Port], ...]) -> None:
        self._stops, self._elements = stops, elements
        self._reached = [0] * len(stops)  # how many of each body's stops
        self._users: dict[Port, list[int]] = {}
        self._at: list[list[set[int]]] = [[set() for _ in range(count)] for count in stops]
        for element, ports in enumerate(elements):
            for port in ports:
                self._users.setdefault(port, []).append(element)
                self._at[port.body][port.stop].add(element)

    def greedily(self) -> Iterator[tuple[int, dict[int, list[int]]]]:
        """Each move's body and stops, with the elements that each stop completes.

        A move takes one stop of a body, or all that are left. Of those beside what is done, the one is made that leaves
        the fewest ports open. So a hub is followed stop by stop, and each body on it is taken whole as it comes.
        """
        left, near = set(range(len(self._stops))), dict[int, None]()
        while left:
            # The latest come first and win a tie, so that one branch is finished before the next.
            bodies = [*reversed(near)] or sorted(left)
            moves = [(body, end) for body in bodies for end in (self._stops[body], self._reached[body] + 1)]
            body, end = moves[0] if len(left) == 1 else min(moves, key=lambda move: self._growth(*move))
            near[body], move = None, {}
            for stop in range(self._reached[body], end):
                self._reached[body] = stop + 1
                here = sorted(self._at[body][stop])
                near |= {port.body: None for one in here for port in sorted(self._elements[one]) if port.body in left}
                move[stop] = list(filter(self._is_joined, here))
            yield body, move
            if end == self._stops[body]:
                left.remove(body)
                del near[body]

    def _growth(self, body: int, end: int) -> int:
        start = self._reached[body]
        ports = {port for here in self._at[body][start:end] for one in here for port in self._elements[one]}
        counts = []
        for self._reached[body] in (end, start):
            # A body that is under way keeps both motions of its left end and of its latest stop.
            counts.append(sum(map(self._is_open, ports)) + 4 * (0 < self._reached[body] < self._stops[body]))
        return counts[0] - counts[1]

    def _is_joined(self, element: int) -> bool:
        return all(port.stop < self._reached[port.body] for port in self._elements[element])

    def _is_open(self, port: Port) -> bool:
        return port.stop < self._reached[port.body] and not all(map(self._is_joined, self._users[port]))
