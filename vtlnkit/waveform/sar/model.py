"""The switching autoregressive HMM (Ephraim and Roberts 2005; Mesot's thesis, chapter 3), and the
scoring and EM training that it shares with the Bayesian SAR-HMM."""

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
        """Estimate all parameters but `stay` from `shares`, a first guess at the posteriors."""

    @abstractmethod
    def updated_states(self, word: Arrays, segments: Segments, posteriors: Floats) -> Arrays:
        """The M step for all parameters but `stay`."""

    def train(self, examples: Sequence[Floats]) -> Arrays:
        *_, (word, _) = self.training_rounds(examples)
        return word

    def training_rounds(self, examples: Sequence[Floats]) -> Iterator[tuple[Arrays, float]]:
        """Yield the parameters at the start and after each EM round, with their likelihood."""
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


class SarHmm(SegmentHmm):
    """In each state, y[t] = sum_r c[r] y[t-1-r] plus a Gaussian innovation.

    A word is `coefficients` (states, order), `variances` (states,) and `stay` (states,).
    """

    type: str = "sar-hmm"
    """The kind of model."""
    gain_adaptation: bool = True
    """Give each segment, in each state, the innovation variance that suits it best."""

    def log_emissions(self, word: Arrays, segments: Segments) -> Floats:
        errors = segments.squared_errors(word["coefficients"])
        lengths = segments.lengths[:, None]
        variances = errors / lengths if self.gain_adaptation else word["variances"]
        emissions: Floats = -0.5 * (lengths * np.log(2 * np.pi * variances) + errors / variances)
        return emissions

    def initial_states(self, segments: Segments, shares: Floats) -> Arrays:
        white = {
            "coefficients": np.zeros((self.states, self.order)),
            "variances": np.ones(self.states),
        }
        return self.updated_states(white, segments, shares)

    def updated_states(self, word: Arrays, segments: Segments, posteriors: Floats) -> Arrays:
        weights = posteriors
        if self.gain_adaptation:
            # Each segment has its own variance, so the M step weights it by its precision.
            errors = segments.squared_errors(word["coefficients"])
            weights = posteriors * segments.lengths[:, None] / errors
        seen = posteriors.sum(axis=0) > LEAST_OCCUPANCY
        coefficients, variances = word["coefficients"].copy(), word["variances"].copy()
        pooled = segments.pooled(weights)[seen]
        # The pseudo-inverse serves silence and pure tones, which leave some coefficients free.
        inverses = np.linalg.pinv(pooled[:, :-1, :-1], 1e-13, hermitian=True)
        coefficients[seen] = (inverses @ pooled[:, :-1, -1:])[:, :, 0]
        squares = (posteriors * segments.squared_errors(coefficients)).sum(axis=0)
        variances[seen] = squares[seen] / (segments.lengths @ posteriors)[seen]
        return {"coefficients": coefficients, "variances": variances}
