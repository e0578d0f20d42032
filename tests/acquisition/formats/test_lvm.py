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


def with_key(segment, key, *values):
    return segment.replace("X0|", f"{key}|{'|'.join(values)}|\nX0|")


@pytest.mark.parametrize("x_columns", ["No", "One"])
@pytest.mark.parametrize(("label", "step", "rate"), [("ms", 0.04, 25000), ("ms", 1, 1000), ("US", 40, 25000)])
def test_x_is_in_the_unit_that_the_header_gives(write, x_columns, label, step, rate):
    parts = [lvm_segment(X, x_columns=x_columns, x0=x0 * step, step=step) for x0 in (50, 350)]
    signal = vibid.read(write(lvm(*(with_key(one, "X_Unit_Label", label) for one in parts), x_columns=x_columns)))[1]
    assert (signal.sample_rate, len(signal), signal.warnings) == (rate, 600, ())
    assert signal.start_s == pytest.approx(50 / rate)


def test_an_unknown_x_unit_gives_no_rate(write):
    signal = vibid.read(write(lvm(with_key(lvm_segment(X), "X_Unit_Label", "ticks"))))[1]
    assert signal.sample_rate is None and "'ticks'" in signal.warnings[0]


@pytest.mark.parametrize("label", ["deg", "rpm", "Orders", "Hz"])
def test_channels_along_another_axis_are_left_out(write, label):
    recording = vibid.read(write(lvm(with_key(lvm_segment(X, Y), "X_Unit_Label", label, "s"))))
    assert list(recording) == ["ai1"] and "'ai0' is left out" in recording.warnings[0]
    with pytest.raises(vibid.ReadError, match=f"not a time record.*{label}"):
        vibid.read(write(lvm(with_key(lvm_segment(X), "X_Unit_Label", label))))


def test_a_dimension_gives_the_unit_where_there_is_no_label(write):
    segment = with_key(lvm_segment(X, Y), "Y_Dimension", "Acceleration", "Force").replace("Label|Volts", "Label|")
    first, second = vibid.read(write(lvm(segment))).channels
    assert (first.unit, first.warnings, second.unit) == ("m/s^2", (), "V") and "'Force'" in second.warnings[0]


@pytest.mark.parametrize("x_columns", ["No", "One"])
@pytest.mark.parametrize(
    ("clock", "x0"), [("10:00:00~5025", "0"), ("10:00:00~5", "0~0025"), ("10:00:00~5025", "0~0025")]
)
def test_a_channel_that_starts_later_keeps_its_delay(write, x_columns, clock, x0):
    segment = lvm_segment(X, Y, x_columns=x_columns).replace("10:00:00~5|\n", f"{clock}|\n")
    recording = vibid.read(write(lvm(segment.replace("0~0000000000000000E+00|\n", f"{x0}|\n"), x_columns=x_columns)))
    assert [signal.start_s for signal in recording.channels] == pytest.approx([0, 0.0025])


def test_a_header_for_every_row_gives_the_time(write):
    rows = (lvm_segment(X[i : i + 1], step=1, clock=f"10:00:{i / 2:04.1f}") for i in range(40))
    assert vibid.read(write(lvm(*rows)))[1].sample_rate == 2


@pytest.mark.parametrize("form", ["{:.6f}", "{:g}", "{:.6E}"])
@pytest.mark.parametrize("rows", [2, 200])
def test_half_a_number_is_no_sample(write, form, rows):
    lines = lvm(lvm_segment(X)).splitlines(True)
    head = "".join(lines[: -len(X)] + [f"\t{form.format(value)}\n" for value in X[:rows]])
    for length in range(1, len(last := "\t" + form.format(X[rows]))):
        signal = vibid.read(write(head + last[:length]))[1]
        assert len(signal) == rows and kinds(signal) >= {"truncated"}


def test_half_a_number_is_no_sample_once_an_editor_has_ended_its_line(write):
    assert_array_equal(
        vibid.read(write("".join(lvm(lvm_segment(X)).splitlines(True)[:-5])[:-4] + "\n"))[1].values, X[:-6]
    )


def test_a_special_block_is_passed_over(write):
    special = "***Start_Special***\nPacket_Notes\n12|34\n***End_Special***\n"
    assert_array_equal(vibid.read(write(lvm(lvm_segment(X, notes=special))))[1].values, X)
