"""A subject's formant vector beside those of the reference speakers."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vtlnkit.arrays import Bools, Floats

# A line has two parameters, and the noise needs one value more.
FEWEST_VALUES = 3
# The subject's values must spread by this many Hz for a line through them to have a slope.
_LEAST_SPREAD = 0.1

# A formant typically lies this share off the speaker's line, which counts as so many values.
_TYPICAL_RESIDUAL, _TYPICAL_VALUES = 0.08, 4
# The states of one phone err together, so this many values tell as much as an independent one.
_VALUES_PER_OBSERVATION = 2.0

# The rows of `Pairs.moments`: sums of 1, x, x^2, g, xg and g^2, where g = y - x is the gap.
COUNT, X, XX, G, XG, GG = range(6)


@dataclass(frozen=True, eq=False)
class Pairs:
    """`subject` (r,) and `references` (n, r) in Hz, NaN where a value is missing.

    Each reference is compared on the values that both have, and is dropped if they are too few.
    """

    subject: Floats
    references: Floats

    def __post_init__(self) -> None:
        if self.references.ndim != 2 or self.references.shape[1:] != self.subject.shape:
            raise ValueError(
                "the subject must have shape (r,) and the references (n, r), "
                f"not {self.subject.shape} and {self.references.shape}"
            )

    @property
    def usable(self) -> bool:
        """Whether any reference is left to estimate from."""
        return bool(self.kept.any())

    @cached_property
    def kept(self) -> Bools:
        """(n,): the references that share enough values with the subject."""
        count, x, xx = self._sums[[COUNT, X, XX]]
        return np.asarray(
            (count >= FEWEST_VALUES) & (count * xx - x**2 > (count * _LEAST_SPREAD) ** 2)
        )

    @cached_property
    def gaps(self) -> Floats:
        """(n, r): reference less subject. The model is gap = (alpha - 1) (x + kappa)."""
        return np.subtract(self.references, self.subject, dtype=np.float64)

    @cached_property
    def moments(self) -> Floats:
        """(6, kept): the dot products on which squared error and the likelihood depend."""
        if not self.usable:
            raise ValueError(
                f"no reference shares {FEWEST_VALUES} values with the subject: check Pairs.usable"
            )
        return np.ascontiguousarray(self._sums[:, self.kept])

    @cached_property
    def _sums(self) -> Floats:
        shared = np.isfinite(self.gaps)
        x = np.where(shared, self.subject.astype(np.float64), 0.0)
        gaps = np.where(shared, self.gaps, 0.0)
        return np.stack([shared, x, x * x, gaps, x * gaps, gaps * gaps]).sum(axis=2)


def alpha_error(pairs: Pairs, alpha: float, kappa: float, *, kappa_is_free: bool) -> float:
    """The standard error of the slope of a line from the subject to the references' mean.

    A formant's error is taken to be proportional to its frequency. A free kappa trades off with
    alpha, which is then much less certain than the warp is at the formants.
    """
    gaps = pairs.gaps[pairs.kept]
    shared = np.isfinite(gaps).any(axis=0)
    subject, gap = pairs.subject[shared], np.nanmean(gaps[:, shared], axis=0)
    reference = subject + gap
    residuals = (gap - (alpha - 1) * (subject + kappa)) / reference
    freedom = len(subject) - 1 - kappa_is_free + _TYPICAL_VALUES
    variance = (residuals @ residuals + _TYPICAL_VALUES * _TYPICAL_RESIDUAL**2) / freedom
    levers = subject - subject.mean() if kappa_is_free else subject + kappa
    spread = np.linalg.norm(levers * reference) / (levers @ levers)
    return float(spread * np.sqrt(variance * _VALUES_PER_OBSERVATION))
