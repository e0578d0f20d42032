"""What an engineer must know before signing an identification."""

import math
from collections.abc import Iterable, Iterator

from vibid._arrays import Floats
from vibid.identification._checks import LARGEST_MISFIT
from vibid.identification._measured_w import MeasuredW
from vibid.identification._result import Identification, IdentifiedPeak
from vibid.models._model import Model
from vibid.models._parameters import uncertain

_ILL_CONDITIONED = 100.0


def cautions(result: Identification, gains: Floats) -> Iterator[str]:
    """`gains` are those of the result's peaks, before any limit."""
    if isinstance(result.model, MeasuredW):
        yield from _about_measured_w(result, result.model)
    else:
        yield from _about_model(result, result.model)
        yield from _about_sensors(result)
    if result.spectrum.averages > 1 and result.untrusted_bands_hz:
        yield "The untrusted bands are found from the averaged spectrum, so a very faint tone in one stays held back."
    # Telling forces apart takes a large gain as a rule; the condition number speaks for that case.
    steep = [peak for peak, gain in zip(result.peaks, gains, strict=True) if gain > result.gain_ceiling]
    if steep and min(len(result.sensors), len(result.sources)) <= 1:
        points = " and ".join(sensor.point for sensor in result.sensors)
        yield (
            f"At {_listed(steep)} Hz, {points} {'is' if len(result.sensors) == 1 else 'are'} near a node, "
            "so a small error in the model changes these peaks greatly."
        )


def _listed(peaks: Iterable[IdentifiedPeak]) -> str:
    return ", ".join(f"{peak.frequency_hz:.1f}" for peak in peaks)


def _about_model(result: Identification, model: Model) -> Iterator[str]:
    yield from model.warnings
    if uncertain(model) or model.unexplained:
        if possible := [other for other in result.other_sources if (other.misfit or 0.0) < LARGEST_MISFIT]:
            worst = max(possible, key=lambda other: abs(other.rms_change_db))
            yield (
                "The intervals do not cover a wrong source. "
                f"With {worst.source} as the source, the RMS would move by {worst.rms_change_db:+.1f} dB."
            )
        return
    causes = [one.name for one in result.contributions if one.name != "noise"]
    yield (
        f"The intervals cover the record's noise{''.join(f' and {name}' for name in causes)} alone. "
        "A wrong source or an uncalibrated model can move the result far more. The model states no [tolerances]."
    )


def _about_sensors(result: Identification) -> Iterator[str]:
    if len(result.sensors) < len(result.sources):
        yield (
            f"There are fewer sensors ({len(result.sensors)}) than sources ({len(result.sources)}). The result rests "
            "on the sources' prior strengths and tends to read low, so go by the intervals, or add sensors."
        )
    elif close := [peak for peak in result.peaks if peak.condition > _ILL_CONDITIONED]:
        yield f"At {_listed(close)} Hz the sensors can hardly tell the sources apart, so each force is in doubt."
    poor = [sensor for sensor in result.sensors if (sensor.prediction_error or 0.0) > LARGEST_MISFIT]
    unexplained = [peak for peak in result.peaks if (peak.misfit or 0.0) >= LARGEST_MISFIT]
    remedy = "Look for a missing source, a wrong model, or a sensor with a wrong place, sign or sensitivity."
    if unexplained:
        yield f"At {_listed(unexplained)} Hz the sensors disagree: no forces at these sources explain them. {remedy}"
    # One sensor may be hard to predict only because the others are alike. A real fault spoils most predictions.
    elif 2 * len(poor) > len(result.sensors):
        errors = ", ".join(f"{sensor.point} by {sensor.prediction_error:.0%}" for sensor in poor)
        yield f"The other sensors' prediction misses {errors}. {remedy}"


def _about_measured_w(result: Identification, curve: MeasuredW) -> Iterator[str]:
    yield from (f"When {curve.name} was measured: {text}" for text in curve.warnings)
    yield "A measured W holds for the machine, sensor's place and sources of its own run. The intervals assume those."
    if math.isinf(result.rms_ci95[1]):
        yield (
            f"The record has vibration where {curve.name} is not known, so the RMS has no upper bound. "
            "Narrow --band, or measure W again with a run-up or a hit."
        )
