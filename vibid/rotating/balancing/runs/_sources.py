"""The runs as they are given: typed, as files or as recordings."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

from vibid.acquisition._read import read
from vibid.core._errors import VibidError, naming
from vibid.core._files import PathLike
from vibid.core._signal import Signal
from vibid.rotating.balancing._angles import Sense
from vibid.rotating.balancing.runs._comparison import require_alike, require_one_pulse
from vibid.rotating.balancing.runs._recorded import recorded_run
from vibid.rotating.balancing.runs._run import Run
from vibid.rotating.balancing.runs._typed import looks_typed, typed_run

Source = Mapping[str, Signal] | PathLike


def is_typed(source: object) -> bool:
    """A file of that name wins."""
    return isinstance(source, str) and looks_typed(source) and not os.path.isfile(source)  # noqa: PTH113 (never raises)


def runs_of(
    sources: Sequence[Source], tacho: str | None, names: list[str], unit: str | None, speed: float | None, phases: Sense
) -> list[Run]:
    if len(set(names)) < len(names):
        raise VibidError("a channel is named twice. Name each once.")
    runs = []
    for number, source in enumerate(sources):
        name = f"trial {number}" if number else "the start"
        with naming(name):
            if is_typed(source):
                runs.append(typed_run(name, str(source), names, unit, speed, phases))
            elif not isinstance(source, str | os.PathLike | Mapping):
                raise VibidError(f'a {type(source).__name__} is no run. Give a recording, or text such as "170@112".')
            elif unit is not None or speed is not None:
                raise VibidError(
                    "a recording has its own unit, and its tacho gives the speed, so --speed and unit= are for typed "
                    "readings. For the speed of the grade, give --service-speed."
                )
            else:
                recording = source if isinstance(source, Mapping) else read(Path(source))
                runs.append(recorded_run(name, recording, tacho, names))
    require_alike(runs)
    require_one_pulse(runs)
    return runs
