"""Real records against the independent fits that are listed with them."""

import numpy as np
import pytest

import vibid

LADISK = [(695.74, 0.00456), (1898.04, 0.00307), (2777.59, 0.00233), (3671.00, 0.00205)]


def near(modes, frequency):
    return min(modes, key=lambda mode: abs(mode["frequency_hz"] - frequency))


def assert_listed(modes, listed, frequency, damping, key="damping_ratio"):
    found = [near(modes, f) for f, _ in listed]
    assert [mode["frequency_hz"] for mode in found] == pytest.approx([f for f, _ in listed], rel=frequency)
    assert [mode[key] for mode in found] == pytest.approx([z for _, z in listed], rel=damping)


def test_a_beam_with_several_modes(cli, shared):
    path = shared / "data/ladisk_camera_beam/acceleration.lvm"
    assert_listed(cli("decay", path, "--json").json["modes"], LADISK, 0.001, 0.05)
    assert_listed(cli("frf", path, "--band", 500, 3000, "--json").json["modes"], LADISK[:2], 0.001, 0.05)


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
    table = np.loadtxt(ready)
    theirs = np.interp(ours.frequencies_hz, table[:, 0], table[:, 1] + 1j * table[:, 2])
    assert np.median(np.abs(20 * np.log10(np.abs(ours.h1 / theirs)))) < 0.15
    assert np.median(np.abs(np.angle(ours.h1 / theirs))) < 0.05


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
