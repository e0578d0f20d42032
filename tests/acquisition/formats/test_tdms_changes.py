"""TDMS properties that change between segments, start times, and axes: alike when read whole and left in the file."""

import struct

import numpy as np
import pytest
from nptdms import ChannelObject, TdmsWriter
from numpy.testing import assert_allclose, assert_array_equal

import vibid
from tests.acquisition.files import tdms_object, tdms_segment
from tests.acquisition.test_lazy import by_nptdms, compared
from tests.support import G, kinds
from vibid.acquisition.health._findings import examined

pytestmark = pytest.mark.usefixtures("small_blocks")

BLOCK = 1200
X = np.sin(0.37 * np.arange(20 * BLOCK))
NOON = np.datetime64("2024-03-05T12:00:00.123456")


def at(seconds, origin=NOON):
    return origin + np.timedelta64(round(seconds * 1e6), "us")


@pytest.fixture
def logged(write):
    """One channel at 1 kHz in volts, with a block for each set of properties."""

    def read(*changes, **options):
        changes = ({"wf_increment": 1e-3, "unit_string": "V"} | changes[0], *changes[1:])
        blocks = ([("a", X[i * BLOCK : (i + 1) * BLOCK], one)] for i, one in enumerate(changes))
        return compared(write(by_nptdms(*blocks), "a.tdms"), **options)[1]

    return read


def stamps(seconds, origin=NOON):
    return [{"wf_start_time": at(second, origin)} for second in seconds]


def test_each_rate_is_a_segment(logged):
    changes = ({}, {}, {"wf_increment": 5e-4})
    first, second = logged(*changes), logged(*changes, segment=2)
    assert (len(first), first.sample_rate, second.sample_rate, second.start_s) == (2 * BLOCK, 1000, 2000, 2.4)
    assert_array_equal(second.values, X[2 * BLOCK : 3 * BLOCK])
    assert "2 segments" in first.warnings[0]


def test_another_unit_is_converted_and_another_quantity_is_a_segment(logged):
    changes = ({"unit_string": "g"}, {"unit_string": "m/s^2"}, {"unit_string": "V"})
    assert_allclose(logged(*changes).values, np.r_[G * X[:BLOCK], X[BLOCK : 2 * BLOCK]])
    assert logged(*changes, segment=2).unit == "V"


def test_each_stretch_has_its_own_scale(logged):
    linear = {"NI_Number_Of_Scales": 1, "NI_Scale[0]_Scale_Type": "Linear", "NI_Scale[0]_Linear_Y_Intercept": 0.0}
    slope = "NI_Scale[0]_Linear_Slope"
    signal = logged(linear | {slope: 2.0}, {slope: 5.0}, {"NI_Scaling_Status": "unscaled"})
    assert_allclose(signal.values, X[: 3 * BLOCK] * np.repeat([2, 5, 5], BLOCK))


def test_what_is_set_after_the_first_block_holds_for_it_too(logged):
    signal = logged({"wf_increment": 1.0, "unit_string": ""}, {"wf_increment": 1e-3, "unit_string": "N"})
    assert (len(signal), signal.sample_rate, signal.unit, signal.warnings) == (2 * BLOCK, 1000, "N", ())


def test_a_unit_that_is_replaced_after_the_last_sample_is_believed_with_a_word(write):
    data = tdms_segment([tdms_object("a", BLOCK, wf_increment=1e-3, unit_string="V")], X[:BLOCK].tobytes())
    signal = compared(write(data + tdms_segment([tdms_object("a", b"\xff" * 4, unit_string="N")], b""), "a.tdms"))[1]
    assert signal.unit == "N" and "unit_string more than one value" in signal.warnings[0]


STARTS = 1.2 * np.arange(20)


@pytest.mark.parametrize(
    "changes",
    [
        stamps(STARTS),
        stamps(0 * STARTS),
        stamps(STARTS + np.random.default_rng(0).exponential(0.01, 20)),
        stamps(STARTS * 1.0001),
        stamps(np.floor(STARTS + 0.7), np.datetime64("2024-03-05")),
        [{"wf_start_offset": start} for start in STARTS],
        [{"wf_start_offset": start, "wf_start_time": at(start)} for start in STARTS],
        [{"wf_increment": 1e-3 + 1e-12 * i} for i in range(20)],
    ],
    ids=["exact", "repeated", "a computer's", "drifting", "whole seconds", "offsets", "both", "rounded steps"],
)
def test_blocks_that_follow_on_are_one_sound_record(logged, changes):
    signal = logged(*changes)
    assert (len(signal), signal.start_s, signal.warnings) == (len(X), 0, ())


@pytest.mark.parametrize(
    "changes",
    [stamps([0, 1.2, 60, 61.2]), stamps([60, 61.2, 0, 1.2]), [{"wf_start_offset": s} for s in (0, 1.2, 0, 1.2)]],
    ids=["later", "earlier", "offsets start again"],
)
def test_an_appended_run_is_a_segment(logged, changes):
    second = logged(*changes, segment=2)
    assert_array_equal(second.values, X[2 * BLOCK : 4 * BLOCK])
    assert (second.start_s, second.warnings) == (0, ())


@pytest.mark.parametrize(
    ("seconds", "said"),
    [
        ([0, 1.2, 2.41, 3.61], "gaps: 1, with 0.01 s missing, the first at 2.4 s"),
        (1.22 * np.arange(8) + np.random.default_rng(0).uniform(0, 0.01, 8), "gaps: 7"),
        ([0, 0.6, 1.2], "overlap by 1.2 s"),
    ],
    ids=["a dropout", "a pause after each block", "overlapping"],
)
def test_blocks_that_do_not_follow_on_are_a_fault(logged, seconds, said):
    signal = examined(logged(*stamps(seconds)))
    assert kinds(signal) == {"restarting_time" if "overlap" in said else "gaps"} and said in signal.warnings[0]


def test_a_break_in_one_channel_is_a_break_in_those_written_with_it(write):
    blocks = ([("a", X, {"wf_increment": 1e-3} | start), ("b", X + i)] for i, start in enumerate(stamps([0, 100])))
    assert_array_equal(compared(write(by_nptdms(*blocks), "a.tdms"), segment=2)["b"].values, X + 1)


def test_channels_start_by_their_stamps_and_offsets(write):
    starts = [{"wf_start_time": at(0.0025)}, {"wf_start_time": NOON}, {"wf_start_time": NOON, "wf_start_offset": -1.0}]
    starts += [{"wf_start_time": np.datetime64("1904-01-01")}, {}]
    channels = [(f"ai{i}", X, {"wf_increment": 1e-3} | start) for i, start in enumerate(starts)]
    recording = compared(write(by_nptdms(channels), "a.tdms"))
    assert [signal.start_s for signal in recording.channels] == pytest.approx([0.0025, 0, -1, 0, 0], abs=1e-9)


def test_groups_share_a_clock_only_if_they_ran_together(tmp_path):
    with TdmsWriter(str(tmp_path / "a.tdms")) as writer:
        for group, start in zip("abc", stamps([0, 2, 3600]), strict=True):
            writer.write_segment([ChannelObject(group, "x", X, {"wf_increment": 1e-3} | start)])
        writer.write_segment([ChannelObject("d", "x", X[:9]), ChannelObject("d", "t", [at(3 + i) for i in range(9)])])
    starts = [signal.start_s for signal in compared(tmp_path / "a.tdms").channels]
    assert starts == pytest.approx([0, 2, 0, 3], abs=2e-6)


@pytest.mark.parametrize(
    ("properties", "rate"),
    [
        ({"wf_increment": 1.0, "wf_xunit_string": "ms"}, 1000),
        ({"wf_increment": 40.0, "wf_xunit_string": "US"}, 25000),
        ({"wf_increment": 2.0, "wf_xunit_string": "ticks"}, None),
        ({"WF_Increment": 1e-3}, 1000),
        ({"wf_increment": 1.0, "Sample Rate (kHz)": 25.6}, 25600),
        ({"SamplingFrequency": "2 kS/s", "filter_sample_rate": 5}, 2000),
        ({"feed_rate": 200}, None),
    ],
)
def test_the_rate_is_found_under_any_usual_name(write, properties, rate):
    signal = compared(write(by_nptdms([("a", X, properties | {"Units": "KN"})]), "a.tdms"))[1]
    assert (signal.sample_rate, signal.unit, signal.values[1]) == (rate, "N", 1e3 * X[1])


@pytest.mark.parametrize(
    ("properties", "said"),
    [
        ({"wf_xunit_string": "deg", "wf_xname": "Time"}, "angle"),
        ({"wf_xunit_string": "RPM"}, "speed"),
        ({"wf_xname": "Order"}, "order"),
        ({"wf_xunit_string": "mm"}, "length"),
        ({"NI_ExpXDimension": "f"}, "frequency"),
    ],
)
def test_an_axis_that_is_not_time_is_named(write, properties, said):
    with pytest.raises(vibid.ReadError, match=f"runs along {said}"):
        vibid.read(write(by_nptdms([("a", X, {"wf_increment": 0.5} | properties)]), "a.tdms"))


def test_a_change_in_a_layout_that_cannot_be_followed_is_named(write):
    name = b"/'bench'/'a'"
    metadata = struct.pack(">II", 1, len(name)) + name + struct.pack(">IIIQI", 20, 10, 1, BLOCK, 1)
    metadata += struct.pack(">I12sId", 12, b"wf_increment", 10, 5e-4)
    lead_in = b"TDSm" + struct.pack("<I", 0x4E) + struct.pack(">IQQ", 4713, len(metadata) + 8 * BLOCK, len(metadata))
    little = tdms_segment([tdms_object("a", BLOCK, wf_increment=1e-3)], X[:BLOCK].tobytes())
    signal = vibid.read(write(little + lead_in + metadata + X[:BLOCK].astype(">f8").tobytes(), "a.tdms"))[1]
    assert "wf_increment more than one value" in signal.warnings[0]


def test_a_quiet_first_run_does_not_pass_for_a_whole_file(write):
    units = {"wf_increment": 1e-3, "unit_string": "m/s^2"}
    runs = ([("a", size * X[:BLOCK], units | stamp)] for size, stamp in zip((1, 9), stamps([0, 60]), strict=True))
    path, limit = write(by_nptdms(*runs), "a.tdms"), '[[limits]]\nmetric = "rms"\nband = [20, 200]\nmax = "0.1 g"'
    results = [vibid.check(write(top + limit, "s.toml"), path) for top in ("", "segment = 1\n", "segment = 2\n")]
    assert [one.verdict for one in results] == ["inconclusive", "pass", "fail"]
    assert "several separate records" in results[0].reasons[0]
