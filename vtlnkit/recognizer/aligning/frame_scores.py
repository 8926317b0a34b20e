"""Frame scores that mean the same for every speaker.

A likelihood depends on the voice and the microphone as much as on the words. Its ratio to the
likelihood of the frame's best density does not, and is the "goodness of pronunciation" of Witt and
Young (2000).
"""

from typing import NamedTuple

import numpy as np

from vtlnkit.arrays import Bools, Floats
from vtlnkit.normalize.scorer import ScoredRecording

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


def frame_scores(recording: ScoredRecording, start: int, stop: int) -> FrameScores:
    """Score the frames from `start` up to `stop`. Ask for a long recording a part at a time."""
    scores = recording.scores(slice(start, stop))
    scores -= scores.max(axis=1, keepdims=True)
    np.maximum(scores, _LOWEST_SCORE, out=scores)
    is_silent = recording.topology.is_silent
    silence = scores[:, is_silent].max(axis=1, initial=_LOWEST_SCORE)
    spoken = np.flatnonzero(~is_silent)
    ranked = np.sort(scores[:, spoken[:: -(-len(spoken) // _RANKED_DENSITIES)]], axis=1)
    garbage = ranked[:, -1 - int(_GARBAGE_RANK * ranked.shape[1])] - _LEAST_GARBAGE_LOSS
    return FrameScores(scores, silence, np.maximum(garbage, silence))
