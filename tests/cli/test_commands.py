import subprocess
import sys

import numpy as np
import pytest

import vibid
from tests.support import RATE, G, times, tones, write_tdms

SENSOR = ("--sensitivity", "10 mV/g")


@pytest.fixture
def volts(tmp_path):
    """2 g at 160.4 Hz, from a sensor of 10 mV/g."""
    return write_tdms(tmp_path / "bench.tdms", tones(times(1), [160.4], [0.02]))


def test_info_gives_each_channel(cli, volts):
    found = cli("info", volts, "--json").json
    (channel,) = found["channels"]
    assert (found["schema_version"], found["warnings"]) == (1, [])
    assert [channel[key] for key in ("name", "unit", "sample_rate_hz", "samples")] == ["Dev1/ai0", "V", RATE, RATE]
    assert channel["rms"] == pytest.approx(0.02 / 2**0.5, rel=1e-3)
    assert "1.414 g" in cli("info", volts, *SENSOR).out


def test_an_unknown_rate_and_an_empty_channel_are_null(cli, write):
    channels = cli("info", write("a,b\n1.5,nan\n0.5,nan\n2.5,nan\n"), "--json").json["channels"]
    assert (channels[0]["sample_rate_hz"], channels[1]["rms"]) == (None, None)


def test_integrate_writes_one_row_a_sample_in_si(cli, volts, tmp_path):
    run = cli("integrate", volts, *SENSOR, "--to", "velocity", "--band", 20, "2 kHz", "-o", tmp_path / "v.csv")
    table = np.loadtxt(tmp_path / "v.csv", delimiter=",", skiprows=1)
    assert (run.code, table.shape) == (0, (RATE, 2))
    assert table[:, 1].max() == pytest.approx(2 * G / (2 * np.pi * 160.4), rel=1e-3)
    assert "mm/s" in run.out and "affected" in run.out
    assert vibid.read(tmp_path / "v.csv")[1].unit == "m/s"


def test_spectrum_gives_si_to_programs_and_micrometres_to_people(cli, volts, tmp_path):
    options = (volts, "--chain", "ni-usb-9215-pcb-353b15", "--quantity", "displacement", "--window", "flat-top")
    found = cli("spectrum", *options, "--json", "-o", tmp_path / "s.csv").json
    assert found["peaks"][0] == pytest.approx(
        {"frequency_hz": 160.4, "amplitude": 2 * G / (2 * np.pi * 160.4) ** 2}, 1e-3
    )
    assert (tmp_path / "s.csv").read_text().startswith("frequency_hz,amplitude,density\n")
    assert "19.31 um" in cli("spectrum", *options).out


def test_a_part_of_a_record_avoids_its_nan(cli, tmp_path):
    values = tones(times(1), [500], [3])
    values[100] = np.nan
    path = write_tdms(tmp_path / "a.tdms", values, unit="m/s^2")
    assert "a.tdms" in cli("spectrum", path).err
    assert cli("spectrum", path, "--time", 0.1, 1, "--json").json["peaks"][0]["amplitude"] == pytest.approx(3)


def test_modes_lists_frequency_damping_and_body(cli):
    mode = cli("modes", "stand", "--json").json["modes"][2]
    assert (round(mode["frequency_hz"]), mode["body"], round(mode["damping_ratio"], 2)) == (432, "mandrel", 0.02)
    assert "245.4" in cli("modes", "stand", "--undamped").out


def test_transfer_writes_the_reference_tables_columns(cli, shared, tmp_path):
    reference = shared / "reference" / "stand_bearing1.csv"
    cli("transfer", "stand", "--source", "bearing1", "--frequencies", 1, 2, 2, "-o", tmp_path / "w.csv")
    assert (tmp_path / "w.csv").read_text().split()[0] == reference.read_text().split()[0]
    ours, theirs = (np.loadtxt(path, delimiter=",", skiprows=1)[:2] for path in (tmp_path / "w.csv", reference))
    np.testing.assert_allclose(ours, theirs, rtol=1e-6)


def test_transfer_prints_reactions_without_a_file(cli):
    columns = cli("transfer", "stand", "--frequencies", 0, 10, 3, "--reactions", "--json").json["columns"]
    assert columns["force_mount_re"][0] == pytest.approx(1)
    assert "|W|" in cli("transfer", "stand").out


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ("identify FILE --model stand", "--sensitivity"),
        ("integrate FILE --to velocity", "--sensitivity"),
        ("spectrum FILE --channel ai7", "Dev1/ai0"),
        ("spectrum FILE --sensitivity 10g", "voltage per measured unit"),
        ("spectrum FILE --rate -5", "above zero"),
        ("spectrum FILE --unit parsec", "not a known unit"),
        ("spectrum FILE --gain 0", "gain"),
        ("spectrum FILE --chain nope", "e20-10"),
        ("spectrum FILE --unit g --band 5", "--help"),
        ("spectrum FILE --unit g --time 5 6", "no samples from 5"),
        ("integrate FILE --unit g --to velocity -o FILE", "destroy"),
        ("identify FILE --unit g --model stand -o FILE", "is a file"),
        ("identify FILE --unit g --model stand --target tip --target nose", "more than once"),
        ("convert FILE", "needs one file"),
        ("info missing.tdms", "missing.tdms"),
        ("transfer stand --frequencies 9 1 5", "rising"),
        ("modes stand --count 0", "at least 1"),
        ("frobnicate", "invalid choice"),
    ],
)
def test_bad_input_exits_with_2_and_says_why(cli, volts, arguments, said):
    before = volts.read_bytes()
    run = cli(*(volts if word == "FILE" else word for word in arguments.split()), "--json")
    assert run.code == 2 and said in run.err and said in run.json["error"]
    assert volts.read_bytes() == before and list(volts.parent.iterdir()) == [volts]


def test_a_channel_is_chosen_only_where_there_is_no_doubt(cli, write):
    rows = "".join(f"{t},{np.sin(900 * t)},{np.cos(500 * t)}\n" for t in times(0.2))
    assert "--channel" in cli("spectrum", write("t (s),x (g),y (g)\n" + rows)).err
    assert cli("spectrum", write("t (s),hammer (N),y (g)\n" + rows), "--json").json["channel"] == "y"


def test_a_name_cannot_steer_the_terminal(cli, tmp_path):
    run = cli("info", write_tdms(tmp_path / "a.tdms", np.zeros(9), name="\x1b[2Jwiped\r"))
    assert "wiped" in run.out and not set("\x1b\r") & set(run.out + run.err)


def test_a_narrow_console_encoding_does_not_stop_the_output(write, monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    command = [sys.executable, "-m", "vibid", "info", write("Прискорення\n1.5\n2.5\n")]
    assert subprocess.run(command, capture_output=True, check=True).stdout.count(b"\\u04") > 5


def test_an_unforeseen_fault_gives_no_traceback(cli, volts, monkeypatch):
    monkeypatch.delenv("VIBID_DEBUG")
    monkeypatch.setattr("vibid.acquisition.formats.tdms._reader.read", lambda path: 1 / 0)
    run = cli("info", volts)
    assert run.code == 2 and "fault in vibid" in run.err and "Traceback" not in run.err
