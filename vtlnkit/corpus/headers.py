"""What audio headers state, and the mending of those that would make libsndfile read too little."""

import io
import re
import struct
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO, Literal

from vtlnkit.errors import UserError

_HEAD_BYTES = 1024
# Programs that write to a pipe cannot go back to fill in the length, so they state a huge one.
_SMALLEST_PLACEHOLDER_LENGTH = 0x7F000000
# Less than this after a WAV file's samples is padding.
_LEAST_UNSTATED_BYTES = 4096
_UNKNOWN_LENGTH = b"\xff" * 4
_CHUNK_NAME = re.compile(rb"[A-Za-z_][\w ]{3}")
_SPHERE_INTEGER = re.compile(rb"^(\w+) -i (\d+)", re.MULTILINE)
_LAYER_3_FRAME = re.compile(rb"\xff[\xe2\xe3\xf2\xf3\xfa\xfb][^\xf0-\xff].", re.DOTALL)
_MPEG_1_RATES = (44100, 48000, 32000, 0)
_MOST_MP3_FRAMES = 1 << 24

ByteOrder = Literal["little", "big"]


@dataclass(frozen=True)
class Header:
    kind: Literal["headerless", "shorten", "old shorten", "other"] = "other"
    stated_share: float = 1.0
    """The bytes of audio that the header states, over those that the file has, if that is more."""
    mended_start: bytes = b""
    """For a WAV file whose stated length leaves out samples, the start that it should have."""


def read_header(path: Path, size: int, *, may_be_raw: bool = False) -> Header:
    """Refuses a file of `size` bytes that plainly holds no audio."""
    if size == 0:
        raise UserError(f"{path}: the file is empty. Replace it or leave it out.")
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
        if head.startswith(b"version https://git-lfs"):
            raise UserError(f"{path}: this is a Git LFS pointer, not audio. Run `git lfs pull`.")
        if head.startswith(b"NIST_1A"):
            if re.search(rb"^sample_coding .*shorten", head, re.MULTILINE):
                return Header(
                    "old shorten" if file.read(5) in (b"ajkg\0", b"ajkg\1") else "shorten"
                )
            return Header(stated_share=_sphere_bytes(head) / max(size - _HEAD_BYTES, 1))
        if head.startswith((b"RIFF", b"RIFX")):
            return _chunk_header(file, size, b"data", "little" if head[3:4] == b"F" else "big")
        if head.startswith(b"FORM"):
            return _chunk_header(file, size, b"SSND", "big")
    # RF64 has the lengths of the file and of its samples in a chunk of their own.
    if head.startswith(b"RF64") and head[12:16] == b"ds64" and not any(head[28:36]):
        lengths = (size - 8, max(size - head.find(b"data") - 8, 0))
        return Header(mended_start=head[:20] + struct.pack("<QQ", *lengths))
    is_known = head.startswith((b"fLaC", b"OggS", b".snd", b"RF64"))
    return Header("headerless" if may_be_raw and not is_known else "other")


def _sphere_bytes(head: bytes) -> int:
    fields = {name: int(value[:18]) for name, value in _SPHERE_INTEGER.findall(head)}
    # Some corpora count the samples of all channels together, so the channels are left out.
    return fields.get(b"sample_count", 0) * fields.get(b"sample_n_bytes", 1)


def _chunk_header(file: BinaryIO, size: int, name: bytes, order: ByteOrder) -> Header:
    """Compares the stated length of the named chunk of a WAV or AIFF file with what is there."""
    file.seek(12)
    while len(chunk := file.read(8)) == 8 and any(chunk):
        stated, start = int.from_bytes(chunk[4:], order), file.tell()
        file.seek(stated + stated % 2, 1)
        if chunk[:4] != name:
            continue
        if stated >= _SMALLEST_PLACEHOLDER_LENGTH:
            break
        unstated, after = size - start - stated, file.read(_LEAST_UNSTATED_BYTES)
        is_chunk = _CHUNK_NAME.match(after) and int.from_bytes(after[4:8], order) <= unstated
        is_sound = unstated > 0 if stated == 0 else unstated > len(after) and any(after)
        if name == b"data" and is_sound and not (is_chunk or after.startswith((b"ID3", b"TAG"))):
            file.seek(0)
            head = file.read(start)
            return Header(mended_start=head[:4] + _UNKNOWN_LENGTH + head[8:-4] + _UNKNOWN_LENGTH)
        return Header(stated_share=stated / max(size - start, 1))
    return Header()


class MendedFile(io.FileIO):
    """A file that reads as if it had another start of the same length."""

    def __init__(self, path: Path, start: bytes) -> None:
        super().__init__(path)
        self._start = start

    def readinto(self, buffer: Any) -> int:
        position, view = self.tell(), memoryview(buffer)
        count = super().readinto(view) or 0
        mended = self._start[position : position + count]
        view[: len(mended)] = mended
        return count


def mp3_of_unknown_length(data: bytes) -> bytes | None:
    """The MP3 behind a Xing frame that states a huge length; None if its own Xing frame is right.

    libsndfile stops at the stated length. Without a Xing frame, which an encoder cannot write to
    a pipe, it guesses that from the first frame. Files that were joined state the first one's.
    """
    start = 0
    while data.startswith(b"ID3", start):
        size = sum(byte << 7 * place for place, byte in enumerate(data[start + 9 : start + 5 : -1]))
        start += 10 + size
    frame = _LAYER_3_FRAME.search(data, start, start + _LEAST_UNSTATED_BYTES)
    if frame is None:
        return None
    _, version, rates, mode = frame[0]
    is_mpeg_1, is_mono = version >> 3 & 3 == 3, mode >> 6 == 3
    side_bytes = (17 if is_mono else 32) if is_mpeg_1 else (9 if is_mono else 17)
    xing = data[frame.end() + side_bytes :][:16]
    if xing.startswith((b"Xing", b"Info")):
        # The flags say whether the counts of frames and bytes follow.
        end = frame.start() + int.from_bytes(xing[12:]) if xing[7:8] and xing[7] & 3 == 3 else None
        following = data[end:].removeprefix(data[end:][:128] * data.startswith(b"TAG", end))
        if end is None or not (following.startswith(b"ID3") or _LAYER_3_FRAME.match(following)):
            return None
    rate = _MPEG_1_RATES[rates >> 2 & 3] >> {3: 0, 2: 1, 0: 2}[version >> 3 & 3]
    if rate == 0:
        return None
    # Bit rate number 9 is 128 kbit/s in MPEG-1, and 80 kbit/s in MPEG-2.
    frame_bytes = (144 * 128_000 if is_mpeg_1 else 72 * 80_000) // rate
    head = bytes([0xFF, version | 1, 0x90 | rates & 0x0C, mode]) + bytes(side_bytes)
    own_xing = head + b"Xing" + (1).to_bytes(4) + _MOST_MP3_FRAMES.to_bytes(4)
    return own_xing.ljust(frame_bytes, b"\0") + data[frame.start() :]
