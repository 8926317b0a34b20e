"""Faults in audio headers that libsndfile passes over in silence or explains badly."""

import re
from pathlib import Path
from typing import BinaryIO, Literal

from vtlnkit.errors import UserError

_HEAD_BYTES = 1024
# Programs that write to a pipe cannot go back to fill in the length, so they state a huge one.
_SMALLEST_PLACEHOLDER_LENGTH = 0x7F000000
_SPHERE_INTEGER = re.compile(rb"^(\w+) -i (\d+)", re.MULTILINE)


def check_header(path: Path, size: int) -> Literal["shorten", "plain"]:
    """Refuse a file of `size` bytes that is empty or cut short, and say who can decode it."""
    if size == 0:
        raise UserError(f"{path}: the file is empty. Replace it or leave it out.")
    if path.suffix.lower() == ".raw":
        raise UserError(f"{path}: raw audio does not state its sample rate. Convert it to WAV.")
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
        if head.startswith(b"version https://git-lfs"):
            raise UserError(f"{path}: this is a Git LFS pointer, not audio. Run `git lfs pull`.")
        if head.startswith(b"NIST_1A"):
            if re.search(rb"^sample_coding .*shorten", head, re.MULTILINE):
                return "shorten"
            promised = _sphere_size(head)
        elif head.startswith(b"RIFF"):
            promised = _end_of_chunk(file, b"data", "little")
        elif head.startswith(b"RIFX"):
            promised = _end_of_chunk(file, b"data", "big")
        elif head.startswith(b"FORM"):
            promised = _end_of_chunk(file, b"SSND", "big")
        else:
            return "plain"
    if size < promised:
        raise UserError(
            f"{path}: truncated; it has {size} of the {promised} bytes that its header states. "
            "Copy it again."
        )
    return "plain"


def _sphere_size(head: bytes) -> int:
    fields = {name: int(value) for name, value in _SPHERE_INTEGER.findall(head)}
    samples = fields.get(b"sample_count", 0)
    # Some corpora count the samples of all channels together, so the channels are left out.
    return _HEAD_BYTES + samples * fields.get(b"sample_n_bytes", 1)


def _end_of_chunk(file: BinaryIO, name: bytes, order: Literal["little", "big"]) -> int:
    """Where the named chunk of a WAV or AIFF file should end; 0 if the file does not say."""
    file.seek(12)
    while len(chunk := file.read(8)) == 8 and any(chunk):
        length = int.from_bytes(chunk[4:], order)
        if chunk[:4] == name:
            return file.tell() + length if length < _SMALLEST_PLACEHOLDER_LENGTH else 0
        file.seek(length + length % 2, 1)
    return 0
