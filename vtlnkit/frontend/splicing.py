"""Splicing of neighbouring frames, and the matrix that reduces them.

Kaldi's counterpart is `splice-feats | transform-feats final.mat`.
"""

from dataclasses import dataclass

import numpy as np

from vtlnkit.arrays import Floats, Ints, single

_BLOCK_FRAMES = 4096  # spliced at once, few enough to stay in the cache


def neighbour_rows(offsets: Ints, context: int) -> Ints:
    """(frames, 2 context + 1): each frame's neighbours, earliest first.

    `offsets` is (utterances + 1,). An utterance's first and last frames are repeated beyond it.
    """
    lengths = np.diff(offsets)
    first, last = np.repeat(offsets[:-1], lengths), np.repeat(offsets[1:] - 1, lengths)
    rows = np.arange(offsets[0], offsets[-1])[:, None] + np.arange(-context, context + 1)
    return np.clip(rows, first[:, None], last[:, None], out=rows)


def splice(static: Floats, rows: Ints) -> Floats:
    """(frames, neighbours * static size): the `rows` of `neighbour_rows`, side by side."""
    return static.take(rows, axis=0).reshape(len(rows), rows.shape[1] * static.shape[1])


# Compared by identity, so that projected features can be cached for a projection.
@dataclass(frozen=True, eq=False)
class Projection:
    """From the front end's features to those of a model that was trained with LDA and MLLT."""

    context: int
    """Frames spliced on each side."""
    static_size: int
    """The leading columns of the front end's features that are used. Derivatives are not."""
    matrix: Floats
    """(size, (2 context + 1) static_size). Its columns begin with those of the earliest frame."""

    @property
    def size(self) -> int:
        return len(self.matrix)

    def apply(self, features: Floats, offsets: Ints) -> Floats:
        """(frames, size), float32. `offsets` (utterances + 1,) is where each utterance begins."""
        static, matrix = single(features[:, : self.static_size]), single(self.matrix.T)
        rows = neighbour_rows(np.asarray(offsets), self.context)
        projected = np.empty((len(rows), self.size), np.float32)
        for first in range(0, len(rows), _BLOCK_FRAMES):
            block = slice(first, first + _BLOCK_FRAMES)
            np.matmul(splice(static, rows[block]), matrix, out=projected[block])
        return projected
