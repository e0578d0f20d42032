"""Synthetic production lines, whose values are drawn and not measured."""

import hashlib
from datetime import UTC, datetime, timedelta

import numpy as np

import vibid
from vibid.acceptance._results import worst
from vibid.acceptance.history._database import writing
from vibid.acceptance.history._store import Store

START = datetime(2025, 3, 3, 6, tzinfo=UTC)


def spec_of(folder, names=("level",), name="line", bound='"2 mm/s"', more="", **overrides):
    limits = (f"[[limits]]\nname = '{one}'\nmetric = 'rms'\nmax = {bound}\n{more}\n" for one in names)
    (path := folder / f"{name}.toml").write_text("".join(limits), encoding="utf-8")
    return vibid.load_spec(path, **overrides)


def result_of(spec, values, content, path=None):
    """Of a recording with that content. The values are in mm/s, and None stands for an unsound record."""
    limits = []
    for limit, one in zip(spec._bench.settings.limits, values, strict=True):
        value = None if one is None else 1e-3 * float(one)
        verdict = "inconclusive" if value is None else "fail" if value > limit.max else "pass"
        reason = (
            "it is clipped"
            if one is None
            else f"{one:.4f} mm/s is {'above' if verdict == 'fail' else 'within'} the limit"
        )
        interval = value and (0.99 * value, 1.01 * value)
        limits.append(
            vibid.LimitResult(limit.name, "rms", verdict, reason, limit.unit, None, limit.max, value, interval)
        )
    source = vibid.InputFile(
        path or f"units/synthetic_{content}.tdms", hashlib.sha256(str(content).encode()).hexdigest()
    )
    return vibid.CheckResult(source.path, worst(one.verdict for one in limits), tuple(limits), inputs=(source,))


def fill(path, spec, runs, first=0):
    """Each run is a serial and its values. They are ten minutes apart, and each is a new recording."""
    store = Store(path, spec)
    with writing(path) as database:
        for number, (serial, values) in enumerate(runs, first):
            time = START + timedelta(minutes=10 * number)
            store.insert(database, result_of(spec, values, number), serial, "bench 1", "shift A", time)
    return path


def busy_line(folder, units, limits=10):
    """Units scatter by 20 % and the bench by 5 %. The first limit shifts, the second creeps, and 2 % are faulty.

    A unit that fails is repaired and run again, and every 20th is run three times.
    """
    random, along = np.random.default_rng(units), np.arange(units) / units
    logs = random.normal(0, 0.2, (units, limits)) - np.linspace(0, 0.5, limits)
    logs[:, 0] += 0.25 * (along >= 0.7) - 0.15
    logs[:, 1] += np.clip(along - 0.5, 0, 1) * 0.7 - 0.2
    faults = np.log(4) * (random.random((units, limits)) < 0.02 * (np.arange(limits) == limits - 1))

    def runs():
        for unit in range(units):
            values = np.exp(logs[unit] + faults[unit] + random.normal(0, 0.05, limits))
            yield f"{unit:06d}", values
            later = logs[unit].clip(max=0.5) if values.max() > 2 else logs[unit] + faults[unit]
            for _ in range(1 if values.max() > 2 else 2 * (unit % 20 == 0)):
                yield f"{unit:06d}", np.exp(later + random.normal(0, 0.05, limits))

    names = ["overall", *(f"order {order}" for order in range(1, limits - 1)), "outer race"]
    return fill(folder / f"line-{units}.sqlite", spec_of(folder, names), runs())
