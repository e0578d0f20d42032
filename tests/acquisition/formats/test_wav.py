import struct

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose

import vibid
from tests.acquisition.files import RATE, X, Y
from tests.support import G, kinds, times

FRAMES = np.column_stack([X / 3, Y / 50])


@pytest.fixture
def wav(tmp_path):
    def build(frames=FRAMES, subtype="PCM_16", name="a.wav", **options):
        with (tmp_path / name).open("wb") as file:
            soundfile.write(file, frames, RATE, subtype, **{"format": "WAV"} | options)
        return tmp_path / name

    return build


@pytest.mark.parametrize(
    ("subtype", "bits"), [("PCM_U8", 8), ("PCM_16", 16), ("PCM_24", 24), ("PCM_32", 32), ("FLOAT", 24), ("DOUBLE", 53)]
)
@pytest.mark.parametrize(
    "layout", [{}, {"endian": "BIG"}, {"format": "WAVEX"}, {"format": "RF64"}, {"format": "W64"}], ids=str
)
def test_every_sample_type_is_a_fraction_of_full_scale(wav, subtype, bits, layout):
    recording = vibid.read(wav(subtype=subtype, name="шпиндель 軸.wav", **layout))
    assert_allclose(recording[2].values, FRAMES[:, 1], atol=2.0 ** (1 - bits), rtol=0)
    assert (recording[2].unit, recording[2].sample_rate, recording.warnings) == (None, RATE, ())


@pytest.mark.parametrize("stated", [0, 400], ids=["interrupted", "wrapped round as at 4 GB"])
def test_a_header_length_that_is_too_short_loses_nothing(wav, write, stated):
    data = bytearray(wav().read_bytes())
    struct.pack_into("<I", data, data.index(b"data") + 4, stated)
    signal = vibid.read(write(bytes(data), "short.wav"))[2]
    assert_allclose(signal.values, FRAMES[:, 1], atol=1e-4)
    assert "All are read" in signal.warnings[0]


def test_a_rate_that_the_header_itself_contradicts_is_named(wav, write):
    data = wav().read_bytes().replace(struct.pack("<I", RATE), struct.pack("<I", RATE + 256), 1)
    assert "do not fit its 25856 Hz" in vibid.read(write(data, "a.wav")).warnings[0]


def test_full_scale_needs_a_stated_meaning(wav):
    with pytest.raises(vibid.UnitError, match="full scale"):
        vibid.read(wav(), sensitivity="10 mV/g", chain="ni-usb-9215")
    signal = vibid.read(wav(subtype="DOUBLE"), unit="10 V", sensitivity="100 mV/g")[1]
    assert_allclose(signal.values, FRAMES[:, 0] * 100 * G)


@pytest.mark.parametrize("subtype", ["PCM_U8", "PCM_16"])
@pytest.mark.parametrize("frequency", [20, 997])
@pytest.mark.parametrize(("amplitude", "found"), [(1.0, set()), (1.3, {"clipping"})])
def test_a_tone_may_touch_full_scale_but_not_exceed_it(wav, subtype, frequency, amplitude, found):
    tone = np.clip(amplitude * np.sin(2 * np.pi * frequency * times(1)), -1, 1)
    assert kinds(vibid.read(wav(tone, subtype))[1]) == found


def calibrated(path, text, *, first=True):
    data, chunk = path.read_bytes(), b"CAL1" + struct.pack("<I", 44) + text.ljust(44)
    place = data.index(b"data") if first else len(data)
    data = data[:place] + chunk + data[place:]
    path.write_bytes(data[:4] + struct.pack("<I", len(data) - 8) + data[8:])
    return path


@pytest.mark.parametrize(
    ("text", "unit", "counts"),
    [
        (b"333D01  000001    10000013000060000200101", "m/s^2", 60000),
        (b"485B39 200000108000000900000200101", "V", 900000),
        (b"485B39 300000108000000900000200101", "V", 20 * 900000),
    ],
)
@pytest.mark.parametrize(("subtype", "first"), [("PCM_24", True), ("PCM_16", False)])
def test_a_usb_sensors_calibration_gives_the_unit(wav, text, unit, counts, subtype, first):
    signal = vibid.read(calibrated(wav(subtype=subtype), text, first=first))[2]
    assert_allclose(signal.values * counts / 2**23, FRAMES[:, 1], atol=1e-4)
    assert (signal.unit, signal.warnings) == (unit, ())


@pytest.mark.parametrize(
    ("frames", "text"), [(FRAMES[:, 0], b"333D01 10000013000060000200101"), (FRAMES, b"333D01 9000001300006000020")]
)
def test_a_calibration_that_does_not_fit_is_named(wav, frames, text):
    signal = vibid.read(calibrated(wav(frames), text))[1]
    assert signal.unit is None and "(CAL1) is not used" in signal.warnings[0]
