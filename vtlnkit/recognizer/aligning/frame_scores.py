"""Frame scores that mean the same for every speaker.

A likelihood depends on the voice and the microphone as much as on the words. Its ratio to the
likelihood of the frame's best density does not, and is the "goodness of pronunciation" of Witt and
Young (2000). That needs every density at every frame, so each mixture is merged into one Gaussian.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from vtlnkit.arrays import Bools, Floats, Ints, single
from vtlnkit.hmm.model import AcousticModel

# The garbage model (Bourlard, D'hoore and Boite 1994) scores a frame as a density of this rank
# does: worse than the right words, and better than wrong ones, however well the model fits.
# Chosen on held-out speakers. At 0.08 wrong words are taken, and at 0.02 right ones lost.
_GARBAGE_RANK = 0.04
_LEAST_GARBAGE_LOSS = 2.0
_RANKED_DENSITIES = 256
# No click or cough may outweigh the frames around it.
_LOWEST_SCORE = -30.0
# A frame is silent if silence is within this many nats of the best density.
_SILENCE_MARGIN = 3.0
_LEAST_VARIANCE = 1e-12


class FrameScores(NamedTuple):
    """Log likelihoods in nats, less that of each frame's best density."""

    densities: Floats
    """(frames, densities)"""
    silence: Floats
    """(frames,)"""
    garbage: Floats
    """(frames,): of speech whose words are unknown."""

    @property
    def is_silent(self) -> Bools:
        return self.silence > -_SILENCE_MARGIN


@dataclass(frozen=True)
class FrameScorer:
    model: AcousticModel

    @cached_property
    def densities(self) -> Ints:
        """(states,): each state's column in the scores."""
        return np.array(self.model.topology.densities)

    @cached_property
    def _coefficients(self) -> Floats:
        """(2 size + 1, densities): each merged Gaussian's log density, in [x, x^2, 1]."""
        sizes, (weights, centres, spread) = self.model.mixtures.sizes, self.model.mixtures.rows()
        weights, firsts = weights[:, None], sizes.cumsum() - sizes
        means = np.add.reduceat(weights * centres, firsts)
        spread = spread + (centres - np.repeat(means, sizes, axis=0)) ** 2
        variances = np.maximum(np.add.reduceat(weights * spread, firsts), _LEAST_VARIANCE)
        constants = -0.5 * (np.log(variances) + means**2 / variances).sum(axis=1)
        return single(np.column_stack([means / variances, -0.5 / variances, constants]).T)

    def scores(self, features: Floats) -> FrameScores:
        """Of `features` (frames, size). Give a long recording a part at a time."""
        terms = np.hstack([features, features**2, np.ones((len(features), 1), features.dtype)])
        scores = single(terms) @ self._coefficients
        scores -= scores.max(axis=1, keepdims=True)
        np.maximum(scores, _LOWEST_SCORE, out=scores)
        is_silent = self.model.topology.is_silent
        silence = scores[:, is_silent].max(axis=1, initial=_LOWEST_SCORE)
        spoken = np.flatnonzero(~is_silent)
        ranked = np.sort(scores[:, spoken[:: -(-len(spoken) // _RANKED_DENSITIES)]], axis=1)
        garbage = ranked[:, -1 - int(_GARBAGE_RANK * ranked.shape[1])] - _LEAST_GARBAGE_LOSS
        return FrameScores(scores, silence, np.maximum(garbage, silence))
