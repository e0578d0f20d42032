"""A count or a nesting that is out of all reason is refused by its own name, before any work."""

import numpy as np
import pytest
from scipy.io import savemat

import vibid
from tests.support import ROOT

RING_DOWN = ROOT / "fixtures" / "synthetic_ring-down.dat"


@pytest.mark.parametrize(
    ("command", "said"),
    [
        ("modes stand --count 100000", "count of modes is 100000, and the limit is 300"),
        ("spindle torsion sf68 --count 100000", "count of modes is 100000, and the limit is 300"),
        ("spindle campbell sf68 --max-speed 12000rpm --orders 100000", "order 100000 at the highest speed"),
        ("synth production -o units --units 100001", "units is 100001. Give a whole number from 1 to 100000"),
        ("synth production -o units --units 5 --faulty -1", "faulty units is -1"),
        ("bearing --balls 5000 --ball-diameter 1um --pitch-diameter 40mm", "from 3 to 1000"),
    ],
)
def test_a_count_beyond_its_limit(cli, tmp_path, monkeypatch, command, said):
    monkeypatch.chdir(tmp_path)
    run = cli(*command.split())
    assert run.code == 2 and said in run.err and not list(tmp_path.iterdir())


def test_too_many_modes_of_a_ring_down(cli):
    assert "the limit is 50" in cli("decay", RING_DOWN, "--modes", 100000).err


def test_a_large_count_beside_a_highest_frequency_limits_nothing(stand):
    assert len(vibid.modes(stand, count=100000, max_frequency_hz=400).modes) == 2


@pytest.mark.parametrize(
    "text",
    [
        "a = " + "[" * 5000 + "]" * 5000,
        "a = " + "{b = " * 5000 + "1" + "}" * 5000,
        "a." * 100000 + "a = 1",
        "[" + '"a" . ' * 5000 + "a]",
    ],
    ids=["lists", "tables", "dotted key", "dotted table"],
)
@pytest.mark.parametrize(
    "load",
    [
        vibid.load_model,
        vibid.load_spec,
        lambda path: vibid.read(RING_DOWN, chain=path),
        lambda path: vibid.synthesize(path, path.with_suffix(".tdms")),
    ],
    ids=["model", "spec", "profile", "recipe"],
)
def test_deeply_nested_toml(write, text, load):
    with pytest.raises(vibid.VibidError, match="more than 16 levels deep"):
        load(write(text, "a.toml"))


def test_brackets_and_dots_in_text_are_no_nesting(write):
    profile = write(f'caveat = "{"[." * 50}"  # {"{." * 50}\n', "a.toml")
    assert any("[.[." in warning for warning in vibid.read(RING_DOWN, chain=profile).warnings)


def test_a_number_of_thousands_of_digits_is_no_toml(write):
    with pytest.raises(vibid.ModelError, match="not valid TOML"):
        vibid.load_model(write("a = " + "1" * 5000, "a.toml"))


def test_a_deeply_nested_mat_file_is_not_called_damaged(tmp_path):
    nested = {"x": np.arange(100.0)}
    for _ in range(60):
        nested = {"inner": nested}
    savemat(tmp_path / "a.mat", nested)
    with pytest.raises(vibid.ReadError, match="more than 50 levels deep"):
        vibid.read(tmp_path / "a.mat")
