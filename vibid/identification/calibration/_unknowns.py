"""The parameters of a calibration, with their priors."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from vibid.core._arrays import Floats
from vibid.core._errors import ModelError, suggest
from vibid.models.description._model import Model
from vibid.models.description._parameters import WIDEST_TOLERANCE, covariance, square_root, uncertain, values_of

Parameters = Sequence[str] | Mapping[str, float | None] | None

# For a parameter that is to be fitted and has no tolerance.
_USUAL_PRIORS = {
    **dict.fromkeys(
        ("damping", "angular_damping", "loss_factor", "mass", "rotary_inertia", "polar_inertia", "preload"), 1.0
    ),
    **dict.fromkeys(("groove", "outer_groove"), 0.01),
    **dict.fromkeys(("stiffness", "angular_stiffness"), 0.5),
    **dict.fromkeys(("youngs_modulus", "x", "area", "second_moment", "shear_coefficient", "poisson_ratio"), 0.15),
}
_USUAL_FOR_SIZES = 0.05  # a drawing is right, but a beam stands for its shoulders and threads only roughly


@dataclass(frozen=True, eq=False)
class Unknowns:
    """The logarithms' changes are `factor` times independent unit normals. Those that are held come first."""

    keys: list[str]
    held: int  # how many have a tolerance but are not fitted
    factor: Floats  # lower triangular
    notes: tuple[str, ...]


def unknowns_of(model: Model, parameters: Parameters) -> Unknowns:
    chosen = _chosen(model, uncertain(model) if parameters is None else parameters)
    if not chosen:
        raise ModelError(
            f"model {model.name} states no [tolerances], so there is nothing to fit. "
            'Add some, or name parameters with --fit, as in --fit "links.*.stiffness=0.3".'
        )
    priors = {key: model.tolerances[key] for key in uncertain(model) if key not in chosen}
    held, assumed = len(priors), []
    for key, given in chosen.items():
        usual = _USUAL_PRIORS.get(key.rpartition(".")[2].removesuffix("_z"), _USUAL_FOR_SIZES)
        priors[key] = given or model.tolerances.get(key) or usual
        if not (given or model.tolerances.get(key)):
            assumed.append(f"{key} {priors[key]:g}")
    # The triangle of a QR is a Cholesky factor that also serves where correlations are complete.
    factor = np.linalg.qr(square_root(covariance(model, priors)).T).R.T
    notes = [f"No tolerance is stated, so these priors are assumed: {', '.join(assumed)}."] if assumed else []
    if fixed := [name for name, link in model.links.items() if link.bearing and f"links.{name}.preload" not in chosen]:
        notes.append(
            f'The stiffness of {", ".join(fixed)} follows from a bearing. To fit it, add --fit "links.*.preload".'
        )
    return Unknowns(list(priors), held, factor, tuple(notes))


def _chosen(model: Model, parameters: Sequence[str] | Mapping[str, float | None]) -> dict[str, float | None]:
    values, chosen = values_of(model), dict[str, float | None]()
    for pattern in [parameters] if isinstance(parameters, str) else parameters:
        prior = parameters[pattern] if isinstance(parameters, Mapping) else None
        if prior is not None and not 0 < prior <= WIDEST_TOLERANCE:
            raise ModelError(f"the prior of {pattern} is {prior:g}. Give one above 0, up to 4: 0.3 is about 30 %.")
        keys = [key for key in values if re.fullmatch(".*".join(map(re.escape, pattern.split("*"))), key)]
        if not keys:
            raise ModelError(f"model {model.name} has no parameter {pattern!r}. {suggest(pattern, values)}")
        if not any(values[key] for key in keys):
            raise ModelError(
                f"{pattern} is zero in model {model.name}, and a fit changes values by factors. "
                "Give it a small value to start from."
            )
        chosen |= {key: prior for key in keys if values[key]}
    return chosen
