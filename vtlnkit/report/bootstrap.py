"""Confidence intervals for error rates, by resampling whole speakers.

One speaker's errors are not independent of each other, so the speaker is the unit. Percentiles
of the resampled rates lie too close together when speakers are few. They are therefore taken
further out, as far as makes them agree with Student's t interval on normal data (the expanded
percentile interval).
"""

import math
from collections.abc import Iterator
from functools import cache, lru_cache
from statistics import NormalDist

import numpy as np

from vtlnkit.arrays import Ints

CONFIDENCE = 0.95
RESAMPLES = 10_000
SEED = 0
_DRAWS_AT_ONCE = 1 << 18
_MOST_SPEAKERS_REMEMBERED = 500


def rate_interval(errors: Ints, words: Ints) -> tuple[float, float] | None:
    """The interval of 100 * sum(errors) / sum(words), from counts of shape (speakers,).

    For the difference between two systems, `errors` holds each speaker's difference. The result is
    None unless at least two speakers have reference words.
    """
    if np.count_nonzero(words) < 2:
        return None
    speakers, counts = len(words), np.column_stack([errors, words]).astype(float)
    draws = _remembered(speakers) if speakers <= _MOST_SPEAKERS_REMEMBERED else _draws(speakers)
    drawn_errors, drawn_words = np.concatenate([times @ counts for times in draws]).T
    defined, tail = drawn_words > 0, expanded_tail(speakers)
    low, high = np.quantile(100 * drawn_errors[defined] / drawn_words[defined], [tail, 1 - tail])
    return float(low), float(high)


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


def _draws(speakers: int) -> Iterator[Ints]:
    """How often each resample draws each speaker, in batches of shape (resamples, speakers)."""
    # A new generator each time, so that a result does not depend on what else was scored.
    generator = np.random.default_rng(SEED)
    batch = max(1, _DRAWS_AT_ONCE // speakers)
    for done in range(0, RESAMPLES, batch):
        drawn = generator.integers(speakers, size=(min(batch, RESAMPLES - done), speakers))
        cells = drawn + speakers * np.arange(len(drawn))[:, None]
        yield np.bincount(cells.ravel(), minlength=drawn.size).reshape(drawn.shape).astype(np.uint8)


@lru_cache(maxsize=16)
def _remembered(speakers: int) -> list[Ints]:
    """Every system, and every pair of them, is resampled with the same draws."""
    return list(_draws(speakers))
