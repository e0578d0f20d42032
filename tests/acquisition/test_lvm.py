import numpy as np
import pytest
from numpy.testing import assert_array_equal

import vibid
from tests.acquisition.files import RATE, X, Y, lvm, lvm_segment
from tests.support import kinds


@pytest.mark.parametrize("x_columns", ["No", "One", "Multi"])
@pytest.mark.parametrize(("separator", "decimal"), [("\t", "."), ("\t", ","), (",", ".")])
def test_every_form_gives_the_same(write, x_columns, separator, decimal):
    parts = [(X[:100], Y[:100], 0), (X[100:], Y[100:], 100 / RATE)]
    segments = [lvm_segment(x, y, x_columns=x_columns, x0=x0, notes="Notes|a remark\n") for x, y, x0 in parts]
    recording = vibid.read(write(lvm(*segments, x_columns=x_columns, separator=separator, decimal=decimal), "a.lvm"))
    assert_array_equal([recording["ai0"].values, recording["ai1"].values], [X, Y])
    assert (recording[2].unit, recording[2].sample_rate, recording.warnings) == ("V", RATE, ())


def test_channels_may_be_short_or_empty_and_rows_may_carry_remarks(write):
    text = lvm(lvm_segment(X[:0], X, Y[:50])).replace(f"{Y[3]:.6f}\n", f"{Y[3]:.6f}\tre-seated, 2nd try\n")
    assert [len(signal) for signal in vibid.read(write(text)).channels] == [0, 300, 50]


def test_segments_that_do_not_follow_on_are_kept_apart(write):
    path = write(lvm(lvm_segment(X), lvm_segment(Y, x0=0.001)))
    assert_array_equal(vibid.read(path)[1].values, X)
    assert "--segment" in vibid.read(path).warnings[0]
    assert_array_equal(vibid.read(path, segment=2)[1].values, Y)
    with pytest.raises(vibid.ReadError, match="from 1 to 2"):
        vibid.read(path, segment=3)


@pytest.mark.parametrize("x_columns", ["No", "One"])
def test_segments_that_each_start_at_zero_are_joined_by_their_clock(write, x_columns):
    segments = [
        lvm_segment(values, x_columns=x_columns, step=0.001, clock=c)
        for values, c in ((X, "10:00:00~5"), (Y, "10:00:00~8"))
    ]
    signal = vibid.read(write(lvm(*segments, x_columns=x_columns)))[1]
    assert_array_equal(signal.values, np.r_[X, Y])
    assert (signal.sample_rate, signal.warnings) == (1000, ())


def test_a_rounded_step_is_warned_of_or_bettered(write):
    first, second = (lvm_segment(X, x0=x0, step_text="0.000977") for x0 in (0, 300 / 1024))
    assert "Delta_X is rounded" in vibid.read(write(lvm(first))).warnings[0]
    assert vibid.read(write(lvm(first, second)))[1].sample_rate == 1024


def test_a_step_of_one_is_no_rate(write):
    assert vibid.read(write(lvm(lvm_segment(X, step=1))))[1].sample_rate is None


def test_fewer_rows_than_promised_is_truncation(write):
    text = "".join(lvm(lvm_segment(X)).splitlines(True)[:-5])
    assert kinds(vibid.read(write(text))[1]) == {"truncated"}


def test_a_spectrum_is_refused(write):
    with pytest.raises(vibid.ReadError, match="not a time record"):
        vibid.read(write(lvm(lvm_segment(X)).replace("X_Dimension\tTime", "X_Dimension\tFrequency")))
