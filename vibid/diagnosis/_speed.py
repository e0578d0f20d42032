"""The shaft's speed: as stated, from a tacho, or from the spectrum."""

import math
from collections.abc import Sequence
from dataclasses import astuple, dataclass, replace

import numpy as np

from vibid._analysis._motion import checked
from vibid._arrays import Band
from vibid._errors import VibidError
from vibid._signal import Signal, known_rate, samples_of
from vibid.dsp._averaging import hann_spectrum
from vibid.dsp._ends import drift_free
from vibid.dsp._peaks import Peak, find_peaks

StatedSpeed = float | Sequence[float] | None

MAINS_HZ = (50.0, 60.0)

SLIP = 0.04  # how far a stated speed may be from the true one
_ORDERS, _PEAKS, _RIVAL = 8, 60, 0.4
_HUM = 0.001  # how far the mains may be from its frequency
_FEWEST_TURNS = 4
_UNUSUAL_HZ = 1000.0
_BINS_AN_ORDER = 200


@dataclass(frozen=True)
class Speed:
    hz: float
    """Turns a second, as the mean over the record."""
    origin: str
    """One of: "stated"; "refined", if the spectrum shows it near that; "spectrum"; "tacho"."""
    range_hz: Band
    """The lowest and the highest that the tacho saw; else `hz` twice."""


def stated_range(speed: StatedSpeed) -> Band | None:
    if speed is None:
        return None
    ends = np.atleast_1d(np.asarray(speed, float))
    if ends.shape not in ((1,), (2,)) or not 0 < ends[0] <= ends[-1] < math.inf:
        raise VibidError(f'the speed {speed} is neither one above zero nor a rising pair. Write it like "1797 rpm".')
    return float(ends[0]), float(ends[-1])


def about_speed(speed: StatedSpeed) -> list[str]:
    stated = stated_range(speed)
    if stated is None or stated[1] < _UNUSUAL_HZ:
        return []
    return [
        f'The speed is {stated[1]:g} Hz, which is {60 * stated[1]:g} rpm. A bare number is Hz; else write "3000 rpm".'
    ]


def speed_from_spectrum(signal: Signal, speed: StatedSpeed, mains_hz: Sequence[float] = MAINS_HZ) -> Speed | None:
    """The speed whose first orders explain the peaks best: near the stated one, within a stated range, or anywhere."""
    signal, stated = checked(signal), stated_range(speed)
    spectrum = hann_spectrum(drift_free(samples_of(signal)), known_rate(signal), _finest_hz(stated))
    step, single = spectrum.resolution_hz, stated is not None and stated[0] == stated[1]
    low, high = stated or (_FEWEST_TURNS * 2 * step, _UNUSUAL_HZ * 2)
    low, high = (low * (1 - SLIP), high * (1 + SLIP)) if single else (low - step / 2, high + step / 2)
    # In velocity, as machines are judged: in acceleration a bearing's ringing would hide the shaft.
    integrations = {"velocity": 0, "displacement": -1}.get(signal.quantity or "", 1)
    amplitude = spectrum.amplitude / spectrum.frequencies_hz.clip(step) ** integrations
    spectrum = replace(spectrum, amplitude=amplitude)
    # Hum is a fine harmonic series too. It counts only where the speed is said to lie right there.
    hum = [hz for hz in mains_hz if not (stated and abs(hz / stated[0] - 1) < 0.004)]

    def fits(top_hz: float, reach_hz: float) -> list[tuple[float, float, bool]]:
        peaks = find_peaks(spectrum, (_FEWEST_TURNS * step, reach_hz), _PEAKS, integrations)
        own = [
            hz for hz, _ in map(astuple, peaks) if not any(is_harmonic(hz, one, _HUM * hz + step / 4) for one in hum)
        ]
        candidates = (hz / order for hz in own for order in range(1, 5) if low <= hz / order <= top_hz)
        return [_harmonics(hz, peaks, step, stated is not None) for hz in candidates]

    score, hz, _ = max(fits(high, _ORDERS * high), default=(0.0, 0.0, False))
    if score and not single:
        # A damaged race makes a fine series as well, and a louder one; but the shaft's is slower.
        slower = [fit for fit in fits(hz / (1 + SLIP), 2 * hz) if fit[2] and fit[0] > _RIVAL * score]
        hz = min((one for _, one, _ in slower), default=hz)
    if score:
        return Speed(hz, "refined" if single else "spectrum", (hz, hz))
    return Speed(stated[0], "stated", stated) if stated and single else None


def _finest_hz(stated: Band | None) -> float:
    """The resolution that a long record's spectrum needs to show this speed."""
    return stated[0] / _BINS_AN_ORDER if stated else math.inf


def is_harmonic(frequency_hz: float, base_hz: float, slack_hz: float, highest: int = 4) -> bool:
    order = round(frequency_hz / base_hz)
    return 1 <= order <= highest and abs(frequency_hz - order * base_hz) <= slack_hz


def _harmonics(hz: float, peaks: Sequence[Peak], step: float, lenient: bool) -> tuple[float, float, bool]:
    """A score, in which low orders count most; the speed that fits them; and whether the first three are all there."""
    matched = {}
    for peak in peaks[::-1]:  # the largest comes last, and stays
        if is_harmonic(peak.frequency_hz, hz, step / 2 + 1e-3 * peak.frequency_hz, _ORDERS):
            matched[round(peak.frequency_hz / hz)] = peak
    if 1 not in matched and len(matched) < (2 if lenient else 3) and not (lenient and 2 in matched):
        return 0.0, hz, False
    orders, found = np.array(list(matched)), np.array([peak.frequency_hz for peak in matched.values()])
    sizes = np.array([peak.amplitude for peak in matched.values()]) / peaks[0].amplitude
    return (
        float(np.sum(sizes**0.25 / np.sqrt(orders))),
        float(orders @ found / (orders @ orders)),
        {1, 2, 3} <= set(matched),
    )
