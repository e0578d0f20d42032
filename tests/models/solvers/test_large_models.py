"""Many segments and many bodies: the reduced bases, the shrunken eigenproblem and the frontal solver."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg

import vibid
from tests.models import networks
from tests.models.beams import PINS, bar
from vibid.models.description._parameters import values_of, varied, varied_by_plane
from vibid.models.solvers import _dominant, _sweep
from vibid.models.solvers._frontal import FrontalSystem
from vibid.models.solvers._itinerary import itinerary
from vibid.models.solvers._network import Network
from vibid.models.solvers._responses import responses, spatial_responses
from vibid.models.solvers._spin import at_speed

LINES = np.array([0.0, 0.5, 30, 200, 700, 2000, 5000, 12000])


def poles(result):
    return np.array([(mode.frequency_hz, mode.damping_ratio) for mode in result.modes])


def with_dampers(model, factor):
    links = {name: link.model_copy(update={"damping": factor * link.damping}) for name, link in model.links.items()}
    return model.model_copy(update={"links": links})


def test_a_uniform_shaft_is_the_same_in_1_segment_and_in_600():
    one, many = (networks.shaft(count, taper=0) for count in (1, 600))
    assert_allclose(poles(vibid.modes(many)), poles(vibid.modes(one)), rtol=1e-7)
    sags = [vibid.elastic_line(model, {"tip": 100}, gravity=True).deflections["tip"] for model in (one, many)]
    assert sags[1] == pytest.approx(sags[0], rel=1e-10)
    speeds = [vibid.campbell(model, 300, count=2).whirls[0].frequencies_hz for model in (one, many)]
    assert_allclose(*speeds, rtol=1e-7)


def test_heavy_masses_all_along_a_light_beam_each_add_their_mode(model_from):
    count, kilograms = 40, 1e4
    masses = "".join(
        f'\n[points.p{n}]\nbody = "bar"\nx = {0.8 * n / (count + 1)}\n[masses.m{n}]\nat = "p{n}"\nmass = {kilograms}'
        for n in range(1, count + 1)
    )
    model = model_from(bar(PINS + masses))
    x = 0.8 * np.arange(1, count + 1) / (count + 1)
    near, far = np.minimum.outer(x, x), 0.8 - np.maximum.outer(x, x)
    bending = model.materials["steel"].youngs_modulus * np.pi * 0.04**4 / 64
    flexibility = near * far * (0.8**2 - near**2 - far**2) / (6 * bending * 0.8)
    expected = np.sort(linalg.eigvalsh(kilograms * flexibility) ** -0.5 / (2 * np.pi))
    assert_allclose(poles(vibid.modes(model, max_frequency_hz=2 * expected[-1]))[:, 0], expected, rtol=1e-4)


@pytest.mark.parametrize(
    "model",
    [
        networks.gang(12, unlike=0, spread=0),
        networks.chain(16, unlike=0, closed=True),
        with_dampers(networks.gang(10), 8),
        networks.chain(12, length=0.3).model_copy(update={"links": networks.chain(3).links}),
    ],
    ids=["repeated", "loop", "heavily damped", "partly free"],
)
def test_the_shrunken_eigenproblem_has_every_mode_of_the_whole_one(model, monkeypatch):
    shrunken = vibid.modes(model, max_frequency_hz=4000)
    monkeypatch.setattr(_dominant, "_SMALL", np.inf)
    assert_allclose(poles(shrunken), poles(vibid.modes(model, max_frequency_hz=4000)), rtol=1e-7)


def test_each_mode_of_a_long_chain_is_a_pole_of_its_response():
    model = with_dampers(networks.chain(20), 0)
    hertz = poles(vibid.modes(model, undamped=True, max_frequency_hz=4000))[:, 0]
    steel = model.materials["steel"].model_copy(update={"loss_factor": 0.0})
    network = Network([model.model_copy(update={"materials": {"steel": steel}})], [[[("left0", 0, 1.0)]]], ["left0"])
    around = np.concatenate([[1.0], np.outer(hertz, [1 - 1e-7, 1 + 1e-7]).ravel(), [4000]])
    solved, _ = FrontalSystem(network, 1).solve(2 * np.pi * around, 4.0)
    changes = np.cos(np.diff(solved.log_determinant[0].imag)) < 0
    assert changes.tolist() == [False, True] * len(hertz) + [False]


@pytest.mark.parametrize(
    "model",
    [
        networks.chain(6, closed=True),
        networks.chain(5, modulus=1e18),
        networks.gang(6),
        networks.gang(5, unlike=0, spread=0),
        vibid.load_model("grinding-head"),
    ],
    ids=["loop", "rigid", "gang", "shared seats", "bearings"],
)
@pytest.mark.parametrize("two_planes", [False, True])
def test_the_frontal_solver_agrees_with_the_pivoted_one(model, two_planes, monkeypatch):
    keys = [key for key, value in values_of(model).items() if value and not key.startswith("bearings")]
    changes = np.random.default_rng(0).normal(0, 0.05, (3, len(keys)))  # points pass steps and each other
    changes[0] = 0
    models = varied_by_plane(model, keys, changes, changes[[0, 2, 1]]) if two_planes else varied(model, keys, changes)
    route = [model.transfer.source, [*model.links][-1]], [model.transfer.measured, model.transfer.target]
    each = []
    for many in (1, np.inf):
        monkeypatch.setattr(_sweep, "_MANY_MODELS", many)
        monkeypatch.setattr(_sweep, "_MANY_UNKNOWNS", many)
        each.append(spatial_responses(models, LINES, *route, at_speed(model, 200), reactions=True))
    for rows in (slice(2), slice(2, None)):
        frontal, pivoted = (one[:, :, rows] for one in each)
        assert np.all(np.abs(frontal - pivoted) <= 1e-8 * np.abs(pivoted).max(axis=(2, 3, 4, 5), keepdims=True))


@pytest.mark.parametrize(
    "build", [networks.chain, lambda n: networks.chain(n, closed=True), lambda n: networks.gang(n, spread=0)]
)
def test_the_front_does_not_widen_with_the_bodies_and_is_sure_of_itself(build):
    widths = []
    for model in map(build, (6, 40)):
        system = FrontalSystem(Network([model], [[[(model.transfer.source, 0, 1.0)]]], [model.transfer.target]), 1)
        widths.append(max(step.ports for step in itinerary(*system.layout, False)))
        assert system.solve(2 * np.pi * LINES[2:], 4.0, patient=True)[1].max() < 1e-11
    assert widths[0] == widths[1]


@pytest.mark.parametrize("model", [networks.chain(10), networks.gang(9)], ids=["chain", "gang"])
def test_stepped_models_follow_from_the_common_one(model):
    keys = [key for key, value in values_of(model).items() if value and not key.startswith(("bodies", "points"))]
    models = varied(model, keys, 0.3 * np.vstack([np.eye(len(keys)), -np.eye(len(keys))]))
    route = [model.transfer.source, [*model.links][1]], [model.transfer.measured, model.transfer.target]
    assert len(models) > 54
    assert_allclose(responses(models, LINES[2:], *route, _sweep.ROUGH), responses(models, LINES[2:], *route), rtol=1e-6)
