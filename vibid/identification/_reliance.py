"""How far an identification's RMS can be relied on, and what would narrow it most, in plain words."""

import math
from dataclasses import replace

import numpy as np

from vibid.core._arrays import Band, Floats, Mask
from vibid.identification._cross_checks import LARGEST_MISFIT
from vibid.identification._intervals import NOISE, RINGING
from vibid.identification._result import Identification
from vibid.identification._shaft import AGAINST_THE_SHAFT
from vibid.identification._trusted_peaks import is_sharp
from vibid.identification.inference._model_ensemble import UNKNOWN_SOURCE, UNSEEN_FORCES
from vibid.identification.measured._measured_w import MeasuredW
from vibid.identification.measured._prediction import MEASURED_W
from vibid.models.ensemble._sampling import CHANGING_SPEED, SENSOR_TOLERANCE, UNEXPLAINED, WHIRL
from vibid.models.ensemble._trust import WIDEST_FACTOR
from vibid.models.solvers._speed_effect import NO_SPEED

_NOTABLE = 0.1  # of the power; 5 % of the RMS
_HARMLESS = ("near_nyquist",)  # white noise has it too
_REMEDIES = {
    NOISE: "Less noise would narrow it most: use a more sensitive sensor, or a narrower --band.",
    RINGING: "A longer record would narrow it most, since W rings for as long as this one lasts.",
    SENSOR_TOLERANCE: "A closer calibration of the sensors would narrow it most.",
    UNSEEN_FORCES: "A sensor for each source would narrow it most.",
    WHIRL: "A second sensor at right angles would narrow it most, since it shows which way each line whirls.",
    CHANGING_SPEED: "A record at a steady speed would narrow it most.",
    MEASURED_W: "Measuring W with more sensors, and in runs more like this one, would narrow it most.",
    UNEXPLAINED: "A model that fits the tap tests more closely, or a measured W, would narrow it most.",
}


def untrusted(result: Identification, frequencies_hz: Floats, reach_hz: float = 0.0) -> Mask:
    """The lines that lie in an untrusted band, or cover some of it within their reach."""
    inside = np.zeros(len(frequencies_hz), bool)
    for low, high in result.untrusted_bands_hz:
        inside |= (frequencies_hz >= low - reach_hz) & (frequencies_hz <= high + reach_hz)
    return inside


def is_mirrored(result: Identification) -> bool:
    return any(text.startswith(AGAINST_THE_SHAFT) for text in result.warnings)


def with_reliance(result: Identification, flaw: str | None) -> Identification:
    trusted, reliance = reliance_on(result.rms, result.rms_ci95, result, flaw)
    return replace(result, trusted=trusted, reliance=reliance)


def reliance_on(value: float, interval: Band, result: Identification, flaw: str | None) -> tuple[bool, str]:
    """Whether this figure of the result is trusted, and the words for that."""
    low, high = interval
    if flaw:
        return False, f"Do not rely on this figure: {flaw}"
    if not is_sharp(value, interval):
        sides = (("lower", value / low if low else math.inf), ("higher", high / value))
        ways = [
            f"{'far' if factor > 1000 else f'{factor:.{int(factor < 10)}f} times'} {way}"
            for way, factor in sides
            if factor > WIDEST_FACTOR
        ]
        return False, f"Do not rely on this figure: the truth may be {' or '.join(ways)}. {_remedy(result)}"
    share = 100 * max(high / value - 1, 1 - low / value)
    return True, f"This figure is good to within {share:.{int(share < 3)}f} %{_conditions(result)}. {_remedy(result)}"


def flaw_of(result: Identification) -> str | None:
    """What no interval covers."""
    shown = result.spectrum
    if faults := [one.kind for one in result.waveform.health or () if one.kind not in _HARMLESS]:
        return f"the record is faulty ({faults[0].replace('_', ' ')}; see the warnings). Record it again."
    if is_mirrored(result):
        return f"{AGAINST_THE_SHAFT.lower()}. Check the sensors' directions."
    if not result.rms:
        return "the record shows no vibration from which the target's is known. Check the sensor and the band."
    disputed = sum(peak.amplitude**2 / 2 for peak in result.peaks if (peak.misfit or 0.0) >= LARGEST_MISFIT)
    if disputed > _NOTABLE * result.rms**2:
        return "the sensors disagree with the model. Look for a missing source, or a sensor's wrong place or sign."
    power = shown.density * ((shown.frequencies_hz >= result.band_hz[0]) & (shown.frequencies_hz <= result.band_hz[1]))
    if result.sources and power[untrusted(result, shown.frequencies_hz)].sum() >= _NOTABLE * power.sum():
        return "much of it comes from bands where the sensor shows only noise. Move the sensor, or narrow --band."
    return None


def _conditions(result: Identification) -> str:
    if isinstance(result.model, MeasuredW):
        return ", if the machine runs as it did when W was measured"
    conditions = ["the model is exact"] * (result.tolerances == "exact")
    conditions += ["the model has no more than typical errors"] * (result.tolerances == "typical")
    conditions += ["the shaft stands"] * any(text.startswith(NO_SPEED) for text in result.warnings)
    if not result.candidates:
        names = " and ".join(source.name for source in result.sources)
        conditions.append(f"the {'force acts' if len(result.sources) == 1 else 'forces act'} at {names}")
    return f", if {' and '.join(conditions)}" if conditions else ""


def _remedy(result: Identification) -> str:
    if math.isinf(result.rms_ci95[1]):
        return "Measuring W in a run that has this record's lines would narrow it most."
    named = {one.name: one.rms_spread for one in result.contributions}
    parameters = [name for name in named if name not in (*_REMEDIES, UNKNOWN_SOURCE)]
    # A tap test narrows all the parameters at once; and with them the rest, where that is only assumed.
    together = [*parameters, *[UNEXPLAINED] * (result.tolerances == "typical")]
    spreads = {name: spread for name, spread in named.items() if name not in together}
    spreads[""] = math.hypot(*(named[name] for name in together))
    largest = max(spreads, key=lambda name: spreads[name])
    if largest == UNKNOWN_SOURCE:
        sensor = f"a second sensor at {result.second_sensor}" if result.second_sensor else "another sensor"
        return f"Knowing the source would narrow it most: name it with --source, or add {sensor}."
    if largest:
        return _REMEDIES[largest]
    first = f", above all {parameters[0]}," if parameters else ""
    return f"Calibrating the model on a tap test{first} would narrow it most."
