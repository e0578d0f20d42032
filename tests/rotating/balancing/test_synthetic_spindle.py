"""The manual's command with recordings, on a model spindle that `synth` records."""

import shlex

import numpy as np
import pytest

import vibid
from tests.support import ROOT

RECIPE = """sensitivity = "100 mV/g"
gain = 100
noise = "0.2 mg"
speed = "9100 rpm"
model = "grinding-head"
record = ["seat4"]
tacho = true
unbalances = [
  {{ source = "tip", amount = "14 g mm", angle = "70 deg" }},
  {{ source = "journal4", amount = "9 g mm", angle = "200 deg" }},
  {}
]"""
TRIAL = '{{ source = "{}", amount = "11.5 g mm" }}'  # 1.15 g at a radius of 10 mm
CORRECTIONS = np.array([1.4e-3, 0.9e-3]) * np.exp(1j * np.radians([250, 20]))


def masses(run):
    return np.array([one["mass_kg"] * np.exp(1j * np.radians(one["angle_deg"])) for one in run.json["corrections"]])


def test_trials_and_the_model_both_find_the_recipe_s_unbalance(cli, write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runs = {"start": "", "front": TRIAL.format("tip"), "rear": TRIAL.format("journal4")}
    for seed, (name, trial) in enumerate(runs.items()):
        vibid.synthesize(write(RECIPE.format(trial), "recipe.toml"), f"{name}.tdms", seed=seed)
    page = (ROOT / "docs" / "how-to" / "balancing.md").read_text("utf-8")
    command = page.partition("```console\n")[2].partition("```")[0].replace("\\\n", "")
    assert masses(cli(*shlex.split(command)[1:], "--json")) == pytest.approx(CORRECTIONS, rel=0.01)
    by_model = """balance start.tdms --tacho ai2 --sensitivity 100mV/g --gain 100 --model grinding-head --exact
        --radius 10mm --plane tip --plane journal4 --sensor ai0=seat1:y --sensor ai1=seat4:y --json"""
    assert masses(cli(*by_model.split())) == pytest.approx(CORRECTIONS, rel=0.01)
