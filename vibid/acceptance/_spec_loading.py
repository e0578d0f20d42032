"""Loading a spec, with everything that it names."""

import hashlib
import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np

from vibid._version import __version__
from vibid.acceptance._results import InputFile
from vibid.acceptance.metrics._reading import Reading
from vibid.acceptance.metrics._registry import measure
from vibid.acceptance.record._record import Record, UnsoundError
from vibid.acceptance.spec._bench import Bench, Resonance
from vibid.acceptance.spec._settings import Settings
from vibid.acquisition._profile import Profile, load_profile
from vibid.acquisition._read import format_of
from vibid.core._arrays import Floats
from vibid.core._errors import ModelError, ReadError, SpecError, VibidError, naming
from vibid.core._files import PathLike, changed_error, recording_files, stamp_of
from vibid.core._shown import Drawn
from vibid.core._threads import progress
from vibid.core._toml import beside, load, locate
from vibid.identification._identify import gives_orbit
from vibid.identification.measured._measured_w import MeasuredW
from vibid.identification.measured._w_file import load_model_or_w
from vibid.models.description._model import Model, in_plane, uneven_links
from vibid.models.description._parameters import covariance, square_root, uncertain, varied
from vibid.models.ensemble._route import setup_with_candidates
from vibid.models.ensemble._sampling import SIGMAS_FOR_95
from vibid.models.solvers._campbell import MOST_MODES, campbell
from vibid.models.solvers._modes import modes, solvable_top_hz
from vibid.rotating._diagnose import RESONANCES_UP_TO_HZ
from vibid.rotating._speed import about_speed

_HASHED_AT_ONCE, _HASHED_TWICE = 2**20, 2**25  # bytes


@dataclass(frozen=True, eq=False)
class Spec(Drawn):
    """An acceptance spec, as read by `load_spec`."""

    name: str
    settings: Mapping[str, object]
    """Its keys, in SI."""
    inputs: tuple[InputFile, ...]
    """Its own file, and each that it names."""
    warnings: tuple[str, ...]
    _bench: Bench = field(repr=False)
    _baselines: Mapping[str, Reading] = field(repr=False)


def fingerprint(spec: Spec) -> str:
    """Changes with anything that could change a result."""
    facts = [__version__, spec.settings, spec.warnings, [one.sha256 for one in spec.inputs]]
    return hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()


def hashed(path: Path) -> tuple[InputFile, ...]:
    """The file, and for LGraph the other of its pair."""
    inputs = []
    for one in dict.fromkeys(recording_files(path)):
        try:
            with one.open("rb") as file, progress("hashing") as report:
                digest, size = hashlib.sha256(), os.fstat(file.fileno()).st_size
                while data := file.read(_HASHED_AT_ONCE):
                    digest.update(data)
                    report(file.tell(), size)
            inputs.append(InputFile(str(one), digest.hexdigest()))
        except OSError as error:
            raise ReadError(f"cannot open {one}: {error.strerror}. Check the path.") from error
    return tuple(inputs)


@contextmanager
def unchanging(path: Path) -> Iterator[tuple[InputFile, ...]]:
    """The hashes of a recording that is read within. Raises `ReadError` if they may not be of what was read."""

    def stamps() -> list[tuple[int, ...]]:
        return [stamp_of(one) for one in recording_files(path)]

    before = stamps()
    try:
        inputs = hashed(path)
    except ReadError:
        format_of(path)  # it has better words for a folder
        raise
    yield inputs
    # A file system's clock may be too coarse to show a change, so the content is compared too where that is cheap.
    is_small = sum(stamp[0] for stamp in before if stamp) <= _HASHED_TWICE
    if stamps() != before or (is_small and hashed(path) != inputs):
        raise changed_error(path)


def load_spec(name_or_path: PathLike, **overrides: object) -> Spec:
    """Read an acceptance spec from a TOML file, or a shipped example by name.

    The files that the spec names lie in its folder, and those that an override names lie in the working folder.

    Parameters
    ----------
    name_or_path : path
        The spec's file, or the name of a shipped one, such as "motor-spindle".
    **overrides
        Each keyword overrides the spec's top-level key of that name, as in `speed="7200 rpm"`. Write the value as in
        the file. None overrides nothing.

    Returns
    -------
    Spec
        The spec, ready for `check`, `assert_passes` and `check_batch`.

    Raises
    ------
    SpecError
        If the spec is wrong.

    Examples
    --------
    The settings come back in SI, so 7200 rpm is 120 Hz.

    >>> import vibid
    >>> spec = vibid.load_spec("production", speed="7200 rpm")
    >>> spec.name, [round(hz, 6) for hz in spec.settings["speed"]]
    ('production', [120.0])
    """
    path = locate(name_or_path, "specs", "spec")
    given = {
        key: str(value) if isinstance(value, Path) else value for key, value in overrides.items() if value is not None
    }
    settings = load(path, Settings, SpecError, given)

    def named(key: str, folder: str, what: str) -> Path | None:
        name = getattr(settings, key)
        return None if name is None else locate(name if key in given else beside(name, path), folder, what)

    with naming(path):
        chain, model_path = named("chain", "acquisition", "chain profile"), named("model", "models", "model")
        model = load_model_or_w(model_path) if model_path else None
        _check_routes(settings, model)
        bearings = {name: table.as_bearing() for name, table in settings.bearings.items()}
        bench = Bench(
            settings, load_profile(chain) if chain else Profile(), model, _resonances(settings, model), bearings
        )
        files = {
            limit.name: path.parent / limit.baseline.replace("\\", "/") for limit in settings.limits if limit.baseline
        }
        baselines = _baselines(bench, files)
        inputs = (one for file in (path, chain, model_path, *files.values()) if file for one in hashed(file))
        name = settings.name or path.stem
        caveat = [f"Spec {name}: {settings.caveat}"] if settings.caveat else []
        keys = settings.model_dump(mode="json", exclude_defaults=True)
        warnings = (*caveat, *_about_doubts(settings), *about_speed(settings.speed))
        return Spec(name, keys, tuple(dict.fromkeys(inputs)), warnings, bench, baselines)


def _about_doubts(settings: Settings) -> list[str]:
    """Such a spec still opens, and its other limits still judge."""
    names: dict[str, list[str]] = {}
    for limit in settings.limits:
        if doubt := settings.doubt_about(limit):
            names.setdefault(doubt, []).append(repr(limit.name))
    return [f"Nothing can pass or fail {', '.join(some)}: {doubt}." for doubt, some in names.items()]


def _check_routes(settings: Settings, model: Model | MeasuredW | None) -> None:
    """Here, once, and not as the same error for each file."""
    for limit in settings.limits:
        if limit.metric == "orbit_radius" and not gives_orbit(model, [*limit.sensors.values()], limit.target):
            raise SpecError(
                f"limit {limit.name!r} is on an orbit, which needs a beam model, a target without a direction, and "
                'sensors in two planes. Write it like sensors = { ai0 = "seat1:y", ai1 = "seat1:z" }.'
            )
        if isinstance(model, Model) and limit.target:
            points: list[str | None] = [*limit.sensors.values()] or [settings.measured]
            setup_with_candidates(model, settings.source, settings.candidates, points, limit.target)
        elif isinstance(model, MeasuredW) and (
            limit.use_model or settings.source or settings.candidates or settings.measured
        ):
            raise SpecError(f"{model.name} is a measured W, so it has no modes, sources or points. Name a beam model.")


def _resonances(settings: Settings, model: Model | MeasuredW | None) -> tuple[Resonance, ...]:
    if not isinstance(model, Model):
        return ()
    return tuple(one for plane in ("yz" if uneven_links(model) else "y") for one in _in_plane(settings, model, plane))


def _in_plane(settings: Settings, model: Model, plane: str) -> tuple[Resonance, ...]:
    modes_of = partial(modes, plane=plane)
    margins = [limit for limit in settings.limits if limit.use_model]
    forcing = max((max(limit.orders) * max(settings.speed or [0.0]) for limit in margins), default=0.0)
    listed = modes_of(model, max_frequency_hz=solvable_top_hz(model, max(RESONANCES_UP_TO_HZ, 3 * forcing))).modes
    listed = listed or modes_of(model, count=1).modes
    logs, spread = np.log([mode.frequency_hz for mode in listed]), np.zeros(len(listed))
    if margins and (keys := uncertain(model)):
        steps = square_root(covariance(model, {key: model.tolerances[key] for key in keys})).T
        moved = [
            [mode.frequency_hz for mode in modes_of(one, count=len(listed)).modes] for one in varied(model, keys, steps)
        ]
        spread = SIGMAS_FOR_95 * np.linalg.norm(np.log(moved) - logs, axis=0)
    lowest, highest = _whirl_range(in_plane(model, plane), logs, max(settings.speed or [0.0]) * bool(margins))
    ends = np.exp([lowest - spread, highest + spread]).T.tolist()
    return tuple(
        Resonance(mode.frequency_hz, (low, high), mode.damping_ratio, mode.body)
        for mode, (low, high) in zip(listed, ends, strict=True)
    )


def _whirl_range(model: Model, logs: Floats, top_speed_hz: float) -> tuple[Floats, Floats]:
    """The logarithms between which spin moves these modes. A mode that cannot be followed keeps its standing one."""
    lowest, highest = logs.copy(), logs.copy()
    if top_speed_hz and any(body.rotates for body in model.bodies.values()):
        with suppress(ModelError):  # a free model, or an absurd speed, which is refused or doubted elsewhere
            for whirl in campbell(model, top_speed_hz, count=min(len(logs), MOST_MODES), orders=()).whirls:
                reached = np.log(whirl.frequencies_hz)
                lowest[whirl.mode - 1] = np.nanmin([lowest[whirl.mode - 1], *reached])
                highest[whirl.mode - 1] = np.nanmax([highest[whirl.mode - 1], *reached])
    return lowest, highest


def _baselines(bench: Bench, files: Mapping[str, Path]) -> dict[str, Reading]:
    records, readings = {path: Record(bench, path) for path in set(files.values())}, {}
    for limit in (limit for limit in bench.settings.limits if limit.baseline):
        try:
            readings[limit.name] = reading = measure(records[files[limit.name]], limit)
            if reading.doubt or not reading.low > 0:
                raise UnsoundError(reading.doubt or "it shows nothing above its noise there")
        except (UnsoundError, VibidError) as error:
            raise SpecError(
                f"{files[limit.name]} cannot be the baseline of {limit.name!r}: "
                f"{str(error).rstrip('.')}. Choose another."
            ) from None
    return readings
