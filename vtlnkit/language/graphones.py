"""Aligning spellings with pronunciations, to find which phones each letter stands for.

A graphone is a letter together with its phones, of which there may be none or several. Their
probabilities are found by expectation maximisation over all alignments, with a unigram model
(Bisani and Ney 2008, section 4).
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vtlnkit.arrays import Floats, Ints

Entry = tuple[str, tuple[str, ...]]
"""An entry of the lexicon: a word's letters, and its phones."""

_ITERATIONS = 8
_MOST_PHONES_OF_A_LETTER = 6
# With these two, the probability of an alignment stays within double precision.
_LONGEST_WORD = 40
_LEAST_PROBABILITY = 1e-7
# At the start, a letter is this much less likely to have any number of phones but one.
_UNEVEN_WEIGHT = 0.1


class Alignments(NamedTuple):
    graphones: list[Entry]
    sequences: list[Ints]
    """One array of indices into `graphones`, (entries, letters), for each shape of entry."""


def align_entries(entries: Sequence[Entry]) -> Alignments:
    """The likeliest alignment of each entry. Those with too many phones, as `Mr`, are left out."""
    usable = [entry for entry in entries if 0 < len(entry[0]) <= _LONGEST_WORD]
    if not usable:
        return Alignments([], [])
    # Two suit an alphabet (x is K S). The signs of a syllabary, or Chinese characters, need more.
    ratios = [len(phones) / len(letters) for letters, phones in usable]
    most = min(max(math.ceil(np.quantile(ratios, 0.98)), 2), _MOST_PHONES_OF_A_LETTER)
    shapes: dict[tuple[int, int], list[Entry]] = defaultdict(list)
    for letters, phones in usable:
        if len(phones) <= most * len(letters):
            shapes[len(letters), len(phones)].append((letters, phones))
    if not shapes:
        return Alignments([], [])
    candidates, lattices = _lattices([shapes[shape] for shape in sorted(shapes)], most)
    weights = np.array([1 if len(phones) == 1 else _UNEVEN_WEIGHT for _, phones in candidates])
    for _ in range(_ITERATIONS):
        counts = np.zeros(len(weights))
        for lattice in lattices:
            counts += np.bincount(
                lattice.ravel(), _posteriors(weights[lattice]).ravel(), len(counts)
            )
        weights = np.maximum(counts / counts.sum(), _LEAST_PROBABILITY)
    paths = [_best_paths(lattice, weights[lattice]) for lattice in lattices]
    used = np.unique(np.concatenate([path.ravel() for path in paths]))
    return Alignments([candidates[n] for n in used], [np.searchsorted(used, p) for p in paths])


def _lattices(groups: list[list[Entry]], most: int) -> tuple[list[Entry], list[Ints]]:
    """Every graphone that could occur, and a lattice for each group of entries of one shape.

    A lattice is (letters, most + 1, phones + 1, entries). At [i, k, j] it has the graphone that
    joins letter i with the k phones from phone j. Cells that run past the last phone are unused.
    """
    runs: dict[tuple[str, ...], int] = {}
    keys, inverses = [], []
    for group in groups:
        letters = np.array([[ord(letter) for letter in word] for word, _ in group], np.int64).T
        run_ids = np.array(
            [
                [runs.setdefault(phones[j : j + k], len(runs)) for _, phones in group]
                for k in range(most + 1)
                for j in range(len(group[0][1]) + 1)
            ]
        ).reshape(most + 1, -1, len(group))
        cells = letters[:, None, None, :] << 32 | run_ids
        distinct, inverse = np.unique(cells, return_inverse=True)
        keys.append(distinct)
        inverses.append(inverse.astype(np.int32).reshape(cells.shape))
    all_keys, phones_of = np.unique(np.concatenate(keys)), list(runs)
    graphones = [(chr(key >> 32), phones_of[key & 0xFFFFFFFF]) for key in all_keys.tolist()]
    return graphones, [
        np.searchsorted(all_keys, distinct).astype(np.int32)[inverse]
        for distinct, inverse in zip(keys, inverses, strict=True)
    ]


def _posteriors(weights: Floats) -> Floats:
    """The probability that an alignment uses each cell of a lattice, by forward-backward."""
    letters, choices, positions, entries = weights.shape
    forward = np.zeros((letters + 1, positions, entries))
    forward[0, 0] = 1
    for i in range(letters):
        for k in range(min(choices, positions)):
            forward[i + 1, k:] += forward[i, : positions - k] * weights[i, k, : positions - k]
    backward = np.zeros((positions, entries))
    backward[-1] = 1 / forward[-1, -1]
    posteriors = np.zeros_like(weights)
    for i in reversed(range(letters)):
        for k in range(min(choices, positions)):
            posteriors[i, k, : positions - k] = weights[i, k, : positions - k] * backward[k:]
        backward = posteriors[i].sum(axis=0)
        posteriors[i] *= forward[i]
    return posteriors


def _best_paths(lattice: Ints, weights: Floats) -> Ints:
    """(entries, letters): the graphones of each entry's likeliest alignment."""
    letters, choices, positions, entries = weights.shape
    best = np.zeros((positions, entries))
    best[0] = 1
    lengths = []
    for i in range(letters):
        arriving = np.zeros((choices, positions, entries))
        for k in range(min(choices, positions)):
            arriving[k, k:] = best[: positions - k] * weights[i, k, : positions - k]
        # A doubled letter ties. Rounding must not decide which of the two is the silent one.
        arriving[0] *= 1 + 1e-9
        lengths.append(arriving.argmax(axis=0))
        best = arriving.max(axis=0)
    paths = np.empty((entries, letters), np.int32)
    entry, position = np.arange(entries), np.full(entries, positions - 1)
    for i in reversed(range(letters)):
        length = lengths[i][position, entry]
        position -= length
        paths[:, i] = lattice[i, length, position, entry]
    return paths
