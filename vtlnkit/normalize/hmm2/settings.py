"""What the frequency HMMs can be told."""

from typing import Self

from pydantic import Field, model_validator

from vtlnkit.settings import Settings


class FrequencyHmmSettings(Settings):
    """The smoothed, differenced spectrum, and the HMMs that segment it."""

    frequency_states: int = Field(8, ge=2, le=32)
    """States in a frequency HMM. They start as rising and falling stretches in turn, so there are
    two for each peak."""
    points: int = Field(80, ge=8, le=512)
    """Slopes in the differenced spectrum, evenly spaced in mel over the filterbank's band."""
    smoothing_hz: float = Field(120.0, ge=10, le=2000)
    """Standard deviation of the Gaussian that smooths the harmonics out of the power spectrum."""
    reach: float = Field(4.0, gt=0, le=1000)
    """The frequency-index constraint: a boundary stays within this many standard deviations of
    its mean in training."""
    index_weight: float = Field(1.0, ge=0, le=1000)
    """Weight of a Gaussian prior on each boundary, inside its reach. 0 leaves the hard limit."""
    iterations: int = Field(5, ge=1, le=100)
    """Iterations of Viterbi training."""
    sample_frames: int = Field(1000, ge=10, le=1_000_000)
    """A frequency HMM is trained on at most this many frames, drawn at random."""

    @model_validator(mode="after")
    def _states_fit(self) -> Self:
        if self.points < 2 * self.frequency_states:
            raise ValueError(
                f"{self.frequency_states} frequency_states need at least "
                f"{2 * self.frequency_states} points; raise points"
            )
        return self
