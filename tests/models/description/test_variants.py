"""Many models at once, and models written back to a file."""

import numpy as np
import pytest

import vibid
from tests.identification.benches import STAND
from tests.models.beams import exact_deflections
from vibid.models.description._parameters import varied
from vibid.models.solvers._responses import responses
from vibid.models.solvers._sweep import EXACT, ROUGH

KEYS = [
    "points.seat1.x",
    "points.seat2.x",
    "bodies.housing.segments[4].length",
    "materials.steel.density",
    "links.joint.damping",
]
CHANGES = np.array([[0, 0, 0, 0, 0], [0.3, -0.3, 0.05, 0.1, 1], [-0.9, 3, -0.1, -0.1, -1]])


def test_models_whose_points_change_places_are_solved_together(stand):
    models = varied(stand, KEYS, CHANGES)
    assert models[1].points["seat1"].x > models[1].points["seat2"].x
    assert models[2].points["seat2"].x == models[2].bodies["housing"].length
    assert models[1].bodies["housing"].length - models[1].points["sleeve2"].x == pytest.approx(0.02)
    together = responses(models, [2500.0], ["journal1"], ["tip", "seat2"], EXACT)
    for model, found in zip(models[1:], together[1:, 0, :, 0], strict=True):
        exact = exact_deflections(model, 2500.0, "journal1")
        np.testing.assert_allclose(found, [exact["tip"], exact["seat2"]], 1e-8)


def test_the_rough_sweep_is_within_half_a_percent(stand):
    question = (varied(stand, KEYS, CHANGES), np.geomspace(2, 12800, 3000), ["journal1", "bearing4"], ["tip", "seat1"])
    np.testing.assert_allclose(responses(*question, ROUGH), responses(*question, EXACT), 5e-3)


def test_an_unchanged_model_is_saved_as_it_was_written(model_from, tmp_path):
    text = STAND.replace("22.75e6", '"22.75 N/um" # з каталогу') + '[tolerances]\n"masses.ball.mass" = "10 %"\n'
    vibid.save_model(model_from(text), tmp_path / "again.toml")
    assert (tmp_path / "again.toml").read_text("utf-8") == text


@pytest.mark.parametrize("tolerances", ["", "[tolerances]\nmasses.ball.mass = 0.1 # unquoted\n"])
@pytest.mark.parametrize("from_file", [True, False])
def test_a_changed_model_opens_as_it_was_saved(model_from, tmp_path, tolerances, from_file):
    model = model_from(STAND + tolerances)
    model = model if from_file else vibid.Model.model_validate(model.model_dump(exclude_none=True))
    changed = varied(model, KEYS, CHANGES)[1].model_copy(
        update={"tolerances": dict.fromkeys(KEYS, 0.01), "unexplained": 0.1}
    )
    vibid.save_model(changed, tmp_path / "changed.toml")
    assert vibid.load_model(tmp_path / "changed.toml").model_dump() == changed.model_dump()
    assert ("ASSUMED" in (tmp_path / "changed.toml").read_text("utf-8")) == from_file


@pytest.mark.parametrize(
    ("names", "matrix", "said"),
    [
        ("abd", np.eye(3), "no tolerance on"),
        ("aab", np.eye(3), "twice"),
        ("abc", np.eye(2), "3 rows"),
        ("ab", [[1, 0.5], [0.4, 1]], "symmetric"),
        ("abc", [[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]], "contradict"),
    ],
)
def test_impossible_correlations_are_refused(model_from, names, matrix, said):
    keys = dict(zip("abcd", KEYS, strict=False))
    tolerances = "".join(f'"{key}" = 0.1\n' for key in KEYS[:3])
    correlations = f"parameters = {[keys[name] for name in names]}\nmatrix = {np.array(matrix).tolist()}"
    with pytest.raises(vibid.ModelError, match=said):
        model_from(f"{STAND}[tolerances]\n{tolerances}[correlations]\n{correlations}")


def test_a_tolerance_on_a_zero_is_warned_of(model_from):
    assert "does nothing" in model_from(STAND + "[tolerances]\npoints.tip.x = 0.1").warnings[-1]
