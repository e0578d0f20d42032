import numpy as np
import pytest
from nptdms import ChannelObject, TdmsWriter
from numpy.testing import assert_allclose, assert_array_equal

import vibid
from tests.acquisition.files import RATE, T, X, Y, daqmx_index, tdms_object, tdms_segment
from tests.support import kinds

WAVEFORM = {"wf_increment": 1 / RATE, "unit_string": "Volts"}
LINEAR = {
    "NI_Scaling_Status": "unscaled",
    "NI_Number_Of_Scales": 2,
    "NI_Scale[1]_Scale_Type": "Linear",
    "NI_Scale[1]_Linear_Slope": 0.001,
    "NI_Scale[1]_Linear_Y_Intercept": 0.5,
    "NI_Scale[1]_Linear_Input_Source": 0,
}
INTERLEAVED, DAQMX = 0x20, 0x80
PAIR = [tdms_object(name, 100, **WAVEFORM) for name in ("ai0", "ai1")]
CHUNKS = [X[i : i + 100].tobytes() + Y[i : i + 100].tobytes() for i in (0, 100, 200)]


@pytest.fixture
def written(tmp_path):
    def read(*channels):
        with TdmsWriter(str(tmp_path / "a.tdms")) as writer:
            writer.write_segment([ChannelObject(*channel) for channel in channels])
        return vibid.read(tmp_path / "a.tdms")

    return read


@pytest.mark.parametrize(
    ("data", "lengths"),
    [
        (tdms_segment(PAIR, b"".join(CHUNKS))[:-403], [300, 249]),
        (tdms_segment(PAIR, CHUNKS[0]) + tdms_segment([], CHUNKS[1] + CHUNKS[2][:805], length=2**64 - 1), [300, 200]),
        (tdms_segment(PAIR, CHUNKS[0] + X[100:150].tobytes() + Y[100:150].tobytes()), [150, 150]),
        (tdms_segment(PAIR, CHUNKS[0]) + tdms_segment(PAIR, CHUNKS[1])[:50], [100, 100]),
        (tdms_segment(PAIR, CHUNKS[0]) + b"TDS", [100, 100]),
        (tdms_segment(PAIR, CHUNKS[0]) + bytes(5000), [100, 100]),
    ],
    ids=["last chunk cut", "never closed", "no whole number of chunks", "cut in metadata", "cut in lead-in", "zeros"],
)
def test_an_interrupted_file_keeps_its_whole_samples(write, capfd, data, lengths):
    first, second = vibid.read(write(data)).channels
    assert_array_equal(first.values, X[: len(first)])
    assert_array_equal(second.values, Y[: len(second)])
    assert [len(first), len(second)] == lengths and kinds(first) == {"truncated"}
    assert not capfd.readouterr().err


@pytest.mark.parametrize("flags", [DAQMX, 0], ids=["flagged", "without the DAQmx flag"])
def test_daqmx_codes_are_scaled_beside_a_digital_line(write, flags):
    frames = np.zeros(300, [("code", "<i2"), ("line", "u1"), ("pad", "u1")])
    frames["code"], frames["line"] = np.round(1000 * X), Y > 0
    objects = [
        tdms_object("ai0", daqmx_index(300, 0, 4), **WAVEFORM, **LINEAR),
        tdms_object("line0", daqmx_index(300, 2, 4, digital=True), NI_Number_Of_Scales=1),
    ]
    recording = vibid.read(write(tdms_segment(objects, frames.tobytes(), flags=flags)))
    assert_allclose(recording["ai0"].values, frames["code"] / 1000 + 0.5)
    assert_array_equal(recording["line0"].values, Y > 0)


def test_very_many_small_interleaved_segments_are_read(write):
    frames = np.tile(np.column_stack([X, Y]), (20, 1))
    objects = [tdms_object(name, 1, **WAVEFORM) for name in ("ai0", "ai1")]
    segments = (
        tdms_segment([] if i else objects, frame.tobytes(), flags=INTERLEAVED) for i, frame in enumerate(frames)
    )
    assert_array_equal(vibid.read(write(b"".join(segments)))["ai1"].values, frames[:, 1])


def test_an_unknown_scale_is_not_passed_off_as_volts(write):
    odd = tdms_object("ai0", 300, **WAVEFORM, **{"NI_Number_Of_Scales": 1, "NI_Scale[0]_Scale_Type": "Odd"})
    signal = vibid.read(write(tdms_segment([odd], X.tobytes())), chain="ni-usb-9215")[1]
    assert signal.quantity is None and "Odd" in signal.warnings[0]


def test_a_huge_count_allocates_nothing(write):
    greedy = tdms_object("ai0", 300, NI_Number_Of_Scales=2**31)
    with pytest.raises(vibid.ReadError, match="claims more"):
        vibid.read(write(tdms_segment([greedy], X.tobytes())))


def test_groups_are_named_and_decimated_copies_are_skipped(written):
    groups = ["run 1 - All Data", "run 1 - Decimated Data_Level1", "run 2"]
    recording = written(*((group, "ai0", X, WAVEFORM) for group in groups), ("run 2", "log", ["a", "b"]))
    assert list(recording) == ["run 1 - All Data/ai0", "run 2/ai0"] and "'log' is left out" in recording.warnings[0]


@pytest.mark.parametrize(
    "time",
    [
        ("Time", T * 1e3, {"unit_string": "ms"}),
        ("Stamp", np.datetime64("2024-03-05") + np.round(T * 1e6).astype("timedelta64[us]")),
    ],
    ids=["numbers", "timestamps"],
)
def test_a_time_channel_stands_in_for_the_increment(written, time):
    (signal,) = written(("g", "ai0", X, {"wf_increment": 1.0}), ("g", *time)).channels
    assert signal.sample_rate == RATE


@pytest.mark.parametrize("properties", [{}, {"wf_increment": 1.0}, {"wf_increment": 0.0}, {"wf_increment": "x"}])
def test_no_rate_is_made_up(written, properties):
    assert written(("g", "ai0", X, properties))[1].sample_rate is None
