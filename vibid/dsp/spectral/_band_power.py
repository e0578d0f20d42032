"""Levels of a record: its power within a band, and its noise floor."""

import math
from collections.abc import Iterable

import numpy as np
from numpy import fft

from vibid.core._arrays import Band, Floats
from vibid.core._block_statistics import PERIODS
from vibid.core._reuse import shared
from vibid.core._samples import Samples, Values
from vibid.core._threads import in_order
from vibid.dsp._kernels import medians
from vibid.dsp._windows import HANN, Window, window_for
from vibid.dsp.spectral._spectra import Estimate, estimate

_NOISE_SEGMENT = 512  # short enough to find a quiet period, and long enough to see between tones

_MOST_BANDS, _FEWEST_IN_CELL = 32, 256  # the median of 256 densities scatters by about a tenth
_STRETCHES, _SEGMENTS_A_STRETCH = 16, 64  # that are looked at in each period of a long record
_LEAKLESS = Window("blackman-harris")
_UNFILTERED = 0.8  # of the lines; above this, an anti-alias filter may hide the floor


def power_share(values: Floats, sample_rate: float, band_hz: Band) -> float:
    """The share of the power that lies in the band. A tone on an edge counts in full."""
    return share_of(estimate(values, sample_rate, window_for(values)), band_hz)


def share_of(spectrum: Estimate, band_hz: Band) -> float:
    lobe = 2 * spectrum.resolution_hz if spectrum.window == HANN else 0.0
    inside = (spectrum.frequencies_hz >= band_hz[0] - lobe) & (spectrum.frequencies_hz <= band_hz[1] + lobe)
    total = float(spectrum.density.sum())
    return float(spectrum.density[inside].sum()) / total if total else 0.0


def noise_density(values: Values, sample_rate: float) -> float:
    """The flat floor under the spectrum, in mean square per Hz: the quietest bands of the quietest period.

    Vibration that fills every band all the time cannot be told from noise, so this is an upper bound.
    """
    return _from_stretches(values, sample_rate) if isinstance(values, Samples) else _from_all(values, sample_rate)


@shared
def _from_all(values: Floats, sample_rate: float) -> float:
    cells = _noise_cells(values, sample_rate)
    bands = min(_MOST_BANDS, max(1, cells.size // _FEWEST_IN_CELL))
    periods = min(PERIODS, max(1, cells.size // (bands * _FEWEST_IN_CELL)))
    return _floor_of(_band_medians(period, bands) for period in np.array_split(cells, periods, axis=1))


def _from_stretches(samples: Samples, sample_rate: float) -> float:
    """Of a long record: from stretches all over the record, which fix a median as well as all of it would."""
    length = min(_SEGMENTS_A_STRETCH * _NOISE_SEGMENT // 2, len(samples) // PERIODS)
    count = min(_STRETCHES, len(samples) // PERIODS // length)
    starts = np.linspace(0, len(samples) - length, PERIODS * count).astype(int).reshape(PERIODS, -1).tolist()
    periods: list[list[float]] = []

    def of_period(some: list[int]) -> list[float]:
        return _band_medians(
            _noise_cells(np.array([samples.read(start, start + length) for start in some]), sample_rate)
        )

    in_order("noise", starts, of_period, periods.append)
    return _floor_of(periods)


def _noise_cells(values: Floats, sample_rate: float) -> Floats:
    """Densities by frequency and segment, of a record or of several rows."""
    segment = min(_NOISE_SEGMENT, values.shape[-1])
    weights = _LEAKLESS.samples(segment)
    segments = np.lib.stride_tricks.sliding_window_view(values, segment, axis=-1)[..., :: segment - segment // 2, :]
    cells = fft.rfft(segments * weights).reshape(-1, segment // 2 + 1).T
    cells = cells[1 : int(_UNFILTERED * len(cells))]
    return np.asarray((cells.real**2 + cells.imag**2) * (2 / (sample_rate * (weights @ weights))))


def _band_medians(cells: Floats, bands: int = _MOST_BANDS) -> list[float]:
    """In bands as `np.array_split` makes them: the first have a line more."""
    lines, longer = divmod(len(cells), bands)
    groups = zip(np.split(cells, [longer * (lines + 1)]), (longer, bands - longer), strict=True)
    return [one for group, count in groups if count for one in medians(group.reshape(count, -1)).tolist()]


def _floor_of(periods: Iterable[list[float]]) -> float:
    """From each period's `_band_medians`."""
    quietest = min(periods, key=lambda period: float(np.median(period)))
    return float(np.quantile(quietest, 0.15)) / math.log(2)  # the median of an exponential variable
