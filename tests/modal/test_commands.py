"""decay, frf and hysteresis as a user runs them."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from nptdms import ChannelObject, TdmsWriter

import vibid
from tests.modal.decay.test_decay import repeated
from tests.modal.driven import hammered
from tests.modal.taps import NATURAL, tap

NAME = "<b>$x^$"


def recording(path, *signals):
    vibid.convert(vibid.Recording(signals, path, "text"), path)
    return path


def test_decay_writes_its_table_fit_and_report(cli, tmp_path):
    path = recording(tmp_path / "hits.tdms", replace(repeated([0.1, 0.1]), name=NAME))
    result = cli("decay", path, "-o", tmp_path / "out", "--json")
    (mode,) = result.json["modes"]
    assert result.code == 0 and len(result.json["hits"]) == 2
    assert (mode["frequency_hz"], mode["log_decrement"]) == pytest.approx((NATURAL, 0.1), rel=0.005)
    assert mode["log_decrement_ci95"][0] < mode["log_decrement"] < mode["log_decrement_ci95"][1]
    assert pd.read_csv(tmp_path / "out/modes.csv")["log_decrement"].tolist() == pytest.approx([mode["log_decrement"]])
    fit = pd.read_csv(tmp_path / "out/fit.csv").dropna()
    assert np.std(fit["record"] - fit["fit"]) == pytest.approx(0.01, rel=0.03)
    page = (tmp_path / "out/report.html").read_text("utf-8")
    assert page.count("<img") == 5 and "&lt;b&gt;$x^$" in page and "<b>" not in page
    assert all(word in cli("decay", path).out for word in ("peak ratio", "half power", "scatter"))


def test_no_decay_is_inconclusive(cli, tmp_path):
    result = cli("decay", recording(tmp_path / "noise.csv", tap(0, [], 1.0, seconds=0.2)), "-o", tmp_path)
    assert result.code == 3 and "no decay found" in result.out
    assert "No decay found" in (tmp_path / "report.html").read_text("utf-8")


def test_frf_over_several_files_and_back_from_its_own_table(cli, tmp_path):
    paths = [recording(tmp_path / f"{seed}.tdms", *hammered(seed, count=1, noise=1e-4)) for seed in range(2)]
    first = cli("frf", *paths, "--force", "hammer", "-o", tmp_path / "out", "--json").json
    again = cli("frf", tmp_path / "out/frf.csv", "--json").json
    assert (first["averages"], again["averages"]) == (2, None)
    for result in (first, again):
        assert [mode["stiffness"] for mode in result["modes"]] == pytest.approx([2e7, 9e7], rel=0.002)
    assert (tmp_path / "out/report.html").read_text("utf-8").count("<img") == 2
    assert "an input" in cli("frf", tmp_path / "out/frf.csv", "-o", tmp_path / "out").err


def test_force_and_response_have_their_own_sensitivities(cli, tmp_path):
    force, response = hammered(0, count=2)
    volts = [
        replace(force, values=force.values * 0.002, unit=None),
        replace(response, values=response.values * 0.05, unit=None),
    ]
    path = recording(tmp_path / "volts.csv", *volts)
    chain = ("--unit", "V", "--sensitivity", "5 mV/(m/s^2)", "--gain", 10, "--force-sensitivity", "2 mV/N")
    result = cli("frf", path, "--force", "hammer", *chain, "--json").json
    assert result["modes"][0]["stiffness"] == pytest.approx(2e7, rel=1e-3)
    assert len(result["columns"]["coherence"]) == len(result["columns"]["frequency_hz"])
    for arguments, message in (
        ((), "Name its force with --force"),
        (("--force", "hammer", "--channel", "hammer"), "both the force and the response"),
        (("--force", "hammer", "--force-sensitivity", "2 mV/N"), "Add --force-unit V"),
    ):
        failed = cli("frf", path, *arguments)
        assert failed.code == 2 and message in failed.err


def test_an_empty_channel_keeps_its_position(cli, tmp_path):
    force, response = hammered(0, count=1)
    channels = {"hammer": force.values, "spare": np.zeros(0), "sensor": response.values, "twice": 2 * response.values}
    with TdmsWriter(str(tmp_path / "gap.tdms")) as writer:
        writer.write_segment([ChannelObject("bench", name, values) for name, values in channels.items()])
    result = cli("frf", tmp_path / "gap.tdms", "--rate", force.sample_rate, "--force", 1, "--channel", 3, "--json")
    assert result.json["name"] == "sensor / hammer"


def test_hysteresis_writes_its_points_and_report(cli, write, tmp_path):
    result = cli("hysteresis", write("F (N),y (um)\n0,0\n100,9\n200,20\n100,11\n0,0\n"), "-o", tmp_path / "out")
    assert result.code == 0 and "0.2000 mJ" in result.out
    assert pd.read_csv(tmp_path / "out/points.csv")["deflection (m)"].max() == pytest.approx(2e-5)
    assert (tmp_path / "out/report.html").read_text("utf-8").count("<img") == 1
