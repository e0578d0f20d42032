import re

import pytest

import vibid
from tests.support import RATE, ROOT, times, tones
from vibid.report._typeset import names_in, typeset


@pytest.mark.parametrize(
    ("ours", "printed"),
    [
        ("RMS 3.2 um, or 9.8 m/s^2.", "RMS 3.2 µm, or 9.8 m/s²."),
        ("400.1 +- 0.2, from +-3 dB", "400.1 ± 0.2, from ±3 dB"),
        ("15 deg and 100 us", "15° and 100 µs"),
        ("tilt (deg), slope (urad), in um", "tilt (°), slope (µrad), in µm"),
        ("250 N/um, 2 kg m^2, 1.02 mV/(m/s^2), 3 (m/s^2)/N", "250 N/µm, 2 kg m², 1.02 mV/(m/s²), 3 (m/s²)/N"),
        ("the tip's 3 um and the seats' 4 um", "the tip's 3 µm and the seats' 4 µm"),
        ("F = 3 y^1.5 + 2 l^2", "F = 3 y¹·⁵ + 2 l²"),
    ],
)
def test_our_units_are_typeset(ours, printed):
    assert typeset(ours) == printed


@pytest.mark.parametrize(
    "text",
    ["2 drum", "limit um fails", "a^2", "2 umbrellas", "run 5 um.csv", "5 um/a.csv", "Channel '5 um' clips", "A+-B"],
)
def test_other_words_stay(text):
    assert typeset(text) == text


def test_a_name_that_looks_like_a_unit_stays_and_the_unit_beside_it_does_not():
    names = names_in({"um": 1, "5 um gap": 2, "tip (m/s^2)": 3, "unit": "N/um"})
    assert typeset("5 um gap: 15 um at tip (m/s^2), 2 N/um", names) == "5 um gap: 15 µm at tip (m/s^2), 2 N/µm"
    assert [typeset(text, names) for text in ("um", "plane 1 (um)", "3 um")] == ["um", "plane 1 (um)", "3 µm"]
    assert typeset("um (um)", names, is_heading=True) == "um (µm)"


@pytest.mark.parametrize("name", ["um", "a^2", "5 um gap"])
def test_a_files_and_a_limits_names_stay_on_the_page_and_in_the_picture(write, tmp_path, name):
    rows = "\n".join(f"{t},{x}" for t, x in zip(times(0.5), tones(times(0.5), [300], [10]), strict=True))
    record = write(f"time (s),acceleration (m/s^2)\n{rows}", f"{name} one.csv")
    spec = write(f'[[limits]]\nname = "{name}"\nmetric = "rms"\nband = [100, 1000]\nmax = "0.5 um"', "spec.toml")
    batch = vibid.check_batch(spec, [record])
    assert " um is above" in batch.results[0].reasons[0]
    for suffix in ("html", "svg"):
        vibid.write_report(batch, tmp_path / f"a.{suffix}")
        text = (tmp_path / f"a.{suffix}").read_text("utf-8")
        assert f"{name} one.csv" in text and re.search(rf"{re.escape(name)}: 1\.9\d+ µm is above", text)


def test_a_channels_name_stays(stand, tmp_path, no_pictures):
    signal = vibid.Signal(tones(times(0.5), [300], [1]), RATE, "g", name="probe 2 um")
    vibid.write_report(vibid.identify(signal, stand, band=(100, 1000), exact=True), tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text("utf-8")
    assert "The record: probe 2 um" in page and "probe 2 µm" not in page and " µm" in page


def test_a_shipped_file_is_named_and_not_its_place(cli, tmp_path, no_pictures):
    unit = vibid.synthesize("production", tmp_path / "unit.tdms").path
    found = cli("check", "production", unit, "-o", tmp_path / "out", "--json").json
    page = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert "shipped spec production" in page and "shipped chain profile ni-usb-9215" in page and str(ROOT) not in page
    assert found["spec_inputs"][0]["path"] == str(ROOT / "specs" / "production.toml")
    for option in (("--speed", "fast"), ("--model", "nothing")):
        run = cli("check", "production", unit, *option)
        assert run.code == 2 and str(ROOT) not in run.err
    with pytest.raises(vibid.SpecError, match=r"^shipped spec production: speed"):
        vibid.load_spec("production", speed="fast")
