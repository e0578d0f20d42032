"""Keeps W from multiplying noise where the measured point is near a node.

A node is a stretch where |W| exceeds a ceiling. Inside one, W passes in full wherever the record rises
clearly above its noise. Elsewhere in it, |W| is held to the ceiling and the band is untrusted.

The noise at a node is the record's flat floor, unless the spectrum's shape there shows otherwise: broad
vibration dips at a node as the model's response does, and noise does not.
"""

from dataclasses import dataclass

import numpy as np

from vibid.core._arrays import Floats, Mask, runs
from vibid.dsp._kernels import running_max
from vibid.dsp._record_ends import smooth_step
from vibid.identification.inference._neighbours import over_running_median, running_mean

# Ratios of the record's density to its noise. W is held at the first, where noise adds 22 % to an amplitude, and free
# at the second, where it adds 5 %.
_BURIED, _CLEAR = 3.0, 10.0
# The same ratio, where noise adds 2 %: a stretch within a doubtful node must reach it to be trusted.
_BEYOND_DOUBT = 30.0
# In bins of the padded record, which are half as wide as the record's own. They set a level within about 35 % and 18 %;
# more would blur a narrow node.
_SMOOTHING, _FEWEST_BESIDE_NODE = 17, 64
_LIKELIHOOD_MARGIN = 4.0  # in log-likelihood: 2.8 standard errors
_IMPLAUSIBLE_FORCE = 4.0  # in power. A broad force is not 6 dB stronger just at a node by chance
_SHALLOWEST_DIP = 3.0  # in power. A dip of under 5 dB is too like the scatter of a smoothed spectrum
_PARTS = 8  # in which the fit's residual is compared: enough to show a slope, and each still has many bins
_MOST_GROUPS = 2000  # of bins in the fit. It bounds the time


@dataclass(frozen=True, eq=False)
class GainLimit:
    factor: Floats  # on W, from 0 to 1
    untrusted: Mask


@dataclass(frozen=True, eq=False)
class _Node:
    """A node with the spectrum on both sides of it."""

    bins: slice  # in the whole spectrum
    inside: slice  # the same bins in the two arrays below
    density: Floats
    response: Floats


@dataclass(frozen=True)
class _NoiseFit:
    least: float = 0.0
    likeliest: float = np.inf
    most: float = np.inf
    follows_dip: bool = False  # the record dips, and in the model's shape


def limit_gain(w_modulus: Floats, ceiling: float, density: Floats, response: Floats, floor: float) -> GainLimit:
    """`density` is the record's, `floor` its noise, and `response` the sensor's squared answer to the source."""
    nodes = []
    for start, stop in runs(w_modulus > ceiling):
        margin = max(stop - start, _FEWEST_BESIDE_NODE)
        first = max(0, start - margin)
        around = slice(first, stop + margin)
        nodes.append(_Node(slice(start, stop), slice(start - first, stop - first), density[around], response[around]))
    fits = [_fit_noise(node) for node in nodes]
    # Where vibration fills the whole spectrum, only the depth of a dip shows how low the floor really is.
    floor = min([floor, *(fit.most for fit in fits if fit.follows_dip)])

    factor = np.ones(len(w_modulus))
    untrusted = np.zeros(len(w_modulus), bool)
    for node, fit in zip(nodes, fits, strict=True):
        noise = min(floor, fit.likeliest) if fit.follows_dip else floor
        # A missing dip is coloured noise, or a node that is not where the model puts it.
        if fit.least > floor and _lacks_dip(node):
            noise = fit.least
        clearance = _clearance(node.density, noise)
        freedom = smooth_step(np.log(np.maximum(clearance, _BURIED) / _BURIED) / np.log(_CLEAR / _BURIED))
        held = ceiling / w_modulus[node.bins]
        factor[node.bins] = held + (1 - held) * running_mean(freedom, _SMOOTHING // 2)[node.inside]
        untrusted[node.bins] = _doubtful(clearance[node.inside])
    return GainLimit(factor, untrusted)


def _clearance(density: Floats, noise: float) -> Floats:
    """The record over its noise, for broad vibration and for tones alike. A tone frees its skirts too."""
    # A single bin counts a quarter, so that a peak of the noise does not pass for a tone.
    level = np.maximum(running_mean(density, _SMOOTHING), density / 4)
    if noise <= 1e-30 * level.max():
        return np.full(len(density), _BEYOND_DOUBT)
    return np.asarray(running_max(level, _SMOOTHING // 2) / noise)


def _doubtful(clearance: Floats) -> Mask:
    doubtful = clearance < _CLEAR
    if doubtful.any():
        # A spectrum that hovers at the threshold would otherwise cut the band into slivers.
        for start, stop in runs(~doubtful):
            doubtful[start:stop] = clearance[start:stop].max() < _BEYOND_DOUBT
    return doubtful


def _lacks_dip(node: _Node) -> bool:
    """Whether only a force far stronger at the node than on either side of it would explain the record."""
    force = node.density / node.response
    start, stop = node.inside.start, node.inside.stop
    width = max(_SMOOTHING, (stop - start) // 4)
    deepest = start + int(np.argmin(node.response[node.inside]))
    core = force[max(start, deepest - width // 2) : min(stop, deepest + width // 2 + 1)]
    flanks = (force[max(0, start - width) : start], force[stop : stop + width])
    return all(len(flank) and np.median(core) > _IMPLAUSIBLE_FORCE * np.median(flank) for flank in flanks)


def _fit_noise(node: _Node) -> _NoiseFit:
    """The noise that fits density = force * response + noise, by Whittle's likelihood."""
    # One bin of noise in 30,000 is 15 times the median.
    tones = over_running_median(node.density, _FEWEST_BESIDE_NODE + 1, 15)
    kept = np.flatnonzero(running_max(tones.astype(float), _SMOOTHING // 2) == 0)
    size = max(2, len(kept) // _MOST_GROUPS)
    groups = kept[: len(kept) // size * size].reshape(-1, size)
    if len(groups) < _SMOOTHING or not node.density[groups].any():
        return _NoiseFit()
    density, response = node.density[groups].mean(axis=1), node.response[groups].mean(axis=1)
    response = response / response.max()
    noise_over_force = np.geomspace(response.min() / 1e3, 1e3, 200)
    shapes = response + noise_over_force[:, None]
    forces = np.mean(density / shapes, axis=1)
    # Two neighbours in a padded transform count as one.
    misfit = size / 2 * (len(groups) * np.log(forces) + np.sum(np.log(shapes), axis=1))
    noises, best = forces * noise_over_force, int(misfit.argmin())
    plausible = noises[misfit <= misfit.min() + _LIKELIHOOD_MARGIN]
    # A tone's skirt also slopes, and would pass for vibration that leaves no room for noise.
    residuals = [part.mean() for part in np.array_split(density / shapes[best], _PARTS)]
    # The parts may differ by a half, and by eight standard errors of their means.
    fits = max(residuals) < (1.5 + 8 * np.sqrt(2 * _PARTS / len(kept))) * min(residuals)
    deepest = int(response.argmin())
    shoulder = min(shapes[best, : deepest + 1].max(), shapes[best, deepest:].max())
    dips = shoulder > _SHALLOWEST_DIP * shapes[best, deepest]
    return _NoiseFit(float(plausible.min()), float(noises[best]), float(plausible.max()), bool(fits and dips))
