"""Synthetic recordings with their truth, from a recipe."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Integral
from pathlib import Path

import numpy as np

from vibid.acquisition._profile import Profile, load_profile
from vibid.core._errors import SpecError, VibidError, naming
from vibid.core._files import PathLike, recording_files, replacing, together
from vibid.core._shown import Drawn
from vibid.core._toml import beside, load, locate
from vibid.core._units import parse_sensitivity
from vibid.models.description._model import Model, load_model
from vibid.synthesis._adc import SUFFIXES, write_recording
from vibid.synthesis._motions import motions, run_of
from vibid.synthesis._recipe import Recipe

GOOD, CORRUPTIONS = "good", ("clipped", "dead", "short", "truncated", "unreadable")

_OVERLOAD, _SHORT_SAMPLES, _KEPT_BYTES, _TACHO_LEVEL = 2.0, 200, 0.6, 0.5  # the first and last are of the range
_MOST_UNITS = 100_000


@dataclass(frozen=True, eq=False)
class Synthetic(Drawn):
    """A synthetic recording that has been written, and the truth about it."""

    path: Path
    condition: str
    """Either "good", one of the recipe's faults, or clipped, dead, short, truncated or unreadable."""
    truth: Mapping[str, object]
    """As in the truth file, in SI."""


@dataclass(frozen=True, eq=False)
class _Rig:
    recipe: Recipe
    profile: Profile
    model: Model | None
    sensitivity: str | float
    gain: float


def _rig(name_or_path: PathLike, seed: int | None, chain: PathLike | None) -> _Rig:
    path = locate(name_or_path, "recipes", "recipe")
    recipe = load(path, Recipe, SpecError, {} if seed is None else {"seed": seed})
    with naming(path):
        profile = load_profile(chain or beside(recipe.chain, path))
        sensitivity = recipe.sensitivity or profile.sensor.sensitivity
        if sensitivity is None or parse_sensitivity(sensitivity)[1] != "acceleration":
            raise SpecError('neither it nor its chain has an accelerometer. Add one, as in sensitivity = "100 mV/g".')
        model = load_model(beside(recipe.model, path)) if recipe.model else None
    return _Rig(recipe, profile, model, sensitivity, recipe.gain or profile.conditioner.gain)


def truth_path(recording: Path) -> Path:
    return recording.with_name(f"{recording.name}.truth.json")


def synthesize(
    recipe: PathLike, path: PathLike, *, seed: int | None = None, chain: PathLike | None = None
) -> Synthetic:
    """Write one synthetic recording from a recipe, with its truth beside it.

    The file holds volts. The truth goes into a file of the same name with ".truth.json" added.

    Parameters
    ----------
    recipe : path
        The recipe's TOML file, or the name of a shipped one, such as "tones" or "production".
    path : path
        The file to write. It ends in .tdms (NI), .dat (LGraph, with its .par), .csv, .wav or .uff.
    seed : int, optional
        A whole number, 0 or more, that fixes the noise and the scatter. By default it is the recipe's own.
    chain : path, optional
        The name or path of the measurement chain's profile. By default it is the recipe's own.

    Returns
    -------
    Synthetic
        The file's path, and the truth in SI.

    Raises
    ------
    SpecError
        If the recipe is wrong.

    Examples
    --------
    The largest velocity in this recipe is a tone of 2 mm/s at 117.3 Hz.

    >>> import vibid
    >>> made = vibid.synthesize("tones", "synthetic.tdms")
    >>> signal = vibid.read(made.path, sensitivity="100 mV/g")[1]
    >>> peak = vibid.spectrum(signal, quantity="velocity").peaks[0]
    >>> round(peak.frequency_hz, 1), round(1e3 * peak.amplitude, 2)
    (117.3, 2.0)
    """
    rig, path = _rig(recipe, seed, chain), Path(path)
    with together([*_files_of(path), truth_path(path)]):
        made = _made(rig, path, GOOD, np.random.default_rng(rig.recipe.seed))
        _save_json(made.truth, truth_path(path))
    return made


def synthesize_batch(
    recipe: PathLike,
    folder: PathLike,
    units: int,
    *,
    faulty: int = 0,
    corrupt: int = 0,
    suffix: str = ".tdms",
    seed: int | None = None,
    chain: PathLike | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> tuple[Synthetic, ...]:
    """Write a synthetic recording for each of many units, some of them faulty or corrupt.

    The folder also gets `truth.json`, which says which units are which.

    Parameters
    ----------
    recipe : path
        The recipe's TOML file, or the name of a shipped one, such as "tones" or "production".
    folder : path
        The folder to write into. The files are named synthetic_001 and so on.
    units : int
        How many recordings to write in all, from 1 to 100000.
    faulty : int, optional
        How many of them have a fault; none by default. They take the recipe's [faults] in turn.
    corrupt : int, optional
        How many of them are bad data; none by default. They are clipped, dead, short, truncated and unreadable in turn.
    suffix : {".tdms", ".dat", ".csv", ".wav", ".uff"}, optional
        The files' format, as for `synthesize`. The default is ".tdms".
    seed : int, optional
        A whole number, 0 or more, that fixes the noise and the scatter. By default it is the recipe's own.
    chain : path, optional
        The name or path of the measurement chain's profile. By default it is the recipe's own.
    progress : callable, optional
        If given, it is called with the number of units done and the number in all.

    Returns
    -------
    tuple of Synthetic
        The path, the condition and the truth of each unit, in the order of their names.

    Raises
    ------
    SpecError
        If the recipe is wrong, or if faulty units are asked for and it has no [faults].
    VibidError
        If there are more faulty and corrupt units than `units`.

    Examples
    --------
    >>> import vibid
    >>> made = vibid.synthesize_batch("production", "synthetic_units", 3, faulty=1, corrupt=1)
    >>> sorted(unit.condition for unit in made)
    ['clipped', 'good', 'unbalance']
    """
    rig, folder = _rig(recipe, seed, chain), Path(folder)
    for what, count, least in (("units", units, 1), ("faulty units", faulty, 0), ("corrupt units", corrupt, 0)):
        if not (isinstance(count, Integral) and least <= count <= _MOST_UNITS):
            raise VibidError(f"the count of {what} is {count}. Give a whole number from {least} to {_MOST_UNITS}.")
    if faulty + corrupt > units:
        raise VibidError(f"{faulty} faulty and {corrupt} corrupt units are asked of {units}. Ask for more units.")
    faults = list(rig.recipe.faults)
    if (faulty and not faults) or {GOOD, *CORRUPTIONS} & set(faults):
        raise SpecError(
            f"faulty units need [faults.NAME] in the recipe, with no NAME among {GOOD}, {', '.join(CORRUPTIONS)}."
        )
    conditions = [faults[i % len(faults)] for i in range(faulty)] + [
        CORRUPTIONS[i % len(CORRUPTIONS)] for i in range(corrupt)
    ]
    conditions += [GOOD] * (units - len(conditions))
    seeds = np.random.SeedSequence(rig.recipe.seed).spawn(units + 1)
    paths = [folder / f"synthetic_{number:0{max(3, len(str(units)))}}{suffix}" for number in range(1, units + 1)]
    made = []
    with together([*(one for path in paths for one in _files_of(path)), folder / "truth.json"]):
        for number, place in enumerate(np.random.default_rng(seeds[0]).permutation(units), 1):
            made.append(_made(rig, paths[number - 1], conditions[place], np.random.default_rng(seeds[number])))
            if progress:
                progress(number, units)
        _save_json({"synthetic": True, "units": [one.truth for one in made]}, folder / "truth.json")
    return tuple(made)


def _files_of(path: Path) -> list[Path]:
    if path.suffix.lower() not in SUFFIXES:
        raise VibidError(f"cannot tell what to write to {path}. End its name in {', '.join(SUFFIXES)}.")
    return [path, path.with_suffix(".par")] if path.suffix.lower() == ".dat" else [path]


def _made(rig: _Rig, path: Path, condition: str, random: np.random.Generator) -> Synthetic:
    recipe, adc = rig.recipe, rig.profile.adc
    run = run_of(recipe, rig.model, random)
    parts = [part for some in (recipe, recipe.faults.get(condition)) if some for part in motions(run, some)]
    rest = np.zeros(len(run.times))
    sensors = {"measured": sum((part.measured for part in parts), rest)}
    if recipe.record_target or recipe.record:
        still = np.zeros((1 + len(recipe.record), len(rest)))
        target, *others = sum((still + part.elsewhere for part in parts), still)
        sensors |= {"target": target} if recipe.record_target else {}
        sensors |= {f"point {name}": values for name, values in zip(recipe.record, others, strict=True)}
    per_unit = parse_sensitivity(rig.sensitivity)[0] * rig.gain
    volts = {
        role: per_unit * (one + recipe.noise * random.standard_normal(len(run.times))) for role, one in sensors.items()
    }
    if condition == "clipped":
        volts["measured"] *= _OVERLOAD * (adc.range or 1.0) / (np.abs(volts["measured"]).max() or 1.0)
    volts["measured"] *= condition != "dead"
    if recipe.hammer_sensitivity:
        volts["hammer"] = recipe.hammer_sensitivity * sum((rest + part.hammer for part in parts), rest)
    if recipe.tacho:
        volts["tacho"] = _TACHO_LEVEL * (adc.range or 1.0) * (1 + np.tanh(8 * np.sin(2 * np.pi * run.turns))) / 2
    kept = [one[: _SHORT_SAMPLES if condition == "short" else None] for one in volts.values()]
    step, clipped = write_recording(kept, recipe.rate, adc, recipe.adc_noise, random, path)
    if condition in ("truncated", "unreadable"):
        _damage(path, condition)
    truth = {
        "synthetic": True,
        "file": path.name,
        "condition": condition,
        "seed": recipe.seed,
        "sample_rate_hz": recipe.rate,
        "channels": list(volts),
        "sensitivity": rig.sensitivity,
        "gain": rig.gain,
        "adc_step_v": step,
        "clipped": clipped,
        "noise_rms": recipe.noise,
        "speed_hz": run.speeds[[0, -1]].tolist() if recipe.speed else None,
        "parts": [part.truth for part in parts],
    }
    return Synthetic(path, condition, truth)


def _damage(path: Path, condition: str) -> None:
    for one in {path} if condition == "truncated" else set(recording_files(path)):
        data = one.read_bytes()
        # An odd length, as when the bench stops within a sample.
        data = data[: int(_KEPT_BYTES * len(data)) | 1] if condition == "truncated" else b"\x01" * 512
        with replacing(one) as temporary:
            temporary.write_bytes(data)


def _save_json(fields: Mapping[str, object], path: Path) -> None:
    with replacing(path) as temporary:
        temporary.write_text(json.dumps(fields, indent=1) + "\n", encoding="utf-8", newline="\n")
