"""What the Bayesian estimator returns."""

from dataclasses import dataclass

from vtlnkit.arrays import Floats

LARGEST_R_HAT = 1.05
FEWEST_EFFECTIVE_DRAWS = 100


@dataclass(frozen=True)
class Hyperparameters:
    """kappa ~ N(a, b^2), alpha_i ~ N(c, d^2) and sigma ~ U(theta1, theta2). b = 0 holds kappa."""

    a: float
    b: float
    c: float
    d: float
    theta1: float
    theta2: float


@dataclass(frozen=True, eq=False)
class Summary:
    """A parameter's mean, central 95% interval, split R-hat and effective sample size.

    `draws` (chains, draws) are thinned, for plots. The figures come from all the draws.
    """

    mean: float
    low: float
    high: float
    r_hat: float
    ess: float
    draws: Floats

    @property
    def mixed(self) -> bool:
        return self.r_hat <= LARGEST_R_HAT and self.ess >= FEWEST_EFFECTIVE_DRAWS


@dataclass(frozen=True, eq=False)
class Posterior:
    """One subject's `alpha`, which is the mean over the references, `kappa` and `sigma` (Hz)."""

    alpha: Summary
    kappa: Summary
    sigma: Summary
    hyperparameters: Hyperparameters

    @property
    def warning(self) -> str | None:
        """The same words for every subject, so that they can follow a list of speakers."""
        if self.alpha.mixed and self.kappa.mixed and self.sigma.mixed:
            return None
        return (
            f"the sampler's chains have not mixed (R-hat above {LARGEST_R_HAT}, or fewer than "
            f"{FEWEST_EFFECTIVE_DRAWS} effective draws), so the estimates are unreliable; "
            "raise `draws` and `burn_in`"
        )
