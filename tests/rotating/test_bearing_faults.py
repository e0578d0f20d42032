"""The right part is named and fails its limit; a drive, the mains and stray knocks blame none."""

import numpy as np
import pytest
from scipy.signal import hilbert

import vibid
from benchmarks.diagnosis import DRIVE_END, FAN_END, RUNS
from tests.rotating.spindles import SPINDLE, Spindle
from tests.support import G

PARTS = ("outer_race", "inner_race", "ball", "cage")


def drawn(seed, wander=0.0):
    """At 2400 to 12000 rpm."""
    return Spindle(float(np.random.default_rng([seed, 1]).uniform(40, 200)), seed, wander=wander)


def diagnosed(spindle, more, **options):
    """The narrow band is the spectrum's, which is not under test and would take half of the time."""
    return vibid.diagnose(spindle.signal(more), speed=1.01 * spindle.speed, bearings=SPINDLE, band=(10, 300), **options)


def named(result):
    return [one.part for one in result.bearing_faults]


@pytest.fixture
def judge(write):
    def judged(spindle, more, part="outer_race", keys='envelope_band = [4000, 8000]\nmax = "0.05 g"'):
        spec = f"""speed = {spindle.speed}
bearings.a = {{ balls = 13, ball_diameter = "6.747 mm", pitch_diameter = "42.5 mm", contact_angle = "15 deg" }}
[[limits]]\nmetric = "bearing"\nfault = "{part}"\n{keys}"""
        return vibid.check(write(spec, "spec.toml"), spindle.signal(more)).limits[0]

    return judged


@pytest.mark.parametrize(("jitter", "depth", "wander"), [(0, 50, 0), (0.01, 2, 0), (0, 0.7, 0.015)])
@pytest.mark.parametrize("part", PARTS)
def test_a_part_is_named_alone_though_it_slips(part, jitter, depth, wander):
    spindle = drawn(PARTS.index(part) + round(10 * depth), wander)
    slip, size = spindle.random.uniform(-0.01, 0.045), G * spindle.random.uniform(0.3, 3)
    result = diagnosed(spindle, spindle.fault(part, slip, size, jitter, depth))
    (fault,) = result.bearing_faults
    assert fault.part == part and fault.strength > 8.5 and fault.harmonics == 3
    assert fault.frequency_hz == pytest.approx(spindle.order(part, slip) * spindle.speeds.mean(), 0.002)
    assert any(peak.labels[-1:] == (part.replace("_", " "),) for peak in result.envelope_peaks)


@pytest.mark.parametrize(("rpm", "slip"), [(18000, 0.042), (18800, 0.005), (24000, 0.02)])
def test_impacts_that_run_into_each_other_are_still_named(rpm, slip):
    spindle = Spindle(rpm / 60, seconds=0.5)
    assert named(diagnosed(spindle, spindle.fault("outer_race", slip))) == ["outer_race"]


def test_a_tacho_lets_a_wandering_speed_be_followed():
    spindle = drawn(0, 0.04)
    tacho = vibid.Signal(np.sin(2 * np.pi * spindle.turns), spindle.signal().sample_rate)
    result = diagnosed(spindle, spindle.fault("inner_race", 0.01, jitter=0.01), tacho=tacho)
    assert named(result) == ["inner_race"] and "The envelope follows it" in " ".join(result.warnings)


def test_two_damaged_races_are_both_named():
    spindle = drawn(1)
    both = spindle.fault("outer_race", 0.02, G, 0.01) + spindle.fault("inner_race", 0.02, 1.7 * G, 0.01)
    assert sorted(named(diagnosed(spindle, both))) == ["inner_race", "outer_race"]


@pytest.mark.parametrize(("pole_pairs", "wander"), [(1, 0), (3, 0), (3, 0.01)])
def test_a_drives_sidebands_are_no_fault_and_hide_none(pole_pairs, wander):
    """With three pole pairs, twice the supply's frequency is the ball's rate."""
    spindle = drawn(pole_pairs, wander)
    drive = spindle.drive(pole_pairs / 0.98, spindle.random.choice([4000, 8000]))
    assert not named(diagnosed(spindle, drive))
    assert named(diagnosed(spindle, drive + spindle.fault("outer_race", 0.02, jitter=0.003))) == ["outer_race"]


@pytest.mark.parametrize(("hz", "harmonic"), [(50, 1), (59.97, 1), (50.03, 12), (60, 7), (100, 2), (120, 5)])
def test_spikes_of_the_mains_are_no_fault_though_they_fall_on_a_parts_rate(hz, harmonic):
    for part in ["cage"] if harmonic == 1 else ["outer_race", "ball"]:
        spindle = Spindle(1.004 * harmonic * hz / Spindle.order(part), harmonic)
        assert not named(diagnosed(spindle, spindle.spikes(hz, G * spindle.random.uniform(0.1, 2))))


@pytest.mark.parametrize("seed", range(3))
def test_stray_knocks_and_a_rub_at_each_turn_are_no_fault(seed):
    spindle = drawn(seed)
    rubs = np.interp(np.arange(1, spindle.turns[-1]), spindle.turns, spindle.t)
    for starts in (spindle.random.random(5 ** (seed + 1)), rubs):
        assert not named(diagnosed(spindle, spindle.knocks(starts, spindle.random.lognormal(1, 0.7, len(starts)))))


def test_a_rate_that_is_a_shaft_order_is_only_a_hint():
    spindle = drawn(2)
    result = diagnosed(spindle, spindle.fault("ball", 1 - 6 / spindle.order("ball"), jitter=0.01, depth=0))
    (hint,) = result.bearing_hints
    assert not named(result) and hint.part == "ball" and "but that is also shaft order 6" in str(hint)


@pytest.mark.parametrize("seed", range(4))
def test_the_limit_reads_the_same_at_any_slip_and_wander(judge, seed):
    spindle, slip = drawn(seed, 0.01 * (seed % 3)), -0.01 + 0.02 * seed
    knocks, order = spindle.fault("outer_race", slip), spindle.order("outer_race", slip)
    result = judge(spindle, knocks, keys='envelope_band = [1000, 12000]\nmax = "0.05 g"')
    assert result.verdict == "fail" and result.frequency_hz == pytest.approx(order * spindle.speeds.mean(), 0.002)
    turned = np.abs(hilbert(knocks)) * np.exp(-2j * np.pi * order * spindle.turns)
    truth = 2 * abs(np.average(turned, weights=np.hanning(len(turned))))
    assert result.value == pytest.approx(truth, 0.05)
    assert judge(spindle, 0.0).verdict == "pass"


@pytest.mark.parametrize(("speed", "slip"), [(206.27, -0.016), (223.19, -0.019), (245.28, -0.024), (155.09, -0.006)])
def test_the_faint_series_that_impacts_leave_do_not_unseat_a_plain_shaft(judge, speed, slip):
    spindle = Spindle(speed, seconds=2)
    assert judge(spindle, spindle.fault("inner_race", slip, 4 * G, depth=0.8), "inner_race").verdict == "fail"


def test_the_limit_holds_no_other_source_against_a_part(judge):
    spindle = Spindle(7000 / 60)
    assert judge(spindle, spindle.drive(1 / 0.98, 6000), "ball").verdict == "pass"
    assert judge(spindle, spindle.spikes(50, 3 * G)).verdict == "pass"
    # The inner race's second sideband lies on the outer race's rate, until the cage lags.
    assert judge(spindle, spindle.fault("inner_race", 0.03, depth=50)).verdict == "pass"
    result = judge(spindle, spindle.fault("inner_race", depth=50))
    assert result.verdict == "inconclusive" and "may be a line of the inner race" in result.reason


def test_a_stated_width_keeps_out_a_tone_but_not_a_fault(judge):
    spindle, keys = Spindle(7000 / 60), 'max = "0.05 g"\nwidth = "1 %"'
    tone = np.sin(2 * np.pi * spindle.order("outer_race", 0.03) * spindle.turns)
    assert [judge(spindle, tone, keys=one).verdict for one in (keys, keys.split("\n")[0])] == ["pass", "fail"]
    assert (
        judge(spindle, spindle.fault("outer_race", 0.03), keys=f"{keys}\nenvelope_band = [4000, 8000]").verdict
        == "fail"
    )


@pytest.mark.parametrize(
    ("run", "sensor", "rpm", "parts"),
    [
        (144, "DE", None, ["outer_race"]),
        (222, "DE", None, ["ball"]),
        (274, "FE", None, ["inner_race"]),
        (118, "DE", None, []),
        (130, "DE", 2400, []),
        (133, "DE", 1320, []),
    ],
)
def test_real_bearings(shared, run, sensor, rpm, parts):
    signal = vibid.read(shared / "data" / "cwru" / f"run_{run}.mat", rate=12000)[sensor].between(
        0, 10 if run == 222 else 4
    )
    result = vibid.diagnose(
        signal, speed=(rpm or RUNS[run][0]) / 60, bearings=FAN_END if run == 274 else DRIVE_END, band=(10, 40)
    )
    assert named(result) == parts
