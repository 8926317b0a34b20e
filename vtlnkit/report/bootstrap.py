"""Intervals and a paired test for error rates, by resampling whole speakers.

One speaker's errors are not independent of each other, so the speaker is the unit. Percentiles
of the resampled rates lie too close together when speakers are few. They are therefore taken
further out, as far as makes them agree with Student's t interval on normal data (the expanded
percentile interval), and p is corrected to match.
"""

import math
from dataclasses import dataclass
from functools import cache
from statistics import NormalDist

import numpy as np

from vtlnkit.arrays import Floats, Ints

CONFIDENCE = 0.95
RESAMPLES = 10_000
SEED = 0
_DRAWS_AT_ONCE = 1 << 18


@dataclass(frozen=True)
class PairedTest:
    """The interval of a difference in word error, in points, and its two-sided p."""

    interval: tuple[float, float]
    p: float
    p_is_bound: bool
    """No resample reached zero, so `p` is the least that the test can report."""


def rate_interval(errors: Ints, words: Ints) -> tuple[float, float] | None:
    """The interval of 100 * sum(errors) / sum(words), from counts of shape (speakers,).

    None unless at least two speakers have reference words.
    """
    if np.count_nonzero(words) < 2:
        return None
    return _interval(_resampled_rates(errors, words), len(words))


def paired_test(errors: Ints, baseline_errors: Ints, words: Ints) -> PairedTest | None:
    """Test a system minus its baseline, from counts of shape (speakers,) on the same speech.

    None unless at least two speakers have reference words.
    """
    if np.count_nonzero(words) < 2:
        return None
    speakers = len(words)
    changes = errors - baseline_errors
    differences = _resampled_rates(changes, words)
    across_zero = int(min(np.sum(differences <= 0), np.sum(differences >= 0)))
    tail = min(0.5, (across_zero + 1) / (len(differences) + 1))
    t = -NormalDist().inv_cdf(tail) * math.sqrt((speakers - 1) / speakers)
    # When all the speakers who changed went the same way, resampling cannot cross zero, however
    # few they are. Luck alone does that with this probability, so p may not be lower.
    unanimous_by_luck = 2.0 ** (1 - int(np.count_nonzero(changes)))
    p = max(student_two_sided_p(t, speakers - 1), unanimous_by_luck)
    return PairedTest(_interval(differences, speakers), min(1.0, p), across_zero == 0)


@cache
def expanded_tail(speakers: int) -> float:
    """The share of resamples that the interval leaves out at each end."""
    low, high = 0.0, 1000.0
    for _ in range(50):
        t = (low + high) / 2
        if student_two_sided_p(t, speakers - 1) > 1 - CONFIDENCE:
            low = t
        else:
            high = t
    return NormalDist().cdf(-high * math.sqrt(speakers / (speakers - 1)))


def student_two_sided_p(t: float, degrees: int) -> float:
    """P(|T| > |t|) by the finite series for whole degrees of freedom; SciPy is slow to import."""
    angle = math.atan(abs(t) / math.sqrt(degrees))
    odd = degrees % 2
    series, term = 0.0, math.cos(angle) ** odd
    for power in range(odd, degrees - 1, 2):
        series += term
        term *= math.cos(angle) ** 2 * (power + 1) / (power + 2)
    series *= math.sin(angle)
    return max(0.0, 1 - (2 / math.pi * (angle + series) if odd else series))


def _resampled_rates(errors: Ints, words: Ints) -> Floats:
    # A new generator each time, so that a result does not depend on what else was scored.
    generator = np.random.default_rng(SEED)
    speakers = len(words)
    batch = max(1, _DRAWS_AT_ONCE // speakers)
    rates = []
    for done in range(0, RESAMPLES, batch):
        drawn = generator.integers(speakers, size=(min(batch, RESAMPLES - done), speakers))
        drawn_errors, drawn_words = errors[drawn].sum(axis=1), words[drawn].sum(axis=1)
        defined = drawn_words > 0
        rates.append(100 * drawn_errors[defined] / drawn_words[defined])
    return np.concatenate(rates)


def _interval(rates: Floats, speakers: int) -> tuple[float, float]:
    tail = expanded_tail(speakers)
    low, high = np.quantile(rates, [tail, 1 - tail])
    return float(low), float(high)
