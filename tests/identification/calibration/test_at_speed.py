"""Calibrating on a turning shaft and in the plane z, and placing a sensor at speed."""

from dataclasses import replace

import numpy as np
import pytest

import vibid
from tests.rotor import EVEN, UNEVEN

LINES = np.linspace(100, 1800, 341)


def tapped(rotor, speed, plane):
    """The FRF from the tip to the first seat, with 0.5 % noise."""
    curve = np.array([rotor.motion(hz, speed, np.eye(2)[plane])["seat1"][plane] for hz in LINES])
    noise = np.random.default_rng(0).standard_normal((2, len(LINES))).T @ [1, 1j]
    return curve * (1 + 0.005 * noise)


def saved(write, curve):
    rows = (f"{hz},{one.real},{one.imag}" for hz, one in zip(LINES, curve, strict=True))
    return write("\n".join(["frequency (Hz),real (m/N),imag (m/N)", *rows]), "frf.csv")


def test_a_tap_on_the_turning_shaft_gives_the_true_stiffness(cli, write):
    true = replace(EVEN, stiffness=EVEN.stiffness * [[0.8], [1], [1], [1]])
    arguments = ("calibrate", write(EVEN.toml(), "rotor.toml"), saved(write, tapped(true, 600, 0)), "--json")
    arguments += ("--fit", "links.bearing1.stiffness")
    fields = cli(*arguments, "--speed", "36000 rpm").json
    assert fields["parameters"][0]["after"] == pytest.approx(160e6, rel=0.01)
    assert fields["unexplained"] < 0.02 < 0.2 < cli(*arguments).json["unexplained"]
    assert "no FILE is one" in cli(*arguments, "--tacho", "ai1").err


def test_a_tap_along_z_gives_the_stiffness_in_z(model_from, write):
    true = replace(UNEVEN, stiffness=UNEVEN.stiffness * [[1, 1], [1, 1], [1, 1.3], [1, 1]])
    tap = vibid.Tap(vibid.read_frf(saved(write, tapped(true, 0, 1))), point="seat1:z")
    result = vibid.calibrate(model_from(UNEVEN.toml()), [tap], parameters=["links.mount1.stiffness*"])
    in_y, in_z = result.parameters
    assert in_z.after == pytest.approx(true.stiffness[2, 1], rel=0.01)
    assert (in_y.determined, in_z.determined) == (False, True)


def test_at_speed_a_sensor_s_error_includes_the_unknown_whirl(model_from):
    model = model_from(EVEN.toml())
    standing, turning = (vibid.rank_sensors(model, (300, 1500), positions=0, noise=0, speed=one) for one in (None, 600))
    place, lines = next(one for one in turning.positions if one.point == "seat1"), turning.frequencies_hz[::40]
    both = [[EVEN.motion(hz, 600, force) for force in np.eye(2)] for hz in lines]
    tip, seat = (np.array([[one[point][0] for one in pair] for pair in both]) for point in ("tip", "seat1"))
    alike = np.abs(np.sum(tip * seat.conj(), axis=1)) / np.linalg.norm(tip, axis=1) / np.linalg.norm(seat, axis=1)
    assert place.errors[::40] == pytest.approx(np.sqrt(1 - alike**2), abs=1e-3)
    assert standing.positions[-1].expected_error < 1e-6
    assert "give its speed" in standing.warnings[-1]
