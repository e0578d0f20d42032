"""A spectrum's RMS is never more than the record holds."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import vibid

RATE = 1000
SHAPES = {
    "slow swing": lambda t, a, b: np.cos(2 * np.pi * (0.2 + 6 * a) * t + 7 * b),
    "bump": lambda t, a, b: np.exp(-(((t - a) / (0.01 + 0.3 * b)) ** 2)),
    "step": lambda t, a, b: b * t + (t > a),
    "settling": lambda t, a, b: np.exp(-t / (0.005 + a)) * np.cos(200 * b * t),
    "wander": lambda t, a, b: np.cumsum(np.random.default_rng(int(1e6 * a)).standard_normal(len(t))) / 30,
}
shares = st.floats(0, 1)


def record(shape, count, a, b, offset=0.0):
    noise = 1e-3 * np.random.default_rng(count).standard_normal(count)
    return vibid.Signal(SHAPES[shape](np.arange(count) / count, a, b) + noise + offset, RATE, "m/s^2")


@given(st.sampled_from(list(SHAPES)), st.integers(64, 2000), shares, shares, st.floats(-1e3, 1e3), st.floats(2, 12))
def test_no_window_band_or_integration_adds_power(shape, count, a, b, offset, cycles):
    signal, low = record(shape, count, a, b, offset), cycles * RATE / count
    most = (1 + 1e-9) * signal.values.std()
    for options in ({}, {"window": "rectangular"}, {"averages": 2}, {"band": (low, RATE / 2)}):
        assert vibid.spectrum(signal, max_peaks=1, **options).rms <= most
    assert vibid.spectrum(signal, quantity="velocity", band=(low, RATE / 2)).rms <= most / (2 * np.pi * low)


@pytest.mark.parametrize("phase", [0, 0.4, np.pi / 2])
@pytest.mark.parametrize("cycles", [1, 2, 5])
def test_a_few_whole_cycles_read_their_own_rms(cycles, phase):
    values = np.cos(2 * np.pi * cycles * np.arange(1000) / 1000 + phase)
    found = vibid.spectrum(vibid.Signal(3 + values, RATE, "m/s^2")).rms
    assert found == pytest.approx(0.5**0.5, rel=1e-4 if phase == 0 else 0.03)


@pytest.mark.parametrize(("offset", "drift"), [(0, 0), (1e6, 0), (5, -300)])
def test_offset_and_drift_still_go_and_take_no_vibration_with_them(small_blocks, both, offset, drift):
    t = np.arange(20_000) / RATE
    for signal in both(vibid.Signal(np.sin(2 * np.pi * 40.3 * t) + offset + drift * t / 20, RATE, "m/s^2")):
        for band in (None, (10, 400)):
            assert vibid.spectrum(signal, band=band).rms == pytest.approx(0.5**0.5, rel=1e-3)


@pytest.mark.parametrize("shape", SHAPES)
def test_a_long_record_likewise(small_blocks, both, shape):
    for a, b in np.random.default_rng(1).random((3, 2)):
        whole, lazy = both(record(shape, 30_001, a, b, 7.0))
        found = vibid.spectrum(lazy).rms
        assert found <= (1 + 1e-9) * whole.values.std() and found == pytest.approx(vibid.spectrum(whole).rms, rel=1e-3)


@pytest.mark.parametrize(
    "name", ["csv/phyphox_accelerometer.csv", "lgraph/lgraph1_A_l783.dat", "tdms/nptdms_raw_timestamps.tdms"]
)
def test_real_records_likewise(shared, name):
    signal = vibid.read(shared / "formats" / name).channels[0]
    assert 0.8 < vibid.spectrum(signal, quantity="raw").rms / signal.values.std() <= 1 + 1e-9
