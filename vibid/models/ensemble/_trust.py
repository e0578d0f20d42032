"""When a figure that is inferred through a model is trusted. A steady record and a run-up go by the same rules."""

import numpy as np

from vibid.core._arrays import Floats
from vibid.models.description._model import Model
from vibid.models.solvers._modes import solvable_top_hz

WIDEST_FACTOR = 2.0  # between a trusted figure and either end of its interval

_CEILING_OVER_TYPICAL = 3.0  # a judgement: a lower ceiling lets less noise through, but calls more of the band a node
_TYPICAL_UP_TO_HZ = 5e3  # the range of the modes that a beam model is made for


def typical_frequencies(model: Model) -> Floats:
    """Over which |W| has its typical size. They are the model's own, and depend on neither a band nor a record."""
    return np.linspace(0, solvable_top_hz(model, _TYPICAL_UP_TO_HZ), 201)[1:]


def gain_ceiling(w_modulus: Floats) -> float:
    """Above it, a sensor is near a node. A point that moves as much as the target never is."""
    return _CEILING_OVER_TYPICAL * max(1.0, float(np.median(w_modulus)))
