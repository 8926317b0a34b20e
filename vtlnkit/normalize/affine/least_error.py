"""Algorithm 1: a line for each reference by least squared or absolute error, then their mean."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from pydantic import Field

from vtlnkit.arrays import Floats
from vtlnkit.normalize.affine.pairs import COUNT, XG, XX, G, Pairs, X
from vtlnkit.settings import Settings

Loss = Literal["mse", "mae"]

# An alpha this close to 1 is 1 but for rounding, and says nothing about kappa.
_NO_STRETCH = 1e-9
# In Hz. Two such errors in kappa undo all that normalising gains on published vowel tables.
_LARGEST_KAPPA_ERROR = 250.0


class ErrorSettings(Settings):
    """How the estimates of least error treat outliers."""

    clamp: bool = False
    """Hold each reference's kappa between 0 and `clamp_limit` before they are averaged."""
    clamp_limit: float = Field(default=500.0, gt=0)
    """The largest kappa of a reference under `clamp`, in Hz."""


@dataclass(frozen=True, eq=False)
class AffineFit:
    """Y = alpha X + kappa (alpha - 1), with kappa in Hz.

    `alphas` and `kappas` (kept,) are those of each reference in `Pairs.kept`.
    """

    alpha: float
    kappa: float
    alphas: Floats
    kappas: Floats


def fit_least_error(pairs: Pairs, loss: Loss, settings: ErrorSettings) -> AffineFit:
    """Fit a line to each reference, and average them (Eq. 9, 10, 12). Alpha 1 gives kappa 0."""
    stretches, shifts = {"mse": _least_squares, "mae": _least_absolute}[loss](pairs)
    kappas = _kappa(shifts, stretches)
    if settings.clamp:
        kappas = np.clip(kappas, 0.0, settings.clamp_limit)
        shifts = kappas * stretches
    kappa = float(_kappa(shifts.mean(), stretches.mean()))
    return AffineFit(1 + float(stretches.mean()), kappa, 1 + stretches, kappas)


def fit_linear(pairs: Pairs, kappa: float = 0.0, loss: Loss = "mse") -> AffineFit:
    """Fit alpha alone by least error, with kappa held at the given value in Hz."""
    count, x, xx, gap, x_gap = pairs.moments[[COUNT, X, XX, G, XG]]
    if loss == "mse":
        alphas = 1 + (x_gap + kappa * gap) / (xx + 2 * kappa * x + count * kappa**2)
    else:
        alphas = 1 + _median_stretches(pairs, kappa)
    return AffineFit(float(alphas.mean()), kappa, alphas, np.full(len(alphas), float(kappa)))


def database_kappa(fits: Sequence[AffineFit]) -> float:
    """Eq. 11: the mean of the subjects' kappas."""
    return sum(fit.kappa for fit in fits) / len(fits)


def database_kappa_error(fits: Sequence[AffineFit]) -> float:
    """The standard error of Eq. 11 in Hz, which is infinite for one subject."""
    if len(fits) < 2:
        return math.inf
    return float(np.std([fit.kappa for fit in fits], ddof=1)) / math.sqrt(len(fits))


def pooling_warning(kappa: float, error: float) -> str | None:
    """Return a warning if the standard `error` of a pooled `kappa` is too large. Both are Hz."""
    if error <= _LARGEST_KAPPA_ERROR:
        return None
    size = f"{error:.0f} Hz" if math.isfinite(error) else "unknown"
    return (
        f"the pooled kappa of {kappa:.0f} Hz is unreliable (its standard error is {size}) and may "
        "do harm; set `kappa` to `subject`"
    )


def _median_stretches(pairs: Pairs, kappa: float) -> Floats:
    """Each reference's median of gap / (x + kappa), weighted by |x + kappa|."""
    gaps = pairs.gaps[pairs.kept]
    runs = pairs.subject.astype(np.float64) + kappa
    known = np.isfinite(gaps) & (runs != 0)
    ratios = np.divide(gaps, runs, out=np.zeros_like(gaps), where=known)
    weights = np.where(known, np.abs(runs), 0.0)
    return np.quantile(ratios, 0.5, axis=1, weights=weights, method="inverted_cdf")


def _kappa(shifts: Floats | float, stretches: Floats | float) -> Floats:
    known = np.abs(stretches) > _NO_STRETCH
    return np.where(known, shifts / np.where(known, stretches, 1.0), 0.0)


def _least_squares(pairs: Pairs) -> tuple[Floats, Floats]:
    """Each reference's stretch, alpha - 1, and shift, kappa (alpha - 1)."""
    count, x, xx, gap, x_gap = pairs.moments[[COUNT, X, XX, G, XG]]
    stretches = (count * x_gap - x * gap) / (count * xx - x**2)
    return stretches, (gap - stretches * x) / count


def _least_absolute(pairs: Pairs) -> tuple[Floats, Floats]:
    from vtlnkit.normalize.affine.median_lines import median_lines

    starts, _ = _least_squares(pairs)
    subject = np.array(pairs.subject, dtype=np.float64)
    return median_lines(subject, np.ascontiguousarray(pairs.gaps[pairs.kept]), starts)
