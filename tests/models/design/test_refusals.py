"""Inputs to the hand calculations that do not fit together."""

from functools import partial

import pytest

import vibid

BEARING = vibid.Bearing(13, 6.747e-3, 42.5e-3, 0.26)
SIZES = (0.065, 0.1, 0.026)
CUT = partial(vibid.neutral_overhang, 0.1, 0.2, 0.025, depth=1e-3, feed=5e-4, cutting_speed=2)
CALLS = {
    "Give a number": partial(vibid.bar_stiffness, "40 mm", 0.1),
    "from 3 to 1000": partial(vibid.Bearing, 2, 6e-3, 0.04),
    "Poisson's ratio": partial(vibid.Bearing, 13, 6e-3, 0.04, poisson_ratio=3),
    "Did you mean 'rigid'": partial(vibid.bearing_stiffness, BEARING, 90, preload_kind="rigd"),
    "Did you mean 'tandem'": partial(vibid.bearing_stiffness, BEARING, 90, arrangement="tandm"),
    "too small to hold": partial(vibid.bearing_stiffness, BEARING, 1e-9),
    "in the same unit": partial(vibid.pulsating_preload, 1e4, 1e6),
    "names no stack": partial(vibid.pulsating_preload, 1e4, 1, hardening="none"),
    "each fix the other": partial(vibid.pulsating_preload, 1e4, 1, residual=1, preload=2e4),
    "times the load": partial(vibid.pulsating_preload, 1e4, 1, residual=7500),
    "give either": vibid.support,
    "k2 belongs": partial(vibid.support, stiffness=2e8, k2=1e-12),
    "no roller bearing": partial(vibid.support, roller="needle", sizes=SIZES),
    "sizes are missing": partial(vibid.support, roller="taper"),
    "cannot lie": partial(vibid.support, roller="taper", sizes=SIZES, spacing=0.01),
    "one of each": partial(vibid.fit_load_test, [1, 2, 3], [1e-6, 2e-6]),
    "two or more different": partial(vibid.fit_load_test, [5, 5], [1e-6, 2e-6]),
    "the tolerance is 2": partial(vibid.best_span, 0.065, 0.068, 2e8, 2e8, tolerance=2),
    "both, or neither": partial(vibid.taper_joint, 0.044, log_decrement=0.1),
    "depth's exponent": partial(vibid.chatter_growth, vibid.OneMass(30, 500, 3e7), 100, (1e-3, 2e-3), exponent=9),
    "two different overhangs": partial(vibid.cutting_test, 0.042, (0.08, 0.08), 0.04, (0.0401, 0.0402)),
    "less than 90 degrees": partial(vibid.stiffness_centre, 0.1, (10, 45)),
    "no operation": partial(CUT, operation="milling"),
    "between -2 and 2": partial(CUT, operation=((300, 1, 0.75), (243, 0.9, 0.65))),
}


@pytest.mark.parametrize("words", CALLS)
def test_the_cause_is_named(words):
    with pytest.raises(vibid.ModelError, match=words):
        CALLS[words]()


def test_a_doubtful_bearing_or_preload_gives_a_warning():
    groove, pressure = vibid.bearing_stiffness(BEARING, 4e4).warnings
    assert "assumed as 0.52" in groove and "raceways dent" in pressure
    assert "gains nothing" in vibid.pulsating_preload(1e4, 1, residual=5).warnings[0]
