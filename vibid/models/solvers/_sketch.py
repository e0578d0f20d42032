"""All that a drawing of a model shows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral

from vibid.core._errors import ModelError
from vibid.core._toml import KeyFault
from vibid.models.description._layout import left_ends, out_of_line
from vibid.models.description._model import Model, Route, check_route
from vibid.models.solvers._modes import Mode, modes
from vibid.models.solvers._structure import free_motions

_MOST_MODES = 24


@dataclass(frozen=True, eq=False)
class Sketch:
    model: Model
    left_ends: Mapping[str, float]
    out_of_line: Mapping[str, float]
    sources: tuple[str, ...]
    sensors: tuple[str, ...]
    target: str | None
    modes: tuple[Mode, ...]
    warnings: tuple[str, ...]


def sketch(model: Model, mode_count: int, sources: Sequence[str], sensors: Sequence[str], target: str | None) -> Sketch:
    """Sources, sensors and target default to the model's own, if it has any."""
    if not (isinstance(mode_count, Integral) and 0 <= mode_count <= _MOST_MODES):
        raise ModelError(f"the count of modes to draw is {mode_count}. Ask for 0 to {_MOST_MODES}.")
    try:
        for route in (
            *(Route(source=name) for name in sources),
            *(Route(measured=name) for name in sensors),
            Route(target=target),
        ):
            check_route(model, route)
    except KeyFault as fault:
        raise ModelError(f"model {model.name}, --{fault.key}: {fault}") from None
    own, gaps, warnings = model.transfer, out_of_line(model), list(model.warnings)
    warnings += [
        f"The ends of link {name} lie {1e3 * gap:.3g} mm apart along the axis. Check the x of "
        f"{' and '.join(model.links[name].between)}, and the segments' lengths."
        for name, gap in gaps.items()
    ]
    if free := free_motions(model):
        warnings.append(f"The model has {free} free motions at 0 Hz. Unless it is meant to float, a link is missing.")
    return Sketch(
        model=model,
        left_ends=left_ends(model),
        out_of_line=gaps,
        sources=tuple(sources or filter(None, [own.source])),
        sensors=tuple(sensors or filter(None, [own.measured])),
        target=target or own.target,
        modes=modes(model, count=mode_count).modes if mode_count else (),
        warnings=tuple(warnings),
    )
