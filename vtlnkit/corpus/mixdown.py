"""From blocks of a file's channels to one signal within full scale, at the rate that is wanted."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from vtlnkit.arrays import Floats

_INT16_SCALE = 32768.0
_LOUDEST_UNIT_SCALE_PEAK = 16.0
# Channels that correlate below this are one signal with a wire reversed.
_OPPOSITE_PHASE = -0.5


@dataclass(frozen=True)
class Mixdown:
    divisor: float
    """Float files can exceed full scale, or hold 16-bit values. Clipping would distort them."""
    signs: Floats
    """(channels,) -1 for a channel that would cancel the first one in their mean, and else 1."""

    @classmethod
    def of(cls, blocks: Iterable[Floats]) -> Self:
        """The mixdown that suits all of one or more (frames, channels) blocks."""
        peak, frames, moments = 0.0, 0, np.zeros((3, 1))
        for block in blocks:
            peak, frames = max(peak, float(np.abs(block).max())), frames + len(block)
            if block.shape[1] > 1:
                wide = block.astype(np.float64)
                squares = np.einsum("fc,fc->c", wide, wide)
                moments = moments + np.stack([wide.sum(axis=0), wide[:, 0] @ wide, squares])
        sums, products, squares = moments
        covariances = products - sums[0] * sums / frames
        variances = np.maximum(squares - sums**2 / frames, 0)
        is_opposite = covariances < _OPPOSITE_PHASE * np.sqrt(variances[0] * variances)
        is_opposite &= variances[0] * variances > 0
        divisor = max(peak, _INT16_SCALE if peak > _LOUDEST_UNIT_SCALE_PEAK else 1.0)
        return cls(divisor, np.where(is_opposite, -1, 1).astype(np.float32))

    def apply(self, block: Floats) -> Floats:
        """(frames,) from (frames, channels)."""
        scaled = block if self.divisor == 1 else block / self.divisor
        return scaled[:, 0] if len(self.signs) == 1 else (scaled * self.signs).mean(axis=1)


def resampled(blocks: Iterable[Floats], frames: int, rate: float, wanted: float) -> Floats:
    """The (samples,) blocks, which hold `frames` in all, joined and brought to the `wanted` Hz."""
    joined, filled = np.empty(math.ceil(frames * wanted / rate) + 1, np.float32), 0
    for block in resampled_blocks(blocks, rate, wanted):
        joined[filled : filled + len(block)] = block
        filled += len(block)
    return joined[:filled]


def resampled_blocks(blocks: Iterable[Floats], rate: float, wanted: float) -> Iterator[Floats]:
    """Resamples blocks of (frames,) or (frames, channels) as if they were one array."""
    if rate == wanted:
        yield from blocks
        return
    import soxr

    stream = None
    for block in blocks:
        stream = stream or soxr.ResampleStream(rate, wanted, math.prod(block.shape[1:]))
        yield stream.resample_chunk(np.ascontiguousarray(block))
    if stream:
        yield stream.resample_chunk(np.zeros((0, *block.shape[1:]), np.float32), last=True)
