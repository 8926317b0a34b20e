"""Giving the densities more Gaussians in Viterbi training, each in keeping with its frames.

Kaldi's counterpart is `gmm-est --mix-up`.
"""

import numpy as np

from vtlnkit.arrays import Floats, Ints
from vtlnkit.hmm.mixtures import SPLIT_DEVIATIONS, Mixtures
from vtlnkit.hmm.settings import HmmSettings

_OCCUPANCY_POWER = 0.3  # a density's Gaussians grow with this power of its frames


def shared_out(frames: Floats, total: int, settings: HmmSettings) -> Ints:
    """(densities,): divide about `total` Gaussians among densities with so many `frames`."""
    shares = frames**_OCCUPANCY_POWER
    wanted = np.round(total * shares / shares.sum())
    return np.maximum(np.minimum(wanted, frames // settings.frames_per_gaussian), 1).astype(int)


def split(mixtures: Mixtures, targets: Ints) -> Mixtures:
    """Halve each density's heaviest Gaussians until it has `targets[density]` of them.

    `Mixtures.split` suits a few doublings. This halves many at once, in random directions.
    """
    while (missing := np.maximum(targets - mixtures.sizes, 0)).any():
        sizes, (weights, means, variances) = mixtures.sizes, mixtures.rows()
        rank = (-mixtures.weights).argsort(axis=1, kind="stable").argsort(axis=1)
        halved = (rank < missing[:, None])[mixtures.used]
        copies = 1 + halved
        # Each pair parts in a direction of its own, so that no Gaussian is cut twice the same way.
        signs = np.random.default_rng(len(weights)).choice([-1, 1], variances[halved].shape)
        steps = SPLIT_DEVIATIONS * signs * np.sqrt(variances[halved])
        means, seconds = np.repeat(means, copies, axis=0), copies.cumsum()[halved] - 1
        means[seconds] += steps
        means[seconds - 1] -= steps
        mixtures = Mixtures.from_rows(
            sizes + np.minimum(missing, sizes),
            np.repeat(weights / copies, copies),
            means,
            np.repeat(variances, copies, axis=0),
        )
    return mixtures
