"""Kaldi's archives and tables."""

import os
import struct
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import IO

from vtlnkit.arrays import Floats


def table(values: Mapping[str, str]) -> bytes:
    """Kaldi wants keys in the order of their bytes, which in UTF-8 is that of their characters."""
    return "".join(f"{key} {values[key]}\n" for key in sorted(values)).encode()


def warp_table(alphas: Mapping[str, float]) -> bytes:
    """Kaldi puts the filter for f at f / vtln_warp, so its factor is our alpha."""
    return table({key: f"{alpha:g}" for key, alpha in alphas.items()})


def speaker_tables(speakers: Mapping[str, str]) -> dict[str, bytes]:
    """`speakers` has each utterance's."""
    utterances = defaultdict(list)
    for utterance in sorted(speakers):
        utterances[speakers[utterance]].append(utterance)
    listed = {speaker: " ".join(names) for speaker, names in utterances.items()}
    return {"utt2spk": table(speakers), "spk2utt": table(listed)}


class Archive:
    """A binary archive of float32 matrices."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._offsets: dict[str, int] = {}

    def add(self, key: str, matrix: Floats) -> None:
        self._file.write(f"{key} ".encode())
        self._offsets[key] = self._file.tell()
        rows, columns = matrix.shape
        # Each integer follows its size in bytes.
        self._file.write(b"\0BFM " + struct.pack("<bibi", 4, rows, 4, columns))
        self._file.write(matrix.astype("<f4").tobytes())

    def script(self, path: Path) -> bytes:
        """The scp file for this archive, once it lies at `path`."""
        entries = sorted(self._offsets.items())
        return b"".join(
            b"%s %s:%d\n" % (key.encode(), os.fsencode(path), at) for key, at in entries
        )
