"""Cutting a long recording into pieces at its pauses."""

from itertools import pairwise

import numpy as np

from vtlnkit.arrays import Floats

_BLOCK_SECONDS = 0.01
# Longer than the closure of a stop, so that a pause between phrases wins over one inside a word.
_PAUSE_BLOCKS = 41
_SILENT_POWER = 1e-9


def cut_at_pauses(
    waveform: Floats, sample_rate: int, longest_seconds: float = 30.0
) -> list[tuple[int, int]]:
    """The first sample of each piece of `waveform` (samples,), and the one after its last.

    The pieces cover the waveform. One that is too long is cut at the quietest moment of its middle
    half, until none is. That needs no threshold, so it also works in steady noise.
    """
    block = round(_BLOCK_SECONDS * sample_rate)
    longest = max(round(longest_seconds * sample_rate), 8 * block)
    if len(waveform) <= longest:
        return [(0, len(waveform))]
    level = _smoothed_level(waveform, block)
    cuts, waiting = [0, len(waveform)], [(0, len(waveform))]
    while waiting:
        first, stop = waiting.pop()
        if stop - first > longest:
            quarter = (stop - first) // 4
            low, high = (first + quarter) // block, (stop - quarter) // block
            cut = (low + int(level[low:high].argmin())) * block
            cuts.append(cut)
            waiting += [(first, cut), (cut, stop)]
    return list(pairwise(sorted(cuts)))


def _smoothed_level(waveform: Floats, block: int) -> Floats:
    """(blocks,): the mean log power around each block of samples."""
    blocks = waveform[: len(waveform) // block * block].reshape(-1, block)
    # The variance ignores a constant offset. Parts keep an hour's temporary arrays small.
    parts = np.array_split(blocks, len(blocks) // 10_000 + 1)
    level = np.log(np.concatenate([part.var(axis=1) for part in parts]) + _SILENT_POWER)
    window = np.hanning(_PAUSE_BLOCKS)
    return np.convolve(np.pad(level, _PAUSE_BLOCKS // 2, mode="edge"), window, mode="valid")
