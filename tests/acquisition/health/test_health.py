import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import vibid
from tests.support import RATE, kinds, times, tones, write_tdms

T = times(0.5)
TONE = tones(T, [333.3], [1])
NOISE = np.random.default_rng(0).standard_normal(len(T))
HIT = np.exp(-200 * T) * np.sin(2 * np.pi * 700 * T)


def found(values):
    return kinds(vibid.spectrum(vibid.Signal(values, RATE, "g")).signal)


@settings(max_examples=150)
@given(
    frequency=st.floats(3, 9000) | st.sampled_from([50, 100, 400, 1000, 1600, 3200, RATE / 6, 6400]),
    phase=st.sampled_from([0, np.pi / 4, np.pi / 2]) | st.floats(0, 6),
    codes=st.sampled_from([20, 127, 1000, 8000, 32767, 1e6, 1e15]),
    noise=st.sampled_from([0, 1e-4, 1e-2]),
    offset=st.sampled_from([0, 0.3, 50]),
)
@example(frequency=3200, phase=3.0, codes=20, noise=0.01, offset=0)
@example(frequency=1000, phase=5.3222, codes=1000, noise=1e-4, offset=0.3)
def test_a_clean_tone_has_no_findings(frequency, phase, codes, noise, offset):
    assert not found(np.round(codes * (np.sin(2 * np.pi * frequency * T + phase) + noise * NOISE + offset)))


@pytest.mark.parametrize(
    "values",
    [
        HIT,
        np.r_[np.zeros(500), HIT],
        np.round(HIT, 3),
        HIT + 1e-3 * NOISE,
        TONE + 0.2 * NOISE,
        np.maximum(HIT, 0) * (T < 7e-4),
    ],
    ids=["hit", "late hit", "quantised hit", "noisy hit", "noisy tone", "hammer pulse"],
)
def test_other_sound_records_are_not_clipped(values):
    assert found(values) <= {"near_nyquist"}


@pytest.mark.parametrize(
    ("values", "kind"),
    [
        (np.clip(TONE, -0.95, 0.95), "clipping"),
        (np.minimum(TONE, 0.5), "clipping"),
        (np.clip(tones(T, [7001.3], [1]), -0.9, 0.9), "clipping"),
        (np.clip(tones(T, [1600], [2]), -1, 1), "clipping"),
        (np.clip(HIT, -0.85, 0.85), "clipping"),
        (np.clip(TONE + 0.1 * NOISE, -1.1, 1.1), "clipping"),
        (np.clip(TONE, -0.7, 0.7) + 1e-3 * NOISE, "clipping"),
        (np.full(999, 0.2), "dead"),
        (TONE * ((T < 0.2) | (T > 0.21)), "gaps"),
        (TONE + tones(T, [12400], [0.2]), "near_nyquist"),
    ],
)
def test_each_fault_is_found(values, kind):
    assert kind in found(values)


@pytest.mark.parametrize("command", ["info", "spectrum", "integrate --to velocity", "identify --model stand"])
def test_a_finding_reaches_every_result(cli, tmp_path, command):
    path = write_tdms(tmp_path / "a.tdms", np.clip(TONE, -0.8, 0.8), unit="g")
    result = cli(*command.split(), path, "--json").json
    assert sum("clipped" in text for text in result["warnings"]) == 1
    assert result.get("channels", [result])[0]["health"][0]["kind"] == "clipping"
