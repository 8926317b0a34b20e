"""Power spectra in one byte for each bin, as Kaldi's `CompressedMatrix` holds features.

A float's exponent and first three bits of mantissa are its logarithm in steps of about 0.4 dB. A
bin's code counts those steps down from its frame's peak, so a frame keeps a range of 96 dB.
"""

import numpy as np

from vtlnkit.arrays import Floats, Ints, single
from vtlnkit.compiled import kernel

_DROPPED_BITS = 20


def compress(power: Floats) -> tuple[Ints, Ints]:
    """The codes, (frames, bins) uint8, and each frame's peak."""
    codes, peaks = np.empty(power.shape, np.uint8), np.empty(len(power), np.int32)
    _encode(single(power).view(np.int32), codes, peaks)
    return codes, peaks


def decompress(codes: Ints, peaks: Ints) -> Floats:
    """(frames, bins) float32, with each value in the middle of its step."""
    power = np.empty(codes.shape, np.float32)
    _decode(codes, peaks, power.view(np.int32))
    return power


@kernel
def _encode(bits: Ints, codes: Ints, peaks: Ints) -> None:
    for frame in range(len(bits)):
        row, peak = bits[frame], np.int32(0)
        for index in range(len(row)):
            peak = max(peak, row[index])
        peaks[frame] = top = peak >> _DROPPED_BITS
        for index in range(len(row)):
            codes[frame, index] = min(top - (row[index] >> _DROPPED_BITS), 255)


@kernel
def _decode(codes: Ints, peaks: Ints, bits: Ints) -> None:
    for frame in range(len(codes)):
        for index in range(codes.shape[1]):
            step = peaks[frame] - codes[frame, index]
            bits[frame, index] = (2 * step + 1) << (_DROPPED_BITS - 1) if step else 0
