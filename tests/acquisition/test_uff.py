import pytest
from numpy.testing import assert_allclose

import vibid
from tests.acquisition.files import RATE, T, X, Y, uff
from tests.support import G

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
