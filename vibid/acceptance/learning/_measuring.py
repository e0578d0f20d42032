"""Reading the good units one at a time, through the code that `check` judges with."""

import math
import tempfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from vibid.acceptance._spec_loading import Spec, load_spec
from vibid.acceptance.learning._plan import MASK, Draft, Plan
from vibid.acceptance.learning._result import DUPLICATE, UNREADABLE, UNSOUND, LeftOut
from vibid.acceptance.learning._spec_text import spec_text
from vibid.acceptance.learning._spectra import UnitSpectrum
from vibid.acceptance.metrics._reading import Reading
from vibid.acceptance.metrics._registry import measure
from vibid.acceptance.metrics._tones import sharp_amplitudes
from vibid.acceptance.record._record import Record, UnsoundError
from vibid.acceptance.spec._bench import Bench
from vibid.acceptance.spec._limit import Limit
from vibid.core._errors import SpecError, VibidError
from vibid.core._signal import Recording, Signal
from vibid.dsp.spectral._peak_finding import DYNAMIC_RANGE

Source = Path | Recording | Signal

FEWEST_UNITS = 6  # with five, a scatter of 20 % puts the limits at over ten times the median
PASSES = 3  # over the units: for the records' shapes, for their spectra, and for their levels
_MOST_REASONS = 4
_SAME = 1e-3  # two spectra that agree this well are of one recording, perhaps saved in two formats

_Found = TypeVar("_Found")


def draft_spec(keys: Mapping[str, Any], drafts: Sequence[Draft], plans: Sequence[Plan] = ()) -> Spec:
    """With bounds that mean nothing yet. It goes through a file, so that it is read as the final one will be."""
    bands = iter([plan.band_hz for plan in plans])
    limits = [
        one.keys | ({"max": [[hz, 1] for hz in next(bands)], "tones": []} if one.family == MASK else {"max": 1})
        for one in drafts
    ]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "spec.toml"
        path.write_text(spec_text(keys, [(one, "") for one in limits], (), None), encoding="utf-8", errors="replace")
        try:
            return load_spec(path)
        except VibidError as error:
            raise type(error)(str(error).replace(f"{path}: ", "")) from None


@dataclass(eq=False)
class Units:
    """Those that are still learnt from, by name."""

    sources: dict[str, Source]
    report: Callable[[int], object]  # how many records were read so far, with those that need no more reading
    left_out: list[LeftOut] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    _done: int = 0

    def leave_out(self, name: str, kind: str, reason: str) -> None:
        self.left_out.append(LeftOut(name, kind, reason.rstrip(".")))
        self.sources.pop(name, None)

    def each(self, bench: Bench, find: Callable[[Record], _Found]) -> dict[str, _Found]:
        """What is found in each. A record that `check` could not judge is left out."""
        found = {}
        self._done += len(self.left_out)
        for name, source in list(self.sources.items()):
            try:
                found[name] = find(record := Record(bench, source))
                self.warnings += [text for one in record.signals.values() for text in one.warnings]
            except UnsoundError as error:
                self.leave_out(name, UNSOUND, str(error))
            except VibidError as error:
                self.leave_out(name, UNREADABLE, str(error).removeprefix(f"{name}: ").replace(f"{name} ", "it ", 1))
            self._done += 1
            self.report(self._done)
        self.require_enough()
        return found

    def require_enough(self) -> None:
        if len(self.sources) >= FEWEST_UNITS:
            return
        names: dict[str, list[str]] = {}
        for one in self.left_out:
            names.setdefault(one.reason.replace(one.path, "the file"), []).append(one.path)
        reasons = [
            f"{some[0]}{f' and {len(some) - 1} more' * (len(some) > 1)}: {reason}."
            for reason, some in sorted(names.items(), key=lambda pair: -len(pair[1]))
        ]
        count, given = len(self.sources), len(self.sources) + len(self.left_out)
        headline = (
            f"too few units: {count} of {given} can be learnt from, and at least {FEWEST_UNITS} are needed. Ten give "
            "wide limits, and about 30 close ones."
        )
        headline = "no record can be learnt from." if self.left_out and not count else headline
        raise SpecError("\n  ".join([headline, *reasons[:_MOST_REASONS]]))

    def leave_out_copies(self, spectra: Mapping[str, UnitSpectrum]) -> None:
        """A copy would make the units seem to scatter less than they do."""
        sizes = {name: float(np.linalg.norm(one.heights)) for name, one in spectra.items()}
        originals: list[str] = []
        for name, one in spectra.items():
            alike = (other for other in originals if math.isclose(sizes[name], sizes[other], rel_tol=_SAME))
            if first := next((other for other in alike if _is_copy(one, spectra[other])), None):
                self.leave_out(name, DUPLICATE, f"it is the same recording as {first}")
            else:
                originals.append(name)
        self.require_enough()


def _is_copy(one: UnitSpectrum, other: UnitSpectrum) -> bool:
    """Both the tones and the noise are the same."""
    gaps = np.abs(one.heights - other.heights)
    return bool(
        np.linalg.norm(gaps) < _SAME * np.linalg.norm(one.heights) and np.median(gaps / one.heights) < 10 * _SAME
    )


def speed_of(record: Record) -> float:
    record.require_running()
    assert record.speed is not None
    return record.speed.hz


def spectrum_of(record: Record, limit: Limit, plan: Plan) -> UnitSpectrum:
    _, lines, peaks = sharp_amplitudes(record, limit, plan.band_hz)
    heights = np.zeros(int(plan.band_hz[1] / plan.step_hz) + 2)
    both = np.hstack([lines, peaks])
    places = np.rint(both[0] / plan.step_hz).astype(int)
    np.maximum.at(heights, places[places < len(heights)], both[3, places < len(heights)])
    # At another sample rate, the record's lines may skip one of the grid's.
    heights = np.where(heights > 0, heights, np.roll(heights, 1)).clip(DYNAMIC_RANGE * heights.max())
    return UnitSpectrum(speed_of(record), heights.astype(np.float32), peaks[[0, 3]])


def reading_of(record: Record, limit: Limit) -> Reading:
    """With a doubt, if no bound would let it pass."""
    try:
        reading = measure(record, limit)
    except UnsoundError as error:
        return Reading(math.nan, math.nan, math.nan, doubt=str(error))
    high = max(reading.value, reading.high)
    doubt = reading.doubt or (None if 0 < high < math.inf else "its interval has no upper end")
    return Reading(reading.value, reading.low, math.nan if doubt else high, doubt=doubt)
