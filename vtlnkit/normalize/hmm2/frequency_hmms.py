"""Top-down HMMs along the frequency axis, one for each density, and their training."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from vtlnkit.arrays import Arrays, Floats, Ints
from vtlnkit.normalize.hmm2 import kernels
from vtlnkit.settings import Settings

_FEWEST_FRAMES = 10
_SMALLEST_VARIANCE = 1e-4
_SMALLEST_DEVIATION = 0.5  # of a boundary, in points: the grid resolves no less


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


@dataclass(frozen=True)
class FrequencyHmm:
    means: Floats
    """(states,): of the slope."""
    variances: Floats
    """(states,)"""
    boundaries: Floats
    """(states - 1,): the mean point at which each later state begins. It is the paper's R'."""
    deviations: Floats
    """(states - 1,): the standard deviation of that point."""

    def segment(self, slopes: Floats, reach: float, index_weight: float) -> tuple[Ints, Floats]:
        """Find each frame's boundaries (the paper's R) and their log likelihood (Eq. 5).

        `slopes` is (points, frames), and the boundaries are (frames, states - 1). A prior on the
        boundaries takes the place of transition probabilities.
        """
        points, order = len(slopes), np.arange(len(self.means))
        spread = np.log(2 * np.pi * self.variances) + self.means**2 / self.variances
        emissions = np.column_stack(
            [self.means / self.variances, -0.5 / self.variances, -spread / 2]
        )
        entries = np.zeros((len(order), points), np.float32)
        distances = (np.arange(points) - self.boundaries[:, None]) / self.deviations[:, None]
        entries[1:] = -index_weight * (0.5 * distances**2 + np.log(self.deviations)[:, None])
        limits = self.boundaries[:, None] + reach * np.outer(self.deviations, [-1, 1])
        # Less its state's number, a boundary may not fall: that leaves each state a point.
        slack = np.clip(np.rint(limits) - order[1:, None], 0, points - len(order))
        slack[:, 0] = np.maximum.accumulate(slack[:, 0])
        slack[:, 1] = np.maximum(np.minimum.accumulate(slack[::-1, 1])[::-1], slack[:, 0])
        ranges = np.vstack([[0, 0], slack + order[1:, None]]).astype(np.int64)
        columns = np.ascontiguousarray(slopes, np.float32)
        return kernels.segment(columns, emissions.astype(np.float32), entries, ranges)


def train_frequency_hmm(slopes: Floats, settings: FrequencyHmmSettings) -> FrequencyHmm:
    """Viterbi training on `slopes` (points, frames), from the peaks and valleys of their mean."""
    states, points = settings.frequency_states, len(slopes)
    average = slopes.mean(axis=1, keepdims=True)
    signs = np.abs(average).mean() * (-1.0) ** np.arange(states)
    even = np.arange(1, states) * points / states
    hmm = FrequencyHmm(signs, np.ones(states), even, np.ones(states - 1))
    start, _ = hmm.segment(average, points, 0)
    hmm = _fitted(slopes, np.repeat(start, slopes.shape[1], axis=0))
    hmm = FrequencyHmm(hmm.means, hmm.variances, hmm.boundaries, np.full(states - 1, points / 40))
    for _ in range(settings.iterations):
        # The prior keeps a state on the same peak in frames where another one looks alike.
        hmm = _fitted(slopes, hmm.segment(slopes, settings.reach, settings.index_weight)[0])
    return hmm


def _fitted(slopes: Floats, boundaries: Ints) -> FrequencyHmm:
    begins = np.zeros(slopes.shape, np.int64)
    begins[boundaries, np.arange(len(boundaries))[:, None]] = 1
    states, values = begins.cumsum(axis=0).ravel(), slopes.ravel()
    counts = np.bincount(states)
    means = np.bincount(states, values) / counts
    variances = np.maximum(np.bincount(states, values**2) / counts - means**2, _SMALLEST_VARIANCE)
    deviations = np.maximum(boundaries.std(axis=0), _SMALLEST_DEVIATION)
    return FrequencyHmm(means, variances, boundaries.mean(axis=0), deviations)


def train_frequency_hmms(gathered: Iterable[Arrays], settings: FrequencyHmmSettings) -> Arrays:
    """Train an HMM for each density on the speakers' `slopes` (frames, points) and `densities`.

    Every frame draws a random number, and each density keeps the `sample_frames` lowest, so memory
    does not grow with the corpus. A density with too few frames gets no HMM.
    """
    random = np.random.default_rng(0)
    samples: dict[int, tuple[Floats, Floats]] = {}
    for speaker in gathered:
        for density in np.unique(speaker["densities"]).tolist():
            rows = speaker["slopes"][speaker["densities"] == density]
            old_lots, old_rows = samples.get(density, (np.empty(0), rows[:0]))
            lots = np.concatenate([old_lots, random.random(len(rows))])
            kept = np.argsort(lots)[: settings.sample_frames]
            samples[density] = lots[kept], np.concatenate([old_rows, rows])[kept]
    densities = sorted(
        density for density, (lots, _) in samples.items() if len(lots) >= _FEWEST_FRAMES
    )
    hmms = [train_frequency_hmm(samples[density][1].T, settings) for density in densities]
    arrays = {name: np.array([getattr(hmm, name) for hmm in hmms]) for name in _FIELDS}
    return {"densities": np.array(densities, int), **arrays}


def stored_hmms(reference: Arrays) -> dict[int, FrequencyHmm]:
    """Unpack the arrays that `train_frequency_hmms` returned into an HMM for each density."""
    return {
        density: FrequencyHmm(*(reference[name][row] for name in _FIELDS))
        for row, density in enumerate(reference["densities"].tolist())
    }


_FIELDS = tuple(FrequencyHmm.__dataclass_fields__)
