"""A mask with tones, how it is drawn, and the noise between tones."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import vibid
from tests.support import G
from vibid.acceptance.spec._mask_lines import mask_lines

RATE = 4096
T = np.arange(2 * RATE) / RATE
MASK = """speed = 100
[[limits]]
metric = "mask"
resolution = 1
max = [[10, "2 mg"], [500, "2 mg"], [500, "4 mg"], [1500, "4 mg"]]
tones = [
  { order = 1, within = "2.5 Hz", max = "1.5 g" },
  { order = 1, within = "10 Hz", max = "50 mg" },
  { order = 2, within = "5 Hz", max = "0.3 g" },
  { frequency = 333, within = 3, max = "20 mg" },
]
"""
NOISE = 'speed = 100\n[[limits]]\nmetric = "noise"\nband = [50, 1074]\nresolution = 2\nmax = "10 mg rms"\n'


def sine(hz, size):
    return size * np.sin(2 * np.pi * hz * T)


def unit(speed_hz=102.3, extra=0.0, noise=0.003):
    values = sine(speed_hz, 1) + sine(2 * speed_hz, 0.05) + np.random.default_rng(0).normal(0, noise, len(T))
    return vibid.Signal(values + extra, RATE, "g")


@pytest.fixture
def spec(write):
    return vibid.load_spec(write(MASK, "spec.toml"))


@pytest.mark.parametrize("speed_hz", [97.1, 102.3])
def test_orders_follow_the_speed_and_fixed_tones_do_not(spec, speed_hz):
    assert vibid.check(spec, unit(speed_hz, sine(333, 0.015))).verdict == "pass"
    (limit,) = vibid.check(spec, unit(speed_hz, sine(333 * speed_hz / 100, 0.015))).limits
    assert (limit.verdict, limit.max) == ("fail", pytest.approx(0.002 * G))
    assert limit.value == pytest.approx(0.015 * G, rel=0.03)


@pytest.mark.parametrize("apart_hz", [4, 8])
def test_sidebands_are_read_in_full(spec, apart_hz):
    (limit,) = vibid.check(spec, unit(extra=sine(102.3, 1) * sine(apart_hz, 0.16))).limits
    assert (limit.verdict, limit.max) == ("fail", pytest.approx(0.05 * G))
    assert limit.value == pytest.approx(0.08 * G, rel=0.08)


def heights(hz, curve, places):
    return pytest.approx(np.interp(places, hz, curve), rel=1e-3)


def mask_in(result):
    axes = result.plot(Figure().subplots())
    return next(line for line in axes.lines if line.get_label().startswith("mask")).get_data()


def test_each_picture_draws_the_orders_at_its_own_speed(spec):
    places, own = [50, 98, 104.5, 111, 196, 209, 333, 499, 501], [2e-3, 0.05, 1.5, 0.05, 2e-3, 0.3, 0.02, 2e-3, 4e-3]
    assert heights(*mask_in(spec), places) == [2e-3, 1.5, 0.05, 2e-3, 0.3, 2e-3, 0.02, 2e-3, 4e-3]
    assert heights(*mask_in(vibid.check(spec, unit())), places) == own
    for typed in (None, 100.0):
        ((_, hz, curve),), _ = mask_lines(spec._bench.settings, vibid.spectrum(unit()), None, typed)
        assert heights(hz, curve / G, places) == own


def test_the_viewer_says_when_it_sees_no_shaft(spec):
    _, notes = mask_lines(spec._bench.settings, vibid.spectrum(unit(141), resolution_hz=1), None, None)
    assert notes == ["The mask 'mask' is drawn for 6000 rpm, near which this spectrum shows no shaft."]


@pytest.mark.parametrize("extra", [0.0, sine(777.7, 0.004), sine(555.5, 0.3)], ids=["none", "faint", "loud"])
def test_noise_is_read_without_the_tones(write, extra):
    """The band holds half the power of white noise."""
    (limit,) = vibid.check(write(NOISE, "spec.toml"), unit(extra=extra, noise=0.01)).limits
    assert limit.verdict == "pass" and limit.value == pytest.approx(0.01 * G / 2**0.5, rel=0.04)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (MASK.replace("speed = 100", ""), "speed"),
        (MASK.replace("resolution = 1", ""), "Give max and resolution"),
        (MASK.replace("frequency = 333", "frequency = 333, order = 3"), "one of the two"),
        (MASK.replace('"20 mg"', '"20 mm"'), r"tones\[4\].max"),
        (NOISE.replace("resolution = 2", ""), "resolution"),
        (NOISE.replace("mg rms", "mg p-p"), "peak_to_peak"),
    ],
    ids=range(6),
)
def test_a_wrong_spec_is_refused(write, text, words):
    with pytest.raises(vibid.SpecError, match=words):
        vibid.load_spec(write(text, "spec.toml"))
