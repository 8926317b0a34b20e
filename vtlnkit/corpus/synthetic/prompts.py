"""What the synthetic speakers say."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from vtlnkit.corpus.synthetic.phones import DIGITS

_LONGEST = 7


def draw_prompts(count: int, rng: np.random.Generator) -> list[tuple[str, ...]]:
    """Strings of one to seven digits. Lengths and digits are dealt, so both come out balanced."""
    vocabulary = list(DIGITS)
    # Two of each in the deck, so that a digit can follow itself, which is hard to recognise.
    digits = (vocabulary[card % len(vocabulary)] for card in _deal(2 * len(vocabulary), rng))
    return [tuple(islice(digits, 1 + card)) for card in islice(_deal(_LONGEST, rng), count)]


def _deal(cards: int, rng: np.random.Generator) -> Iterator[int]:
    """Every number below `cards` in random order, over and over."""
    while True:
        yield from rng.permutation(cards).tolist()
