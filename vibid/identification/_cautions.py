"""What an engineer must know before signing an identification."""

import math
from collections.abc import Iterable, Iterator

from vibid.core._arrays import Floats
from vibid.identification._cross_checks import LARGEST_MISFIT
from vibid.identification._intervals import NOISE
from vibid.identification._result import Identification, IdentifiedPeak
from vibid.identification.measured._measured_w import MeasuredW
from vibid.models.description._model import Model, about_values
from vibid.models.description._parts import values_in_z
from vibid.models.solvers._transfer import Transfer

_ILL_CONDITIONED = 100.0  # an error of 1 % in a sensor can then be all of a force


def cautions(result: Identification, gains: Floats, planes: int) -> Iterator[str]:
    """`gains` are those of the result's peaks, before any limit. The sensors lie in this many `planes`."""
    if isinstance(result.model, MeasuredW):
        yield from _about_measured_w(result, result.model)
    else:
        yield from _about_model(result, result.model, planes)
        yield from _about_sensors(result, planes)
    if result.spectrum.averages > 1 and result.untrusted_bands_hz:
        yield "The untrusted bands are found from the averaged spectrum, so a very faint tone in one stays held back."
    # Telling forces apart takes a large gain as a rule; the condition number speaks for that case.
    steep = [peak for peak, gain in zip(result.peaks, gains, strict=True) if gain > result.gain_ceiling]
    if steep and planes == 1 and min(len(result.sensors), len(result.sources)) == 1:
        points = " and ".join(sensor.point for sensor in result.sensors)
        yield (
            f"At {_listed(steep)} Hz, {points} {'is' if len(result.sensors) == 1 else 'are'} near a node, "
            "so a small error in the model changes these peaks greatly."
        )


def _listed(peaks: Iterable[IdentifiedPeak]) -> str:
    return ", ".join(f"{peak.frequency_hz:.1f}" for peak in peaks)


def _about_model(result: Identification, model: Model, planes: int) -> Iterator[str]:
    yield from model.warnings if all(one.direction == "y" for one in result.sensors) else about_values(model)
    if result.tolerances == "exact":
        causes = "".join(f" and {one.name}" for one in result.contributions if one.name != NOISE)
        yield (
            f"The model is taken as exact, so the intervals cover the record's noise{causes} alone. "
            "That suits synthetic records only: no real spindle is just like its model."
        )
    elif result.tolerances == "typical":
        yield (
            "The model states no [tolerances], so the intervals use typical ones. "
            "State your own, or calibrate it, and the estimate improves too."
        )
    if planes > 1 and result.tolerances == "stated" and not any(map(values_in_z, model.links.values())):
        yield (
            "The model gives each link one value for both planes, so the intervals allow them to differ only by its "
            "tolerance. Real mounts often differ more: give them a stiffness_z, and calibrate it on a tap along z."
        )
    left_out = [other for other in result.other_sources if (other.misfit or 0.0) < LARGEST_MISFIT]
    if left_out and not result.candidates:
        worst = max(left_out, key=lambda other: abs(other.rms_change_db))
        yield (
            "The intervals do not cover a wrong source. "
            f"With {worst.source} as the source, the RMS would move by {worst.rms_change_db:+.1f} dB. "
            "If the source is not known, name the possible ones with --candidate."
        )
    if result.candidates and len(result.sensors) == planes:
        place = f" A second sensor at {result.second_sensor} would tell them apart best." * bool(result.second_sensor)
        yield (
            f"One sensor{' in each plane' * (planes > 1)} cannot tell the source, so the estimate is for "
            f"{result.sources[0].name} and the intervals take in {', '.join(result.candidates)}.{place}"
        )


def _about_sensors(result: Identification, planes: int) -> Iterator[str]:
    if len(result.sensors) < planes * len(result.sources):
        sources = f"sources ({len(result.sources)}{' in each of two planes' * (planes > 1)})"
        yield (
            f"There are fewer sensors ({len(result.sensors)}) than {sources}. The result rests "
            "on the sources' prior strengths and tends to read low, so go by the intervals, or add sensors."
        )
    elif close := [peak for peak in result.peaks if peak.condition > _ILL_CONDITIONED]:
        yield f"At {_listed(close)} Hz the sensors can hardly tell the sources apart, so each force is in doubt."
    poor = [sensor for sensor in result.sensors if (sensor.prediction_error or 0.0) > LARGEST_MISFIT]
    unexplained = [peak for peak in result.peaks if (peak.misfit or 0.0) >= LARGEST_MISFIT]
    remedy = "Look for a missing source, a wrong model, or a sensor with a wrong place, sign or sensitivity."
    if planes == 1 and isinstance(result.transfer, Transfer) and result.transfer.backward:
        remedy += " At speed, the direction of whirl can do this too, and a sensor in the other plane would show it."
    if unexplained:
        yield f"At {_listed(unexplained)} Hz the sensors disagree: no forces at these sources explain them. {remedy}"
    # One sensor may be hard to predict only because the others are alike. A real fault spoils most predictions.
    elif 2 * len(poor) > len(result.sensors):
        errors = ", ".join(f"{sensor.point} by {sensor.prediction_error:.0%}" for sensor in poor)
        yield f"The other sensors' prediction misses {errors}. {remedy}"


def _about_measured_w(result: Identification, curve: MeasuredW) -> Iterator[str]:
    yield from (f"When {curve.name} was measured: {text}" for text in curve.warnings)
    yield "A measured W holds for the machine, sensor's place and sources of its own runs."
    if curve.held_out is None:
        yield f"{curve.name} was never tried on other data, so its intervals may be far too narrow. Measure it again."
    elif not curve.held_out.run_errors:
        yield (
            f"{curve.name} comes from one run, so its intervals hold for that load and speed alone. "
            "Measure it from several runs to use it at others."
        )
    if math.isinf(result.rms_ci95[1]):
        yield (
            f"The record has vibration where {curve.name} is not known, so the RMS has no upper bound. "
            "Narrow --band, or measure W again with a run-up or a hit."
        )
