"""A number that has lost its unit decides nothing, and one that is sensible in SI goes on working."""

import numpy as np
import pytest

import vibid
from tests.support import G, times, tones, write_tdms

SPEED = 117.0
LEVEL = 'metric = "rms"; band = [10, 1000]; max = "1.1 mm/s"'


def running(mm_s):
    hz = SPEED * np.array([1, 2, 3])
    values = tones(times(1), hz, 2j * np.pi * hz * 1e-3 * mm_s * np.array([1, 0.25, 0.1]))
    return values + 0.01 * np.random.default_rng(0).standard_normal(len(values))


@pytest.fixture
def spec(write):
    return lambda limit, top=f"speed = {SPEED}": write(f"{top}\n[[limits]]\n" + limit.replace("; ", "\n"), "spec.toml")


@pytest.mark.parametrize(
    ("limit", "unit", "slips", "sensible"),
    [
        ('metric = "rms"; quantity = "velocity"; max = {}', "mm/s", [0.05, 0.28, 1.1, 11], [1e-4, 0.0011, 0.018]),
        ('metric = "rms"; quantity = "velocity"; min = "{}"', "mm/s", [0.05], [0, 5e-5]),
        ('metric = "rms"; quantity = "velocity"; max = "{} rms"', "mm/s", [1.1], [0.0011]),
        ('metric = "rms"; max = "1 mm/s"; zones = [0, 0.0001, {}]', "mm/s", [1.8], [0.0018]),
        ('metric = "order"; order = 2; quantity = "velocity"; max = {}', "mm/s", [0.1, 0.4], [4e-4]),
        ('metric = "mask"; max = [[20, {}], [2000, "1 mm/s"]]', "mm/s", [0.3, 3], [0.003]),
        ('metric = "peak"; quantity = "velocity"; max = {}', "mm/s", [0.1, 4], [0.004, 0.05]),
        ('metric = "peak_to_peak"; quantity = "displacement"; max = {}', "um", [0.5, 2, 80], [2e-6, 5e-4]),
        ('metric = "peak_to_peak"; quantity = "displacement"; max = {}', "mm", [0.001, 0.02], []),
        ('metric = "rms"; quantity = "acceleration"; max = {}', "mg", [500], [0.5, 2, 100]),
        ('metric = "rms"; quantity = "voltage"; max = {}', "mV", [50], [0.05, 5]),
        ('metric = "natural_frequency"; min = {}', "kHz", [0.7, 6], [25, 700]),
        ('metric = "log_decrement"; max = {}', "%", [15], [0.15]),
        ('metric = "resonance_margin"; min = {}', "%", [30], [0.3]),
        ('metric = "crest_factor"; quantity = "velocity"; max = {}', "%", [300], [3]),
    ],
)
def test_a_bound_that_is_absurd_in_si_names_its_likely_unit(spec, limit, unit, slips, sensible):
    signal = vibid.Signal(running(6), 25600, "m/s^2")
    for number in slips:
        (found,) = vibid.check(spec(limit.format(number)), signal).limits
        assert found.verdict == "inconclusive" and f'probably mean "{number} {unit}"' in found.reason
    assert not any(vibid.load_spec(spec(limit.format(number))).warnings for number in sensible)


def test_a_change_from_a_baseline_likewise(spec, tmp_path):
    write_tdms(tmp_path / "good.tdms", running(0.6), unit="m/s^2")
    limit, signal = (
        'metric = "rms"; baseline = "good.tdms"; band = [10, 1000]; {}',
        vibid.Signal(running(1.2), 25600, "m/s^2"),
    )
    for bound, verdict, said in (
        ("max = 25", "inconclusive", '"25 %"'),
        ("min = -3", "inconclusive", '"-3 dB"'),
        ("max = 0.25", "fail", "above"),
        ('max = "400 %"', "pass", "within"),
    ):
        (found,) = vibid.check(spec(limit.format(bound)), signal).limits
        assert found.verdict == verdict and said in found.reason


def test_a_slip_spoils_its_own_limit_alone_and_a_stated_unit_is_believed(spec):
    bounds = {"slip": "1.1", "bare SI": "0.0011", "roomy": "0.011", "stated": '"1.1 m/s"'}
    limits = "; [[limits]]; ".join(
        f'name = "{name}"; metric = "rms"; quantity = "velocity"; band = [10, 1000]; max = {bound}'
        for name, bound in bounds.items()
    )
    result = vibid.check(spec(limits), vibid.Signal(running(6), 25600, "m/s^2"))
    assert [one.verdict for one in result.limits] == ["inconclusive", "fail", "pass", "pass"]


def test_a_speed_in_rpm_without_its_unit(cli, spec, tmp_path):
    path = write_tdms(tmp_path / "unit.tdms", running(0.6), unit="m/s^2")
    for top, options in (("speed = 7020", []), ("speed = [6000, 18000]", []), ("", ["--speed", "7020"])):
        run = cli("check", spec(LEVEL, top), path, *options)
        assert run.code == 3 and '0 rpm"' in run.out
    assert cli("check", spec(LEVEL, "speed = 7020"), path, "--speed", "117").code == 0
    assert "not plausible" not in cli("check", spec(LEVEL), path, "--speed", "360000 rpm").out


@pytest.mark.parametrize(("number", "unit"), [(100, "mV/g"), (10, "mV/g"), (1.02, "mV/(m/s^2)"), (0.5, "V/g")])
def test_a_sensitivity_without_its_unit_wherever_it_is_given(cli, spec, write, tmp_path, number, unit):
    path = write_tdms(tmp_path / "unit.tdms", running(6) * 0.1 / G)
    write(f"[sensor]\nsensitivity = {number}\n", "chain.toml")
    for top, options in (
        ("", ["--sensitivity", number]),
        (f"sensitivity = {number}", []),
        (f'[channels.1]\nsensitivity = "{number}"', []),
        ('chain = "chain.toml"', []),
    ):
        run = cli("check", spec(LEVEL, top), path, *options)
        assert run.code == 3 and f'"{number} {unit}"' in run.out
    assert f'"{number} {unit}"' in cli("spectrum", path, "--sensitivity", number).err


def test_the_doubt_goes_with_the_signal_and_a_sensible_sensitivity_has_none(spec, tmp_path, large_blocks):
    path = write_tdms(tmp_path / "unit.tdms", np.tile(running(6), 2) * 0.0102)
    for lazy in (False, True):
        assert vibid.check(spec(LEVEL), vibid.read(path, sensitivity=100, lazy=lazy)).verdict == "inconclusive"
    (found,) = vibid.check(spec(LEVEL, "sensitivity = 0.0102"), path).limits
    assert found.verdict == "fail" and found.value == pytest.approx(6e-3 * np.sqrt(1.0725 / 2), rel=0.002)


@pytest.mark.parametrize("key", ["range = 300", "volts_per_code = [0.375]"])
def test_an_adc_in_millivolts_without_its_unit(write, key):
    """A stored profile must go on opening."""
    recording = vibid.read(write("a\n1\n2\n"), chain=write(f"[adc]\n{key}\n", "chain.toml"))
    assert any("probably mean" in text and ' mV"' in text for text in recording[1].warnings)
