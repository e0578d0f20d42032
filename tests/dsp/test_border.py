"""Where a short and a long record take different algorithms, both are given the longest short record."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.support import error, tones
from vibid.acceptance.record._steadiness import spread_of
from vibid.core._arrays import rms
from vibid.core._block_statistics import extremes, outline, period_powers, power_scatter, survey
from vibid.core._samples import LONGEST_HELD, held, in_blocks
from vibid.dsp._record_ends import drift_free
from vibid.dsp._windows import is_transient
from vibid.dsp.filtering._crests import crests
from vibid.dsp.filtering._default_band import choose_low_edge
from vibid.dsp.filtering._edge_power import share_in_band
from vibid.dsp.filtering._envelope import envelope_in
from vibid.dsp.spectral._band_power import noise_density
from vibid.dsp.spectral._parseval import most_rms
from vibid.dsp.spectral._welch import hann_spectrum

RATE, NOISE = 25600, 0.01
DENSITY = NOISE**2 / (RATE / 2)


@pytest.fixture(scope="module")
def t():
    return np.arange(LONGEST_HELD) / RATE


@pytest.fixture(scope="module")
def values(t):
    return tones(t, [61.3, 287.7], [1, 0.5j]) + NOISE * np.random.default_rng(0).standard_normal(len(t))


def each_way(function, values, *arguments):
    return function(values, *arguments), function(in_blocks(values), *arguments)


def test_drift_and_the_bound_on_the_rms(t, values):
    drifting = values + 3 + 0.1 * t
    whole, in_parts = each_way(drift_free, drifting)
    assert error(held(in_parts), whole) < 1e-6
    assert_allclose(*each_way(most_rms, drifting, (10, 1000), 1), 1e-6)


def test_the_power_over_time(t, values):
    assert_allclose(*each_way(period_powers, values), 1e-12)
    assert each_way(is_transient, values) == (False, False)
    assert each_way(is_transient, values * np.exp(-t / 20)) == (True, True)


def test_a_knock_widens_a_level_s_interval_alike(t, values):
    knocked = values + 9 * values.std() * np.exp(-(((t - t[-1] / 4) / 0.5) ** 2)) * np.sin(2 * np.pi * 300 * t)
    short, long = each_way(spread_of, knocked)
    assert short[1] > 1.2
    assert_allclose(long, short, 1e-9)


def test_the_extremes(values):
    for lows, highs in each_way(extremes, values):
        assert (lows.min(), highs.max()) == (values.min(), values.max())
    for places, drawn in each_way(outline, values):
        assert (drawn.min(), drawn.max()) == (values.min(), values.max())
        assert places[0] == 0 and places[-1] == pytest.approx(len(values), 1e-3)


def test_the_scatter_of_the_power():
    """The mean square of n normal values has a deviation of sqrt(2 / n). A long record's comes from only 25 parts."""
    whole, sampled = each_way(power_scatter, np.random.default_rng(0).standard_normal(LONGEST_HELD), 800)
    assert whole == pytest.approx(0.05, 0.05) and sampled == pytest.approx(0.05, 0.3)


def test_the_noise_floor_and_the_default_band(values):
    assert_allclose(each_way(noise_density, values, RATE), DENSITY, 0.1)
    assert_allclose(*each_way(noise_density, values, RATE), 0.05)
    assert each_way(choose_low_edge, values, RATE, 2, DENSITY) == (30, 30)


def test_the_power_in_a_band(values):
    for record in (values, in_blocks(values)):
        spectrum = hann_spectrum(record, RATE)
        assert spectrum.density.sum() * spectrum.resolution_hz == pytest.approx(0.625 + NOISE**2, 1e-4)
        assert share_in_band(record, RATE, (200, 400), spectrum) == pytest.approx(0.125 / (0.625 + NOISE**2), 1e-4)


def test_the_envelope_and_its_default_band(t, values):
    """An eighth of the record, since each octave that is tried takes a transform of the whole."""
    part = slice(len(t) // 8)
    impacts = np.exp(-900 * (t[part] % 0.02)) * np.sin(2 * np.pi * 4000 * t[part])
    (whole, band), (in_parts, its_band) = each_way(envelope_in, values[part] + impacts, RATE, None)
    assert band == its_band and error(held(in_parts), whole) < 1e-6


@pytest.mark.parametrize("count", [1, 255, 300, 4096, 4097, 10_000])
def test_statistics_do_not_depend_on_where_the_blocks_end(request, values, count):
    part = values[:count] + 3
    in_one_block = crests(part)
    request.getfixturevalue("small_blocks")
    surveyed = survey(part)
    assert_allclose([surveyed.rms, surveyed.mean, surveyed.deviation], [rms(part), part.mean(), part.std()], 1e-10)
    assert crests(part) == pytest.approx(in_one_block, 1e-12)
