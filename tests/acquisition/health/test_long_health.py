"""A fault is found in a long record wherever it lies among the blocks, just as when the record is held whole."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import vibid
from tests.support import RATE, kinds, times, tones, write_tdms
from vibid.acquisition.health._findings import examined

pytestmark = pytest.mark.usefixtures("small_blocks")

T = times(0.6)
TONE = tones(T, [333.3], [1])
NOISE = np.random.default_rng(0).standard_normal(len(T))
LIVE = TONE + 0.05 * NOISE


def spoilt(start, stop, value):
    values = LIVE.copy()
    values[start:stop] = value
    return values


@pytest.fixture
def health(tmp_path):
    def found(values, **options):
        path = write_tdms(tmp_path / "a.tdms", values)
        whole, lazy = (examined(vibid.read(path, lazy=lazy, **options)[1]) for lazy in (False, True))
        assert lazy.health == whole.health
        return kinds(lazy)

    return found


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        (LIVE, ""),
        (np.sign(TONE), ""),
        (np.clip(TONE, -0.95, 0.95), "clipping"),
        (np.maximum(LIVE, -1.1), "clipping"),
        (spoilt(4095, 4098, 1.5), "clipping"),
        (np.clip(TONE, -0.7, 0.7) + 1e-3 * NOISE, "clipping"),
        (1e200 * np.minimum(TONE, 0.5), "clipping"),
        (np.full(len(T), 0.2), "dead"),
        (spoilt(4080, 4113, 0.0), "gaps"),
        (spoilt(4080, 4112, 0.0), ""),
        (spoilt(3000, 13000, 0.1), "gaps"),
        (spoilt(8192, 8193, np.nan), "nan"),
        (spoilt(len(T) - 1, None, -np.inf), "nan"),
        (np.full(len(T), np.nan), "nan"),
        (TONE + tones(T, [12400], [0.2]), "near_nyquist"),
    ],
)
def test_each_fault(health, values, expected):
    assert health(values) == set(expected.split())


def test_one_sample_at_the_adcs_range(health):
    assert health(spoilt(12345, 12346, -10.4), chain="ni-usb-9215", sensitivity="10 mV/g") == {"clipping"}


@settings(max_examples=20)
@given(
    frequency=st.floats(3, 9000) | st.sampled_from([50, 400, 1600, 3200, RATE / 6]),
    codes=st.sampled_from([20, 127, 1000, 8000, 32767, 1e6, 1e15]),
    noise=st.sampled_from([0, 1e-4, 1e-2, 1]),
    offset=st.sampled_from([0, 0.3, 50]),
    limit=st.sampled_from([9, 3.3, 1.0, 0.9]),
)
def test_any_tone(health, frequency, codes, noise, offset, limit):
    health(np.round(codes * (np.minimum(np.sin(2 * np.pi * frequency * T + 1) + noise * NOISE, limit) + offset)))
