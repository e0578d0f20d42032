"""Specs as people type and paste them, and which mode of a tap they mean."""

import math

import numpy as np
import pytest

import vibid
from tests.support import RATE, times

BEARING = '[bearings.a]\nballs = 10\nball_diameter = "7 mm"\npitch_diameter = "40 mm"\n'


@pytest.fixture
def spec(write):
    def loaded(limit, top='speed = "6000 rpm"\n'):
        return vibid.load_spec(write(f"{top}[[limits]]\n" + limit.replace("; ", "\n"), "spec.toml"))

    return loaded


def only(spec):
    return spec.settings["limits"][0]


@pytest.mark.parametrize(
    ("metric", "words"),
    [
        ("rms", [" rms", " RMS", "rms", " r.m.s.", " (rms)", "_rms", ", rms"]),
        ("peak", [" pk", " peak", " 0-pk", " 0-p", " (Peak)", " zero to peak"]),
        ("peak_to_peak", [" p-p", " pp", " pk-pk", " P–P", " ptp", " peak to peak", " peak-to-peak", "pp"]),
    ],
)
def test_a_word_after_the_unit_converts_for_a_sine_and_must_agree_for_a_waveform(spec, metric, words):
    amplitude = {"rms": 5e-3 * math.sqrt(2), "peak": 5e-3, "peak_to_peak": 2.5e-3}[metric]
    for bound in (f'"5 mm/s{word}"' for word in words):
        assert only(spec(f'metric = "{metric}"; max = {bound}'))["max"] == pytest.approx(5e-3)
        assert only(spec(f'metric = "order"; order = 1; max = {bound}'))["max"] == pytest.approx(amplitude)
        mask = only(spec(f'metric = "mask"; max = [[10, {bound}], [99, {bound}]]'))
        assert (mask["quantity"], mask["max"][1]) == ("velocity", pytest.approx([99, amplitude]))
        for other in {"rms", "peak", "peak_to_peak", "natural_frequency"} - {metric}:
            with pytest.raises(vibid.SpecError, match=f'max: .* Write metric = "{metric}"'):
                spec(f'metric = "{other}"; max = {bound}')


def test_vibids_own_words_take_any_letter_case(spec):
    top = f'speed = "6000 rpm"\n{BEARING}'
    for typed, plain in (
        ('metric = "RMS"; quantity = "Velocity"; max = 0.002', 'metric = "rms"; max = "2 mm/s"'),
        ('metric = "Peak-to-Peak"; max = "1 g"', 'metric = "peak_to_peak"; max = "1 g"'),
        (
            'metric = "Bearing"; fault = "Outer race"; max = "1 g"',
            'metric = "bearing"; fault = "outer_race"; max = "1 g"',
        ),
    ):
        assert spec(typed, top).settings == spec(plain, top).settings


@pytest.mark.parametrize("space", "\xa0\u202f\u2009\u2007")
def test_no_break_spaces_are_spaces_but_in_names(spec, space):
    top, limit = (
        'speed = "18 000 rpm"  # it\'s "fast\n',
        'name = "a b"; metric = "rms"; band = [10, "1 kHz"]; max = "5 mm/s rms"',
    )
    found = spec(limit.replace("; ", "\n").replace(" ", space), top.replace(" ", space))
    assert found.settings["speed"] == [300] and only(found) == only(spec(limit, top)) | {"name": f"a{space}b"}


def test_a_gap_between_thousands_is_no_factor(write):
    volts = write("a (V)\n1.02\n2\n3\n")
    assert vibid.read(volts, sensitivity="1 020 mV/(m/s^2)")["a"].values[0] == pytest.approx(1)


@pytest.mark.parametrize(
    ("points", "believed"),
    [
        ("[[90, 1], [149, 1], [150, 2e-6], [450, 2e-6], [450, 1], [600, 1]]", True),
        ("[[90, 1], [450, 2e-6]]", False),
        ("[[90, 0.002], [150, 0.002], [150, 0.0002], [450, 0.0002]]", False),
        ('[[90, 5], [150, 5], [150, "2 um"], [450, "2 um"]]', False),
    ],
)
def test_a_huge_level_in_a_mask_is_a_gap_only_behind_a_wall_in_si(spec, points, believed):
    assert bool(spec(f'metric = "mask"; quantity = "displacement"; max = {points}').warnings) != believed


def tap(low_hz, weaker, seed):
    t = times(0.3)
    modes = ((low_hz, 0.03, weaker), (2.5 * low_hz, 0.02, 1.0))
    ringing = sum(size * np.exp(-2 * np.pi * ratio * hz * t) * np.sin(2 * np.pi * hz * t) for hz, ratio, size in modes)
    return vibid.Signal(
        np.pad(ringing, (300, 0)) + 1e-3 * np.random.default_rng(seed).standard_normal(len(t) + 300), RATE
    )


@pytest.mark.parametrize(("low_hz", "weaker"), [(180, 0.3), (600, 0.1), (1500, 0.02)])
def test_a_weak_mode_below_the_minimum_never_passes_silently(write, low_hz, weaker):
    above, below = f"min = {1.17 * low_hz}", f"min = {0.9 * low_hz}"
    cases = {
        "unsaid": (above, "inconclusive"),
        "lowest": (f'{above}\nmode = "lowest"', "fail"),
        "strongest": (f'{above}\nmode = "strongest"', "pass"),
        "banded": (f"{above}\nband = [{1.5 * low_hz}, {4 * low_hz}]", "pass"),
        "sound": (below, "pass"),
        "sound lowest": (f'{below}\nmode = "lowest"', "pass"),
        "all too low": (f"min = {3 * low_hz}", "fail"),
    }
    limits = "".join(
        f'[[limits]]\nname = "{name}"\nmetric = "natural_frequency"\n{keys}\n' for name, (keys, _) in cases.items()
    )
    decrement = '[[limits]]\nmetric = "log_decrement"\nmode = "lowest"\nmin = 0.15\n'
    result = vibid.check(write(limits + decrement, "spec.toml"), tap(low_hz, weaker, low_hz))
    assert [one.verdict for one in result.limits] == [*(verdict for _, verdict in cases.values()), "pass"]
    assert 'mode = "lowest"' in result.limits[0].reason
    assert result.limits[1].value == pytest.approx(low_hz, rel=0.005)
    assert result.limits[-1].value == pytest.approx(2 * np.pi * 0.03, rel=0.05)
    assert [text.split("'")[1] for text in result.warnings if "passes over" in text] == ["strongest", "banded"]
