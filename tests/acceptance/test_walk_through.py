"""The manual's walk-through, as written."""

import json
import re
import shlex

from tests.support import ROOT

REASONS = {
    "unbalance": ("fail", "housing velocity: .* is above .*shaft order 1"),
    "misalignment": ("fail", "second order: .* is above"),
    "outer_race": ("fail", "points to the outer race of bearing front"),
    "inner_race": ("fail", "points to the inner race of bearing front"),
    "clipped": ("inconclusive", "is clipped"),
    "dead": ("inconclusive", "is dead"),
    "short": ("inconclusive", "too short"),
    "truncated": ("inconclusive", "is truncated"),
    "unreadable": ("error", "damaged"),
}


def test_of_200_units_exactly_the_faulty_and_the_corrupt_come_back(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = (ROOT / "docs" / "tutorial" / "first-verdict.md").read_text("utf-8")
    commands = re.search(r"```sh\n(.*?)```", page, re.DOTALL)[1]
    assert [cli(*shlex.split(line)[1:]).code for line in commands.splitlines()] == [0, 2]
    truths = json.loads((tmp_path / "units" / "truth.json").read_text())["units"]
    results = json.loads((tmp_path / "results" / "results.json").read_text())["results"]
    assert len(truths) == 200 and {truth["condition"] for truth in truths} == {"good", *REASONS}
    for truth, result in zip(truths, results, strict=True):
        verdict, reason = REASONS.get(truth["condition"], ("pass", "^$"))
        said = " ".join(result["reasons"])
        assert result["path"].endswith(truth["file"]) and result["verdict"] == verdict and re.search(reason, said)
        assert len(re.findall("points to", said)) == truth["condition"].endswith("race")
