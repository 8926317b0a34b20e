"""The frames of MP3 files, sorted into streams that libsndfile decodes whole and in time.

An encoder starts a stream with a Xing frame, which states its length and the silence that the
encoder added at each end. libsndfile trusts the first such frame for the whole file. That loses
all but the first of several files that were joined with `cat`. And where there is no Xing frame,
as in a file that was written to a pipe, it guesses the length from the first frame.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import BinaryIO, NamedTuple

_LAYER_3_HEADER = re.compile(rb"\xff[\xe2\xe3\xf2\xf3\xfa\xfb][\x10-\xef].", re.DOTALL)
_HEADER_OR_TAG = re.compile(_LAYER_3_HEADER.pattern + rb"|ID3[\2-\4]\0.[\0-\x7f]{4}", re.DOTALL)
_TAGS = (b"ID3", b"TAG", b"APETAGEX", b"LYRICS")
# From ISO/IEC 11172-3 and 13818-3, in Hz and kbit/s.
_MPEG_1_RATES = (44100, 48000, 32000, 0)
_MPEG_1_BIT_RATES = (0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320)
_MPEG_2_BIT_RATES = (0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160)
_ID3_HEADER_BYTES = 10
_MOST_PADDING_BYTES = 4096
_FRAMES_THAT_PROVE_MP3 = 3
_LARGEST_FRAME_BYTES = 1441


@dataclass(frozen=True)
class Stream:
    """What one run of an encoder wrote."""

    data: bytes
    """Whole frames, after a Xing frame that states their true number."""
    missing_samples: int
    """How many more samples in each channel the encoder's own Xing frame stated."""


class _Frame(NamedTuple):
    size: int
    """The frame's length in bytes with its header. A Xing tag would be at byte `xing_offset`."""
    xing_offset: int
    sample_rate: int
    is_mono: bool
    samples: int


def is_mp3(file: BinaryIO) -> bool:
    """Whether the file starts with frames of MPEG layer 3, after any ID3 tags and their padding."""
    start = file.seek(0)
    while (head := file.read(_ID3_HEADER_BYTES)).startswith(b"ID3"):
        start = file.seek(start + _id3_size(head))
    file.seek(start)
    data = file.read(_MOST_PADDING_BYTES + _FRAMES_THAT_PROVE_MP3 * _LARGEST_FRAME_BYTES)
    position = len(data) - len(data.lstrip(b"\0")) if start else 0
    for _ in range(_FRAMES_THAT_PROVE_MP3):
        if (frame := _frame(data[position : position + 4])) is None:
            return False
        position += frame.size
    return True


def streams_of(data: bytes) -> Iterator[Stream]:
    """The streams of a file in order, without its tags and without what is not a whole frame."""
    xing, frames, stated, kind = b"", list[memoryview](), 0, None
    for frame, content in _frames(data):
        is_xing = bytes(content[frame.xing_offset :][:4]) in (b"Xing", b"Info")
        is_other_kind = kind != (frame.sample_rate, frame.is_mono)
        is_after_the_end = 0 < stated == len(frames) and _needs_no_earlier_frame(content)
        if is_xing or is_other_kind or is_after_the_end:
            if frames:
                yield _stream(xing, frames, stated)
            xing, frames, kind = b"", [], (frame.sample_rate, frame.is_mono)
            # The name is followed by 4 bytes of flags, the last of which promises the count.
            fields = content[frame.xing_offset + 4 :]
            stated = int.from_bytes(fields[4:8]) if is_xing and fields[3:4] and fields[3] & 1 else 0
            xing = bytes(content) if stated else b""
        if not is_xing:
            frames.append(content)
    if frames:
        yield _stream(xing, frames, stated)


def _frames(data: bytes) -> Iterator[tuple[_Frame, memoryview]]:
    position, expected, view = 0, -1, memoryview(data)
    while found := _HEADER_OR_TAG.search(data, position):
        start = found.start()
        if found[0].startswith(b"ID3"):
            position = start + _id3_size(found[0])
            continue
        frame, position = _frame(found[0]), start + 1
        if frame is None or (end := start + frame.size) > len(data):
            continue
        # Bytes that only look like a header are neither where one is due, nor followed by one.
        if start == expected or _frame(data[end : end + 4]) or data.startswith(_TAGS, end):
            yield frame, view[start:end]
            position = expected = end


@lru_cache(maxsize=1024)
def _frame(header: bytes) -> _Frame | None:
    if not _LAYER_3_HEADER.fullmatch(header):
        return None
    version, is_mono = header[1] >> 3 & 3, header[3] >> 6 == 3
    is_mpeg_1 = version == 3
    sample_rate = _MPEG_1_RATES[header[2] >> 2 & 3] >> {3: 0, 2: 1, 0: 2}[version]
    if sample_rate == 0:
        return None
    bit_rate = 1000 * (_MPEG_1_BIT_RATES if is_mpeg_1 else _MPEG_2_BIT_RATES)[header[2] >> 4]
    samples, padding = 1152 if is_mpeg_1 else 576, header[2] >> 1 & 1
    side_bytes = (17 if is_mono else 32) if is_mpeg_1 else (9 if is_mono else 17)
    size = samples // 8 * bit_rate // sample_rate + padding
    return _Frame(size, 4 + side_bytes, sample_rate, is_mono, samples)


def _needs_no_earlier_frame(content: memoryview) -> bool:
    """A frame's first field, after any checksum, says how far back its data starts."""
    has_checksum = not content[1] & 1
    return content[6 if has_checksum else 4] == 0


def _id3_size(head: bytes) -> int:
    """The length is written in the lower 7 bits of each of 4 bytes."""
    stated = sum((byte & 0x7F) << 7 * place for place, byte in enumerate(reversed(head[6:10])))
    return _ID3_HEADER_BYTES + stated


def _stream(xing: bytes, frames: list[memoryview], stated: int) -> Stream:
    _, version, rates, mode = frames[0][:4]
    # A new Xing frame has bit rate number 9, which makes it large enough at any sample rate.
    header = xing[:4] or bytes([0xFF, version | 1, 0x90 | rates & 0x0C, mode])
    frame = _frame(header)
    assert frame, "the header is that of a frame, or differs from one only in its bit rate"
    flags = frame.xing_offset + 4
    mended = bytearray(xing or header.ljust(frame.xing_offset, b"\0") + b"Xing\0\0\0\1")
    mended = mended.ljust(frame.size, b"\0")
    mended[flags + 4 : flags + 8] = len(frames).to_bytes(4)
    if mended[flags + 3] & 2:
        # The decoder complains on standard error if the number of bytes is wrong.
        mended[flags + 8 : flags + 12] = ((frame.size + sum(map(len, frames))) % 2**32).to_bytes(4)
    missing = max(stated - len(frames), 0) * frame.samples
    return Stream(b"".join([mended[: frame.size], *frames]), missing)
