"""A record that is read block by block gives what it gives in memory."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

import vibid
from tests.modal import long_runs
from vibid.core import _samples
from vibid.core._signal import LazySignal
from vibid.modal._records import runs_above
from vibid.modal.frf import _shaker
from vibid.modal.frf._simulation import Drooping, ForcedResponse

RATE = 8192.0


@pytest.fixture(autouse=True)
def short_blocks(monkeypatch):
    monkeypatch.setattr(_samples, "LONGEST_HELD", 2**14)
    monkeypatch.setattr(_samples, "BLOCK", 2**13)


def recorded(kind, seconds, modes=long_runs.MODES[:2]):
    pieces = list(long_runs.driven(kind, seconds, RATE, modes, every=1))
    channels = (("force", "N"), ("x", "m"))
    return [vibid.Signal(np.concatenate([one[name][0] for one in pieces]), RATE, unit) for name, unit in channels]


def lazy(one):
    return LazySignal(sample_rate=RATE, unit=one.unit, samples=_samples.in_blocks(one.values))


@pytest.mark.parametrize(("kind", "late"), [("hammer", 0), ("hammer", 3), ("shaker", -3)])
def test_an_frf_is_that_of_the_record_in_memory(kind, late):
    force, response = recorded(kind, 6)
    response = replace(response, values=np.roll(response.values, late))
    read, held = vibid.frf(lazy(force), lazy(response)), vibid.frf(force, response)
    assert read.delay_s == pytest.approx(late / RATE, abs=2e-6)
    assert read.h1 == pytest.approx(held.h1, rel=1e-4)
    assert [mode.stiffness for mode in read.modes] == pytest.approx([2e7, 6e7], rel=0.003)
    assert [hit.time_s for hit in read.impacts] == [hit.time_s for hit in held.impacts]


def test_clipped_hits_are_found_by_both_fits():
    force, response = recorded("hammer", 6)
    limit = 0.85 * np.abs(response.values).max()
    cut = replace(response, values=response.values.clip(-limit, limit))
    for fit in (lambda *pair: vibid.frf(*pair).impacts, lambda _, one: vibid.fit_decay(one).hits):
        read, held = ([hit.clipped for hit in fit(*pair)] for pair in (map(lazy, (force, cut)), (force, cut)))
        assert read == held
        assert any(read)


def test_a_decay_is_that_of_the_record_in_memory():
    response = recorded("hammer", 6)[1]
    read, held = vibid.fit_decay(lazy(response)), vibid.fit_decay(response)
    assert [hit.start_s for hit in read.hits] == pytest.approx([hit.start_s for hit in held.hits], abs=1e-9)
    assert [mode.damping_ratio for mode in read.modes] == pytest.approx([0.01, 0.008], rel=0.002)


def test_a_shakers_block_grows_only_for_a_narrow_peak(monkeypatch):
    monkeypatch.setattr(_shaker, "_USUAL_MOST", 2**10)
    for ratio, step_hz in ((0.05, 8.0), (0.004, 0.5)):
        result = vibid.frf(*recorded("shaker", 16, [(305.0, ratio, 2e7)]), delay_s=0)
        assert np.diff(result.frequencies_hz) == pytest.approx(step_hz)
        assert result.modes[0].damping_ratio == pytest.approx(ratio, rel=0.003)


def test_a_simulated_response_is_the_same_in_any_order_of_reading():
    force, pole, block = np.random.default_rng(0).standard_normal(30_000), np.array([-0.05 + 40j]), 1000
    impulse = 2 * np.pi / block * np.exp(2 * np.pi / block * pole * np.arange(40_000)).real
    impulse[0] /= 2
    expected, response = signal.fftconvolve(force, impulse), ForcedResponse(force, pole, np.ones(1), block, 40_000)
    for start, stop in ((20_000, 21_000), (21_000, 40_000), (5, 20_000)):
        assert response.read(start, stop) == pytest.approx(expected[start:stop], abs=1e-10)


def test_a_drooping_pulse_has_the_tail_of_a_high_pass():
    pulse = np.hanning(20)
    expected = signal.lfilter([1, -1], [1.01, -1], np.pad(pulse, (0, 480)))
    for start, stop in ((0, 10), (10, 300), (300, 500)):
        assert Drooping(pulse, 0.01, 500).read(start, stop) == pytest.approx(expected[start:stop])


def test_a_pulse_across_two_blocks_is_one():
    values = np.zeros(2**14)
    values[2**13 - 3 : 2**13 + 4] = 1
    assert runs_above(values, 0.5) == [(2**13 - 3, 2**13 + 4)]
