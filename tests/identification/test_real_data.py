"""One real sensor is predicted from others. The truth is that sensor's own record."""

import numpy as np
import pytest

import vibid
from tests.identification import real_beam, real_motor


def test_tolerances_improve_the_estimate_on_a_real_beam(shared, tmp_path):
    found = real_beam.twelve_trials(shared / "data" / "gip_beam", "beam_with_doubt.toml", tmp_path)
    trials = list(found.values())
    errors = [one.error for one in trials]
    assert np.mean(errors) < 0.2 and max(errors) < 0.5
    assert sum(one.rms_held for one in trials) >= 11
    assert np.median([one.result.rms_ci95[1] / one.result.rms_ci95[0] for one in trials]) < 1.6
    # The model has a node of station 2 at 404 Hz, and the beam a resonance at 415 Hz.
    for file in ("HARD_0", "SOFT_1"):
        near = [peak.frequency_hz for peak in found[file, 2, 3].result.peaks if 390 < peak.frequency_hz < 430]
        assert near == [pytest.approx(415, abs=3)]


def test_typical_tolerances_hold_a_real_beam_without_distrusting_it(shared, tmp_path):
    trials = list(real_beam.twelve_trials(shared / "data" / "gip_beam", "beam.toml", tmp_path).values())
    factors = [factor for one in trials for factor in one.factors]
    assert sum(one.rms_held for one in trials) >= 10
    assert len(factors) > len(trials) and max(factors) < 2
    assert all(one.error < 1.15 * one.plain_error for one in trials)


def test_a_measured_w_carries_over_to_another_load(shared):
    """The errors to match are those of an independent least-squares fit."""
    trials = [real_motor.trial(shared / "data" / "cwru", run) for run in (107, 132)]
    assert [one.error for one in trials] == pytest.approx([0.68, 0.27], abs=0.03)
    held, factors = (np.concatenate([getattr(one, key) for one in trials]) for key in ("peaks_held", "factors"))
    assert len(held) >= 10 and np.mean(held) >= 0.85 and max(factors) < 2
    assert trials[1].result.trusted and trials[1].result.rms_ci95[1] < 1.5 * trials[1].result.rms
    for one in trials:
        assert one.rms_held and one.result.model.held_out.error == pytest.approx(one.error, abs=0.05)
        assert not any("node" in text for text in one.result.warnings)


def test_a_line_that_no_run_had_is_not_trusted(shared):
    runs = [real_motor.run(shared / "data" / "cwru", number) for number in real_motor.RIGS[1]]
    curve = vibid.measure_w([[one["FE"], one["BA"]] for one in runs[1:]], [one["DE"] for one in runs[1:]])
    fan, base = runs[0]["FE"], runs[0]["BA"]
    lines = (523.0, 1777.0, 3111.0, 4444.0)
    strange = sum(3 * np.sin(2 * np.pi * hz * fan.times_s) for hz in lines)
    signals = [vibid.Signal(fan.values + strange, 12000, "m/s^2", name="FE"), base]
    peaks = vibid.identify(signals, curve, band=(20, 5000), quantity="acceleration", max_peaks=100).peaks
    new = [peak for peak in peaks if min(abs(peak.frequency_hz - hz) for hz in lines) < 0.2]
    assert new and not any(peak.trusted for peak in new) and any(peak.trusted for peak in peaks)
