"""What broad vibration says about the drawn models: the record shows where the real resonances and nodes are.

The record over a model's response is the force that this model needs. Real broad forces are smooth, so a model that
needs a spike or a notch in its force is unlikely. A beam model is never right everywhere, so each stretch of the
band is judged on its own. Tones and noise have no such shape, and leave all models equally likely.
"""

import numpy as np

from vibid.core._arrays import Floats
from vibid.identification.inference._subbands import Subbands

_REACH = 0.15  # of the frequency, to each side; a force is a straight line on logarithmic axes over that much
# A stretch holds about one resonance and one node, each with a place, a width and a height.
_INDEPENDENT_FACTS = 6
_ROUGHNESS = 0.2  # of the force's log power, about 1 dB: closer fits than this are not told apart
_FEWEST_SUBBANDS = 5  # a straight line takes two, and leaves three to show the scatter


def likelihoods(subbands: Subbands, response_power: Floats) -> Floats:
    """By draw and subband, adding up to 1 over the draws. `response_power` is each draw's, summed over the sensors."""
    draws = len(response_power)
    if draws == 1 or not subbands.broad.any():
        return np.full(response_power.shape, 1 / draws)
    place, widths = np.log(subbands.frequencies_hz), np.diff(np.log(subbands.edges_hz))
    force = np.log(subbands.power / subbands.unit_noise + 1e-300) - np.log(response_power + 1e-300)
    centres = np.arange(place[0], place[-1] + _REACH / 2, _REACH / 2)
    nearness = (1 - np.abs(place - centres[:, None]) / _REACH).clip(0)
    logs = np.array([_log_likelihood(place, force, near * widths * subbands.broad / _REACH) for near in nearness])
    weights = np.exp(logs - logs.max(axis=1, keepdims=True))
    return np.asarray((weights / weights.sum(axis=1, keepdims=True)).T @ (2 * nearness - 1).clip(0))


def _log_likelihood(place: Floats, force: Floats, shares: Floats) -> Floats:
    """Student's, so that where no model fits well, none is much preferred. A full stretch's shares add up to 1."""
    inside = np.flatnonzero(shares)
    if len(inside) < _FEWEST_SUBBANDS:
        return np.zeros(len(force))
    weights, force = shares[inside] / shares.sum(), force[:, inside]
    along = place[inside] - weights @ place[inside]
    slopes = force @ (weights * along) / (weights @ along**2)
    left = force - (force @ weights)[:, None] - slopes[:, None] * along
    return np.asarray(-_INDEPENDENT_FACTS * shares.sum() / 2 * np.log(left**2 @ weights + _ROUGHNESS**2))
