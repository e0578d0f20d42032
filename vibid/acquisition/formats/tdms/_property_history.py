"""A TDMS object's properties as they change from segment to segment. npTDMS keeps only the last value of each."""

import re
from array import array
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from functools import lru_cache
from typing import Any

import numpy as np

from vibid.acquisition.raw._property_names import FILLER, role_of

BILLION = 10**9
_EPOCH = datetime(1904, 1, 1, tzinfo=UTC)
_START_TIME, _START_OFFSET = "wf_start_time", "wf_start_offset"


class Properties(Mapping[str, Any]):
    """By name in any letter case. Of two spellings, the one that is asked for wins."""

    def __init__(self, values: Mapping[str, Any]) -> None:
        self._values, self._folded = values, {name.casefold(): value for name, value in values.items()}

    def __getitem__(self, name: str) -> Any:
        return self._values[name] if name in self._values else self._folded[name.casefold()]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)


@lru_cache(1024)
def is_telling(name: str) -> bool:
    """Whether a property bears on time, scale or unit."""
    if re.match(r"(?i)wf_(?:start|increment|x)|ni_scal|ni_number_of_scales|ni_expxdimension", name):
        return True
    if (role := role_of(name)) is None or not role.others <= FILLER | {"y"}:
        return False
    return role.kind in ("rate", "step", "unit") and role.trust in ("sure", "likely")


class History:
    """A logger may stamp each of a million segments, so the starts are held as bare numbers."""

    def __init__(self) -> None:
        self.settings: list[tuple[int, dict[str, Any]]] = []  # what changed, after so many samples
        self.counts, self.stamps_ns, self.offsets = array("q"), array("q"), array("d")

    def add(self, count: int, changed: Mapping[str, Any]) -> None:
        settings = {}
        for name, value in changed.items():
            if (folded := name.casefold()) not in (_START_TIME, _START_OFFSET):
                settings[name] = value
                continue
            if not self.counts or self.counts[-1] != count:
                self.counts.append(count)
                self.stamps_ns.append(self.stamps_ns[-1] if self.stamps_ns else 0)
                self.offsets.append(self.offsets[-1] if self.offsets else 0.0)
            if folded == _START_TIME:
                self.stamps_ns[-1] = nanoseconds(value)
            elif isinstance(value, int | float) and abs(value) < 1e15:
                self.offsets[-1] = value
        if settings:
            self.settings.append((count, settings))


def nanoseconds(stamp: object) -> int:
    """Since 1904, which is LabVIEW's zero and stands for no stamp. A pair has seconds, and 2^-64ths of one."""
    since = 0
    try:
        if isinstance(stamp, tuple):
            since = stamp[0] * BILLION + ((stamp[1] * BILLION + 2**63) >> 64)
        elif isinstance(stamp, int | float):
            since = round(stamp * 1e6) * 1000
        elif isinstance(stamp, str | np.datetime64):
            moment = datetime.fromisoformat(str(stamp))
            since = round((moment.replace(tzinfo=moment.tzinfo or UTC) - _EPOCH).total_seconds() * 1e6) * 1000
    except (ValueError, OverflowError):
        return 0
    return since if abs(since) < 2**62 else 0
