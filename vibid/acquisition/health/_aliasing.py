"""Power near the Nyquist frequency, which shows that faster vibration may be aliased into the band."""

import numpy as np

from vibid.core._block_statistics import survey
from vibid.core._samples import Samples

_NYQUIST_ZONE = 0.9  # an anti-alias filter leaves next to nothing above this
_NYQUIST_SHARE, _NYQUIST_PEAK_SHARE = 0.05, 0.005  # of the power: half of what white noise has there; and for a tone
# Some 50 lines in the zone, each to under 10 %. More only reads more of a long file.
_SEGMENT, _MOST_SEGMENTS = 1024, 256
_SHORTEST_SEGMENT = 64  # it leaves four lines in the zone


def near_nyquist(samples: Samples) -> float:
    """The share of the power in the top tenth of the spectrum, if it is large or stands above the floor."""
    statistics, count = survey(samples), len(samples)
    if (length := min(_SEGMENT, count)) < _SHORTEST_SEGMENT:
        return 0.0
    starts = np.linspace(0, count - length, min(_MOST_SEGMENTS, 2 * count // length)).astype(int).tolist()
    segments = np.array([samples.read(start, start + length) for start in starts])
    segments = np.nan_to_num(segments - statistics.mean, nan=0.0, posinf=0.0, neginf=0.0) / statistics.largest
    power = np.sum(np.abs(np.fft.rfft(segments * np.hanning(length))) ** 2, axis=0)
    zone, total = power[int(_NYQUIST_ZONE * len(power)) :], float(power.sum())
    above_floor = np.maximum(zone - 5 * np.median(power), 0).sum()  # white noise seldom has five times its median
    notable = zone.sum() > _NYQUIST_SHARE * total or above_floor > _NYQUIST_PEAK_SHARE * total
    return float(zone.sum()) / total if notable else 0.0
