"""The scale-invariant AR-SLDS (Mesot's thesis, section 7.3) and its training by variational EM."""

from collections.abc import Iterator, Sequence

import numpy as np
from pydantic import Field, model_validator

from vtlnkit.arrays import Arrays, Floats, Ints
from vtlnkit.waveform.chain import estimate_stay
from vtlnkit.waveform.sar.model import LEAST_OCCUPANCY, SarHmm
from vtlnkit.waveform.segments import segment_lengths
from vtlnkit.waveform.variational.ascent import Fit, VariationalModel
from vtlnkit.waveform.variational.scaled_posterior import Beliefs, first_beliefs, stretched, update
from vtlnkit.waveform.variational.start import Spectra, noise_floor, segment_spectra, whiteners

_LEAST_VARIANCE = 1e-8
_LEAST_SPREAD = 1e-6


class ScaledArSlds(VariationalModel):
    """v[t] = b y[t] + white noise, where y is a SAR-HMM and each segment draws its scale b.

    A word is `coefficients` (states, order), and `variances`, `stay`, `scales` and `spreads`
    (states,). The prior is b ~ N(scale, spread).
    """

    type: str = "scaled-ar-slds"
    """The kind of model."""
    iterations: int = Field(3, ge=0, le=1000)
    """Rounds of variational EM, which starts from a gain-adapted SAR-HMM."""

    @model_validator(mode="after")
    def _segment_holds_the_order(self) -> "ScaledArSlds":
        if self.segment < self.order:
            raise ValueError("`segment` must be at least `order`")
        return self

    def ascend(
        self, word: Arrays, samples: Floats, spectra: Spectra, noise: float
    ) -> Iterator[Fit]:
        beliefs = first_beliefs(word, spectra, noise, self.must_finish)
        while True:
            last = update(word, samples, beliefs, self.segment, self.must_finish)
            yield Fit(last.bound, last.speech, last.beliefs.posteriors, last.beliefs.noise)
            beliefs, _ = stretched(word, last, self.segment)

    def train(self, examples: Sequence[Floats]) -> Arrays:
        examples = self.levelled(examples)
        word = self._first_word(examples)
        rounds = self.training_rounds(word, examples)
        for _ in range(self.iterations):
            word, _ = next(rounds)
        return word

    def training_rounds(
        self, word: Arrays, examples: Sequence[Floats]
    ) -> Iterator[tuple[Arrays, float]]:
        """Yield each EM round's new parameters, and the bound under those before, without end."""
        lengths = np.concatenate([segment_lengths(len(audio), self.segment) for audio in examples])
        beliefs = []
        for samples in examples:
            spectra = segment_spectra(samples, self.segment, self.order)
            beliefs.append(first_beliefs(word, spectra, noise_floor(spectra), self.must_finish))
        while True:
            bound, moves = 0.0, np.zeros((self.states, 2))
            pooled = np.zeros((self.states, self.order + 1, self.order + 1))
            for index, samples in enumerate(examples):
                last = update(word, samples, beliefs[index], self.segment, self.must_finish)
                beliefs[index], scatter = stretched(word, last, self.segment)
                pooled += np.tensordot(last.beliefs.posteriors.T, scatter, 1)
                bound += last.bound
                moves += last.moves
            word = _maximise(word, pooled, beliefs, lengths) | {"stay": estimate_stay(moves)}
            yield word, bound

    def _first_word(self, examples: Sequence[Floats]) -> Arrays:
        """A gain-adapted SAR-HMM, with a broad prior on the scale."""
        plain = SarHmm(
            states=self.states, order=self.order, segment=self.segment, must_finish=self.must_finish
        )
        word = plain.train(examples)
        return word | {
            "variances": np.maximum(word["variances"], _LEAST_VARIANCE),
            "scales": np.ones(self.states),
            "spreads": np.ones(self.states),
        }


def _maximise(word: Arrays, pooled: Floats, beliefs: Sequence[Beliefs], lengths: Ints) -> Arrays:
    """The M step (section 7.3.3), from each state's `pooled` scatter of y."""
    posteriors = np.concatenate([belief.posteriors for belief in beliefs])
    seen = posteriors.sum(axis=0) > LEAST_OCCUPANCY
    new = {name: values.copy() for name, values in word.items()}
    pooled = pooled[seen]
    inverses = np.linalg.pinv(pooled[:, 1:, 1:], 1e-13, hermitian=True)
    new["coefficients"][seen] = (inverses @ pooled[:, 1:, :1])[:, :, 0]
    filters = whiteners(new["coefficients"][seen])
    errors = np.einsum("si,sij,sj->s", filters, pooled, filters)
    new["variances"][seen] = np.maximum(errors / (lengths @ posteriors)[seen], _LEAST_VARIANCE)
    shares = posteriors[:, seen] / posteriors[:, seen].sum(axis=0)
    scales = (shares * np.concatenate([belief.scales for belief in beliefs])[:, seen]).sum(axis=0)
    squares = (shares * np.concatenate([belief.squares for belief in beliefs])[:, seen]).sum(axis=0)
    new["scales"][seen] = scales
    new["spreads"][seen] = np.maximum(squares - scales**2, _LEAST_SPREAD)
    return new
