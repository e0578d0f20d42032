"""A long record's tone is looked for in a narrow band first."""

import numpy as np
import pytest

from vibid.core._samples import in_blocks
from vibid.dsp.tracking import _wander


@pytest.mark.parametrize("swing", [0.002, 0.03, 0.15])
def test_a_tone_that_leaves_the_first_band_is_followed_all_the_same(swing, monkeypatch):
    monkeypatch.setattr(_wander, "_USUAL_LINES", 2**8)
    t = np.arange(2**17) / 8192
    cycles = 1000 * (t + swing * np.sin(np.pi * t / 4) * 4 / np.pi)
    values = np.sin(2 * np.pi * cycles) + np.random.default_rng(0).normal(0, 0.1, len(t))
    (wander,) = _wander.wanders(in_blocks(values), 8192, [1000 * (1 + 0.9 * swing)])
    assert np.std(wander.cycles - np.interp(wander.times_s, t, cycles)) < 0.01
