"""The settings of the Bayesian estimator."""

from typing import Self

from pydantic import Field, model_validator

from vtlnkit.settings import Settings


class HyperparameterBounds(Settings):
    """Limits on the priors. Without them the most likely priors are single points."""

    largest_a: float = Field(default=1000.0, gt=0)
    """How far from 0 the mean of kappa's prior may lie, in Hz."""
    least_b: float = Field(default=1000.0, gt=0)
    """The least standard deviation of kappa's prior, in Hz. Less makes its interval too short."""
    least_d: float = Field(default=0.005, gt=0)
    """The least standard deviation of alpha's prior."""
    largest_d: float = Field(default=0.5, gt=0, le=10)
    """The largest standard deviation of alpha's prior."""
    sigma_factor: float = Field(default=4.0, gt=1)
    """Sigma's uniform prior reaches this factor below and above the residual's size."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.least_d >= self.largest_d:
            raise ValueError("least_d must be less than largest_d")
        return self


class BayesSettings(Settings):
    """The Gibbs sampler and its priors."""

    seed: int = Field(default=0, ge=0)
    """Seeds the sampler."""
    chains: int = Field(default=4, ge=1)
    """Chains, each from a start of its own."""
    draws: int = Field(default=400, ge=4)
    """Draws kept from each chain."""
    burn_in: int = Field(default=60, ge=0)
    """Draws thrown away at the start of each chain."""
    redraw_alpha_prior: bool = True
    """Sample the mean and spread of alpha's prior too. False holds them at their estimates, as the
    paper does, which makes kappa's interval too short."""
    collapsed_moves: bool = True
    """Also move kappa with the alphas integrated out. False is the paper's plain Gibbs sampler."""
    bounds: HyperparameterBounds = HyperparameterBounds()
    """Limits on the hyperparameters."""
