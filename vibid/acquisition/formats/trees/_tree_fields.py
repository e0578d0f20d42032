"""Which of a tree's small values describes which of its arrays.

A value belongs to the nearest struct or group that holds an array, however deep it lies below that. So `config.fs`
describes all arrays, and `run1.fs` only those of `run1`. Among those, the other words of its name choose.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from numpy.typing import NDArray

from vibid.acquisition.raw._property_names import FILLER, TRUST, Role, role_of, words_of

Key = tuple[str, ...]

_OF_AXIS = frozenset({"x", "t", "time", "abscissa", "horizontal"})
_OF_TIME = ("rate", "step", "start")


class Field(NamedTuple):
    source: Key
    value: Any
    role: Role
    depth: int  # of the struct or group that it belongs to
    matched: int  # how many of its words are the array's; -1 if they name something else
    is_own: bool  # it describes no other array
    of_axis: bool
    column: int | None  # None for all

    @property
    def rank(self) -> tuple[Any, ...]:
        """The least is believed."""
        trust = TRUST.index(self.role.trust)
        return trust >= TRUST.index("vague"), self.matched < 0, -self.depth, -self.matched, trust, len(self.source)


class Fields:
    def __init__(self, values: Mapping[Key, NDArray[Any]], shapes: Mapping[Key, tuple[int, int]]) -> None:
        """`shapes` has each array's count of columns, and its length."""
        self._shapes = shapes
        self._under: dict[Key, dict[Key, frozenset[str]]] = defaultdict(dict)
        self._by_array: dict[tuple[Key, str], list[Field]] = defaultdict(list)
        for key in shapes:
            for depth in range(len(key) + 1):
                self._under[key[:depth]][key] = frozenset(words_of(*key[depth:]))
        for source, value in values.items() if shapes else ():
            for key, field in self._claims(source, value):
                self._by_array[key, field.role.kind].append(field)

    def of(self, key: Key, column: int, *kinds: str, axis: bool | None = None) -> list[Field]:
        """The most believable first."""
        fields = (one for kind in kinds for one in self._by_array.get((key, kind), ()))
        fitting = (one for one in fields if one.column in (None, column) and axis in (None, one.of_axis))
        return sorted(fitting, key=lambda one: one.rank)

    def _claims(self, source: Key, value: NDArray[Any]) -> Iterator[tuple[Key, Field]]:
        depth = next(depth for depth in range(len(source) - 1, -1, -1) if source[:depth] in self._under)
        names = source[depth:-1] if source[-1].casefold() == "value" and len(source) > depth + 1 else source[depth:]
        if (role := role_of(*names)) is None or not value.size:
            return
        if role.kind in ("unit", "name") and value.dtype.kind != "U":
            return
        if role.trust == "alone" and (role.others or len(names) > 1):
            return
        arrays, items = self._under[source[:depth]], value.ravel().tolist()
        targets, left, of_axis = _named_arrays(arrays, role)
        if role.kind in _OF_TIME and role.trust == "vague" and not (depth or of_axis or role.kind == "rate"):
            return
        column = None
        if not targets and len(left) == 1 and (number := min(left)).startswith("(") and len(arrays) == 1:
            targets, column = list(arrays), int(number[1:-1][:9]) - 1
        field = Field(source, items[0], role, depth, len(left), len(targets) == 1, of_axis, column)
        if len(set(items)) == 1 and (len(items) == 1 or role.kind != "name"):
            yield from ((key, field) for key in targets)
            if role.kind in ("rate", "step") and role.trust in ("sure", "likely"):
                # A rate that is named after one array is a fair guess for others as long, and after none, for all.
                lengths, taken = {self._shapes[key][1] for key in targets}, set(targets)
                rest = (key for key in arrays if key not in taken and (not taken or self._shapes[key][1] in lengths))
                yield from ((key, field._replace(matched=-1, is_own=False)) for key in rest)
            return
        # A list has one item for each column of a matrix, or for each element of a cell.
        for key in targets:
            if self._shapes[key][0] == len(items):
                yield from ((key, field._replace(value=item, column=place)) for place, item in enumerate(items))
        elements = [key for key in targets if key[-1].endswith(")")]
        if len(elements) == len(items):
            pairs = zip(elements, items, strict=True)
            yield from ((key, field._replace(value=item, is_own=True)) for key, item in pairs)


def _named_arrays(arrays: Mapping[Key, frozenset[str]], role: Role) -> tuple[list[Key], frozenset[str], bool]:
    """The arrays that the role's other words name, the words that did so, and whether it is of their X axis."""
    is_timing, telling = role.kind in _OF_TIME, role.others - FILLER
    bare = telling - _OF_AXIS - (set() if is_timing else {"y", "vertical"})
    for words in (bare,) if is_timing else (role.others, telling, bare):
        fitting = [key for key, own in arrays.items() if words <= own]
        if words and not is_timing:  # acc_unit is of acc, and not of acc_raw beside it
            fitting = [key for key in fitting if arrays[key] == words] or fitting
        if fitting:
            break
    return fitting, words, bool((telling - words) & _OF_AXIS)
