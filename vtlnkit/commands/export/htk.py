"""HTK's parameter files."""

import struct

from vtlnkit.arrays import Floats

# HTK's own kinds put the energy last, and know nothing of scaling or transforms.
_USER_KIND = 9
_TICKS_PER_SECOND = 10_000_000


def parameter_file(features: Floats, shift_seconds: float) -> bytes:
    frames, size = features.shape
    period = round(shift_seconds * _TICKS_PER_SECOND)
    header = struct.pack(">iihh", frames, period, 4 * size, _USER_KIND)
    return header + features.astype(">f4").tobytes()
