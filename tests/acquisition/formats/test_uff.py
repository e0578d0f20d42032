import pytest
from numpy.testing import assert_allclose

import vibid
from tests.acquisition.files import RATE, T, X, Y, uff
from tests.support import G
from vibid.acquisition.formats._uff import read_frfs
from vibid.core._units import frf_quantity_of

OTHER_SET = b"    -1\n   151\nmodel\n    -1\n"


@pytest.mark.parametrize("binary", [None, "<", ">"])
@pytest.mark.parametrize("double", [True, False])
@pytest.mark.parametrize("times", [None, T[:299]], ids=["even", "stamped"])
def test_every_layout_gives_the_same(write, binary, double, times):
    sets = [
        uff(values[:299], binary=binary, double=double, times=times, name=name)
        for name, values in (("a", X), ("Gehäuse", Y))
    ]
    recording = vibid.read(write(OTHER_SET + b"".join(sets), "a.unv"))
    assert_allclose([recording["a"].values, recording["Gehäuse"].values], [X[:299], Y[:299]], rtol=1e-6)
    assert (recording[2].unit, recording[2].sample_rate, recording.warnings) == ("m/s^2", RATE, ())


@pytest.mark.parametrize("after", [b"\n", b"\r\n", bytes(12)])
def test_surplus_after_binary_data_is_no_sample(write, after):
    recording = vibid.read(write(uff(X, binary="<", double=False, after=after) + uff(Y, name="b")))
    assert_allclose([signal.values for signal in recording.channels], [X, Y], rtol=1e-6)


@pytest.mark.parametrize(
    "axis", ["12 0 0 0 Acceleration g", f"{12:10}    0    0    0 {'A very long label for an axis':35} g"]
)
def test_text_fields_of_unexpected_width_keep_their_unit(write, axis):
    assert_allclose(vibid.read(write(uff(X, name="n" * 120, axis=axis)))[1].values, G * X)


def test_only_time_responses_are_read(write):
    with pytest.raises(vibid.ReadError, match="not a time record: it holds an FRF"):
        vibid.read(write(uff(X, function=4)))
    recording = vibid.read(write(uff(X, function=9, binary="<") + uff(Y)))
    assert len(recording) == 1 and "a PSD" in recording.warnings[0]


def test_a_damaged_number_is_refused_by_its_byte(write):
    data = uff(X)
    place = data.index(b"E-01")
    with pytest.raises(vibid.ReadError, match=f"byte {place}: this is not a number"):
        vibid.read(write(data.replace(b"E-01", b"X-01", 1)))


def units(length, force=1.0):
    factors = f"{length:25.17E}{force:25.17E}{1:25.17E}\n{273.15:25.17E}\n".replace("E", "D")
    return f"    -1\n   164\n{9:10}{'user':20}{1:10}\n{factors}    -1\n".encode()


def axis(code, unit="NONE", powers=(0, 0)):
    return f"{code:10}{powers[0]:5}{powers[1]:5}{0:5} {'NONE':20} {unit:20}"


@pytest.mark.parametrize(
    ("system", "ordinate", "unit", "factor"),
    [
        (units(1), axis(12), "m/s^2", 1),
        (units(1000, 1000), axis(11), "m/s", 1e-3),
        (units(1 / 0.3048), axis(8), "m", 0.3048),
        (units(1 / 0.0254, 1 / 4.448222), axis(15), "Pa", 6894.757),
        (units(1000, 1000), axis(1, powers=(0, 1)), "N", 1e-3),
        (units(1000) + uff(Y, function=9) + units(1), axis(12), "m/s^2", 1),
        (units(1000), axis(12, "mm/s2"), "m/s^2", 1e-3),
        (units(1), axis(12, "G"), "m/s^2", G),
        (units(1000), axis(12, "V"), "V", 1),
        (units(1), axis(0), None, 1),
    ],
)
def test_the_data_type_and_set_164_give_the_unit(write, system, ordinate, unit, factor):
    signal = vibid.read(write(system + uff(X, axis=ordinate)))[1]
    assert_allclose(signal.values, factor * X, rtol=1e-6)
    assert signal.unit == unit and not any("164" in text for text in signal.warnings)


@pytest.mark.parametrize(("length", "label", "quantity"), [(1000, "m/s^2", None), (1, "mm/s^2", "acceleration")])
def test_a_label_that_set_164_contradicts_is_named(write, length, label, quantity):
    signal = vibid.read(write(units(length) + uff(X, axis=axis(12, label))))[1]
    assert signal.quantity == quantity and f"labelled {label}, but the file's set 164 says" in signal.warnings[0]


def test_an_acceleration_is_never_taken_for_volts(write):
    signal = vibid.read(write(uff(X, axis=axis(12))), chain="ni-usb-9215-pcb-353b15")[1]
    assert signal.unit is None and "holds acceleration" in signal.warnings[0]


def test_a_turning_acceleration_is_not_in_metres(write):
    data = uff(X, axis=axis(12)).replace(b"         1   1 NONE", b"         1  -6 NONE")
    assert vibid.read(write(units(1000) + data))[1].unit == "rad/s^2"


def test_an_frf_without_labels_takes_its_unit_from_set_164(write):
    data = uff(X + 1j, function=4, axis=axis(8)).replace(b"Force                N ", b"NONE                   ")
    (curve,) = read_frfs(write(units(1 / 0.3048, 1000) + data))
    assert_allclose(curve.values * frf_quantity_of(curve.unit)[1], 304.8 * (X + 1j))


TIME_AXIS = f"{17:10}{0:5}{0:5}{0:5} {'Time':20} {'s':20}".encode()


@pytest.mark.parametrize(("abscissa", "said"), [(axis(19), "speed"), (axis(20), "order"), (axis(17, "deg"), "angle")])
def test_an_axis_that_is_not_time_is_named(write, abscissa, said):
    with pytest.raises(vibid.ReadError, match=f"a record against {said}"):
        vibid.read(write(uff(X).replace(TIME_AXIS, abscissa.encode())))


@pytest.mark.parametrize(("unit", "rate"), [("ms", 1e3 * RATE), ("ticks", None)])
def test_the_step_is_in_the_unit_of_its_axis(write, unit, rate):
    assert vibid.read(write(uff(X).replace(TIME_AXIS, axis(17, unit).encode())))[1].sample_rate == rate


def test_zeros_that_fill_the_last_row_are_no_time_stamps(write):
    data = uff(X[:298], times=T[:298], double=False).replace(b"\n    -1\n", b" 0.000000E+00" * 2 + b"\n    -1\n")
    signal = vibid.read(write(data))[1]
    assert (len(signal), signal.sample_rate, signal.warnings) == (298, RATE, ())


def test_a_set_of_units_with_factors_of_zero_says_nothing(write):
    units = b"    -1\n   164\n         1  SI\n  0.0D+00  0.0D+00  0.0D+00\n  0.0D+00\n    -1\n"
    recording = vibid.read(write(units + uff(X)))
    assert (recording[1].unit, recording.warnings) == ("m/s^2", ())


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (uff(X, binary="<", after=b"\x01" * 8), "8 bytes follow"),
        (uff(X) + OTHER_SET.replace(b"151", b" 55"), "left out: a set 55"),
    ],
    ids=["surplus", "another set"],
)
def test_what_is_passed_over_is_named(write, data, words):
    recording = vibid.read(write(data))
    assert_allclose(recording[1].values, X)
    assert words in " ".join(recording.warnings)


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (uff(X) + b"stray text " * 30, "should start here"),
        (uff(X, binary="<").replace(b"58b     1     2", b"58b     1     1"), "DEC or IBM"),
        (uff(X, binary="<", after=bytes(1000)), "should end here"),
    ],
    ids=["stray text", "not IEEE", "wrong count"],
)
def test_what_cannot_be_framed_is_refused(write, data, words):
    with pytest.raises(vibid.ReadError, match=words):
        vibid.read(write(data))
