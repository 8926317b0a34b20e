"""Keeps decoded sound at the times that its container states, as a player does.

The sound of a video may start late or have gaps. Decoded blocks that were simply put end to end
would then come too early, and every boundary with them.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from vtlnkit.arrays import Floats

JITTER_SECONDS = 0.04
"""A smaller difference is the rounding of timestamps, and is not mended by cutting into speech."""
_MOST_OVERLAP_SECONDS = 1.0
_BLOCK_FRAMES = 1 << 14


@dataclass
class Timeline:
    origin: float | None
    """The timestamp in seconds at which the file starts. None takes that of the first block."""
    longest_gap: float
    """The longest gap to fill, in seconds. A longer one is a new clock, as in joined files."""
    frames: int = 0
    """How many have been placed."""

    def place(self, block: Floats, time: float | None, sample_rate: int) -> Iterator[Floats]:
        """Yields the (frames, channels) block whose timestamp is `time`, after any silence due."""
        due = 0
        if time is not None:
            now = self.frames / sample_rate
            lag = 0.0 if self.origin is None else time - self.origin - now
            if self.origin is None or not -_MOST_OVERLAP_SECONDS < lag <= self.longest_gap:
                self.origin = time - now
            elif abs(lag) > JITTER_SECONDS or (lag > 0 and self.frames == 0):
                due = round(lag * sample_rate)
        for done in range(0, due, _BLOCK_FRAMES):
            yield np.zeros((min(due - done, _BLOCK_FRAMES), block.shape[1]), np.float32)
        kept = block[max(-due, 0) :]
        self.frames += max(due, 0) + len(kept)
        yield kept
