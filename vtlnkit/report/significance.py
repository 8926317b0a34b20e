"""Whether two systems differ: an exact paired test over speakers, and Holm's correction."""

import math
from collections.abc import Sequence

import numpy as np

from vtlnkit.arrays import Ints

LEVEL = 0.05
# Counting takes about a second at this many steps, and far fewer speakers make the sum normal.
_MOST_STEPS = 500_000_000


def sign_flip_p(differences: Ints) -> float:
    """The two-sided p of Fisher's paired randomisation test.

    `differences` has shape (speakers,), and holds each speaker's errors under one system minus
    those under the other. If the systems are alike, each difference could as well have had the
    other sign. p is the share of all 2^speakers choices of signs whose sum is at least as far from
    zero as the observed one. The differences are whole numbers, so the distribution of the sum is
    built exactly, one speaker at a time.
    """
    sizes = np.sort(np.abs(differences[differences != 0]))
    total, observed = int(sizes.sum()), abs(int(differences.sum()))
    if observed == 0:
        return 1.0
    # The sum reaches `observed` when the differences that are given a minus add up to this or less.
    most_flipped = (total - observed) // 2
    if len(sizes) * most_flipped > _MOST_STEPS:
        return math.erfc(observed / math.sqrt(2 * float(np.sum(sizes.astype(float) ** 2))))
    probability_of_flipped = np.zeros(most_flipped + 1)
    probability_of_flipped[0] = 1.0
    for size in sizes:
        probability_of_flipped[size:] += probability_of_flipped[:-size]
        probability_of_flipped /= 2
    return min(1.0, 2 * float(probability_of_flipped.sum()))


def holm_adjusted(p_values: Sequence[float]) -> list[float]:
    """The p-values of a family of tests after Holm's (1979) step-down correction, in their order.

    Calling those below a level significant keeps the chance of any false alarm below that level.
    """
    adjusted, highest = [1.0] * len(p_values), 0.0
    for rank, index in enumerate(sorted(range(len(p_values)), key=p_values.__getitem__)):
        highest = max(highest, (len(p_values) - rank) * p_values[index])
        adjusted[index] = min(1.0, highest)
    return adjusted
