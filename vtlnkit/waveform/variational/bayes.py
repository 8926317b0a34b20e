"""The Bayesian AR-SLDS (Mesot's thesis, section 7.2), with q = q(y) q(c, nu | s) q(s) q(nu_V)."""

from collections.abc import Iterator, Sequence
from typing import ClassVar

import numpy as np

from vtlnkit.arrays import Arrays, Floats
from vtlnkit.waveform.chain import chain_posteriors
from vtlnkit.waveform.interface import WaveformModel
from vtlnkit.waveform.sar.bayes import BayesSarHmm, posterior_moments, prior_forms
from vtlnkit.waveform.segments import Segments, segment_lengths, variance_floor
from vtlnkit.waveform.variational.ascent import Fit, VariationalModel
from vtlnkit.waveform.variational.banded import infer_waveform
from vtlnkit.waveform.variational.start import Spectra, noise_posterior, whiteners, whittle_evidence

_NEGLIGIBLE = 1e-9


class BayesArSlds(VariationalModel):
    """The Bayesian SAR-HMM's waveform, hidden under white noise of unknown variance.

    A word is the Bayesian SAR-HMM's.
    """

    tries_clean: ClassVar[bool] = True

    type: str = "bayes-ar-slds"
    """The kind of model."""

    @property
    def trainer(self) -> WaveformModel:
        return self if self.normalise else self.clean_model

    @property
    def clean_model(self) -> BayesSarHmm:
        return BayesSarHmm(
            states=self.states, order=self.order, segment=self.segment, must_finish=self.must_finish
        )

    def train(self, examples: Sequence[Floats]) -> Arrays:
        return self.clean_model.train(self.levelled(examples))

    def ascend(
        self, word: Arrays, samples: Floats, spectra: Spectra, noise: float
    ) -> Iterator[Fit]:
        clean_model, priors = self.clean_model, prior_forms(word)
        lengths = segment_lengths(len(samples), self.segment)
        floor = lengths * variance_floor(samples)
        forms = self._first_forms(word, spectra, noise)
        while True:
            weights = np.full(len(lengths), 1 / noise)
            hidden = infer_waveform(forms, weights, samples / noise, self.segment)
            # The clean model keeps the predicted sample last.
            scatter = np.roll(hidden.scatter, -1, axis=(1, 2))
            scatter[:, -1, -1] += floor
            segments = Segments(scatter, lengths, np.array([0, len(lengths)]))
            # At their optimum, the other factors' terms in the bound are their log normalisers.
            emissions = clean_model.log_emissions(word, segments)
            chain = chain_posteriors(emissions, word["stay"], must_finish=self.must_finish)
            energy = np.sum((samples - hidden.mean) ** 2 + hidden.variance)
            noise, noise_evidence = noise_posterior(len(samples), float(energy))
            bound = hidden.entropy + chain.log_likelihood + noise_evidence
            yield Fit(bound, hidden.mean, chain.posteriors, noise)
            forms = _expected_forms(word, priors, segments, chain.posteriors)

    def _first_forms(self, word: Arrays, spectra: Spectra, noise: float) -> Floats:
        """Make the first forms of q(y) from each state's mean filter, fitted to the spectra."""
        gains = spectra.gains
        ratios = word["rates"][:, None] / gains
        log_prior = word["shapes"][:, None] * np.log(ratios) - ratios
        log_prior -= np.logaddexp.reduce(log_prior, axis=1, keepdims=True)
        evidence, shares = whittle_evidence(spectra, word["means"], noise, log_prior)
        chain = chain_posteriors(evidence, word["stay"], must_finish=self.must_finish)
        filters = whiteners(word["means"])
        precisions = chain.posteriors / (shares @ gains)
        return np.tensordot(precisions, filters[:, :, None] * filters[:, None, :], 1)


def _expected_forms(word: Arrays, priors: Floats, segments: Segments, posteriors: Floats) -> Floats:
    """(segments, R + 1, R + 1): <nu (1, -c) (1, -c)'> under q(c, nu | s) q(s)."""
    rows, states = np.nonzero(posteriors > _NEGLIGIBLE)
    means, covariances, residuals = posterior_moments(
        segments.scatter[rows] + priors[states], np.zeros(priors.shape[1:])
    )
    shapes = word["shapes"][states] + segments.lengths[rows] / 2
    precisions = shapes / (word["rates"][states] + residuals / 2)
    filters = whiteners(means)
    forms = (precisions[:, None] * filters)[:, :, None] * filters[:, None, :]
    forms[:, 1:, 1:] += covariances
    forms *= posteriors[rows, states][:, None, None]
    return np.add.reduceat(forms, np.searchsorted(rows, np.arange(len(posteriors))))
