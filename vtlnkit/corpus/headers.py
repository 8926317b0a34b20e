"""What audio headers state, and the mending of those that would make libsndfile read too little."""

import io
import re
import struct
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO, Literal

from vtlnkit.corpus.mp3 import is_mp3
from vtlnkit.errors import UserError

_HEAD_BYTES = 1024
# Programs that write to a pipe cannot go back to fill in the length, so they state a huge one.
_SMALLEST_PLACEHOLDER_LENGTH = 0x7F000000
# Less than this after a WAV file's samples is padding.
_LEAST_UNSTATED_BYTES = 4096
_UNKNOWN_LENGTH = b"\xff" * 4
_CHUNK_NAME = re.compile(rb"[A-Za-z_][\w ]{3}")
_SPHERE_INTEGER = re.compile(rb"^(\w+) -i (\d+)", re.MULTILINE)

ByteOrder = Literal["little", "big"]


@dataclass(frozen=True)
class Header:
    kind: Literal["headerless", "shorten", "old shorten", "mp3", "other"] = "other"
    stated_share: float = 1.0
    """The bytes of audio that the header states, over those that the file has, if that is more."""
    mended_start: bytes = b""
    """Corrected first bytes for a WAV file whose header states fewer samples than it holds."""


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
        if is_mp3(file):
            return Header("mp3")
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
