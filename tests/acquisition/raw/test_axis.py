import pytest

from vibid.acquisition.raw._axis import axis_of
from vibid.core._units import respelled


@pytest.mark.parametrize(
    ("name", "unit", "kind", "seconds"),
    [
        ("Time", "ms", "time", 1e-3),
        (None, "Ns", "time", 1e-9),
        ("Time (µs)", None, "time", 1e-6),
        ("Time", "ticks", "time", None),
        ("Time", "deg", "angle", None),
        ("Plane_Angle", "", "angle", None),
        ("", "RPM", "speed", None),
        ("Orders", None, "order", None),
        ("x", "kHz", "frequency", None),
        ("Position", "mm", "length", None),
        ("x", None, None, None),
    ],
)
def test_an_axis_is_told_by_its_unit_and_then_by_its_name(name, unit, kind, seconds):
    axis = axis_of(name, unit)
    assert (axis.kind, axis.seconds) == (kind, seconds)


@pytest.mark.parametrize(
    ("given", "meant"),
    [("KN", "kN"), ("mG", "mg"), ("UV", "uV"), ("IN/S", "in/S"), ("ms^-2", "m s^-2")]
    + [(same, same) for same in ("MPA", "NM", "Nm", "mn", "MN", "n", "H", "degC", "m/s^2", "", None)],
)
def test_another_letter_case_counts_where_it_has_one_meaning(given, meant):
    assert respelled(given) == meant
