"""The denominator of lattice-free MMI (Povey et al. 2016).

Cross-entropy asks each frame for its density. MMI asks that the right *sequence* of densities beat
all others, so it forgives the confusions that the HMMs rule out anyway. "All others" is a bigram
over densities, counted on the training alignments (Michel, Schlüter and Ney 2019).
"""

from typing import NamedTuple

import numpy as np

from vtlnkit.arrays import Floats, Ints
from vtlnkit.compiled import vector_kernel

LEAK = 1e-3
"""The weight of a jump from any density to any other, by the prior. It lets a path cross from one
piece of a batch to the next, and keeps every sum above zero."""


class Bigram(NamedTuple):
    """Sparse transition probabilities between densities, listed by source and again by target."""

    prior: Floats
    first_out: Ints
    targets: Ints
    out_weights: Floats
    first_in: Ints
    sources: Ints
    in_weights: Floats

    @classmethod
    def of(cls, counts: Floats) -> "Bigram":
        """From (densities, densities) counts of one following the other."""
        counts = counts + np.eye(len(counts))
        weights = (counts / counts.sum(axis=1, keepdims=True)).astype(np.float32)

        def listed(matrix: Floats) -> tuple[Ints, Ints, Floats]:
            rows, columns = np.nonzero(matrix)
            firsts = np.searchsorted(rows, np.arange(len(matrix) + 1))
            return firsts, columns.astype(np.int32), matrix[rows, columns]

        prior = (counts.sum(axis=1) / counts.sum()).astype(np.float32)
        return cls(prior, *listed(weights), *listed(weights.T))


@vector_kernel
def posteriors(likelihoods: Floats, bigram: Bigram) -> Floats:
    """(frames, densities) by the scaled forward-backward algorithm, which skips zeros."""
    frames, densities = likelihoods.shape
    found, carried = np.zeros_like(likelihoods), bigram.prior.copy()
    for t in range(frames):
        for j in range(densities):
            if likelihoods[t, j] > 0:
                arriving = np.float32(LEAK) * bigram.prior[j]
                for arc in range(bigram.first_in[j], bigram.first_in[j + 1]):
                    arriving += carried[bigram.sources[arc]] * bigram.in_weights[arc]
                found[t, j] = arriving * likelihoods[t, j]
        scale = 1 / found[t].sum()
        for j in range(densities):
            carried[j] = found[t, j] * scale
    ahead = np.empty(densities, np.float32)
    carried[:] = 1
    for t in range(frames - 1, -1, -1):
        total, leaked = np.float32(0), np.float32(0)
        for j in range(densities):
            found[t, j] *= carried[j]
            ahead[j] = likelihoods[t, j] * carried[j]
            total += found[t, j]
            leaked += ahead[j] * bigram.prior[j]
        for j in range(densities):
            found[t, j] /= total
            if t and likelihoods[t - 1, j] > 0:
                leaving = np.float32(LEAK) * leaked
                for arc in range(bigram.first_out[j], bigram.first_out[j + 1]):
                    leaving += ahead[bigram.targets[arc]] * bigram.out_weights[arc]
                carried[j] = leaving / leaked
    return found
