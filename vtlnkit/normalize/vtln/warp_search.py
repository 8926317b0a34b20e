"""What the methods that try a grid of warps have in common."""

from typing import Self

import numpy as np
from pydantic import Field, model_validator

from vtlnkit.arrays import Floats
from vtlnkit.frontend.settings import FrontendSettings
from vtlnkit.frontend.warps import NO_WARP, Shape, Warp
from vtlnkit.normalize.adaptation import Adaptation
from vtlnkit.normalize.interface import Estimate, unwarped
from vtlnkit.settings import Settings

_MOST_WARPS = 1000

NOTHING_TO_ALIGN = unwarped("no words were found to align")
DIGITAL_SILENCE = unwarped("the audio is digital silence")


class WarpGrid(Settings):
    """A family of warps, and the values of alpha to try."""

    shape: Shape = "piecewise"
    """The warping function. `kaldi` is Kaldi's, with its default bends in place of `knee`."""
    kappa: float = 0.0
    """The offset of the `affine` shape, in Hz, the same for all speakers."""
    knee: float = Field(NO_WARP.knee, gt=0.1, lt=1)
    """Where the upper bend begins, as a fraction of the Nyquist frequency."""
    min_alpha: float = Field(0.64, ge=0.3)
    """The smallest alpha. Children need about 0.7 against a model of men."""
    max_alpha: float = Field(1.30, le=3)
    """The largest alpha."""
    step: float = Field(0.02, ge=1e-4)
    """The spacing of the alphas."""

    def warp(self, alpha: float) -> Warp:
        return Warp(alpha, self.kappa, self.shape, self.knee)

    @property
    def alphas(self) -> Floats:
        count = int((self.max_alpha - self.min_alpha) / self.step + 1e-6) + 1
        return np.round(self.min_alpha + np.arange(count) * self.step, 6)

    @property
    def warps(self) -> list[Warp]:
        return [self.warp(alpha) for alpha in self.alphas.tolist()]

    def nearest(self, alpha: float) -> int:
        """The place on the grid that is nearest to an alpha."""
        return int(np.abs(self.alphas - alpha).argmin())

    def check(self, frontend: FrontendSettings) -> list[str]:
        return [
            f"the warp with alpha {warp.alpha:g} and kappa {warp.kappa:g} is not monotone; "
            "bring kappa nearer to 0 or narrow the range of alpha"
            for warp in self.warps
            if not warp.is_monotone(frontend.nyquist)
        ][:1]

    def best(self, scores: Floats, indices: list[int] | None = None) -> Estimate:
        """The warp with the highest of `scores`, to be applied by the filterbank.

        The scores are those of the grid's `indices`, by default of all its warps.
        """
        grid = self.alphas
        alphas = tuple((grid if indices is None else grid[indices]).tolist())
        # Among equal scores the mildest warp wins.
        _, alpha = max(zip(scores, alphas, strict=True), key=lambda at: (at[0], -abs(at[1] - 1)))
        warning = None
        if len(grid) > 1 and alpha in (grid[0], grid[-1]):
            remedy = "lower min_alpha" if alpha == grid[0] else "raise max_alpha"
            warning = f"alpha is at the edge of the grid, {alpha:g}; {remedy}"
        warp, curve = self.warp(alpha), tuple(np.round(scores, 5).tolist())
        return Estimate(Adaptation(warp), warp, alphas, curve, warning)

    @model_validator(mode="after")
    def _is_a_grid(self) -> Self:
        if self.min_alpha > self.max_alpha:
            raise ValueError("min_alpha is above max_alpha; swap them")
        if self.max_alpha - self.min_alpha > self.step * _MOST_WARPS:
            raise ValueError(f"that is more than {_MOST_WARPS} warps; take a larger step")
        if self.kappa and self.shape != "affine":
            raise ValueError("kappa needs `shape: affine`")
        return self
