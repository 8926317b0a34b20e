"""The inputs and results of inference in the AR-SLDS."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from vtlnkit.arrays import Bools, Floats, Ints
from vtlnkit.waveform.segments import segment_lengths

_IMPOSSIBLE = 1e-300  # Keeps every state within the band reachable, whatever `stay` is.


@dataclass(frozen=True)
class Problem:
    """One noisy utterance, and the words that it may be."""

    samples: Floats
    segment: int
    coefficients: Floats
    """(words, states, order)"""
    stay: Floats
    """(words, states)"""
    must_finish: bool
    """Whether a path ends in the last state, if there are enough segments."""
    history_variance: float
    """The variance of the clean samples before the utterance starts. Their mean is zero."""

    @property
    def lengths(self) -> Ints:
        return segment_lengths(len(self.samples), self.segment)

    def log_moves(self) -> Floats:
        """(2, words, states): the log probabilities of staying and of leaving."""
        return np.log(np.maximum([self.stay, 1 - self.stay], _IMPOSSIBLE))

    def band(self) -> Bools:
        """(segments, states): the states that a whole path can be in."""
        count, states = len(self.lengths), self.stay.shape[1]
        segment, state = np.ogrid[:count, :states]
        must_reach = states - 1 if self.must_finish and count >= states else 0
        return np.asarray((state <= segment) & (state + count - 1 - segment >= must_reach))


class Variances(NamedTuple):
    innovation: Floats
    """(segments, words, states)"""
    noise: Floats
    """(segments, words)"""


class Disturbance(NamedTuple):
    """The posterior of the innovation or the noise, each (segments, words, states)."""

    energy: Floats
    """The sum over the segment of its squared mean, given the state."""
    freedom: Floats
    """The sum of 1 - posterior variance / prior variance: how many samples the data determine."""


class Posterior(NamedTuple):
    states: Floats
    """(segments, words, states): p(state | all samples)."""
    innovation: Disturbance
    noise: Disturbance
    clean: Floats
    """(words, samples): the mean of the clean waveform."""

    @classmethod
    def empty(cls, problem: Problem) -> "Posterior":
        zeros = np.zeros((5, len(problem.lengths), *problem.stay.shape))
        clean = np.zeros((len(problem.stay), len(problem.samples)))
        return cls(zeros[0], Disturbance(*zeros[1:3]), Disturbance(*zeros[3:]), clean)


class Filtered(Protocol):
    """A finished forward pass."""

    log_likelihoods: Floats
    """(words,), and -inf for those left out."""

    def smooth(self, words: Ints) -> Posterior:
        """The backward pass for some of the filtered words. The others' entries are zero."""


Inference = Callable[[Problem, Variances, Ints], Filtered]
"""Runs the forward pass for the words with these indices."""
