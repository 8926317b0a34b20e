"""Who speaks in a synthetic corpus."""

from dataclasses import dataclass
from statistics import NormalDist
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from vtlnkit.settings import Settings


class Voices(Settings):
    """The speakers of a synthetic corpus, and how much they say."""

    men: int = Field(default=0, ge=0)
    """Number of men. Their true alphas average 1, so they define the reference."""
    women: int = Field(default=0, ge=0)
    """Number of women, with true alphas around 0.85."""
    children: int = Field(default=0, ge=0)
    """Number of children, with true alphas from about 0.72 to 0.80."""
    utterances: int = Field(default=12, ge=1)
    """Digit strings per speaker, each of one to seven digits."""
    seed: int = Field(default=0, ge=0)
    """Decides the speakers and what they say. Sets with different seeds share no speaker."""

    @model_validator(mode="after")
    def _someone_speaks(self) -> Self:
        if self.men + self.women + self.children == 0:
            raise ValueError("no speakers: set men, women or children to 1 or more")
        return self


@dataclass(frozen=True)
class Speaker:
    """What stays the same over one speaker's utterances."""

    id: str
    group: str
    alpha: float
    """Every resonance and bandwidth is the reference speaker's divided by this."""
    pitch: float
    """Typical F0 in Hz."""
    tempo: float
    """Speaking rate; 1 is typical and more is faster."""
    breathiness: float
    """Amplitude of breath noise relative to voicing."""
    glottal_corner: float
    """Hz at which the voice source starts to fall off; higher is a brighter voice."""
    seed: int
    """Decides the speaker's accent and utterances."""


@dataclass(frozen=True)
class _Group:
    name: str
    alpha: float
    alpha_spread: float
    pitch: float


_MEN = _Group("man", alpha=1.0, alpha_spread=0.03, pitch=115.0)
_WOMEN = _Group("woman", alpha=0.85, alpha_spread=0.025, pitch=200.0)
_CHILDREN = _Group("child", alpha=0.76, alpha_spread=0.022, pitch=250.0)


def draw_speakers(voices: Voices) -> list[Speaker]:
    """Men, then women, then children. The size of one group does not affect the others."""
    sizes = {_MEN: voices.men, _WOMEN: voices.women, _CHILDREN: voices.children}
    return [
        speaker
        for stream, (group, size) in enumerate(sizes.items())
        if size
        for speaker in _draw_group(group, size, voices.seed, stream)
    ]


def _draw_group(group: _Group, size: int, seed: int, stream: int) -> list[Speaker]:
    rng = np.random.default_rng([seed, stream])
    return [
        Speaker(
            id=f"s{seed}-{group.name}{number:02d}",
            group=group.name,
            # Rounded here, so that the four decimals of the label are the exact truth.
            alpha=round(group.alpha + group.alpha_spread * deviate, 4),
            pitch=group.pitch * rng.uniform(0.87, 1.13),
            tempo=rng.uniform(0.85, 1.2),
            breathiness=rng.uniform(0.03, 0.08),
            glottal_corner=rng.uniform(110.0, 190.0),
            seed=int(rng.integers(2**63)),
        )
        for number, deviate in enumerate(_stratified_normal(size, rng), start=1)
    ]


def _stratified_normal(size: int, rng: np.random.Generator) -> list[float]:
    """One deviate from each of `size` equally likely strata, shuffled, with a mean of zero.

    A model's own alpha is the mean of its training speakers'. Were that left to chance, every
    estimate made against the model would be off by the same amount.
    """
    quantiles = (rng.permutation(size) + rng.uniform(0.25, 0.75, size)) / size
    deviates = np.array([NormalDist().inv_cdf(quantile) for quantile in quantiles])
    return (deviates - deviates.mean()).tolist()
