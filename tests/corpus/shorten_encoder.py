"""Writes SPHERE files in version 2 of shorten (Robinson, 1994), with polynomial predictors.

FFmpeg's decoder gives back exactly the samples that went in, for one channel and for two.
"""

import numpy as np

_BLOCK = 256
_SIGNED_16_LITTLE_ENDIAN = 5
_QUIT, _BLOCK_SIZE = 4, 5


def _rice(value, low_bits):
    low = format(value % (1 << low_bits), f"0{low_bits}b") if low_bits else ""
    return "0" * (value >> low_bits) + "1" + low


def _long(value):
    return _rice(value.bit_length(), 2) + _rice(value, value.bit_length())


def _block(history_and_samples, order):
    residuals = np.diff(history_and_samples, order)[3 - order :].tolist()
    folded = [2 * r if r >= 0 else -2 * r - 1 for r in residuals]
    energy = max((sum(folded) // len(folded)).bit_length() - 1, 0)
    return _rice(order, 2) + _rice(energy, 3) + "".join(_rice(r, energy + 1) for r in folded)


def shorten_sphere(samples, rate, *, stated_count=None):
    """`samples` are 16-bit integers, as (frames,) or (frames, channels)."""
    frames = np.asarray(samples, int).reshape(len(samples), -1)
    count, channels = frames.shape
    padded = np.pad(frames, [(3, 0), (0, 0)])
    bits = [_long(value) for value in (_SIGNED_16_LITTLE_ENDIAN, channels, _BLOCK, 0, 0, 0)]
    for number, start in enumerate(range(0, count, _BLOCK)):
        if count - start < _BLOCK:
            bits.append(_rice(_BLOCK_SIZE, 2) + _long(count - start))
        bits += [_block(each, number % 4) for each in padded[start : start + _BLOCK + 3].T]
    stream = "".join(bits) + _rice(_QUIT, 2)
    stream += "0" * (-len(stream) % 32)
    header = (
        f"NIST_1A\n   1024\nchannel_count -i {channels}\nsample_count -i {stated_count or count}\n"
        f"sample_rate -i {rate}\nsample_n_bytes -i 2\nsample_byte_format -s2 01\n"
        "sample_coding -s26 pcm,embedded-shorten-v2.00\nend_head\n"
    )
    return header.encode().ljust(1024) + b"ajkg\2" + int(stream, 2).to_bytes(len(stream) // 8)
