"""A control for VTLN: one warp for every speaker."""

from typing import ClassVar

from pydantic import Field

from vtlnkit.frontend.warps import Warp
from vtlnkit.normalize.adaptation import Adaptation
from vtlnkit.normalize.interface import Estimate, Evidence, Normalizer


class FixedWarp(Normalizer):
    """Gives every test speaker the same alpha, and leaves the training speakers as they are.

    A method that estimates each speaker's warp has to beat this to be worth its cost.
    """

    realigns: ClassVar[bool] = False
    reads_spectra: ClassVar[bool] = True

    alpha: float = Field(0.78, ge=0.3, le=3)
    """The warp factor. The default suits young children against a model of men."""
    training_rounds: int = Field(0, ge=0, le=100)

    @property
    def needs_mixtures(self) -> bool:
        return False

    def estimate(self, evidence: Evidence) -> Estimate:
        warp = Warp(self.alpha)
        return Estimate(Adaptation(warp), warp)
