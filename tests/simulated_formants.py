"""Synthetic formant vectors, drawn from the affine model itself."""

import numpy as np

from vtlnkit.arrays import Floats
from vtlnkit.normalize.affine.pairs import Pairs


def simulate(
    seed: int,
    *,
    n: int = 30,
    r: int = 24,
    c: float = 1.15,
    d: float = 0.05,
    kappa: float = 200.0,
    sigma: float = 100.0,
    missing: float = 0.0,
) -> tuple[Pairs, Floats]:
    """The pairs, and each reference's true alpha."""
    rng = np.random.default_rng(seed)
    subject, alphas = rng.uniform(300, 3000, r), rng.normal(c, d, n)
    references = alphas[:, None] * (subject + kappa) - kappa + rng.normal(0, sigma, (n, r))
    references[rng.random((n, r)) < missing] = np.nan
    return Pairs(subject, references), alphas
