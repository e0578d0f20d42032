"""Each metric on signals whose answer has a closed form."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import welch

import vibid
from tests.identification import benches
from tests.support import RATE, G, times, tones, write_tdms

T, SPEED = times(1), 97.3
BEARING = '[bearings.a]\nballs = 10\nball_diameter = "7 mm"\npitch_diameter = "40 mm"\n'  # outer race: order 4.125


def velocity(amplitudes, noise=1e-4, speed=SPEED):
    """An accelerometer's record of orders with these velocity amplitudes, in mm/s."""
    hz = speed * np.array(list(amplitudes), float)
    values = tones(T, hz, 2j * np.pi * hz * 1e-3 * np.array(list(amplitudes.values())))
    return vibid.Signal(values + noise * np.random.default_rng(0).standard_normal(len(T)), RATE, "m/s^2")


@pytest.fixture
def judge(write):
    def judged(limit, signal, top=""):
        return vibid.check(write(f"{top}\n[[limits]]\n" + limit.replace("; ", "\n"), "spec.toml"), signal).limits[0]

    return judged


@pytest.mark.parametrize(
    ("limit", "unit", "truth"),
    [
        ('metric = "rms"; band = [10, 1000]', "mm/s", np.sqrt(5 / 2)),
        ('metric = "rms"; band = [150, 1000]', "mm/s", np.sqrt(1 / 2)),
        ('metric = "rms"; band = [50, 120]', "um", 2e3 / (2 * np.pi * SPEED) / np.sqrt(2)),
        ('metric = "peak"; band = [20, 1000]', "mm/s", 3),
        ('metric = "peak_to_peak"; band = [20, 1000]', "mm/s", 4.5),
        ('metric = "crest_factor"; quantity = "velocity"; band = [20, 1000]', "", 3 / np.sqrt(5 / 2)),
        ('metric = "order"; order = 2', "mm/s", 1),
        ('metric = "order"; order = 1', "g", 2e-3 * 2 * np.pi * SPEED / G),
    ],
)
def test_each_bound_is_met_or_missed_by_one_percent(judge, limit, unit, truth):
    signal, top = velocity({1: 2, 2: 1}), 'speed = "5800 rpm"'
    cases = [("max", 1.01, "pass"), ("max", 0.99, "fail"), ("min", 0.99, "pass"), ("min", 1.01, "fail")]
    assert [
        judge(f'{limit}; {side} = "{factor * truth} {unit}"', signal, top).verdict for side, factor, _ in cases
    ] == [one for *_, one in cases]


def test_a_peak_between_the_samples_counts(judge):
    signal = vibid.Signal(np.sin(np.pi / 2 * np.arange(RATE) + np.pi / 4) * (1 + 1e-3 * np.sin(T * 50)), RATE, "m/s^2")
    assert judge('metric = "peak"; max = "2 m/s^2"', signal).value == pytest.approx(1, rel=0.005)


def test_an_interval_that_straddles_the_limit_decides_nothing(judge):
    limit, signal = 'metric = "rms"; band = [10, 1000]; max = "{} mm/s"', velocity({1: np.sqrt(2)})
    verdicts = [judge(limit.format(top), signal, 'sensor_tolerance = "5 %"') for top in (0.94, 0.96, 1.04, 1.06)]
    assert [one.verdict for one in verdicts] == ["fail", "inconclusive", "inconclusive", "pass"]
    assert "straddles" in verdicts[1].reason


@pytest.mark.parametrize(
    ("spoil", "said"),
    [
        (lambda values: values.clip(-0.2, 0.2), "clipped"),
        (lambda values: 0 * values, "dead"),
        (lambda values: 3e-3 * np.random.default_rng(0).normal(size=len(values)).round(), "dead"),
        (lambda values: values[:2000], "too short"),
        (lambda values: values[:20], "too short"),
        (lambda values: np.where(np.arange(len(values)) == 99, np.nan, values), "NaN"),
        (lambda values: np.where((T > 0.4) & (T < 0.5), 0.0, values), "gap"),
    ],
)
@pytest.mark.parametrize("metric", ['"rms"; band = [10, 1000]', '"order"; order = 1', '"peak"'])
def test_bad_data_never_passes(judge, spoil, said, metric):
    good = velocity({1: 0.5})
    result = judge(
        f'metric = {metric}; max = "1000 mm/s"', replace(good, values=spoil(good.values)), f"speed = {SPEED}"
    )
    assert result.verdict == "inconclusive" and said in result.reason and result.value is None


def test_a_band_that_the_record_does_not_hold_is_inconclusive(judge):
    assert "holds 0 to 12800 Hz" in judge('metric = "rms"; band = [10, 20000]; max = "1 g"', velocity({1: 1})).reason
    assert "too short" in judge('metric = "rms"; max = "1 g"', velocity({1: 1}), "time = [0.5, 2]").reason


@pytest.mark.parametrize(("amplitude", "verdict"), [(0.195, "pass"), (0.205, "fail")])
def test_a_mask_is_straight_in_logarithms_and_sees_a_tone_between_two_lines(judge, amplitude, verdict):
    mask = 'metric = "mask"; max = [[20, "2 mm/s"], [2000, "0.02 mm/s"]]'
    result = judge(mask, velocity({1: 0.3, 2: amplitude}, speed=100.25), "speed = 100")
    assert result.verdict == verdict and result.frequency_hz == pytest.approx(200.5, abs=0.01)
    assert result.max == pytest.approx(40e-3 / 200.5, rel=1e-3) and ("shaft order 2" in result.reason) == (
        verdict == "fail"
    )


def test_a_lower_mask_holds_broad_vibration(judge):
    noise = vibid.Signal(np.random.default_rng(0).standard_normal(4 * RATE), RATE, "m/s^2")
    level = np.sqrt(2 * 2 / RATE * 1.5 * 100)  # a line's amplitude at a resolution of 100 Hz
    mask = 'metric = "mask"; quantity = "acceleration"; resolution = 100; '
    mask += "min = [[500, {0}], [5000, {0}]]; max = [[500, 1], [900, 1]]"
    assert [judge(mask.format(factor * level), noise).verdict for factor in (0.8, 1.2)] == ["pass", "fail"]


def test_a_bearings_frequency_is_found_though_it_slips(judge):
    limit, top = 'metric = "bearing"; fault = "outer_race"; max = "0.1 mm/s"', f"speed = [80, 120]\n{BEARING}"
    assert judge(limit, velocity({1: 1, 2: 1, 4.125 * 0.992: 0.2}), top).value == pytest.approx(0.2e-3, rel=0.01)
    assert judge(limit, velocity({1: 1, 2: 1, 4: 1}), top).verdict == "pass"


def test_a_unit_that_ran_at_another_speed_does_not_pass(judge, write):
    limit = 'metric = "order"; order = 1; max = "1 mm/s"'
    assert "may not have run" in judge(limit, velocity({1: 5}), "speed = 130").reason
    path = vibid.synthesize(
        write('speed = 60\ntacho = true\nsensitivity = "1 V/g"\ntones = [{ order = 1, amplitude = 0.1 }]', "r.toml"),
        write("", "a.tdms"),
    ).path
    top = 'tacho = "ai1"\nsensitivity = "1 V/g"\n'
    assert judge(limit, path, top).value == pytest.approx(0.1 / (2 * np.pi * 60), rel=0.01)
    assert "not the spec's speed" in judge('metric = "rms"; max = "9 mm/s"', path, top + "speed = 100").reason


@pytest.fixture(scope="module")
def tap():
    ringing = np.exp(-0.1 * 400 * T) * np.sin(2 * np.pi * 400 * T)
    return vibid.Signal(np.pad(ringing, (300, 0))[:8000] + 1e-3 * np.random.default_rng(0).standard_normal(8000), RATE)


def test_a_tap_gives_frequency_decrement_and_margin(write, tap):
    limits = [
        'name = "a"\nmetric = "natural_frequency"\nmin = "0.39 kHz"\nmax = 410',
        'name = "b"\nmetric = "log_decrement"\nmin = 0.15',
        'name = "c"\nmetric = "resonance_margin"',
        'name = "d"\nmetric = "resonance_margin"\norders = [1, 2]',
        'name = "e"\nmetric = "natural_frequency"\nband = [2000, 3000]\nmin = 2000',
    ]
    result = vibid.check(
        write("speed = [100, 150]\n" + "".join(f"[[limits]]\n{one}\n" for one in limits), "s.toml"), tap
    )
    assert [one.verdict for one in result.limits] == ["pass", "fail", "pass", "fail", "inconclusive"]
    assert [one.value for one in result.limits[:4]] == pytest.approx([400.05, 0.1, 0.625, 0.25], rel=0.005)


def test_a_running_record_is_no_tap(judge):
    assert judge('metric = "natural_frequency"; min = 50', velocity({1: 1})).verdict == "inconclusive"


def test_a_models_margin_carries_its_tolerances(judge, write):
    limit, signal = 'metric = "resonance_margin"; use_model = true; band = [50, 3000]', velocity({1: 1})
    assert judge(limit, signal, 'model = "stand"\nspeed = 230').value == pytest.approx(1 - 230 / 335.71, rel=1e-3)
    write(benches.STAND + "[tolerances]\nlinks.mount.stiffness = 0.3", "loose.toml")
    assert judge(limit, signal, 'model = "loose.toml"\nspeed = 230').verdict == "inconclusive"


def test_the_inferred_tip_is_judged_with_its_interval(judge, write, stand):
    random = np.random.default_rng(0)
    (signal,), tip, amplitudes = benches.running(random, stand, {"journal1": 1.0}, ["seat1"])
    write(benches.STAND + "[tolerances]\nlinks.joint.stiffness = 0.5", "loose.toml")
    write(f"exact = true\n{benches.STAND}", "exact.toml")
    limit = 'metric = "rms"; quantity = "displacement"; target = "tip"; band = [50, 2000]; max = {}'
    cases = (("exact.toml", 1.02), ("exact.toml", 0.98), ("loose.toml", 1.02))
    verdicts = [
        judge(limit.format(factor * tip.std()), signal, f'model = "{model}"').verdict for model, factor in cases
    ]
    assert verdicts == ["pass", "fail", "inconclusive"]
    top = f'model = "exact.toml"\nspeed = {benches.TONES[0]}'
    assert judge('metric = "order"; order = 1; target = "tip"; max = "1 um"', signal, top).value == pytest.approx(
        amplitudes[0], 0.01
    )
    assert judge(
        'metric = "peak"; band = [50, 2000]; target = "tip"; max = "1 um"', signal, top
    ).value == pytest.approx(np.abs(tip).max(), 0.03)
    assert judge('metric = "mask"; target = "tip"; max = [[50, "1 um"], [2000, "1 um"]]', signal, top).verdict == "pass"

    for limit in (
        'metric = "rms"; band = [725, 745]; max = "1 um"',
        'metric = "mask"; max = [[725, "1e-6 um"], [745, "1e-6 um"]]',
    ):
        node = judge(f'{limit}; target = "tip"', signal, top)
        assert node.verdict == "inconclusive" and "untrusted band" in node.reason


def test_a_mask_on_a_target_keeps_its_resolution(judge, write, stand):
    write(f"exact = true\n{benches.STAND}", "exact.toml")
    (signal,), tip = benches.rumbling(np.random.default_rng(0), stand, ["journal1"], ["seat1"], seconds=4.0)
    hz, squares = welch(tip, benches.RATE, nperseg=benches.RATE // 32, scaling="spectrum", detrend=False)
    truth = np.sqrt(2 * squares[(hz >= 150) & (hz <= 450)].max())
    mask = 'metric = "mask"; quantity = "displacement"; target = "tip"; resolution = 32; '
    mask += "max = [[90, 1], [149, 1], [150, {0}], [450, {0}], [451, 1], [600, 1]]"
    above, below = (judge(mask.format(factor * truth), signal, 'model = "exact.toml"') for factor in (1.1, 0.9))
    assert (above.verdict, below.verdict) == ("pass", "fail") and below.value == pytest.approx(truth, rel=0.01)


def test_several_sensors_infer_the_tip(judge, tmp_path):
    signals, tip, _ = benches.two_bearings(0)
    limit = 'metric = "rms"; target = "tip"; band = [50, 2000]; max = "1 um"; '
    limit += 'sensors = { 1 = "seat1", 2 = "seat4", foot1 = "foot1" }'
    result = judge(
        limit, benches.write_csv(tmp_path / "a.csv", signals), 'model = "stand"\nsource = ["bearing1", "bearing4"]'
    )
    assert result.verdict == "pass" and result.value == pytest.approx(tip.std(), rel=0.02)


@pytest.mark.parametrize(
    ("bound", "verdict"), [('max = "45 %"', "fail"), ('max = "3.7 dB"', "pass"), ("min = -0.1", "pass")]
)
def test_a_change_from_a_baseline_is_free_of_the_sensors_error(judge, tmp_path, bound, verdict):
    write_tdms(tmp_path / "good.tdms", velocity({1: 1}).values, unit="m/s^2")
    result = judge(
        f'metric = "rms"; band = [10, 1000]; baseline = "good.tdms"; {bound}',
        velocity({1: 1.5}),
        "sensor_tolerance = 0.1",
    )
    assert result.verdict == verdict and result.value == pytest.approx(0.5, abs=0.002)


def test_a_bad_baseline_is_the_specs_fault(judge, tmp_path):
    write_tdms(tmp_path / "good.tdms", velocity({1: 1}).values.clip(-0.3, 0.3), unit="m/s^2")
    with pytest.raises(vibid.SpecError, match=r"cannot be the baseline.*clipped"):
        judge('metric = "rms"; baseline = "good.tdms"; max = 1', velocity({1: 1}))


@pytest.mark.parametrize(
    ("spec", "tops"),
    [
        ("iso-20816-3-group2-rigid", (1.4, 2.8, 4.5)),
        ("iso-20816-3-group2-flexible", (2.3, 4.5, 7.1)),
        ("iso-20816-3-group1-rigid", (2.3, 4.5, 7.1)),
        ("iso-20816-3-group1-flexible", (3.5, 7.1, 11)),
        ("motor-spindle", (0.7, 1.1, 1.8)),
    ],
)
def test_the_example_specs_have_their_zones_and_claim_nothing(spec, tops):
    spec = vibid.load_spec(spec)
    results = [vibid.check(spec, velocity({1: np.sqrt(2) * top * factor})) for top in tops for factor in (0.98, 1.02)]
    assert "".join(one.limits[0].zone for one in results) == "ABBCCD"
    assert [one.verdict for one in results] == ["pass"] * 3 + ["fail"] * 3
    assert "second-hand" in results[0].warnings[0]


def test_one_call_asserts_a_spec_and_explains_a_failure():
    spec = vibid.load_spec("motor-spindle", speed=SPEED)
    assert vibid.assert_passes(spec, velocity({1: 1})).verdict == "pass"
    with pytest.raises(
        AssertionError, match=r"housing velocity: 2.12\d mm/s is above 1.100 mm/s.*97.3 Hz \(shaft order 1\)"
    ):
        vibid.assert_passes(spec, velocity({1: 3}))
    with pytest.raises(AssertionError, match="inconclusive"):
        vibid.assert_passes(spec, velocity({1: 1}).between(0, 0.1))


@pytest.mark.parametrize(
    ("limit", "top", "said"),
    [
        ('metric = "rsm"; max = 1', "", "Did you mean 'rms'"),
        ('metric = "rms"', "", "max: is missing"),
        ('metric = "rms"; max = 1.8', "", "quantity: is missing"),
        ('metric = "rms"; quantity = "velocity"; max = "1.8 g"', "", "wrong kind of unit"),
        ('metric = "rms"; max = "1,8 mm/s"; quantity = "velocity"', "", "decimal point"),
        ('metric = "rms"; max = "1 g"; mxa = 2', "", "Did you mean 'max'"),
        ('metric = "rms"; max = "1 g"; order = 2', "", "does not apply to rms"),
        ('metric = "rms"; max = "1 g"; min = "2 g"', "", "nothing could pass"),
        ('metric = "rms"; max = "1 g"; band = [1000, 10]', "", "does not rise"),
        ('metric = "rms"; max = "1 g"; zones = ["1 g"]', "", "three rising"),
        ('metric = "mask"; max = "1 g"', "", "points of rising frequency"),
        ('metric = "order"; order = 1; max = "1 g"', "", "speed: is missing"),
        ('metric = "bearing"; fault = "ball"; max = "1 g"', "speed = 50", "bearings.NAME"),
        ('metric = "rms"; target = "tip"; max = "1 g"', "", "model: is missing"),
        ('metric = "rms"; target = "tpi"; max = "1 g"', 'model = "stand"', "no point 'tpi'"),
        ('metric = "rms"; max = "1 g"; [[limits]]; metric = "rms"; max = "2 g"', "", "used twice"),
        ('metric = "rms"; max = "1 g"', BEARING + "contact_angle = 15", '"15 deg"'),
    ],
)
def test_a_wrong_spec_is_refused_by_key(judge, limit, top, said):
    with pytest.raises(vibid.VibidError, match=said):
        judge(limit, velocity({1: 1}), top)


def test_a_bad_channel_spoils_only_its_own_limits(write, tmp_path):
    good = replace(velocity({1: 3}), name="b")
    path = benches.write_csv(tmp_path / "a.csv", [replace(good, values=good.values.clip(-1, 1), name="a"), good])
    limits = "".join(
        f'[[limits]]\nname = "{one}"\nchannel = "{one}"\nmetric = "order"\norder = 1\nmax = "1 mm/s"\n' for one in "ab"
    )
    result = vibid.check(write(f"speed = {SPEED}\n{BEARING}{limits}", "s.toml"), path)
    assert [one.verdict for one in result.limits] == ["inconclusive", "fail"] and result.verdict == "fail"


@pytest.mark.parametrize(("still", "end"), [(slice(9000, None), "last"), (slice(0, 16000), "first")])
@pytest.mark.parametrize("level", [0.0, 0.3])
def test_a_sensor_that_is_silent_for_part_of_the_record_does_not_pass(judge, still, end, level):
    loud = velocity({1: 2})
    values = loud.values.copy()
    values[still] = level
    limit = 'metric = "rms"; band = [10, 1000]; max = "1.2 mm/s"'
    found = judge(limit, replace(loud, values=values))
    assert judge(limit, loud).verdict == "fail"
    assert found.verdict == "inconclusive" and f"stands still for its {end}" in found.reason


def test_a_hit_may_start_and_end_at_rest(judge):
    ring = np.round(3000 * np.exp(-40 * T) * np.sin(2 * np.pi * 300 * T)) / 100
    hit = vibid.Signal(np.r_[np.zeros(2000), ring], RATE, "m/s^2")
    assert judge('metric = "peak"; band = [20, 1000]; max = "5 g"', hit).verdict == "pass"
