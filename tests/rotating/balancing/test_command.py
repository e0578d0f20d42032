"""`vibid balance` as it is typed, and the files that it writes."""

import numpy as np
import pytest

from tests.rotating.balancing.rotors import Bench, Rotor, model_text, vector

UNBALANCE = vector(np.array([1.2e-3, 0.7e-3]), np.array([75, 200]))
TYPED = ("170@112,53@78", "--trial", "235@94,58@68", "1.15 g", "0", "--trial", "185@115,77@104", "1.15 g", "0")
CHANNELS = ("--tacho", "tacho", "--channel", "A", "--channel", "B")


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """The start and its trials' options. The sensors give 100 mV/g."""
    folder, (start, trials) = tmp_path_factory.mktemp("runs"), Bench().runs(UNBALANCE, np.random.default_rng(0))

    def saved(run, name):
        columns = [run["A"].times_s, run["tacho"].values, run["A"].values / 98.0665, run["B"].values / 98.0665]
        header = "time (s),tacho (V),A (V),B (V)"
        np.savetxt(folder / name, np.column_stack(columns), "%.9g", ",", header=header, comments="")
        return folder / name

    words = [saved(start, "start@7278.csv")]
    for number, (run, _, angle) in enumerate(trials):
        words += ["--trial", saved(run, f"trial{number}.csv"), "1 g", angle - 360]
    return words


def masses(run):
    assert run.code == 0, run.err
    return np.array([vector(one["mass_kg"], one["angle_deg"]) for one in run.json["corrections"]])


def test_trials_in_volts_and_then_one_run(cli, files, tmp_path):
    first = cli(
        "balance", *files, *CHANNELS, "--save-influence", tmp_path / "type.toml", "--holes", 12, "--holes", 8, "--json"
    )
    assert masses(first) == pytest.approx(-UNBALANCE, rel=0.01)
    found = first.json
    assert found["trusted"] and not found["warnings"] and found["unit"] == "V"
    assert [one["plane"] for one in found["corrections"]] == [1, 2]
    assert [[hole["angle_deg"] for hole in one["holes"]] for one in found["corrections"]] == [[240, 270], [0, 45]]
    for one in found["corrections"]:
        assert all(one[f"{key}_ci95"][0] < one[key] < one[f"{key}_ci95"][1] for key in ("mass_kg", "angle_deg"))
    later = cli("balance", files[0], "--tacho", 1, "--influence", tmp_path / "type.toml", "--json")
    assert masses(later) == pytest.approx(masses(first))


def test_a_model_with_the_sensors_sensitivity(cli, files, write):
    model = ("--model", write(model_text(Rotor()), "rotor.toml"), "--exact", "--plane", "plane1", "--plane", "plane2")
    words = (files[0], "--tacho", "tacho", "--sensor", "A=sensor1:y", "--sensor", "B=sensor2", "--radius", "30 mm")
    assert "--sensitivity" in cli("balance", *words, *model).err
    found = cli("balance", *words, *model, "--sensitivity", "100 mV/g", "--json")
    assert masses(found) == pytest.approx(-UNBALANCE, rel=0.01)


def test_the_page_and_the_plot_keep_names_as_text(cli, tmp_path):
    names = ("--channel", "<b>$\\x$", "--channel", "rear")
    run = cli(
        "balance", *TYPED, *names, "--angles", "against-turning", "--radius", "30mm", "--trials-stay", "-o", tmp_path
    )
    page = (tmp_path / "report.html").read_text("utf-8")
    assert run.code == 0 and "&lt;b&gt;" in page and "<b>" not in page and "data:image/png" in page
    assert all(
        "against the direction of turning" in text and "leave every trial mass on" in text for text in (page, run.out)
    )
    assert (tmp_path / "polar.png").read_bytes()[1:4] == b"PNG"


def test_no_correction_is_inconclusive_and_saves_no_coefficients(cli, tmp_path):
    run = cli(
        "balance", "9@0", "--trial", "9@0", "1g", 0, "-o", tmp_path, "--save-influence", tmp_path / "x.toml", "--json"
    )
    assert (run.code, run.json["corrections"], run.json["trusted"]) == (3, [], False)
    assert "No correction" in (tmp_path / "report.html").read_text("utf-8") and not (tmp_path / "x.toml").exists()


def test_a_result_that_is_not_trusted_says_so_and_meets_no_grade(cli):
    run = cli("balance", "100@0", "--trial", "112@0", "1g", 0, "--radius", "30mm", "--rotor-mass", 5, "--speed", 100)
    assert run.code == 0 and run.out.startswith("NOT TRUSTED") and run.out.count("not trusted") == 2


def test_bad_command_lines(cli, files):
    for words, cause in (
        ((*files, "--channel", "A"), "--tacho"),
        ((*files, "--tacho", "tacho"), "Name each sensor with --channel"),
        ((*files, *CHANNELS, "--channel", "tacho"), "named twice"),
        ((*files, *CHANNELS, "--speed", 100), "--service-speed"),
        ((*files, *CHANNELS, "--save-influence", files[2]), "is an input"),
        ((*files, *CHANNELS, "--pulses-per-turn", 4), "one pulse a turn"),
        ((files[0], *TYPED[1:], *CHANNELS), "some runs are typed"),
        ((*TYPED, "--sensitivity", "10 mV/g"), "is for recordings"),
        ((*TYPED, *("--holes", 6) * 3), "once for each plane"),
        ((TYPED[0], "--save-influence", "x.toml"), "Give a --trial"),
        (("missing.csv", "--trial", "too.csv", "1g", 0, *CHANNELS), "cannot open"),
    ):
        run = cli("balance", *words)
        assert run.code == 2 and cause in run.err, run.err
