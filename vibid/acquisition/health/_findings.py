"""Faults that show in the samples themselves. Those of the time base and the file come from the readers."""

from collections.abc import Iterable, Iterator

import numpy as np

from vibid.acquisition.health._aliasing import near_nyquist
from vibid.acquisition.health._clipping import clipped
from vibid.acquisition.health._dropouts import Dropouts
from vibid.core._block_statistics import matches, survey
from vibid.core._samples import Samples, Scaled, Values, held_if_short, in_blocks
from vibid.core._signal import Finding, LazySignal, Signal, samples_of, with_health

_FEWEST_SAMPLES = 16  # fewer have no shape by which to tell clipping or a dropout


def examined(signal: Signal) -> Signal:
    """The signal with its health filled in, and a warning for each finding."""
    if signal.health is not None:
        return signal
    if isinstance(signal, LazySignal) and signal.exam:
        return with_health(signal, signal.exam())
    return with_health(signal, findings_of(signal.name, samples_of(signal)))


def findings_of(name: str, values: Values, known: Iterable[Finding] = ()) -> tuple[Finding, ...]:
    findings = list(known)
    for finding in _findings(name, in_blocks(held_if_short(values))):
        if all(finding.kind != earlier.kind for earlier in findings):
            findings.append(finding)
    return tuple(findings)


def clipping(name: str, at_limit: tuple[int, int], limit: str) -> list[Finding]:
    """From the count of samples at the limit, which may be none, and the place of the first."""
    message = (
        f"Channel {name!r} is clipped: {at_limit[0]} samples {limit}, the first being sample "
        f"{at_limit[1] + 1}. Peaks read low and false harmonics appear; record with a wider range."
    )
    return [Finding("clipping", message)] if at_limit[0] else []


def is_constant(values: Values) -> bool:
    """Whether all the finite samples are equal."""
    return bool(len(values)) and (statistics := survey(in_blocks(values))).low == statistics.high


def _findings(name: str, values: Samples) -> Iterator[Finding]:
    is_finite = not len(values) or survey(values).finite == len(values)
    missing, first = (0, 0) if is_finite else matches(values, lambda some: ~np.isfinite(some))
    if missing:
        yield Finding(
            "nan",
            f"Channel {name!r} has {missing} samples that are empty, NaN or infinite, "
            f"the first being sample {first + 1}.",
        )
    if len(values) - missing < 2:
        return
    if is_constant(values):
        yield Finding("dead", f"Channel {name!r} is dead: it is constant. Check the sensor and its cable.")
        return
    if len(values) - missing < _FEWEST_SAMPLES:
        return
    with np.errstate(all="ignore"):  # sums of a damaged file's numbers may overflow
        if not 1e-100 < (largest := survey(values).largest) < 1e100:
            values = Scaled(values, 1 / max(largest, 1e-300))
        dropouts = Dropouts(survey(values))
        cut_off, aliased = clipped(values, dropouts), near_nyquist(values)
    yield from clipping(name, cut_off, "lie flat at its extremes")
    for start, stop in values.tallied(dropouts).found[:1]:
        yield Finding(
            "gaps", f"Channel {name!r} has a gap: it stands still for {stop - start} samples from sample {start + 1}."
        )
    if aliased:
        yield Finding(
            "near_nyquist",
            f"Channel {name!r} has {aliased:.1%} of its power near the Nyquist frequency (half the sample "
            "rate). Faster vibration may be aliased into the band; sample faster, or filter before the ADC.",
        )
