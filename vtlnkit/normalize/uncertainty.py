"""How far an alpha can be trusted, and the prior that a doubtful one is pulled towards.

A speaker's frames are far from independent, so the likelihood of all of them is much too sure of
alpha. Divided by the number of frames that tell as much as one independent observation would, it
can be read as a posterior.
"""

from collections.abc import Mapping
from typing import Self

import numpy as np
from pydantic import Field

from vtlnkit.arrays import Floats
from vtlnkit.normalize.interface import Normalizer

SECONDS_PER_OBSERVATION = 1.0
"""How much speech counts as one independent observation."""

# Fitted so that 95% intervals hold the differences between disjoint parts of a speaker's speech,
# for development children and men against AN4's men. benchmarks/emss_agreement.py checks them.
_ERROR_SCALE = 1.25
_ERROR_FLOOR = 0.015  # The choice of words moves alpha by this much, however long the speech is.

_SHORT_SPEECH_DEVIATION = 0.1  # about the spread of alpha over men, women and children


class AlphaPrior(Normalizer):
    """The settings of a normal prior on alpha."""

    prior_deviation: float | None = Field(None, ge=1e-3, le=10)
    """The standard deviation of a normal prior on alpha. It pulls a speaker who says a word or two
    towards `prior_alpha`, and hardly moves one with 20 s of speech. By default there is none, but
    `transcribe` uses 0.1."""
    prior_alpha: float = Field(1.0, ge=0.5, le=2)
    """The mean of that prior."""

    def for_short_speech(self) -> Self:
        deviation = self.prior_deviation or _SHORT_SPEECH_DEVIATION
        return self.model_copy(update={"prior_deviation": deviation})

    def log_prior(self, alphas: Floats) -> Floats:
        """The log of the prior density at each alpha, up to an additive constant."""
        if self.prior_deviation is None:
            return np.zeros(len(alphas))
        return -0.5 * np.square((alphas - self.prior_alpha) / self.prior_deviation)

    def pulled(self, alpha: float, standard_error: float) -> tuple[float, float]:
        """The posterior mean and standard deviation, for an estimate with a normal error."""
        if self.prior_deviation is None:
            return alpha, standard_error
        trust = 1 / (1 + (standard_error / self.prior_deviation) ** 2)
        deviation = self.prior_deviation * (1 - trust) ** 0.5
        return self.prior_alpha + trust * (alpha - self.prior_alpha), deviation


def error_about_peak(alphas: Floats, log_posterior: Floats, step: float) -> float:
    """The root mean square distance from the best of `alphas`, which lie on a grid of `step`."""
    weights = np.exp(log_posterior - log_posterior.max())
    variance = np.average(np.square(alphas - alphas[weights.argmax()]), weights=weights)
    # On a grid that is coarser than the posterior, the rounding is the error.
    return float(np.sqrt(max(variance, step**2 / 12)))


def calibrated(error: float) -> float:
    """The standard error to report for an alpha whose posterior has the deviation `error`."""
    return float(np.hypot(_ERROR_SCALE * error, _ERROR_FLOOR))


def with_rivals(error: float, rivals: Mapping[float, float]) -> float:
    """A standard error, widened by the chance that a distant alpha is the right one.

    `rivals` maps each one's distance from the estimate to its log posterior, less the estimate's.
    """
    distances = np.array([0, *rivals])
    log_weights = np.array([0, *rivals.values()]) / _ERROR_SCALE**2
    weights = np.exp(log_weights - log_weights.max())
    return float(np.sqrt(error**2 + np.average(np.square(distances), weights=weights)))
