"""The update and the splitting of mixtures whose densities have very different sizes.

Kaldi's counterpart is `gmm-est --mix-up`.
"""

import numpy as np

from vtlnkit.arrays import Floats, Ints
from vtlnkit.hmm.mixtures import SPLIT_DEVIATIONS, Gaussians, Mixtures
from vtlnkit.hmm.settings import HmmSettings
from vtlnkit.hmm.topology import Topology
from vtlnkit.hmm.training import update_mixtures

_FEWEST_FRAMES = 3.0  # a Gaussian with fewer is dropped, if its density has one with more
_OCCUPANCY_POWER = 0.3  # a density's Gaussians grow with this power of its frames


def one_gaussian_each(moments: Floats, count: int) -> Gaussians:
    """`count` densities that are all the Gaussian of the frames behind `moments` (n, terms)."""
    total = moments.sum(axis=0)
    mean, square = np.split(total[:-1] / max(total[-1], 1e-10), 2)
    means, variances = np.tile(mean, (count, 1)), np.tile(square - mean**2 + 1e-4, (count, 1))
    return Gaussians(np.ones(count, int), np.ones(count), means, variances)


def updated(
    old: Gaussians, moments: Floats, topology: Topology, settings: HmmSettings
) -> Gaussians:
    """The M-step, from `moments` (gaussians, terms). A density without frames stays as it is."""
    densities, counts = old.densities, moments[:, -1]
    units = topology.unit_densities if settings.variances == "unit" else []
    sharing = [np.flatnonzero(np.isin(densities, unit)).tolist() for unit in units]
    apart = Mixtures(old.weights[:, None], old.means[:, None], old.variances[:, None])
    new = update_mixtures(apart, moments[:, None], settings, sharing)
    shares = np.where(counts >= _FEWEST_FRAMES, counts, 0)
    totals = np.bincount(densities, shares)[densities]
    weights = np.divide(shares, totals, out=old.weights.copy(), where=totals > 0)
    kept = weights > 0
    return Gaussians(
        np.bincount(densities[kept]), weights[kept], new.means[kept, 0], new.variances[kept, 0]
    )


def shared_out(frames: Floats, total: int, settings: HmmSettings) -> Ints:
    """(densities,): about `total` Gaussians, divided among densities with so many `frames`."""
    shares = frames**_OCCUPANCY_POWER
    wanted = np.round(total * shares / shares.sum())
    return np.maximum(np.minimum(wanted, frames // settings.frames_per_gaussian), 1).astype(int)


def split(gaussians: Gaussians, targets: Ints) -> Gaussians:
    """Halve each density's heaviest Gaussians until it has `targets[density]` of them."""
    while (missing := np.maximum(targets - gaussians.sizes, 0)).any():
        sizes, weights, means, variances = gaussians
        densities = gaussians.densities
        rank = np.empty(len(weights), int)
        rank[np.lexsort((-weights, densities))] = np.arange(len(weights))
        halved = rank - (sizes.cumsum() - sizes)[densities] < missing[densities]
        copies = 1 + halved
        # Each pair parts in a direction of its own, so that no Gaussian is cut twice the same way.
        signs = np.random.default_rng(len(weights)).choice([-1, 1], variances[halved].shape)
        steps = SPLIT_DEVIATIONS * signs * np.sqrt(variances[halved])
        means, seconds = np.repeat(means, copies, axis=0), copies.cumsum()[halved] - 1
        means[seconds] += steps
        means[seconds - 1] -= steps
        gaussians = Gaussians(
            sizes + np.minimum(missing, sizes),
            np.repeat(weights / copies, copies),
            means,
            np.repeat(variances, copies, axis=0),
        )
    return gaussians
