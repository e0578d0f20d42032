"""A natural frequency's limit, where the tap shows more than the one mode or is a poor one."""

import pytest

import vibid
from tests.modal import taps

MODES = [(200.0, 0.05, 0.2), (600.0, 0.03, 1.0)]


@pytest.mark.parametrize(
    ("keys", "verdict", "words"),
    [
        ("min = 500", "inconclusive", "a weaker mode lies at 200.0 Hz"),
        ('min = 500\nmode = "strongest"', "pass", "it asks for the strongest"),
        ("min = 500\nband = [400, 900]", "pass", "that mode lies below its band"),
        ('min = 500\nmode = "lowest"', "fail", "200"),
        ("max = 700", "pass", ""),
        ("min = 500\nband = [400, 20000]", "inconclusive", "the limit needs 20000 Hz"),
    ],
)
def test_a_mode_below_the_least_is_never_passed_over_in_silence(write, keys, verdict, words):
    spec = write(f'[[limits]]\nmetric = "natural_frequency"\n{keys}\n', "spec.toml")
    result = vibid.check(spec, taps.tap(0, MODES, 0.002, seconds=0.5))
    assert result.verdict == verdict and words in " ".join([result.limits[0].reason, *result.warnings])
