"""Records of force and response, checked, lined up in time and brought to a size of 1."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from vibid.analysis._integration import checked
from vibid.core._arrays import Floats
from vibid.core._errors import UnitError, VibidError
from vibid.core._samples import Samples, Values, cut
from vibid.core._signal import Signal, known_rate, samples_of
from vibid.core._units import FRF_UNITS, MOTION_UNITS
from vibid.modal._input_checks import at_unit_size, rails_of
from vibid.modal._records import Rails, size_of, stretch
from vibid.modal.frf._impacts import Hammering

UNIT_REMEDY = (
    "Give the response's with --unit or --sensitivity, and the force's with --force-unit or --force-sensitivity."
)

_SAME_RATE = 1e-4  # rates that are fitted to rounded stamps differ by that much
_FEWEST_SHARED = 16  # samples. It only tells channels that do not overlap; a block's own limit is higher


@dataclass(frozen=True, eq=False)
class Runs:
    name: str
    rate: float
    forces: list[Values]
    responses: list[Values]
    hammerings: list[Hammering]  # of the forces as they were recorded
    force_rails: list[Rails]
    rails: list[Rails]  # of the responses
    starts_s: list[float]
    delay_s: float  # by which the response is sampled later than the force: under a sample
    force_scale: float
    scale: float  # of response over force
    quantity: str | None
    warnings: tuple[str, ...]
    signals: list[Signal]  # each record's force and response


def runs_of(force: Signal | Sequence[Signal], response: Signal | Sequence[Signal]) -> Runs:
    forces, responses = _records(force), _records(response)
    if not forces or len(forces) != len(responses):
        raise VibidError(f"there are {len(forces)} forces and {len(responses)} responses. Give one of each a record.")
    rates = [known_rate(signal) for signal in (*forces, *responses)]
    if np.ptp(rates) > _SAME_RATE * rates[0]:
        raise VibidError(f"the sample rates run from {min(rates):g} to {max(rates):g} Hz. Use records of one rate.")
    if forces[0].quantity in MOTION_UNITS or responses[0].quantity == "force":
        raise UnitError(
            f"the force {forces[0].name!r} is in {forces[0].unit or 'no known unit'}, and the response "
            f"{responses[0].name!r} in {responses[0].unit or 'no known unit'}. Check which channel is which."
        )
    quantity = None
    if forces[0].quantity == "force":
        quantity = dict(zip(MOTION_UNITS, FRF_UNITS, strict=True)).get(responses[0].quantity or "")
    unscaled = [] if quantity else [f"A unit is not known, so no stiffness or mass is given. {UNIT_REMEDY}"]

    force_scale, response_scale = _size(forces), _size(responses)
    cuts = [_shared_parts(*pair, rates[0]) for pair in zip(forces, responses, strict=True)]
    pushes = [at_unit_size(samples_of(one), force_scale) for one in forces]
    motions = [at_unit_size(samples_of(one), response_scale) for one in responses]
    shared = [cut(one, part.start, part.stop) for one, (part, _) in zip(pushes, cuts, strict=True)]
    return Runs(
        name=f"{responses[0].name} / {forces[0].name}",
        rate=rates[0],
        forces=shared,
        hammerings=[Hammering(one, rates[0]) for one in shared],
        responses=[cut(one, part.start, part.stop) for one, (_, part) in zip(motions, cuts, strict=True)],
        force_rails=list(map(rails_of, forces, pushes)),
        rails=list(map(rails_of, responses, motions)),
        starts_s=[one.start_s + part.start / rates[0] for one, (part, _) in zip(forces, cuts, strict=True)],
        delay_s=responses[0].start_s - forces[0].start_s + (cuts[0][1].start - cuts[0][0].start) / rates[0],
        force_scale=force_scale,
        scale=response_scale / force_scale,
        quantity=quantity,
        warnings=(*(text for signal in (*forces, *responses) for text in signal.warnings), *unscaled),
        signals=[one for pair in zip(forces, responses, strict=True) for one in pair],
    )


def without_lag(runs: Runs, lag_s: float) -> Runs:
    """With the response that much earlier: by whole samples here, and by the rest in `delay_s`."""
    whole = round(lag_s * runs.rate)
    if abs(whole) > min(map(len, runs.forces)) // 2:
        raise VibidError(f"the delay of {lag_s:g} s is most of the record. Check it, and its unit.")
    responses = [_Earlier(response, whole) if whole else response for response in runs.responses]
    return replace(runs, responses=responses, delay_s=runs.delay_s + whole / runs.rate - lag_s)


class _Earlier(Samples):
    """Mirrored samples fill the gap, so that the blocks keep their length."""

    def __init__(self, source: Values, samples: int) -> None:
        super().__init__(len(source))
        self._source, self._samples = source, samples

    def read(self, start: int, stop: int) -> Floats:
        last = len(self) - 1
        places = last - np.abs(last - np.abs(np.arange(start, stop) + self._samples))
        first = int(places.min(initial=last))
        return np.asarray(stretch(self._source, first, int(places.max(initial=first)) + 1)[places - first])


def _records(given: Signal | Sequence[Signal]) -> list[Signal]:
    signals = [checked(signal) for signal in ([given] if isinstance(given, Signal) else given)]
    if len(units := {signal.unit or "no known unit" for signal in signals}) > 1:
        raise UnitError(f"channel {signals[0].name!r} is in {' and in '.join(sorted(units))}. Use records of one unit.")
    return signals


def _size(signals: Sequence[Signal]) -> float:
    for signal in signals:
        if not size_of(samples_of(signal)):
            raise VibidError(f"channel {signal.name!r} never changes. Check its sensor, or choose another channel.")
    return max(size_of(samples_of(signal)) for signal in signals)


def _shared_parts(force: Signal, response: Signal, rate: float) -> tuple[slice, slice]:
    late = round((response.start_s - force.start_s) * rate)
    first, second = max(late, 0), max(-late, 0)
    count = min(len(force) - first, len(response) - second)
    if count < _FEWEST_SHARED:
        raise VibidError(
            f"the force starts at {force.start_s:g} s and the response at {response.start_s:g} s, so they do not "
            "overlap. Use channels that were recorded together."
        )
    return slice(first, first + count), slice(second, second + count)
