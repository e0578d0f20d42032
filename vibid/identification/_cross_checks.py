"""Checks on what was assumed: what other sources would give, and whether spare sensors agree."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vibid.core._arrays import Complexes, Floats
from vibid.identification._intervals import Reading
from vibid.identification._result import OtherSource
from vibid.identification.inference._matrices import product, pseudo_inverse, squared
from vibid.identification.inference._records import Records
from vibid.identification.inference._regression import amplitudes
from vibid.identification.inference._subbands import Subbands
from vibid.models.description._parts import GROUND
from vibid.models.ensemble._route import Setup, setup_of
from vibid.models.solvers._structure import bodies_reached
from vibid.models.solvers._sweep import ROUGH

LARGEST_MISFIT = 0.2  # twice what a sound model leaves unexplained on a real beam

_MOST_OTHER_SOURCES = 12  # both ends of six bearings; a longer table would not be read
_TINY = 1e-150
_NOISE_MARGIN = 5.0  # in power; one bin of noise seldom exceeds its mean by more


def _likely_sources(setup: Setup) -> list[str]:
    """The links named as bearings; failing those, all links; failing those, all points. Then the model's candidates.

    A force at one end of a bearing is also tried at that end of the others.
    """
    model = setup.model
    links = {name: link.between for name, link in model.links.items() if link.stiffness or link.bearing}
    links = {
        name: ends for name, ends in links.items() if "bearing" in name.casefold() or model.links[name].bearing
    } or links
    sides = {ends.index(source) for source in setup.strengths for ends in links.values() if source in ends}
    names = [*links, *(ends[side] for side in sorted(sides) for ends in links.values())] or list(model.points)
    names += model.transfer.candidates
    reached = bodies_reached(model, [setup.target])
    return [
        name
        for name in dict.fromkeys(names)
        if [name] != list(setup.strengths)
        and (name in model.links) != (name in model.points)
        and all(end == GROUND or model.points[end].body in reached for end in links.get(name, (name,)))
    ][:_MOST_OTHER_SOURCES]


def other_sources(
    setup: Setup, names: Sequence[str] | None, read: Reading, estimate: Floats
) -> tuple[OtherSource, ...]:
    """What the model as written gives if each of these alone is the source. Noise is left as it was."""
    names = _likely_sources(setup) if names is None else names
    if not names:
        return ()
    records, subbands, spectrum = read.records, read.subbands, read.spectrum
    others = replace(setup, strengths=setup_of(setup.model, names, setup.points, setup.target).strengths, either=False)
    responses = others.responses([setup.model], subbands.frequencies_hz, ROUGH)[0]
    results, power = [], read.levels.power * read.levels.counted
    for number, name in enumerate(others.strengths):
        readings, result = records.equations(responses[..., others.of_source(number)], subbands.frequencies_hz)
        ratio, *ratios = read.changes(amplitudes(readings, result, subbands.factors)[:, 0], estimate).tolist()
        peaks = (peak.amplitude * one for peak, one in zip(spectrum.peaks, ratios, strict=True))
        source = OtherSource(name, spectrum.rms * ratio, 20 * float(np.log10(ratio)), tuple(peaks))
        if setup.has_spare:
            misfit = misfits(records, subbands, readings)
            source = replace(source, misfit=float(np.sqrt(misfit**2 @ power / (power.sum() + _TINY))))
        results.append(source)
    return tuple(results)


def misfits(records: Records, subbands: Subbands, readings: Complexes) -> Floats:
    """In each subband, the share of the readings that no forces at these sources explain, nor the noise."""
    left = subbands.factors - product(readings, product(pseudo_inverse(readings), subbands.factors))
    spare = max(0, readings.shape[-2] - readings.shape[-1])
    noise = _NOISE_MARGIN * spare * subbands.unit_noise * records.floors.max()
    return np.asarray(
        np.sqrt((squared(left, (-2, -1)) - noise).clip(0) / (squared(subbands.factors, (-2, -1)) + _TINY))
    )


def prediction_errors(read: Reading, readings: Complexes) -> list[float | None]:
    """For each sensor, how far the others' prediction of it is off: in the result's quantity, and beyond noise."""
    sensors, sources = readings.shape[-2:]
    records, subbands, clear = read.records, read.subbands, np.flatnonzero(read.levels.clear_share)
    if sensors <= sources or not len(clear):
        return [None] * sensors
    readings, factors, frequencies = readings[clear], subbands.factors[clear], subbands.frequencies_hz[clear]
    to_result = 1 / np.abs(records.w_per_weight(frequencies))
    errors: list[float | None] = []
    for sensor, scale in enumerate(to_result.T**2):
        predictor = product(readings[:, sensor, None], pseudo_inverse(np.delete(readings, sensor, axis=1)))
        difference = np.insert(predictor, sensor, -1, axis=2)
        noise = np.abs(difference[:, 0]) ** 2 @ records.floors * subbands.unit_noise[clear]
        error = scale @ (squared(product(difference, factors))[:, 0] - noise).clip(0)
        errors.append(float(np.sqrt(error / (scale @ squared(factors[:, sensor]) + _TINY))))
    return errors


def conditions(readings: Complexes) -> Floats:
    """The largest singular value over the smallest: how much worse the sensors see one mix of forces than another."""
    values = np.linalg.svd(readings, compute_uv=False)
    return np.asarray(values[..., 0] / np.maximum(values[..., -1], 1e-16 * values[..., 0] + _TINY))
