"""Checks on what was assumed: what other sources would give, and whether spare sensors agree."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vibid._analysis._spectrum import Spectrum
from vibid._arrays import Complexes, Floats
from vibid.identification._cells import Cells, amplitudes
from vibid.identification._inverse import product, pseudo_inverse, squared
from vibid.identification._records import Records
from vibid.identification._result import OtherSource
from vibid.identification._setup import Setup, setup_of
from vibid.models._model import GROUND
from vibid.models._structure import bodies_reached
from vibid.models._sweep import ROUGH

LARGEST_MISFIT = 0.2

_MOST_OTHER_SOURCES = 12
_TINY = 1e-150
_NOISE_MARGIN = 5.0  # in power; one bin of noise seldom exceeds its mean by more


def _likely_sources(setup: Setup) -> list[str]:
    """The links named as bearings; failing those, all links; failing those, all points.

    A force at one end of a bearing is also tried at that end of the others.
    """
    model = setup.model
    links = {name: link.between for name, link in model.links.items() if link.stiffness or link.bearing}
    links = {
        name: ends for name, ends in links.items() if "bearing" in name.casefold() or model.links[name].bearing
    } or links
    sides = {ends.index(source) for source in setup.strengths for ends in links.values() if source in ends}
    names = [*links, *(ends[side] for side in sorted(sides) for ends in links.values())] or list(model.points)
    reached = bodies_reached(model, [setup.target])
    return [
        name
        for name in dict.fromkeys(names)
        if [name] != list(setup.strengths)
        and (name in model.links) != (name in model.points)
        and all(end == GROUND or model.points[end].body in reached for end in links.get(name, (name,)))
    ][:_MOST_OTHER_SOURCES]


def other_sources(
    setup: Setup, names: Sequence[str] | None, records: Records, cells: Cells, nominal: Complexes, spectrum: Spectrum
) -> tuple[OtherSource, ...]:
    """What the same record gives if each of these alone is the source. Noise is left as it was."""
    names = _likely_sources(setup) if names is None else names
    if not names:
        return ()
    others = setup_of(setup.model, names, setup.points, setup.target)
    frequencies = cells.frequencies_hz
    usual = amplitudes(*records.equations(nominal[0], frequencies), cells.factors)[:, 0] + _TINY
    responses = others.responses([setup.model], frequencies, ROUGH)[0]
    found, power = [], cells.weighting
    for column, name in enumerate(others.strengths):
        readings, result = records.equations(responses[..., column, None], frequencies)
        ratios = (amplitudes(readings, result, cells.factors)[:, 0] + _TINY) / usual
        ratio = float(np.sqrt((ratios[cells.bands] ** 2 @ power + _TINY) / (power.sum() + _TINY)))
        peaks = (peak.amplitude * float(one) for peak, one in zip(spectrum.peaks, ratios[cells.peaks], strict=True))
        source = OtherSource(name, spectrum.rms * ratio, 20 * float(np.log10(ratio)), tuple(peaks))
        if len(records.prepared) > 1:
            misfit = misfits(records, cells, readings)[cells.bands]
            source = replace(source, misfit=float(np.sqrt(misfit**2 @ power / (power.sum() + _TINY))))
        found.append(source)
    return tuple(found)


def misfits(records: Records, cells: Cells, readings: Complexes) -> Floats:
    """In each cell, the share of the readings that no forces at these sources explain, nor the noise."""
    left = cells.factors - product(readings, product(pseudo_inverse(readings), cells.factors))
    spare = max(0, readings.shape[-2] - readings.shape[-1])
    noise = _NOISE_MARGIN * spare * cells.unit_noise * records.floors.max()
    return np.asarray(np.sqrt((squared(left, (-2, -1)) - noise).clip(0) / (squared(cells.factors, (-2, -1)) + _TINY)))


def prediction_errors(records: Records, cells: Cells, readings: Complexes) -> list[float | None]:
    """For each sensor, how far the others' prediction of it is off: in the result's quantity, and beyond noise."""
    sensors, sources = readings.shape[-2:]
    if sensors <= sources or not cells.clear.any():
        return [None] * sensors
    clear = np.flatnonzero(cells.clear)
    readings, factors, frequencies = readings[clear], cells.factors[clear], cells.frequencies_hz[clear]
    to_result = (2 * np.pi * frequencies[:, None]) ** records.result_order / np.abs(
        records.readings_per_metre(frequencies)
    )
    errors: list[float | None] = []
    for sensor, scale in enumerate(to_result.T**2):
        predictor = product(readings[:, sensor, None], pseudo_inverse(np.delete(readings, sensor, axis=1)))
        difference = np.insert(predictor, sensor, -1, axis=2)
        noise = np.abs(difference[:, 0]) ** 2 @ records.floors * cells.unit_noise[clear]
        error = scale @ (squared(product(difference, factors))[:, 0] - noise).clip(0)
        errors.append(float(np.sqrt(error / (scale @ squared(factors[:, sensor]) + _TINY))))
    return errors


def conditions(readings: Complexes) -> Floats:
    """The largest singular value over the smallest: how much worse the sensors see one mix of forces than another."""
    values = np.linalg.svd(readings, compute_uv=False)
    return np.asarray(values[..., 0] / np.maximum(values[..., -1], 1e-16 * values[..., 0] + _TINY))
