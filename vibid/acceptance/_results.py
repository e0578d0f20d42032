"""What a check returns."""

import statistics
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from vibid.core._shown import Drawn, Tabular
from vibid.core._signal import Finding
from vibid.rotating._labels import LabelledPeak

PASS, INCONCLUSIVE, FAIL, ERROR = VERDICTS = ("pass", "inconclusive", "fail", "error")


def worst(verdicts: Iterable[str]) -> str:
    return max(verdicts, key=VERDICTS.index)


@dataclass(frozen=True)
class LimitResult:
    """One limit's verdict on one record, in SI. Against a baseline, the value and the bounds are relative changes."""

    name: str
    metric: str
    verdict: str
    """One of pass, fail and inconclusive."""
    reason: str
    unit: str
    """That of the value and the bounds."""
    min: float | None = None
    max: float | None = None
    """Of a mask: at `frequency_hz`, where the record comes closest to it."""
    value: float | None = None
    value_ci95: tuple[float, float] | None = None
    frequency_hz: float | None = None
    zone: str | None = None
    """The letter of the zone that the value lies in, if the limit has zones."""
    baseline: float | None = None
    """The baseline's own value."""


@dataclass(frozen=True)
class InputFile:
    """A file that a result was made from, with the SHA-256 hash of its bytes."""

    path: str
    sha256: str


@dataclass(frozen=True)
class Outline:
    """A spectrum, thinned to what a small plot can show."""

    unit: str | None
    frequencies_hz: tuple[float, ...]
    amplitude: tuple[float, ...]
    of_envelope: bool
    masks: tuple[tuple[str, tuple[float, ...], tuple[float, ...]], ...] = ()  # each one's side, frequencies and heights


@dataclass(frozen=True)
class CheckResult(Drawn, Tabular):
    """One recording against one spec."""

    path: str
    verdict: str
    """The worst of its limits'; or error, in a batch, for a file that could not be checked."""
    limits: tuple[LimitResult, ...] = ()
    error: str | None = None
    inputs: tuple[InputFile, ...] = ()
    speed_hz: float | None = None
    """The mean speed that the limits were judged at. None if the record shows none, or the spec asks for none."""
    peaks: tuple[LabelledPeak, ...] = ()
    """The largest ones, of the first limit with the worst verdict. A mask with tones counts as the first."""
    findings: tuple[str, ...] = ()
    """What the envelope says of the bearings, if a limit failed."""
    health: tuple[Finding, ...] = ()
    warnings: tuple[str, ...] = ()
    outline: Outline | None = None
    speed_origin: str | None = None
    """Where `speed_hz` comes from: "tacho"; "refined", near the spec's; or "spectrum", within the spec's range."""
    speed_range_hz: tuple[float, float] | None = None
    """The lowest and the highest speed during the record."""
    duration_s: float | None = None
    """How long the record is in its file: that of the shortest channel that was judged."""
    serial: str | None = None
    """The unit's serial number, if one was given or found."""

    @property
    def sha256(self) -> str | None:
        return self.inputs[0].sha256 if self.inputs else None

    @property
    def reasons(self) -> tuple[str, ...]:
        """Why it did not pass, each once."""
        groups: dict[str, list[str]] = {}
        for limit in sorted(self.limits, key=lambda limit: -VERDICTS.index(limit.verdict)):
            if limit.verdict != PASS:
                groups.setdefault(limit.reason, []).append(limit.name)
        named = (
            reason if len(names) == len(self.limits) > 1 else f"{', '.join(names)}: {reason}"
            for reason, names in groups.items()
        )
        return (*filter(None, [self.error]), *named, *self.findings)


@dataclass(frozen=True)
class LimitSummary:
    """One limit across the units. The figures are of those whose record was sound."""

    name: str
    unit: str
    counts: Mapping[str, int]
    """How many units got each verdict."""
    lowest: float | None
    median: float | None
    highest: float | None


@dataclass(frozen=True)
class Batch(Drawn, Tabular):
    """Many recordings against one spec, in the order of their names."""

    spec_name: str
    settings: Mapping[str, object]
    """The spec's keys, in SI and with any overrides."""
    spec_inputs: tuple[InputFile, ...]
    """The spec's file, and the profile, model and baselines that it names."""
    results: tuple[CheckResult, ...]
    version: str
    """Of the vibid that judged them."""
    finished: str
    """ISO 8601, with the offset from UTC."""
    resumed: int
    """How many results were taken from the journal."""
    warnings: tuple[str, ...]

    @property
    def verdict(self) -> str:
        """Error outranks fail, which outranks inconclusive."""
        return worst(result.verdict for result in self.results)

    @property
    def counts(self) -> dict[str, int]:
        return _counted(result.verdict for result in self.results)

    @property
    def summary(self) -> tuple[LimitSummary, ...]:
        summaries = []
        for limits in zip(*(result.limits for result in self.results if result.limits), strict=True):
            values = [limit.value for limit in limits if limit.value is not None]
            figures = (min(values), statistics.median(values), max(values)) if values else (None, None, None)
            summaries.append(
                LimitSummary(limits[0].name, limits[0].unit, _counted(one.verdict for one in limits), *figures)
            )
        return tuple(summaries)


def _counted(verdicts: Iterable[str]) -> dict[str, int]:
    counts = Counter(verdicts)
    return {verdict: counts[verdict] for verdict in VERDICTS}
