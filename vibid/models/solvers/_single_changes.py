"""Models that each differ from a common one in a single spring or mass, as when each parameter is stepped in turn.

Such a change has rank one. So its exact effect follows from how the common model answers a force across that element,
by the formula of Sherman and Morrison.
"""

import numpy as np
from numpy.typing import NDArray

from vibid.core._arrays import Complexes, Floats, Mask
from vibid.models.solvers._network import Network
from vibid.models.solvers._sweep import Accuracy, sweep

_FEWEST = 48  # models; with fewer, a second sweep costs more than it saves
_PROBES_AT_ONCE = 4  # a system's cost grows as their square


def deflections(network: Network, omega: Floats, accuracy: Accuracy) -> Complexes:
    """As `sweep` gives them for the observed points."""
    observed, loads = len(network.observed), network.load_count
    if len(network.elements) < _FEWEST or len(network.whirls) > 1 or not network.axes:
        return sweep(network, omega, observed, accuracy)
    usual = np.median(network.elements, axis=0)
    differs = np.any(network.elements != usual, axis=2)
    singles = np.flatnonzero((differs.sum(axis=1) == 1) & _has_usual_shape(network))
    if len(singles) < _FEWEST:
        return sweep(network, omega, observed, accuracy)
    changed = differs[singles].argmax(axis=1)
    probed, place = np.unique(changed, return_inverse=True)
    groups = np.resize(probed, (-(-len(probed) // _PROBES_AT_ONCE), _PROBES_AT_ONCE))
    common = network.of_models(singles[:1]).probing(usual, groups)
    ratios = _impedances(network, singles, changed, omega), _impedances(common, 0 * singles, changed, omega)
    if not ratios[1].all():  # an element without force tells nothing of its stretch
        return sweep(network, omega, observed, accuracy)

    solved = sweep(common, omega, observed + _PROBES_AT_ONCE, accuracy)
    outputs = np.empty((len(network.elements), len(omega), observed, loads), complex)
    for model, number, change in zip(singles, place, ratios[0] / ratios[1] - 1, strict=True):
        own, slot = solved[number // _PROBES_AT_ONCE], number % _PROBES_AT_ONCE
        force = own[:, observed + slot]
        added = force[:, :loads] * (change / (1 + change * force[:, loads + slot]))[:, None]
        outputs[model] = own[:, :observed, :loads] - own[:, :observed, loads + slot, None] * added[:, None]
    if len(others := np.setdiff1d(np.arange(len(outputs)), singles)):
        outputs[others] = sweep(network.of_models(others), omega, observed, accuracy)
    return outputs


def _has_usual_shape(network: Network) -> Mask:
    """Whether each model has the beams and the levers that most have."""
    tables = [table for body in network.bodies for table in body.tables]
    tables += [weights[:, None] for terms in network.terms for _, _, weights in terms]
    same = np.ones(len(network.elements), bool)
    for table in tables:
        if len(table) > 1:
            same &= np.all(table == np.sort(table, axis=0)[len(table) // 2], axis=1)
    return same


def _impedances(network: Network, models: NDArray[np.intp], elements: NDArray[np.intp], omega: Floats) -> Complexes:
    """Of one element in each of these models, by frequency."""
    pairs = zip(models[:, None], elements.tolist(), strict=True)
    return np.vstack([network.parts_of(element, model, omega)[0][0] for model, element in pairs])
