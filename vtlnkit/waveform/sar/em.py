"""What the SAR-HMMs share: scoring and EM, given each segment's likelihood in each state."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence

import numpy as np
from pydantic import Field

from vtlnkit.arrays import Arrays, Floats
from vtlnkit.errors import UserError
from vtlnkit.waveform.chain import chain_posteriors, estimate_stay, even_split, pooled_posteriors
from vtlnkit.waveform.interface import WaveformModel
from vtlnkit.waveform.segments import Segments, cut_segments

LEAST_OCCUPANCY = 1e-6
"""A state that expects fewer segments than this keeps its parameters."""


class SegmentHmm(WaveformModel):
    """A model whose segments are independent, given their states and the samples before them."""

    must_finish: bool = True
    """Whether a path must end in the last state, if the utterance has enough segments."""
    iterations: int = Field(15, ge=0, le=1000)
    """The most rounds of EM."""
    tolerance: float = Field(1e-5, ge=0)
    """EM stops when a round gains less than this, in nats per sample."""

    @abstractmethod
    def log_emissions(self, word: Arrays, segments: Segments) -> Floats:
        """(segments, states): log p(segment | state, earlier samples)."""

    @abstractmethod
    def initial_states(self, segments: Segments, shares: Floats) -> Arrays:
        """All parameters but `stay`, from a (segments, states) first guess at the posteriors."""

    @abstractmethod
    def updated_states(self, word: Arrays, segments: Segments, posteriors: Floats) -> Arrays:
        """The M step for all parameters but `stay`."""

    def train(self, examples: Sequence[Floats]) -> Arrays:
        *_, (word, _) = self.training_rounds(examples)
        return word

    def training_rounds(self, examples: Sequence[Floats]) -> Iterator[tuple[Arrays, float]]:
        """The first parameters and those after each round, with the examples' log likelihood."""
        if not any(len(samples) for samples in examples):
            raise UserError("A word has no samples to train on. Add recordings of it.")
        segments = cut_segments(examples, self.order, self.segment)
        shares, stay = even_split(segments.bounds, self.states)
        word = self.initial_states(segments, shares) | {"stay": stay}
        enough, previous = self.tolerance * segments.lengths.sum(), -np.inf
        for done in range(self.iterations + 1):
            total, posteriors, moves = pooled_posteriors(
                self.log_emissions(word, segments),
                segments.bounds,
                word["stay"],
                must_finish=self.must_finish,
            )
            yield word, total
            if done == self.iterations or abs(total - previous) < enough:
                return
            previous = total
            word = self.updated_states(word, segments, posteriors) | {"stay": estimate_stay(moves)}

    def scores(self, words: Sequence[Arrays], samples: Floats) -> Floats:
        if len(samples) == 0:
            return np.zeros(len(words))
        segments = cut_segments([samples], self.order, self.segment)
        return np.array(
            [
                chain_posteriors(
                    self.log_emissions(word, segments), word["stay"], must_finish=self.must_finish
                ).log_likelihood
                for word in words
            ]
        )
