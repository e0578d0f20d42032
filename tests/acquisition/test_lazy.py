"""A file that is read lazily gives what it gives when read whole: numbers, rates, warnings, health and errors."""

import io
import struct
from itertools import pairwise

import numpy as np
import pytest
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st
from nptdms import ChannelObject, TdmsWriter
from numpy.testing import assert_array_equal

import vibid
from tests.acquisition import files
from tests.acquisition.files import RATE, daqmx_index, tdms_object, tdms_segment
from tests.acquisition.formats.test_tdms import DAQMX, INTERLEAVED, LINEAR, WAVEFORM
from tests.support import kinds
from vibid.acquisition.health._findings import examined
from vibid.core._signal import LazySignal

pytestmark = pytest.mark.usefixtures("small_blocks")

COUNT = 5000
T = np.arange(COUNT) / RATE
NOISE = np.random.default_rng(0).standard_normal((2, COUNT))
X, Y = np.round([2 * np.sin(5003 * T + 0.3), 40 * np.cos(1709 * T)] + 0.01 * NOISE, 6)
CODES = np.column_stack([3000 * X, 100 * Y]).astype("<i2")
AS_BEFORE, NO_DATA = bytes(4), b"\xff" * 4


def compared(path, *, stays=True, **options):
    try:
        whole = vibid.read(path, **options)
    except vibid.ReadError as error:
        with pytest.raises(vibid.ReadError) as refusal:
            vibid.read(path, lazy=True, **options)
        assert str(refusal.value) == str(error) and not stays
        return None
    lazy = vibid.read(path, lazy=True, **options)
    assert list(lazy) == list(whole) and (not stays or isinstance(lazy[1], LazySignal))
    for ours, theirs in zip(map(examined, lazy.channels), whole.channels, strict=True):
        assert_array_equal(ours.values, theirs.values)
        assert (ours.unit, ours.start_s, ours.history) == (theirs.unit, theirs.start_s, theirs.history)
        assert (ours.sample_rate or 0, ours.rms or 0) == pytest.approx(
            (theirs.sample_rate or 0, theirs.rms or 0), 1e-12
        )
        assert kinds(ours) == kinds(theirs)
        assert "nan" in kinds(ours) or sorted(ours.warnings) == sorted(theirs.warnings)
    return lazy


def saved(save):
    stream = io.BytesIO()
    save(stream)
    return stream.getvalue()


def by_nptdms(*segments):
    def save(stream):
        with TdmsWriter(stream) as writer:
            for segment in segments:
                writer.write_segment([ChannelObject("bench", *channel) for channel in segment])

    return saved(save)


def pair(count, **properties):
    return [tdms_object(name, count, **WAVEFORM, **properties) for name in ("ai0", "ai1")]


def chunks(size):
    return [X[i : i + size].tobytes() + Y[i : i + size].tobytes() for i in range(0, COUNT, size)]


def big_endian():
    name = b"/'g'/'ai0'"
    metadata = struct.pack(">II", 1, len(name)) + name + struct.pack(">IIIQI", 20, 10, 1, COUNT, 1)
    metadata += struct.pack(">I12sId", 12, b"wf_increment", 10, 1 / RATE)
    lengths = struct.pack(">IQQ", 4713, len(metadata) + 8 * COUNT, len(metadata))
    return b"TDSm" + struct.pack("<I", 0x4E) + lengths + metadata + X.astype(">f8").tobytes()


def daqmx():
    frames = np.zeros(COUNT, [("code", "<i2"), ("line", "u1"), ("pad", "u1")])
    frames["code"], frames["line"] = CODES[:, 0], Y > 0
    objects = [
        tdms_object("ai0", daqmx_index(1000, 0, 4), **WAVEFORM, **LINEAR),
        tdms_object("line0", daqmx_index(1000, 2, 4, digital=True), NI_Number_Of_Scales=1),
    ]
    return tdms_segment(objects, frames.tobytes(), flags=DAQMX)


SCALED = WAVEFORM | {key.replace("[1]", "[0]"): one for key, one in LINEAR.items() if "Input" not in key}
EDGES = [0, 1, 700, 707, 2000, 3293, COUNT]
STAMPS = np.datetime64("2024-03-05") + np.round(T * 1e6).astype("timedelta64[us]")
TDMS = {
    "one segment": tdms_segment(pair(COUNT), chunks(COUNT)[0]),
    "many chunks": tdms_segment(pair(50), b"".join(chunks(50))),
    "bare segments": b"".join(tdms_segment([] if i else pair(20), one) for i, one in enumerate(chunks(20))),
    "changing properties": b"".join(tdms_segment(pair(500, turn=i), one) for i, one in enumerate(chunks(500))),
    "interleaved": tdms_segment(pair(1000), np.column_stack([X, Y]).tobytes(), flags=INTERLEAVED),
    "channels in turn": tdms_segment(pair(2500), chunks(2500)[0])
    + tdms_segment([tdms_object("ai0", NO_DATA), tdms_object("ai1", AS_BEFORE)], Y[2500:].tobytes())
    + tdms_segment([tdms_object("ai0", AS_BEFORE)], X[2500:].tobytes()),
    "uneven segments": by_nptdms(
        *(
            [
                ("a", X[i:j].astype("f4"), WAVEFORM),
                ("log", ["ok"]),
                ("b", CODES[i:j, 1], SCALED | {"NI_Number_Of_Scales": 1}),
            ]
            for i, j in pairwise(EDGES)
        )
    ),
    "time channel": by_nptdms([("Time", 1e3 * T, {"unit_string": "ms"}), ("a", X), ("z", X + 1j), ("on", Y > 0)]),
    "time stamps": by_nptdms([("a", X), ("Stamp", STAMPS)]),
    "big-endian": big_endian(),
    "DAQmx": daqmx(),
    "never closed": tdms_segment(pair(1000), b"".join(chunks(1000))[:-9003], length=2**64 - 1),
    "part of a chunk": tdms_segment(pair(3000), b"".join(chunks(3000))),
    "zeros at the end": tdms_segment(pair(COUNT), chunks(COUNT)[0]) + bytes(5000),
}


@pytest.mark.parametrize("layout", TDMS)
def test_every_layout_of_tdms_stays_in_its_file(write, layout):
    signal = compared(write(TDMS[layout], "a.tdms"), chain="ni-usb-9215", sensitivity="10 mV/g")[1]
    assert signal.sample_rate == RATE
    assert_array_equal(signal.between(0.0123, 0.15).values, signal.values[315:3840])


def table(*columns, head="time (s),x (V),y (V)\n", **style):
    return head.replace(",", style.get("delimiter", ",")) + files.rows(*columns or (T, X, Y), **style)


def with_line(text, number, line):
    lines = text.split("\n")
    return "\n".join([*lines[:number], line, *lines[number:]])


PLAIN = table()
TEXTS = {
    "plain": PLAIN,
    "decimal comma": table(delimiter=";", decimal=",").replace("\n", "\r\n"),
    "a delimiter at the end": table(delimiter="\t").replace("\n", "\t\n"),
    "aligned": table(head="", delimiter=" ", formats=["{:14.8f}"] * 3),
    "one column": table(X, head="Канал, В\n", decimal=",", delimiter=","),
    "coarse stamps in ms": table(1e3 * T, X, head="t (ms),x\n", formats=["{:.1f}", "{}"]),
    "an odd rate": table(T * 1.0123456, X, head="Sample rate: 25600\ntime (s),x\n"),
    "a counter": table(np.arange(COUNT), X, Y, head="", formats=["{}"] * 3),
    "no time": table(X, Y, head=""),
    "a gap in time": table(T + (T > 0.1), X, Y),
    "time restarts": table(T % 0.1, X, Y, head=""),
    "a row twice": with_line(PLAIN, 2500, PLAIN.split("\n")[2500]),
    "an empty cell": PLAIN.replace(f",{X[2500]:.6f},", ",,"),
    "a repeated header, and cut short": with_line(with_line(PLAIN, 2500, "time (s),x (V),y (V)"), 900, "")[:-4],
    "settings": table(X, Y, head="# fs = 25.6 kHz\nVertical Units,V\nRecord Length,6000\n;Headers,x,y\n"),
    "a remark without time": with_line(table(X, Y, head="x,y\n"), 2500, "# second block"),
    "Unix stamps": table(1.7e15 + 40 * np.arange(COUNT), X, head="time,x\n", formats=["{:.0f}", "{}"]),
    "split time": table(T * 20 // 1, T * 20 % 1 * 1e6, X, head="second,us,x\n", formats=["{:.0f}", "{:.0f}", "{}"]),
    "sample numbers that skip": table(np.arange(COUNT) + (T > 0.1), X, head="index,x\n", formats=["{}"] * 2),
    "a footer": PLAIN + "End of data\n",
}


@pytest.mark.parametrize("form", TEXTS)
def test_a_table_of_numbers_is_parsed_in_pieces(write, form):
    compared(write(TEXTS[form], encoding="cp1251"))


@pytest.mark.parametrize("line", ["0.1,2", "0.1,2,3,4", "0.1,two,3", "0.1,0x10,3", "0,1;2,5;3", "0.1,NA,3", '"0.1,2,3'])
def test_an_odd_row_deep_in_a_table_is_treated_as_in_a_short_one(write, line):
    compared(write(with_line(PLAIN, 2500, line)), stays=False)


@pytest.mark.parametrize("line", ["", "# 0.5", "# fs = 100 Hz"])
@pytest.mark.parametrize("columns", [(X,), (X, Y)])
def test_lost_rows_are_counted_where_no_time_column_shows_them(write, columns, line):
    text = with_line(table(*columns, head=""), 2500, line)
    assert "skipped: 1." in compared(write(text), stays=False).warnings[0]


@pytest.mark.parametrize("subtype", ["PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE"])
@pytest.mark.parametrize("endian", ["LITTLE", "BIG"])
def test_wav(write, subtype, endian):
    frames = np.column_stack([X.clip(-1, 1), Y / 50])
    data = saved(lambda stream: soundfile.write(stream, frames, RATE, subtype, endian, "WAV"))
    assert "clipping" in kinds(examined(compared(write(data[:-7], "a.wav"))[1]))


def test_a_converted_wav_keeps_its_units(tmp_path):
    vibid.convert(vibid.Signal(X, RATE + 0.5, "m/s", name="x"), tmp_path / "a.wav")
    assert compared(tmp_path / "a.wav")["x"].unit == "m/s"


@pytest.mark.parametrize(
    "array",
    [
        X,
        CODES,
        CODES.T.copy(),
        np.array([T, X, Y]).T,
        np.column_stack([T, X]),
        np.rec.fromarrays([T, X], names="time,x"),
    ],
    ids=["row", "codes", "by channel", "Fortran", "with time", "fields"],
)
def test_npy(write, array):
    compared(write(saved(lambda stream: np.save(stream, array)), "a.npy"))


def test_lgraph_keeps_its_overload_codes(write):
    codes = CODES.copy()
    codes[4500, 1] = 0x5FFF
    write(files.lgraph_par(COUNT, [0, 1]), "a.par")
    first, second = map(examined, compared(write(codes.tobytes()[:-3], "a.dat")).channels)
    assert kinds(first) == {"truncated"} and "1 samples overload the ADC, the first being sample 4501" in str(
        second.health
    )


def cut_or_changed(whole, data):
    place = data.draw(st.integers(0, len(whole) - 1) | st.integers(0, 400))
    rest = data.draw(st.just(b"") | st.binary(min_size=1, max_size=1).map(lambda byte: byte + whole[place + 1 :]))
    return whole[:place] + rest


DAMAGED = {f"{name}.tdms": TDMS[name] for name in ("bare segments", "interleaved", "uneven segments", "DAQmx")}
DAMAGED["a.csv"] = table(T[:1500], X[:1500], Y[:1500], delimiter=";", decimal=",").encode()


@pytest.mark.parametrize("name", DAMAGED)
@settings(max_examples=6)
@given(data=st.data())
def test_damage_is_met_alike(write, name, data):
    compared(write(cut_or_changed(DAMAGED[name], data), name), stays=False)


def test_a_file_that_changes_in_use_is_an_error(write):
    signal = vibid.read(write(TDMS["one segment"], "a.tdms"), lazy=True)[1]
    write(TDMS["many chunks"] + b"more", "a.tdms")
    with pytest.raises(vibid.ReadError, match="changed while it was read"):
        vibid.spectrum(signal, quantity="raw")
