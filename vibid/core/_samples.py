"""Samples that are read or computed when they are asked for, and what one pass over them adds up."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar, cast

import numpy as np

from vibid.core._arrays import Floats
from vibid.core._threads import in_order

LONGEST_HELD = 2**21  # samples. A record up to this length is analysed whole, in memory.
BLOCK = 2**19  # 4 MB: several threads' blocks stay small, and the overhead of each is negligible

_Part = TypeVar("_Part")
_Tally = TypeVar("_Tally", bound="Tally[Any]")


def is_long(count: int) -> bool:
    return count > LONGEST_HELD


@dataclass(frozen=True, eq=False)
class Block:
    """The samples from `start` to `stop`, with some of their neighbours."""

    start: int
    stop: int
    first: int  # the place of values[0]
    values: Floats

    @property
    def own(self) -> Floats:
        return self.between(self.start, self.stop)

    def between(self, start: int, stop: int) -> Floats:
        """With zeros beyond the record's ends."""
        inside = self.values[max(start - self.first, 0) : stop - self.first]
        if len(inside) == stop - start:
            return inside
        before = max(self.first - start, 0)
        return np.pad(inside, (before, stop - start - before - len(inside)))


class Tally(ABC, Generic[_Part]):
    """Adds something up over a record, in memory that does not grow with its length."""

    doing = "reading"
    stride = 1  # blocks that are a multiple of this need the fewest neighbours

    @property
    def key(self) -> Hashable:
        """Tallies of one kind with equal keys come to the same, so it holds whatever the record does not fix."""
        return ()

    def needs(self, start: int, stop: int) -> tuple[int, int]:
        """The samples that a block's part depends on."""
        return start, stop

    @abstractmethod
    def part(self, block: Block) -> _Part:
        """On any thread, so it changes nothing."""

    @abstractmethod
    def add(self, part: _Part) -> None:
        """Block after block."""


class Samples(ABC):
    """One row of numbers of any length. It never changes."""

    def __init__(self, count: int, made_of: "Samples | None" = None) -> None:
        """All of one class that are `made_of` the same samples are equal, and so share their tallies."""
        self._count = count
        # Of a waveform with no high frequencies: every so many samples, which give the same powers for less work.
        self.thinned: Samples | None = None
        self.step = 1  # for how many of a record's samples each of these stands
        self._of_products: dict[type, dict[Hashable, Tally[Any]]] = {}
        self._tallies: dict[Hashable, Tally[Any]] = (
            {} if made_of is None else made_of._of_products.setdefault(type(self), {})
        )

    def __len__(self) -> int:
        return self._count

    @abstractmethod
    def read(self, start: int, stop: int) -> Floats:
        """A new array of these samples, all within the record. Several threads may call it at once."""

    def block(self, start: int, stop: int, needed: tuple[int, int]) -> Block:
        first = max(0, needed[0])
        return Block(start, stop, first, self.read(first, min(needed[1], len(self))))

    @property
    def block_size(self) -> int:
        """How many samples are best read at once."""
        return BLOCK

    def whole(self) -> Floats:
        values, size = np.empty(len(self)), self.block_size
        with np.errstate(all="ignore"):
            for start in range(0, len(self), size):
                values[start : start + size] = self.read(start, min(start + size, len(self)))
        return values

    def between(self, start: int, stop: int) -> "Samples":
        return self if (start, stop) == (0, len(self)) else _Stretch(self, start, stop)

    def tallied(self, tally: _Tally, *along: "Tally[Any]") -> _Tally:
        """The finished tally. Those `along` share its pass, and every result is kept for whoever asks next."""
        asked: list[Tally[Any]] = [tally, *along]
        wanted: dict[Hashable, Tally[Any]] = {(type(one), one.key): one for one in asked}
        if new := {key: one for key, one in wanted.items() if key not in self._tallies}:
            self._pass(list(new.values()))
            self._tallies.update(new.items())
        return cast(_Tally, self._tallies[type(tally), tally.key])

    def _pass(self, tallies: Sequence["Tally[Any]"]) -> None:
        stride = max(one.stride for one in tallies)
        size = max(1, self.block_size // stride) * stride

        def parts(start: int) -> list[Any]:
            stop = min(start + size, len(self))
            firsts, lasts = zip((start, stop), *(one.needs(start, stop) for one in tallies), strict=True)
            block = self.block(start, stop, (min(firsts), max(lasts)))
            return [one.part(block) for one in tallies]

        def add(block_parts: list[Any]) -> None:
            with np.errstate(all="ignore"):
                for one, part in zip(tallies, block_parts, strict=True):
                    one.add(part)

        in_order(tallies[-1].doing, range(0, len(self), size), parts, add, alone=size > 2 * BLOCK)


Values = Floats | Samples


def for_powers(values: Values) -> Samples:
    """As few samples as tell a record's RMS and its spectrum. They miss its crests."""
    return (isinstance(values, Samples) and values.thinned) or in_blocks(values)


def held(values: Values) -> Floats:
    return values.whole() if isinstance(values, Samples) else values


def held_if_short(values: Values) -> Values:
    return values if is_long(len(values)) else held(values)


def scaled(values: Values, factor: float) -> Values:
    with np.errstate(all="ignore"):
        return Scaled(values, factor) if isinstance(values, Samples) else values * factor


def mapped(values: Values, rule: Callable[[Floats], Floats], ahead: int = 0) -> Values:
    """The rule makes each sample from its own and so many `ahead`, and gives a new array."""
    return _Mapped(values, rule, ahead) if isinstance(values, Samples) else rule(values)


def cut(values: Values, start: int, stop: int) -> Values:
    return (
        values.between(min(start, len(values)), min(stop, len(values)))
        if isinstance(values, Samples)
        else values[start:stop]
    )


def in_blocks(values: Values) -> Samples:
    """For a rule that is written once, over blocks. An array is not copied."""
    return values if isinstance(values, Samples) else _Held(values)


class _Held(Samples):
    def __init__(self, values: Floats) -> None:
        super().__init__(len(values))
        self._values = values

    def read(self, start: int, stop: int) -> Floats:
        return np.array(self._values[start:stop], float)

    def block(self, start: int, stop: int, needed: tuple[int, int]) -> Block:
        first = max(0, needed[0])
        return Block(start, stop, first, np.asarray(self._values[first : needed[1]], float))  # no copy


class _Stretch(Samples):
    def __init__(self, source: Samples, start: int, stop: int) -> None:
        super().__init__(stop - start)
        self._source, self._start = source, start

    @property
    def block_size(self) -> int:
        return self._source.block_size

    def read(self, start: int, stop: int) -> Floats:
        return self._source.read(self._start + start, self._start + stop)


class Scaled(Samples):
    def __init__(self, source: Samples, factor: float) -> None:
        super().__init__(len(source))
        self.source, self.factor = source, factor

    def read(self, start: int, stop: int) -> Floats:
        values = self.source.read(start, stop)
        values *= self.factor
        return values


class _Mapped(Samples):
    def __init__(self, source: Samples, rule: Callable[[Floats], Floats], ahead: int) -> None:
        super().__init__(len(source) - ahead)
        self._source, self._rule, self._ahead = source, rule, ahead

    def read(self, start: int, stop: int) -> Floats:
        return self._rule(self._source.read(start, stop + self._ahead))


class Times(Samples):
    def __init__(self, count: int, start_s: float, sample_rate: float) -> None:
        super().__init__(count)
        self._start_s, self._sample_rate = start_s, sample_rate

    def read(self, start: int, stop: int) -> Floats:
        return self._start_s + np.arange(start, stop) / self._sample_rate
