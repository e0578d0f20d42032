"""Run-ups of a synthetic rotor, whose response is known in closed form, and of two real machines."""

from dataclasses import dataclass

import numpy as np
import pytest

import vibid
from tests.support import times

RATE = 6400
T = times(8, RATE)
SEEDS = range(3)


@dataclass
class Rotor:
    speeds: np.ndarray
    seed: int
    critical: float = 70.0

    def __post_init__(self):
        self.random = np.random.default_rng(self.seed)
        self.turns = np.cumsum(self.speeds) / RATE + self.random.random()

    def response(self, hz):
        ratio = hz / self.critical
        return ratio**2 / (1 - ratio**2 + 0.2j * ratio)

    def signal(self, values, unit="V", noise=0.01):
        return vibid.Signal(values + noise * self.random.standard_normal(len(T)), RATE, unit)

    def pulses(self, count=1):
        return 5.0 * (count * self.turns % 1 < 0.2)

    def run_up(self, tacho, more=0.0, **options):
        values = (self.response(self.speeds) * np.exp(2j * np.pi * self.turns)).real + more
        tacho = tacho if isinstance(tacho, vibid.Signal) else self.signal(tacho)
        return vibid.run_up(self.signal(values, "m/s^2"), tacho, orders=[1], **options)

    def assert_tracked(self, result, error=0.1):
        """The error is 2 % of the peak, which is 5.03."""
        np.testing.assert_allclose(result.speeds_hz, np.interp(result.track_times_s, T, self.speeds), atol=0.5)
        np.testing.assert_allclose(result.tracks[0].amplitude, np.abs(self.response(result.speeds_hz)), atol=error)


def sweep(seed):
    random = np.random.default_rng(seed)
    ends = [random.uniform(15, 30), random.uniform(110, 140)][:: 1 if seed % 2 else -1]
    return Rotor(np.interp(T, [0, 8], ends), seed, random.uniform(60, 90))


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("shape", ["up", "down", "up, down and up", "gently"])
def test_a_shaft_may_start_from_rest_and_come_to_it(shape, seed):
    speeds = {
        "up": np.interp(T, [0.5 * seed, 8], [0, 130]),
        "down": np.interp(T, [0, 7.9 - 0.5 * seed], [130, 0]),
        "up, down and up": np.interp(T, [0.2, 2.5, 3, 5.3, 5.8, 8], [0, 50, 50, 0, 0, 50]),
        "gently": 130 * np.sin(np.pi / 14 * (T - 1).clip(0)) ** 2,
    }[shape]
    rotor, count = Rotor(speeds, seed), 1 + seed
    result = rotor.run_up(rotor.pulses(count), pulses_per_turn=count)
    rotor.assert_tracked(result)
    assert not result.warnings and result.speeds_hz.max() > 0.95 * speeds.max()


@pytest.mark.parametrize("seed", SEEDS)
def test_missed_and_doubled_pulses_are_repaired_and_told(seed):
    rotor = sweep(seed)
    single, first, *doubled = 20 + 20 * rotor.random.permutation(24)[:5]
    pulses = rotor.pulses() * ~np.isin(rotor.turns // 1, [single, *range(first, first + 1 + seed % 3)])
    for turn in doubled:
        pulses[np.abs(rotor.turns - turn - rotor.random.uniform(0.3, 0.9)) < 0.03] = 5
    result = rotor.run_up(pulses)
    rotor.assert_tracked(result)
    assert f"missed {2 + seed % 3} pulses" in result.warnings[0] and "doubled 3 pulses" in result.warnings[1]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("span", [(0, 2.5), (3, 3.6), (5, 8)])
def test_a_lost_tacho_is_reported_and_the_rest_is_tracked(span, seed):
    rotor = sweep(seed)
    result = rotor.run_up(np.where((span[0] <= T) & (span[1] > T), 5.0 * (seed > 1), rotor.pulses()))
    rotor.assert_tracked(result)
    assert result.tacho_lost_s == (pytest.approx(span, abs=0.1),) and "is lost from" in result.warnings[-1]
    assert len(result.speeds_hz) > 30 and not np.any(np.abs(result.track_times_s - np.mean(span)) < np.ptp(span) / 2)


def test_a_diagnosis_tells_of_a_repair_and_refuses_a_lost_tacho():
    rotor = Rotor(np.full(len(T), 47.3), 0)
    signal = rotor.signal(np.cos(2 * np.pi * rotor.turns))
    found = vibid.diagnose(signal, tacho=rotor.signal(rotor.pulses() * (rotor.turns // 1 != 99)))
    assert found.speed.hz == pytest.approx(47.3, 1e-4) and any("missed 1 pulse," in one for one in found.warnings)
    with pytest.raises(vibid.VibidError, match=r"is lost from 5\.9.* to 8 s"):
        vibid.diagnose(signal, tacho=rotor.signal(rotor.pulses() * (T < 6)))


@pytest.mark.parametrize("kept", [0.0, 0.5, 0.85])
def test_noise_and_a_tacho_that_misses_many_pulses_are_refused(kept):
    rotor = sweep(1)
    with pytest.raises(vibid.VibidError, match="too many pulses"):
        rotor.run_up(rotor.pulses() * (rotor.random.random(2000) < kept)[rotor.turns.astype(int)])


@pytest.mark.parametrize(
    ("unit", "factor", "scale"), [("rpm", 60, None), ("Hz", -1, None), ("V", 0.06, 1000 / 60), ("mV", 60, 1000 / 60)]
)
def test_a_trace_of_the_speed_stands_for_pulses(unit, factor, scale):
    rotor = Rotor(np.interp(T, [1, 8], [0, 130]), 0)
    result = rotor.run_up(rotor.signal(factor * rotor.speeds, unit, 0.5 * abs(factor)), tacho_scale=scale)
    rotor.assert_tracked(result)
    assert not result.warnings


def test_a_trace_that_drops_out_is_lost_and_pulses_are_no_trace():
    rotor = sweep(1)
    result = rotor.run_up(rotor.signal(rotor.speeds * (T < 5), "Hz"))
    assert result.tacho_lost_s == (pytest.approx((5, 8), abs=0.05),)
    rotor.assert_tracked(rotor.run_up(rotor.signal(rotor.pulses(), "rpm")))
    with pytest.raises(vibid.VibidError, match="Leave out --tacho-scale"):
        rotor.run_up(rotor.pulses(), tacho_scale=10.0)


@pytest.mark.parametrize("seed", range(6))
def test_a_fixed_tone_is_left_out_even_where_it_lies_on_a_resonance(seed):
    rotor = sweep(seed)
    hz, size = rotor.critical if seed < 2 else rotor.random.uniform(35, 105), rotor.random.uniform(3, 12)
    result = rotor.run_up(rotor.pulses(), size * np.cos(2 * np.pi * (hz + 0.0002 * T) * T + seed))
    rotor.assert_tracked(result, 0.25)
    ((found, amplitude),) = [(one.frequency_hz, one.amplitude) for one in result.fixed_tones]
    assert found == pytest.approx(hz, abs=0.05) and amplitude == pytest.approx(size, 0.01)
    assert "no resonance" in result.warnings[0]


def test_an_order_that_dwells_at_one_speed_is_no_fixed_tone():
    rotor = Rotor(np.interp(T, [0, 2.5], [20, 100]), 0, critical=150)
    result = rotor.run_up(rotor.pulses(), np.cos(np.pi * rotor.turns))
    rotor.assert_tracked(result)
    assert not result.fixed_tones


def test_a_real_plates_resonance_is_found_and_its_fixed_tone_is_none(shared, cli):
    record = shared / "data" / "run_ups" / "plateVib.txt"
    found = cli("runup", record, "--rate", 1280, "--tacho", 2, "--orders", 1, 2, 3, 4, "--json").json
    *low, fourth = found["tracks"]
    assert (fourth["largest"], 60 * fourth["largest_at_hz"]) == pytest.approx((59.4, 1958), 0.005)
    assert found["fixed_tones"][0] == pytest.approx({"frequency_hz": 46, "amplitude": 9.81}, 0.002)
    assert all(abs(one["order"] * one["largest_at_hz"] - 46) > 10 for one in low)


def test_a_real_trace_of_the_speed_is_followed(shared, cli):
    record = [shared / "data" / "run_ups" / "accel_with_rpm.wav", "--tacho", 2, "--orders", 2]
    assert "--tacho-scale" in cli("runup", *record).err
    speeds = 60 * np.array(cli("runup", *record, "--tacho-scale", "4821.4 rpm", "--json").json["speeds_hz"])
    assert speeds[[0, -1]] == pytest.approx([974, 4821], 0.02)


def test_a_tacho_may_start_later_than_the_sensor():
    rotor = sweep(1)
    rotor.assert_tracked(rotor.run_up(rotor.signal(rotor.pulses()).between(0.5, 8)))
