import struct

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import vibid
from tests.acquisition.files import RATE, X, Y, lgraph_par, lgraph_text
from tests.support import kinds

CODES = np.round(np.column_stack([3000 * X, 100 * Y])).astype("<i2")


@pytest.fixture
def pair(write):
    def build(data=CODES, names=("run.dat", "run.par"), **header):
        par = lgraph_par(len(CODES), [0, 2], inputs=[1, 3], **header)
        return write(bytes(data), names[0]), write(par, names[1])

    return build


@pytest.mark.parametrize(("version", "board"), [("1", "E2010"), ("1A", "E2010"), ("2", "E2010B"), ("2", "E20-10B")])
@pytest.mark.parametrize("given", [0, 1])
def test_codes_become_volts_by_range(pair, version, board, given):
    first, second = vibid.read(pair(version=version, board=board, names=("Run.DAT", "run.par"))[given]).channels
    assert_allclose([first.values, second.values], (CODES * [3 / 8000, 0.3 / 8000]).T)
    assert (first.unit, first.sample_rate, first.start_s, second.start_s) == ("V", RATE, 0, 1e-6)
    assert "unconfirmed" in first.warnings[0] and not first.health


def test_revision_a_gets_its_factory_calibration(pair):
    recording = vibid.read(pair()[0])
    assert_allclose(recording["Корпус"].values, (CODES[:, 0] + 31) * 1.101 * 3 / 8000)
    assert_allclose(recording["Канал 4"].values, (CODES[:, 1] + 41) * 1.111 * 0.3 / 8000)


@pytest.mark.parametrize(("given", "scales"), [('"0.4 mV"', [4e-4, 4e-4]), ("[4e-4, 1e-4, 4e-5]", [4e-4, 4e-5])])
def test_a_profile_overrides_the_volt_scale(pair, write, given, scales):
    recording = vibid.read(pair(version="1")[0], chain=write(f"[adc]\nvolts_per_code = {given}", "mine.toml"))
    assert_allclose([signal.values for signal in recording.channels], (CODES * scales).T)
    assert not recording.warnings


@pytest.mark.parametrize(("code", "volts"), [(8100, 3.0375), (0x5FFF, 3.071625), (-0x6000, -3.072)])
def test_an_overload_is_clipping_and_a_marker_is_no_sample(pair, code, volts):
    codes = CODES.copy()
    codes[7, 0] = code
    first, second = vibid.read(pair(codes, version="1")[0]).channels
    assert (kinds(first), kinds(second), first.values[7]) == ({"clipping"}, set(), pytest.approx(volts))


def test_an_unknown_board_gives_codes_and_no_unit(pair):
    signal = vibid.read(pair(board="E502")[0], chain="e20-10")[1]
    assert signal.unit is None and signal.values[5] == CODES[5, 0]


@pytest.mark.parametrize(
    ("board", "data"), [("E2010", bytes(CODES) * 2), ("E502", bytes(CODES)[:-4])], ids=["long", "unknown"]
)
def test_a_size_that_does_not_fit_is_refused(pair, board, data):
    with pytest.raises(vibid.ReadError, match="belong together"):
        vibid.read(pair(data, board=board)[0])


def test_a_huge_count_of_frames_allocates_nothing(write):
    write(bytes(CODES)[:-1], "run.dat")
    signal = vibid.read(write(lgraph_par(2**29, [0, 0]), "run.par"))[2]
    assert (len(signal), kinds(signal)) == (len(CODES) - 1, {"truncated"})


@pytest.mark.parametrize("lost", [0, 1])
def test_half_a_pair_names_the_other_half(pair, lost):
    files = pair()
    files[lost].unlink()
    with pytest.raises(vibid.ReadError, match=files[lost].name):
        vibid.read(files[1 - lost])


@pytest.mark.parametrize(("delimiter", "decimal"), [(" ; ", "."), (" ; ", ","), (" ", "."), ("\t", ",")])
@pytest.mark.parametrize("scale", ["секунды", "миллисекунды", None])
@pytest.mark.parametrize("channels", [[X], [X, Y, -X]], ids=["one", "three"])
def test_the_text_export_is_read_by_key(write, delimiter, decimal, scale, channels):
    text = lgraph_text(*channels, delimiter=delimiter, decimal=decimal, scale=scale)
    recording = vibid.read(write(text.replace("\n", "\r\n").rstrip(), "run.txt", "cp1251"))
    assert_array_equal([signal.values for signal in recording.channels], channels)
    assert (recording["Канал 1"].sample_rate, recording[1].unit, recording.warnings) == (RATE, "V", ())


def test_calibrated_text_is_not_taken_for_volts(write):
    assert vibid.read(write(lgraph_text(X, form="Calibr")), chain="e20-10")[1].unit is None


def test_the_older_wording_is_read(write):
    text = lgraph_text(X, scale=None).replace("Number of frames:", "Kadrs Number :").replace("Data Format: Volts\n", "")
    assert kinds(vibid.read(write("".join(text.splitlines(True)[:-1])))[1]) == {"truncated"}


def with_field(pair, form, offset, value):
    data, header = pair()
    content = bytearray(header.read_bytes())
    struct.pack_into(form, content, offset, value)
    header.write_bytes(content)
    return data


@pytest.mark.parametrize(
    ("form", "offset", "value", "words"),
    [
        ("B", 192, 1, "was grounded"),
        ("<i", 223, 4, "only 3 is known"),
        ("<i", 17131, 2, "2 segments"),
        ("<d", 8947, 2.0, "user calibration"),
        ("<d", 243, 32900.0, "implausible"),
    ],
)
def test_an_unusual_header_gives_a_warning(pair, form, offset, value, words):
    assert words in " ".join(vibid.read(with_field(pair, form, offset, value)).warnings)


@pytest.mark.parametrize(
    ("form", "offset", "value", "words"),
    [("<f", 91, 0.0, "sample rate is 0"), ("<q", 227, -1, "count of frames"), ("B", 160, 3, "no range number 3")],
)
def test_an_impossible_header_is_refused_at_its_byte(pair, form, offset, value, words):
    with pytest.raises(vibid.ReadError, match=f"byte {offset}: .*{words}"):
        vibid.read(with_field(pair, form, offset, value))


@pytest.mark.parametrize(
    ("line", "words"),
    [("Decimation: 1\nInput Time In Sec: 0.5", "contradict its rate"), ("Decimation: 2", "decimated by 2")],
)
def test_a_text_export_whose_rate_is_in_doubt_says_so(write, line, words):
    assert words in " ".join(vibid.read(write(lgraph_text(X, scale=None).replace("Decimation: 1", line))).warnings)
