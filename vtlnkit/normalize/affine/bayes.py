"""The Bayesian estimate of an affine warp: priors by Algorithm 3, then draws by Algorithm 2."""

import math
from collections.abc import Sequence

from vtlnkit.normalize.affine.hyperparameters import BayesSettings, fit_priors
from vtlnkit.normalize.affine.pairs import Pairs
from vtlnkit.normalize.affine.posterior import Posterior, summarise
from vtlnkit.normalize.affine.sampler import sample


def fit_bayes(pairs: Pairs, settings: BayesSettings, *, kappa: float | None = None) -> Posterior:
    """Sample one subject's alpha and kappa, as the paper does. A given `kappa` (Hz) is fixed."""
    if kappa is not None and not math.isfinite(kappa):
        raise ValueError(f"kappa must be finite, not {kappa}")
    return _fit([pairs], settings, kappa)[0]


def fit_pooled(subjects: Sequence[Pairs], settings: BayesSettings) -> list[Posterior]:
    """Sample one kappa for all the subjects. Each keeps its own alphas, their prior and sigma."""
    return _fit(subjects, settings, None) if subjects else []


def _fit(
    subjects: Sequence[Pairs], settings: BayesSettings, kappa: float | None
) -> list[Posterior]:
    priors = fit_priors(subjects, settings.bounds, kappa)
    draws = sample(subjects, priors, settings)
    shared = summarise(draws[:, 0, 1])
    return [
        Posterior(summarise(draws[:, j, 0]), shared, summarise(draws[:, j, 2]), hyperparameters)
        for j, hyperparameters in enumerate(priors.hyperparameters)
    ]
