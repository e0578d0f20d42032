"""Real records against the independent fits that are listed with them."""

from dataclasses import replace

import numpy as np
import pytest

import vibid

LADISK = [(695.74, 0.00456), (1898.04, 0.00307), (2777.59, 0.00233), (3671.00, 0.00205)]
TUBE_4 = (146.46, 405.1, 792.5)


def near(modes, frequency):
    return min(modes, key=lambda mode: abs(mode["frequency_hz"] - frequency))


def assert_listed(modes, listed, frequency, damping, key="damping_ratio"):
    found = [near(modes, f) for f, _ in listed]
    assert [mode["frequency_hz"] for mode in found] == pytest.approx([f for f, _ in listed], rel=frequency)
    assert [mode[key] for mode in found] == pytest.approx([z for _, z in listed], rel=damping)


def test_a_beam_with_several_modes(cli, shared):
    path = shared / "data/ladisk_camera_beam/acceleration.lvm"
    assert_listed(cli("decay", path, "--json").json["modes"], LADISK, 0.001, 0.05)
    assert_listed(cli("frf", path, "--json").json["modes"], LADISK, 0.001, 0.05)


def test_a_clipped_hit(cli, shared):
    path = shared / "data/ladisk_camera_beam/camera.lvm"
    result = cli("decay", path, "--json").json
    assert result["hits"][0]["clipped"] and "clipped" in " ".join(result["warnings"])
    result = cli("frf", path, "--json").json
    assert {mode["stiffness"] for mode in result["modes"]} == {None}
    assert "clipping" in [finding["kind"] for finding in result["health"]]


def test_an_end_mill(cli, shared):
    record, ready = (shared / "data/spindle_tap" / f"Point{gap}1_Channel{gap}1_CH1.txt" for gap in ("", "_"))
    for arguments in (("decay", record, "--channel", 2), ("frf", record, "--force", 1), ("frf", ready)):
        assert_listed(cli(*arguments, "--json").json["modes"], [(1073.3, 0.0336)], 0.005, 0.15)
    force, response = (vibid.read(record, unit=unit)[place] for place, unit in ((1, "N"), (2, "m/s^2")))
    ours = vibid.frf(force, response, band=(500, 3000))
    assert ours.delay_s == 0
    table = np.loadtxt(ready)
    theirs = np.interp(ours.frequencies_hz, table[:, 0], table[:, 1] + 1j * table[:, 2])
    assert np.median(np.abs(20 * np.log10(np.abs(ours.h1 / theirs)))) < 0.15
    assert np.median(np.abs(np.angle(ours.h1 / theirs))) < 0.05


def end_mill(shared):
    record = shared / "data/spindle_tap/Point1_Channel1_CH1.txt"
    return vibid.read(record, unit="N")[1], vibid.read(record, unit="m/s^2")[2]


def test_a_lopsided_peak_is_one_mode_in_any_unit(shared):
    force, response = end_mill(shared)
    plain, scaled = (vibid.frf(force, replace(response, values=response.values * k)).modes for k in (1, 1 / 9.80665))
    (second,) = (mode for mode in plain if 1500 < mode.frequency_hz < 2400)
    assert second.frequency_hz == pytest.approx(1950, rel=0.01)
    assert second.damping_ratio_ci95[0] < 0.042 < second.damping_ratio_ci95[1]
    assert [mode.damping_ratio for mode in scaled] == pytest.approx([mode.damping_ratio for mode in plain], rel=1e-9)


def test_a_real_tool_with_a_late_force_keeps_its_chatter_limit(shared):
    force, response = end_mill(shared)
    result = vibid.frf(force, replace(response, values=np.roll(response.values, -5)))
    assert result.delay_s == pytest.approx(-5 / 51200, abs=1e-5)
    assert vibid.chatter(result, 2e9).width_limit == pytest.approx(0.865e-3, rel=0.1)


@pytest.mark.parametrize(("channel", "true"), [(6, (151.42, 414.9, 777.2)), (8, (151.42, 414.9, 777.2)), (10, TUBE_4)])
def test_a_chattering_hammer_makes_no_mode(shared, channel, true):
    result = vibid.fit_decay(vibid.read(shared / "data/gip_beam/HARD_1.csv")[str(channel)])
    assert [(hit.double, hit.clipped) for hit in result.hits] == [(True, False)]
    strong = [mode for mode in result.modes if mode.frequency_hz > 30 and mode.energy_share > 0.01]
    assert strong[0].frequency_hz == pytest.approx(true[0], rel=0.001)
    assert all(mode.log_decrement < 0.04 for mode in strong)
    # What the chatter leaves of the second mode beats on channel 8, and must not be given as one clean mode.
    clean = [mode for mode in result.modes if mode.frequency_hz > 30 and not mode.amplitude_dependent]
    assert all(mode.log_decrement < 0.04 for mode in clean)
    assert all(min(abs(mode.frequency_hz / one - 1) for one in true) < 0.002 for mode in strong if mode in clean)


def test_a_free_tube(cli, shared):
    modes = cli("decay", shared / "data/gip_beam/HARD_0.csv", "--channel", 2, "--json").json["modes"]
    assert_listed(modes, [(145.68, 0.0140), (392.2, 0.0325)], 0.001, 0.15, "log_decrement")


@pytest.mark.parametrize(("metal", "frequency"), [("Fe", 7.85), ("Al", 6.86)])
def test_a_cantilever_is_amplitude_dependent(cli, shared, metal, frequency):
    (path,) = (shared / "data/polito_cantilever").glob("*.mat")
    result = cli("decay", path, "--channel", f"{metal}.Out.Acc[2]", "--json").json
    first = result["modes"][0]
    assert first["frequency_hz"] == pytest.approx(frequency, rel=0.005)
    assert first["amplitude_dependent"] and "amplitude-dependent" in " ".join(result["warnings"])
    assert first["by_amplitude"][0]["frequency_hz"] < first["by_amplitude"][-1]["frequency_hz"]


@pytest.mark.parametrize(("metal", "frequency", "seed"), [("Fe", 7.85, 7), ("Al", 6.86, 3)])
def test_that_does_not_hang_on_the_last_digits(shared, metal, frequency, seed):
    (path,) = (shared / "data/polito_cantilever").glob("*.mat")
    signal = vibid.read(path)[f"{metal}.Out.Acc[2]"]
    noise = 1e-6 * np.random.default_rng(seed).standard_normal(len(signal))
    first = vibid.fit_decay(replace(signal, values=signal.values + noise)).modes[0]
    assert first.amplitude_dependent and first.frequency_hz == pytest.approx(frequency, rel=0.005)
