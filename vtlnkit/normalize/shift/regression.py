"""The transform T(m)[k] = a[k] m[k-1] + b[k] m[k] + c[k] m[k+1] + d[k], by least squares.

The unknowns are those of T(m) - m, so that zero is the identity. A mean with voicing v becomes
m + v (T(m) - m), which is still linear in them.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from vtlnkit.arrays import Floats, Ints
from vtlnkit.frontend.settings import FrontendSettings
from vtlnkit.hmm.mixtures import Mixtures
from vtlnkit.normalize.shift.weighting import Shares

Shift = Literal["none", "fixed", "variable"]

_UNUSED = -1
# Keeps the unknowns that the speech does not determine at the identity.
_RIDGE = 1e-9


@dataclass(frozen=True)
class Layout:
    """Each feature is a sum of terms: its neighbours, itself and a constant."""

    sources: Ints
    """(size, terms): the column of [m 1] that each term reads."""
    unknowns: Ints
    """(size, terms): the unknown that multiplies it, or -1."""

    @property
    def count(self) -> int:
        return int(self.unknowns.max()) + 1


def layout_of(frontend: FrontendSettings, shift: Shift, reach: int = 1) -> Layout:
    """Lay out the unknowns of a shift. Derivatives share their channel's, and get no bias."""
    static, size = frontend.static_size, frontend.size
    offsets = np.arange(0) if shift == "none" else np.arange(-reach, reach + 1)
    sources = np.full((size, len(offsets) + 1), size)
    unknowns = np.full_like(sources, _UNUSED)
    unknowns[:static, -1] = np.arange(static)
    if shift != "none":
        channels = np.arange(frontend.filters)
        neighbours = channels[:, None] + offsets
        is_inside = (neighbours >= 0) & (neighbours < len(channels))
        taps = static + np.arange(len(offsets))
        if shift == "variable":
            taps = np.where(is_inside, static + is_inside.cumsum().reshape(-1, len(taps)) - 1, -1)
        for first in range(static - len(channels), size, static):
            sources[first + channels, :-1] = first + neighbours.clip(0, channels[-1])
            unknowns[first + channels, :-1] = taps
    return Layout(sources, unknowns)


def bias_layout(size: int) -> Layout:
    """Lay out a bias for every feature. That suits LDA features, of which none is a derivative."""
    return Layout(np.full((size, 1), size), np.arange(size)[:, None])


class Regression:
    """The normal equations of each feature, added up over utterances."""

    def __init__(self, layout: Layout, mixtures: Mixtures, state_voicing: Floats) -> None:
        self._layout, self._mixtures, self._state_voicing = layout, mixtures, state_voicing
        size, terms = layout.sources.shape
        self._squares, self._products = np.zeros((size, terms, terms)), np.zeros((size, terms))
        self.frames = 0.0
        """The weight of the speech so far."""

    def add(self, features: Floats, shares: Shares, frame_weights: Floats) -> None:
        """Pair each frame with its weighted mean (Eq. 8 and 11)."""
        gaussians = shares.densities, shares.components
        means = self._mixtures.means[gaussians]
        precisions = shares.average(1 / self._mixtures.variances[gaussians])
        movable = shares.average(self._state_voicing[shares.densities, None] * _extended(means))
        residuals = features - shares.average(means)
        self._accumulate(movable, precisions * frame_weights[:, None], residuals)
        self.frames += float(frame_weights.sum())

    def add_prior(self, frames: float) -> None:
        """Add this many frames that lie on the unadapted means, mostly those of voiced states."""
        mixtures = self._mixtures
        weights = mixtures.weights * self._state_voicing[:, None]
        used = weights > 0
        means, shares = mixtures.means[used], weights[used] / weights.sum()
        precisions = frames * shares[:, None] / mixtures.variances[used]
        self._accumulate(_extended(means), precisions, np.zeros_like(means))

    def solve(self) -> Floats:
        """(size, size + 1): the matrix of T."""
        sources, unknowns = self._layout.sources, self._layout.unknowns
        # Unused terms fall into a last row and column, which are left out.
        count = self._layout.count
        squares, products = np.zeros((count + 1, count + 1)), np.zeros(count + 1)
        np.add.at(squares, (unknowns[:, :, None], unknowns[:, None]), self._squares)
        np.add.at(products, unknowns, self._products)
        squares = squares[:-1, :-1]
        squares += np.diag(_RIDGE * (1 + squares.diagonal()))
        values = np.append(np.linalg.solve(squares, products[:-1]), 0.0)
        size = len(sources)
        matrix = np.eye(size, size + 1)
        np.add.at(matrix, (np.arange(size)[:, None], sources), values[unknowns])
        return matrix

    def _accumulate(self, extended: Floats, precisions: Floats, residuals: Floats) -> None:
        terms = extended.T[self._layout.sources]
        weighted = terms * precisions.T[:, None]
        self._squares += weighted @ terms.transpose(0, 2, 1)
        self._products += (weighted @ residuals.T[:, :, None])[..., 0]


def _extended(means: Floats) -> Floats:
    return np.column_stack([means, np.ones(len(means))])
