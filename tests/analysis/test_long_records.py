"""Block by block, a record gives what it gives in memory, and what a closed form says."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import welch

import vibid
from tests.support import error, middle, times, tones, write_tdms
from vibid.analysis._integration import prepare
from vibid.core import _samples, _threads

pytestmark = pytest.mark.usefixtures("large_blocks")

RATE = 2000
T = times(50.0035, RATE)
NOISE = np.random.default_rng(0).standard_normal(len(T))
HZ, AMPLITUDES = np.array([61.3, 287.7]), np.array([1, 0.5j])
TONES = tones(T, HZ, AMPLITUDES)
RECORDS = {
    "noise": NOISE,
    "tones on and just past the edges": tones(T, [9.8, 10, 400, 400.3], [0.1, 0.1, 1, 20]) + 0.01 * NOISE,
    "drift, and a slow tone that stops": TONES * (1 + T / 50)
    + 3
    + 0.1 * T
    + tones(T, [8], [0.3]) * (T < 17)
    + 0.01 * NOISE,
    "a hit at the start": np.exp(-9 * T) * np.sin(2 * np.pi * 90 * T) + 1e-5 * NOISE,
}


def accelerometer(values):
    return vibid.Signal(values, RATE, "m/s^2")


@pytest.mark.parametrize("name", RECORDS)
def test_the_waveform_and_its_rms_are_the_whole_records(both, name):
    ours, theirs = (
        vibid.spectrum(one, quantity="displacement", band=(10, 400)) for one in both(accelerometer(RECORDS[name]))[::-1]
    )
    assert ours.rms == pytest.approx(theirs.rms, 1e-3) and error(ours.signal.values, theirs.signal.values) < 1e-3
    assert ours.signal.edge_s == pytest.approx(theirs.signal.edge_s, 0.05) and len(ours.signal.warnings) == len(
        theirs.signal.warnings
    )
    assert ours.averages > 1 and f"average of {ours.averages} segments" in " ".join(ours.warnings)


@pytest.mark.parametrize(("quantity", "order"), [(None, 0), ("velocity", 1)])
def test_tones_read_their_closed_form(both, quantity, order):
    found = vibid.spectrum(both(accelerometer(TONES + 1e-4 * NOISE))[1], quantity=quantity)
    truth = AMPLITUDES / (2j * np.pi * HZ) ** order
    assert_allclose([(one.frequency_hz, one.amplitude) for one in found.peaks], np.c_[HZ, np.abs(truth)], 1e-4)
    assert found.rms == pytest.approx(np.linalg.norm(truth) / np.sqrt(2), 1e-4)
    assert error(found.signal.values, tones(T, HZ, truth)) < 1e-3


def test_a_slow_swing_stays_out(both):
    found = vibid.integrate(both(accelerometer(TONES + tones(T, [0.2], [3])))[1], "displacement", band=(10, 400))
    assert error(middle(found.values), middle(tones(T, HZ, AMPLITUDES / (2j * np.pi * HZ) ** 2))) < 1e-4


@pytest.mark.parametrize(
    ("extra", "low"),
    [(0, 30), (tones(T, [17], [3e-4]), 10), (tones(T, [4.1], [3e-4]), 2.9)],
    ids=["none", "17 Hz", "4 Hz"],
)
def test_a_faint_slow_tone_sets_the_default_band(both, extra, low):
    pair = both(accelerometer(TONES + extra + 0.002 * NOISE))
    assert [vibid.integrate(one, "displacement").band_hz[0] for one in pair] == [low, low]


def test_a_band_whose_edges_need_several_frames(both, monkeypatch):
    monkeypatch.setattr(_samples, "BLOCK", 2**12)
    found = vibid.spectrum(both(accelerometer(TONES + tones(T, [262.3, 300, 303], [5, 0.5, 9])))[1], band=(282, 300))
    assert found.rms == pytest.approx(0.5, 1e-3)


@pytest.mark.parametrize("options", [{"resolution_hz": 0.7, "window": "flat-top"}, {"averages": 101}, {"averages": 1}])
def test_a_stated_resolution_is_kept(both, options):
    whole, lazy = (vibid.spectrum(one, **options) for one in both(accelerometer(TONES + NOISE)))
    assert_allclose(lazy.density[:10], whole.density[:10], 1e-3)  # the drift is fitted to means of samples
    assert_allclose(lazy.density[10:], whole.density[10:], 1e-6)
    assert (lazy.averages, lazy.warnings, len(lazy.peaks)) == (whole.averages, whole.warnings, 2)


def test_a_loud_pure_stretch_adds_no_rounding_to_the_floor(both):
    values = tones(T, [250], [1e3]) * np.sin(np.pi * T.clip(0, 9) / 9) ** 8 + 1e-6 * NOISE
    whole, lazy = (vibid.spectrum(one, resolution_hz=2).density for one in both(accelerometer(values)))
    assert_allclose(lazy[10:], whole[10:], 1e-4)


def test_few_averages_take_a_quick_length(both):
    found = vibid.spectrum(both(accelerometer(NOISE))[1], averages=6)
    length = round(RATE / found.resolution_hz)
    theirs = welch(NOISE, RATE, nperseg=length, noverlap=length - (len(T) - length) // 5, detrend=False)[1]
    assert (found.averages, length) == (6, 28125)
    assert_allclose(found.density[50:], theirs[50:], 1e-3)


@pytest.mark.parametrize("values", [NOISE, NOISE * (1 + 1e3 * (abs(T - 25) < 0.3))], ids=["steady", "a burst"])
def test_noise_makes_no_peaks(both, monkeypatch, values):
    monkeypatch.setattr(_samples, "BLOCK", 2**14)  # the slow end is zoomed in frames, which count unequally
    lazy = both(accelerometer(values))[1]
    assert not vibid.spectrum(lazy).peaks and prepare(lazy, "velocity", None).band_hz[0] == 10


def test_a_part_keeps_its_times_and_loses_a_bad_sample(both):
    lazy = both(accelerometer(np.where(np.arange(len(T)) == 90_000, np.nan, TONES)))[1]
    with pytest.raises(vibid.VibidError, match="sample 90001, at 45 s"):
        vibid.spectrum(lazy)
    part = vibid.integrate(lazy.between(3, 44), "velocity", band=(40, 400))
    assert error(part.values, tones(part.times_s, HZ, AMPLITUDES / (2j * np.pi * HZ))) < 1e-4


def test_an_envelope(both):
    modulated = (1 + 0.5 * np.cos(2 * np.pi * 27.3 * T)) * np.sin(2 * np.pi * 600 * T)
    whole, lazy = (vibid.envelope(one, (500, 700)) for one in both(accelerometer(modulated + 0.01 * NOISE)))
    assert error(lazy.waveform.values, whole.waveform.values) < 1e-6
    assert (lazy.peaks[0].frequency_hz, lazy.peaks[0].amplitude) == pytest.approx((27.3, 0.5), 1e-3)


def test_the_count_of_threads_changes_no_digit(both, monkeypatch):
    def density(cores):
        monkeypatch.setattr(_threads, "all_cores", lambda: cores)
        return vibid.spectrum(both(accelerometer(NOISE))[1]).density

    assert np.array_equal(density(1), density(3))


def test_memory_does_not_grow_with_the_record(tmp_path, monkeypatch):
    """The joints make the tones wander, so they are followed too. That has a cap, here as small as the blocks."""
    monkeypatch.setattr(_threads, "all_cores", lambda: 1)
    monkeypatch.setattr("vibid.dsp.tracking._wander._MOST_LINES", 2**11)

    def peak(repeats):
        path = write_tdms(tmp_path / "a.tdms", np.tile(TONES + NOISE, repeats), RATE, "g")
        tracemalloc.start()
        vibid.spectrum(vibid.read(path, lazy=True)[1])
        try:
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(4)  # what the first call imports is no part of the record
    assert peak(10) - peak(4) < 0.25 * 6 * NOISE.nbytes


def test_one_more_sample_at_the_real_border_changes_nothing(tmp_path, monkeypatch):
    monkeypatch.undo()
    t = np.arange(_samples.LONGEST_HELD + 1) / RATE
    values = tones(t, HZ, AMPLITUDES) + 0.01 * np.random.default_rng(0).standard_normal(len(t))
    paths = [write_tdms(tmp_path / f"{count}.tdms", values[:count], RATE, "g") for count in (len(t) - 1, len(t))]
    short, long = (vibid.spectrum(vibid.read(path, lazy=True)[1], quantity="velocity") for path in paths)
    assert short.averages == 1 < long.averages
    assert (long.band_hz, long.signal.health) == (short.band_hz, short.signal.health)
    assert long.rms == pytest.approx(short.rms, 1e-4)
    assert_allclose(*([(one.frequency_hz, one.amplitude) for one in found.peaks] for found in (long, short)), 1e-4)
