"""Hits that share their poles are still each judged on their own."""

from contextlib import nullcontext
from dataclasses import replace

import numpy as np
import pytest

import vibid
from tests.modal.accidents import on_a_shaking_floor, two_modes
from tests.modal.series import series, softening
from tests.modal.taps import ring
from tests.support import RATE
from vibid.core._threads import watched_by
from vibid.modal.decay import _series

TWO = [(600.0, 0.19, 1.0), (1500.0, 0.12, 0.5)]
HITS, ODD = 8, 4


@pytest.fixture
def searches(monkeypatch):
    calls, search = [], _series.searched
    monkeypatch.setattr(_series, "searched", lambda tap: calls.append(tap) or search(tap))
    return calls


def with_one_odd(modes):
    """The first hit is the hardest and the second the softest, so the odd one is no pattern."""
    sizes = [3.0, 0.3, *[1.0] * (HITS - 2)]
    each = [[(f, d, size * a) for f, d, a in (modes if k == ODD else TWO)] for k, size in enumerate(sizes)]
    return series(1, each, every=0.3)


def frequencies(hit):
    return [mode.frequency_hz for mode in hit.modes]


def test_hits_that_are_alike_need_two_searches_and_give_what_each_would_alone(searches, monkeypatch):
    record = series(0, [TWO] * HITS, every=0.3, hum=0.01)
    shared = vibid.fit_decay(record)
    assert len(searches) == 2
    monkeypatch.setattr(_series, "_FEWEST_HITS", 100)
    alone = vibid.fit_decay(record)
    assert [round(tone.frequency_hz) for tone in shared.tones] == [50, 150]
    for one, other in zip((shared, *shared.hits), (alone, *alone.hits), strict=True):
        for mode, same in zip(one.modes, other.modes, strict=True):
            width = np.ptp(same.log_decrement_ci95)
            assert mode.log_decrement == pytest.approx(same.log_decrement, abs=width / 8)
            assert np.ptp(mode.log_decrement_ci95) == pytest.approx(width, rel=0.25)
            assert mode.classical.peak_over_mean_db == pytest.approx(same.classical.peak_over_mean_db, abs=0.1)
    assert [mode.log_decrement for mode in shared.modes] == pytest.approx([0.19, 0.12], rel=0.003)


@pytest.mark.parametrize("extra", [(950.0, 0.1, 0.03), (2400.0, 0.002, 0.003), (3000.0, 0.8, 0.5), (640.0, 0.19, 0.5)])
def test_a_mode_that_one_hit_alone_excites_is_found_in_it(extra):
    hits = vibid.fit_decay(with_one_odd([*TWO, extra])).hits
    assert [len(hit.modes) for hit in hits[: ODD + 1]] == [2] * ODD + [3]
    assert frequencies(hits[ODD]) == pytest.approx(sorted([600, 1500, extra[0]]), rel=0.02)


@pytest.mark.parametrize(
    "modes", [TWO[:1], [(520.0, 0.19, 1.0), TWO[1]], [(600.0, 0.02, 1.0), TWO[1]], [(85.0, 0.6, 1.0)]]
)
def test_a_hit_whose_modes_are_missing_or_have_moved_gives_its_own(modes):
    hit = vibid.fit_decay(with_one_odd(modes)).hits[ODD]
    assert frequencies(hit) == pytest.approx([mode[0] for mode in modes], rel=0.002)
    assert [mode.log_decrement for mode in hit.modes] == pytest.approx([mode[1] for mode in modes], rel=0.02)


def test_a_mode_that_rings_longer_in_one_hit_is_fitted_for_longer():
    hits = vibid.fit_decay(with_one_odd([(600.0, 0.04, 1.0), TWO[1]])).hits
    assert len(hits[ODD].values) > 2 * len(hits[ODD - 1].values)


def test_a_double_hit_among_them_is_named():
    record = with_one_odd(TWO)
    start = vibid.fit_decay(record).hits[ODD].start_s
    result = vibid.fit_decay(replace(record, values=record.values + 0.6 * ring(record.times_s, start + 0.012, TWO)))
    assert [hit.double for hit in result.hits] == [number == ODD for number in range(HITS)]
    assert result.hits[ODD].modes[0].log_decrement == pytest.approx(0.19, rel=0.01)


def test_a_frequency_that_follows_the_amplitude_is_seen_in_each_hit():
    record = series(2, [[(600.0, 0.1, size)] for size in np.linspace(0.7, 1.3, HITS)], every=0.3, shape=softening)
    result = vibid.fit_decay(record)
    assert all(max(hit.modes, key=lambda mode: mode.energy_share).amplitude_dependent for hit in result.hits)
    low, high = result.dominant.frequency_hz_ci95
    assert low < 585
    assert high > 599


def test_the_hits_show_their_progress():
    seen = []
    with watched_by(lambda doing: nullcontext(lambda done, total: seen.append((doing, done, total)))):
        vibid.fit_decay(vibid.Signal(series(0, [TWO] * 3, every=0.2).values, RATE))
    assert [step[1:] for step in seen if step[0] == "fitting the hits"] == [(1, 3), (2, 3), (3, 3)]


def test_hits_on_a_shaking_floor_are_fitted_whole():
    hits = vibid.fit_decay(on_a_shaking_floor(1, two_modes(600), hits=6, every=0.4)[1]).hits
    assert min(hit.stop_s - hit.start_s for hit in hits) > 0.29
