"""Learning a spec from good units."""

import math
import os
from collections.abc import Callable, Mapping, Sequence
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from vibid.acceptance.batch._inputs import expand
from vibid.acceptance.learning._measuring import PASSES, Source, Units, draft_spec, reading_of, spectrum_of, speed_of
from vibid.acceptance.learning._plan import OVERALL, Draft, Plan, Shape
from vibid.acceptance.learning._result import ODD, Learning
from vibid.acceptance.learning._sample import Sample
from vibid.acceptance.learning._spectra import Spectra
from vibid.acceptance.learning._summary import summed_up
from vibid.acceptance.metrics._reading import Reading
from vibid.acceptance.record._record import Record
from vibid.analysis._integration import require_physical_unit
from vibid.core._errors import SpecError, VibidError, naming
from vibid.core._files import PathLike, recording_files, refuse_overwrite, replacing
from vibid.core._signal import Recording, Signal
from vibid.core._toml import locate
from vibid.core._units import to_si
from vibid.identification.measured._w_file import load_model_or_w
from vibid.models.bearings._geometry import Bearing
from vibid.models.description._model import Model

_FALSE_REJECTS = (1e-6, 0.25)  # no set of units supports less, and more is likelier a slip of per cent


def learn(
    good: PathLike | Sequence[PathLike | Recording | Signal],
    *,
    speed: float | str | Sequence[float | str] | None = None,
    output: PathLike | None = None,
    false_reject: float | str = 0.01,
    name: str | None = None,
    channel: str | Sequence[str] | None = None,
    rate: float | str | None = None,
    unit: str | None = None,
    sensitivity: str | float | None = None,
    gain: float | None = None,
    chain: PathLike | None = None,
    segment: int | None = None,
    time: Sequence[float] | None = None,
    sensor_tolerance: float | str | None = None,
    tacho: str | None = None,
    pulses_per_turn: int = 1,
    tacho_scale: float | str | None = None,
    mains: float | None = None,
    bearings: Bearing | Mapping[str, Bearing] | None = None,
    model: PathLike | None = None,
    source: str | Sequence[str] | None = None,
    measured: str | None = None,
    target: str | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> Learning:
    """Learn an acceptance spec from the recordings of good units.

    The spec bounds the overall levels, the shaft's orders, octave bands, their noise and the whole spectrum. Each bound
    is a one-sided prediction bound for log-normal levels, and together they reject at most the stated share of good
    units. Records that are odd, unsound or copies of another are named and left out.

    Parameters
    ----------
    good : path, or sequence of paths, Recordings or Signals
        One record for each unit. A path may be a file, a folder or a pattern. At least six are needed, and about 30
        give close limits.
    speed : float or str, or a pair of them, optional
        The speed of the test, such as "7200 rpm", or a lowest and a highest. A bare number is in Hz. It is needed
        unless there is a `tacho`.
    output : path, optional
        Where to write the spec. By default it is only returned, and names its files by their full paths.
    false_reject : float or str, optional
        The share of good units that may fail or be inconclusive, by all limits together. It is 0.01 by default.
    name : str, optional
        The spec's name in results. By default they use its file's name.
    channel : str or sequence of str, optional
        The channel to judge, if a record has several. Each of a sequence gets limits of its own.
    rate, unit, sensitivity, gain, chain, segment, time, sensor_tolerance : optional
        How to read a file, as the spec's keys of these names say. They are written into the spec.
    tacho, pulses_per_turn, tacho_scale, mains : optional
        The channel that measures the speed, and the mains frequency, likewise.
    bearings : Bearing, or mapping of names to them, optional
        Adds limits at the rates of each part, in the spectrum and in the envelope. By default they are the model's.
    model : path, optional
        A model's file, a shipped model's name, or a measured W's file. Adds limits on the target's displacement, as
        inferred from the first channel.
    source, measured, target : str, optional
        The model's points for the force, the sensor and the target. By default they are the model's own.
    progress : callable, optional
        If given, it is called with the number of steps done and the number in all.

    Returns
    -------
    Learning
        The spec's text, its limits, the records left out, and the false-reject rate found by leaving each unit out.

    Raises
    ------
    VibidError
        If an argument is wrong, if fewer than six records can be learnt from, or if `output` is one of the inputs.

    Examples
    --------
    Of twelve synthetic units, the last has ten times the unbalance of the others.

    >>> import numpy as np, vibid
    >>> random, t = np.random.default_rng(0), np.arange(4096) / 4096
    >>> def made(size):
    ...     return vibid.Signal(size * np.sin(2 * np.pi * 117 * t) + random.normal(0, 0.02, len(t)), 4096, "m/s^2")
    >>> units = [made(size) for size in (*random.lognormal(0, 0.15, 11), 10)]
    >>> learning = vibid.learn(units, speed="7020 rpm", output="learnt.toml")
    >>> [(one.path, one.kind) for one in learning.left_out]
    [('unit 12', 'odd')]
    >>> vibid.check("learnt.toml", made(1)).verdict, vibid.check("learnt.toml", made(5)).verdict
    ('pass', 'fail')
    """
    share = _false_reject(false_reject)
    if speed is None and tacho is None:
        raise VibidError('learning needs the speed. Give --speed, such as "7200 rpm", or --tacho.')
    if model is None and (source or measured or target):
        raise VibidError("--source, --measured and --target are points of a model. Give --model too.")
    channels = list(dict.fromkeys(map(str, np.atleast_1d([] if channel is None else channel))))
    given = {
        "name": name,
        "speed": speed,
        "channel": channels[0] if len(channels) == 1 else None,
        "rate": rate,
        "unit": unit,
        "sensitivity": sensitivity,
        "gain": gain,
        "chain": _file_or_name(chain, "acquisition", "chain profile"),
        "segment": segment,
        "time": time,
        "sensor_tolerance": sensor_tolerance,
        "tacho": tacho,
        "pulses_per_turn": None if pulses_per_turn == 1 else pulses_per_turn,
        "tacho_scale": tacho_scale,
        "mains": mains,
        "model": _file_or_name(model, "models", "model"),
        "source": source,
        "measured": measured,
    }
    keys = {key: _plain(one) for key, one in given.items() if one is not None}
    if model is not None:
        loaded = load_model_or_w(locate(model, "models", "model"))
        target = target or (loaded.transfer.target if isinstance(loaded, Model) else loaded.target)
        bearings = bearings or (loaded.bearings if isinstance(loaded, Model) else None)  # type: ignore[assignment]
    if bearings:
        named = bearings if isinstance(bearings, Mapping) else {"spindle": bearings}
        keys["bearings"] = {key: _geometry(one) for key, one in named.items()}
    path = None if output is None else Path(output)
    units = _units(good, progress)
    if path:
        files = (one for source in units.sources.values() for one in _files_of(source))
        _check_output(path, [*files, *(one for one in keys.values() if isinstance(one, Path))])
    sample = _measured(units, keys, channels if len(channels) > 1 else [None], target)
    learning = _concluded(sample, units, keys, share, path.parent if path else None)
    if path:
        with replacing(path) as temporary:
            temporary.write_text(learning.text, encoding="utf-8", errors="replace")
    return learning


def _false_reject(given: float | str) -> float:
    with naming("the false-reject rate"):
        share = to_si(given, "")
    if not _FALSE_REJECTS[0] <= share <= _FALSE_REJECTS[1]:
        raise VibidError(f'the false-reject rate is {100 * share:g} %. Give 0.0001 to 25 %, as in "1%" or 0.01.')
    return share


def _file_or_name(given: PathLike | None, folder: str, what: str) -> Path | str | None:
    if given is None:
        return None
    if not isinstance(given, str | os.PathLike):
        raise VibidError(f"a spec names its {what} by a file. Save it, and give its path.")
    return Path(given) if locate(given, folder, what) == Path(given) else str(given)


def _plain(value: Any) -> Any:
    """As TOML can hold it, from a tuple or from NumPy's types too."""
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(one) for one in value]
    return (
        float(value) if isinstance(value, Real) and not isinstance(value, int | np.integer) else np.array(value).item()
    )


def _geometry(bearing: Bearing) -> dict[str, object]:
    return {
        "balls": int(bearing.balls),
        "ball_diameter": f"{1e3 * bearing.ball_diameter:.8g} mm",
        "pitch_diameter": f"{1e3 * bearing.pitch_diameter:.8g} mm",
        "contact_angle": f"{math.degrees(bearing.contact_angle):.8g} deg",
    }


def _units(
    good: PathLike | Sequence[PathLike | Recording | Signal], progress: Callable[[int, int], object] | None
) -> Units:
    given = [good] if isinstance(good, str | os.PathLike | Recording | Signal) else list(good)
    inputs = expand([one for one in given if not isinstance(one, Recording | Signal)], [])
    if inputs.unmatched:
        raise VibidError(f"{inputs.unmatched[0]} holds or matches no recording that can be listed. Check it.")
    sources: dict[str, Source] = {str(path): path for path in inputs.files}
    sources |= {f"unit {number}": one for number, one in enumerate(given, 1) if isinstance(one, Recording | Signal)}
    steps = PASSES * len(sources)
    warnings = [text.replace("Not checked", "Not read") for text in inputs.warnings]
    return Units(sources, lambda done: progress and progress(done, steps), warnings=warnings)


def _files_of(source: Source) -> Sequence[Path]:
    return [] if isinstance(source, Signal) else recording_files(source if isinstance(source, Path) else source.path)


def _check_output(path: Path, inputs: Sequence[Path]) -> None:
    """Before any work. After `-o good/*`, a shell makes the first recording the output, and no input."""
    refuse_overwrite(path, inputs)
    if path.is_dir():
        raise VibidError(f"{path} is a folder. Name a file to write, such as spec.toml.")
    if path.exists() and path.suffix.lower() != ".toml":
        raise VibidError(f"{path} exists and is no spec, so it is kept. Choose a name that ends in .toml.")


def _plans(units: Units, keys: dict[str, Any], channels: Sequence[str | None]) -> list[Plan]:
    """Adds to the keys what the records must hold."""
    places = ({"name": one, "channel": one} if one else {} for one in channels)
    spec = draft_spec(keys, [Draft(OVERALL, {"metric": "crest_factor"} | place) for place in places])
    settings = spec._bench.settings
    if doubt := settings.doubt_about(settings.limits[0]):
        raise SpecError(f"{doubt}.")
    units.warnings += spec.warnings

    def survey(record: Record) -> tuple[float, list[Shape]]:
        signals = [record.signal(channel) for channel in channels]
        for signal in signals:
            require_physical_unit(signal, "")
        stated = settings.speed or ()
        return stated[0] if len(stated) == 1 else speed_of(record), [Shape.of(signal) for signal in signals]

    speeds, shapes = zip(*units.each(spec._bench, survey).values(), strict=True)
    speed_hz = float(np.median(speeds))
    plans = [Plan(one, Shape.common(some), speed_hz) for one, *some in zip(channels, *shapes, strict=True)]
    keys.setdefault("speed", f"{60 * speed_hz:.5g} rpm")
    keys["min_duration"] = f"{min(plan.shape.duration_s for plan in plans):g} s"
    for plan in plans:
        if not plan.band_hz[0] < speed_hz < plan.band_hz[1] / 2:
            raise SpecError(
                f"records of {plan.shape.duration_s:g} s at {plan.shape.rate_hz:g} Hz cannot show a shaft at "
                f'{60 * speed_hz:.0f} rpm. Check the speed, which is in Hz unless it is written like "7200 rpm".'
            )
    return plans


def _measured(units: Units, keys: dict[str, Any], channels: Sequence[str | None], target: str | None) -> Sample:
    plans = _plans(units, keys, channels)
    bench = draft_spec(keys, [plan.mask for plan in plans], plans)._bench
    pairs = list(zip(bench.settings.limits, plans, strict=True))
    lines = units.each(bench, lambda record: [spectrum_of(record, *pair) for pair in pairs])
    units.leave_out_copies({name: some[0] for name, some in lines.items()})

    def spectra() -> list[Spectra]:
        return [Spectra(plan.step_hz, [lines[name][at] for name in units.sources]) for at, plan in enumerate(plans)]

    drafts = [draft for plan, some in zip(plans, spectra(), strict=True) for draft in plan.levels(some, bench)]
    drafts += plans[0].of_target(spectra()[0], target) if target else ()
    bench = draft_spec(keys, drafts)._bench

    def levels(record: Record) -> list[Reading]:
        return [reading_of(record, limit) for limit in bench.settings.limits]

    readings = units.each(bench, levels)
    values, highs, doubts = (
        np.array([[getattr(one, key) for one in row] for row in readings.values()])
        for key in ("value", "high", "doubt")
    )
    return Sample(list(readings), drafts, values, highs, doubts, plans, spectra())


def _concluded(whole: Sample, units: Units, keys: dict[str, Any], false_reject: float, folder: Path | None) -> Learning:
    odd = whole.odd(false_reject)
    for row, reason in odd.items():
        units.leave_out(whole.names[row], ODD, reason)
    units.require_enough()
    sample = whole.without(list(odd))
    # A limit that cannot decide one good unit in some dozens would reject more than all the others together.
    doubts = [[one for one in column if one] for column in sample.doubts.T]
    units.warnings += [
        f"There is no limit on {draft.name}, since {len(some)} of the units could not pass any: {some[0]}."
        for draft, some in zip(sample.drafts, doubts, strict=True)
        if some
    ]
    sample = sample.with_limits([column for column, some in enumerate(doubts) if not some])
    return summed_up(sample, [one.of(list(odd)) for one in whole.spectra], units, keys, false_reject, folder)
