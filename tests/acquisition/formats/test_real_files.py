"""Other people's files, against the values that other readers found in them."""

import csv

import pytest

import vibid
from tests.support import G, kinds

REFUSED = {
    "tedium_test": "extended-precision",
    "header_only": "no samples",
    "pyuff_non_ascii_header": "an FRF",
    "pyuff_psd": "a PSD",
    "matio_tables_v7": "timetables",
    "matio_tables_v73": "timetables",
}
# Where vibid's rules come on top of the list. A time column is no channel, and decimated copies are skipped.
DIFFERENT = {
    "nptdms_Digital_Input": {"channels": 1},
    "vtms_testbed": {"channels": 40, "sample_rate_hz": 2, "first_value": 8.15182477},
    "tdmsreader_IncrementalMetaInformationInterleavedData": {
        "channels": 10,
        "sample_rate_hz": 1 / 0.96,
        "first_value": 22.75,
    },
    "shm7_accel_comma_separated": {"channels": 5, "samples": 13216},
    # A dummy step is no rate, and a time column wins over the header.
    "tdmsreader_AdditionalProperties": {"sample_rate_hz": None},
    "shm4_accel_downsampled_stale_header": {"sample_rate_hz": 200},
    "lvmread_with_comments": {"sample_rate_hz": pytest.approx(8 / 9.723275, rel=0.1)},
    "russian_locale_decimal_comma": {"sample_rate_hz": pytest.approx(9 / 5.357535, rel=0.01)},
    # Codes become volts.
    "lgraph2_e2010_4ch": {"first_value": pytest.approx(-0.003867, rel=1e-4), "unit": "Volt"},
    "lgraph1_old_l783": {"first_value": -2 * 2.5 / 2000, "unit": "Volt"},
    "lgraph1_A_l783": {"first_value": 2.5 / 2000, "unit": "Volt"},
}
TO_SI = {
    "g": ("m/s^2", G),
    "MPa": ("Pa", 1e6),
    "Newtons": ("N", 1),
    **dict.fromkeys(["Volts", "Volt"], ("V", 1)),
    **dict.fromkeys(["", "full scale", "not stated (Calibr)", "s (wrong for the sensors)"], (None, 1)),
}


def test_every_listed_file_agrees_or_is_refused(shared):
    with (shared / "formats" / "manifest.tsv").open(encoding="utf-8", errors="replace", newline="") as file:
        listed = list(csv.DictReader(file, delimiter="\t"))
    assert len(listed) > 40
    for row in listed:
        path = shared / "formats" / row["file"]
        if path.stem in REFUSED:
            with pytest.raises(vibid.ReadError, match=REFUSED[path.stem]):
                vibid.read(path)
            continue
        recording, own = vibid.read(path), DIFFERENT.get(path.stem, {})
        unit = own.get("unit", row["unit"])
        unit, factor = TO_SI.get(unit, (unit, 1))
        expected = {key: float(row[key]) for key in ("channels", "samples", "first_value")}
        expected["sample_rate_hz"] = None if row["sample_rate_hz"].startswith("no") else float(row["sample_rate_hz"])
        first = recording[1]
        found = {"channels": len(recording), "samples": len(first), "sample_rate_hz": first.sample_rate}
        for key, value in (found | {"unit": first.unit, "first_value": first.values[0] / factor}).items():
            wanted = (expected | own | {"unit": unit})[key]
            assert value == (pytest.approx(wanted, rel=1e-6) if isinstance(wanted, float) else wanted), (path, key)


@pytest.mark.parametrize(
    ("name", "channels", "samples", "rate", "findings"),
    [
        ("gip_beam/HARD_0.csv", 10, 10240, 2048, set()),
        ("gip_beam/HARD_1.csv", 10, 10240, 2048, set()),
        ("spindle_tap/Point1_Channel1_CH1.txt", 2, 51200, 51200, set()),
        ("spindle_tap/Point_1_Channel_1_CH1.txt", 2, 5001, None, set()),
        ("ladisk_camera_beam/acceleration.lvm", 2, 50030, 50000, set()),
        ("ladisk_camera_beam/camera.lvm", 2, 50030, 50000, {"clipping"}),
        ("polito_cantilever/VDeXpiLab1_Exp.mat", 4, 40960, 2048, set()),
        ("cwru/105_0.mat", 3, 121265, None, set()),
    ],
)
def test_the_real_measurements_are_read(shared, name, channels, samples, rate, findings):
    recording = vibid.read(shared / "data" / name)
    assert (len(recording), len(recording[1]), recording[1].sample_rate) == (channels, samples, rate)
    assert set().union(*map(kinds, recording.channels)) - {"near_nyquist"} == findings


def test_the_e20_10s_channels_lag_by_one_conversion(shared):
    recording = vibid.read(shared / "formats" / "lgraph" / "lgraph2_e2010_4ch.dat")
    assert [signal.start_s for signal in recording.channels] == pytest.approx([0, 1e-7, 2e-7, 3e-7])


def test_a_real_ring_downs_peaks_are_its_known_modes(shared):
    signal = vibid.read(shared / "data" / "ladisk_camera_beam" / "acceleration.lvm")[1]
    found = [peak.frequency_hz for peak in vibid.spectrum(signal).peaks]
    # The mode at 2778 Hz is only 5 dB above its neighbours' skirts, which is less than a peak must be.
    for mode in (695.74, 1898.04, 3671.00, 5975, 8747):
        assert min(abs(frequency / mode - 1) for frequency in found) < 2e-3


def test_a_real_usb_accelerometers_two_ranges_agree(shared):
    recording = vibid.read(shared / "data" / "usb_accelerometer" / "digiducer.wav")
    assert [signal.rms / G for signal in recording.channels] == pytest.approx([0.750, 0.752], abs=6e-4)


@pytest.mark.parametrize(
    ("name", "segment", "channel", "samples", "rate", "start_s", "rms"),
    [
        ("rate_changes.tdms", 1, "a", 2000, 1000, 0, G),
        ("rate_changes.tdms", 2, "a", 1000, 2000, 0, G),
        ("appended_runs.tdms", 4, "a", 500, 1000, 0, G),
        ("unit_changes.tdms", None, "a", 1000, 1000, 0, G),
        ("start_offset.tdms", None, "b", 500, 1000, 0.0025, G),
        ("offset_per_segment.tdms", None, "a", 25600, 25600, 0, 0.7071 * G),
        ("capitalised_unit.tdms", None, "a", 1000, 1000, 0, 1),
        ("si_unlabelled.uff", None, "acc", 2000, 1000, 0, 0.707),
        ("mm_unlabelled.uff", None, "acc", 2000, 1000, 0, 0.707),
        ("uneven_padded.uff", None, "demo", 1000, 1000, 0, G),
        ("paired_time_vectors.mat", None, "Data1_acc", 1000, 5000, 0, 1),
        ("paired_time_vectors.mat", None, "Data1_temp", 100, 500, 0, 20.02),
        ("testlab_struct.mat", None, "P2", 2560, 25600, 0, 2 * G),
        ("named_struct_array.mat", None, "force", 400, 4000, 0, 1000),
        ("named_struct_array.mat", None, "vibration_1", 6400, 64000, 0, 0.5),
        ("prefixed_rate.mat", None, 2, 1024, 5120, 0, 2),
        ("usb_accelerometer_cal.wav", None, 2, 1600, 8000, 0, G),
    ],
)
def test_synthetic_files_in_instruments_layouts(shared, name, segment, channel, samples, rate, start_s, rms):
    signal = vibid.read(shared / "cases" / "files" / name, segment=segment)[channel]
    assert (len(signal), signal.sample_rate, signal.start_s, kinds(signal)) == (samples, rate, start_s, set())
    assert signal.rms == pytest.approx(rms, rel=1e-3)
