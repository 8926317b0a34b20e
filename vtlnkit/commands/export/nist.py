"""The trn and CTM files of NIST's scoring toolkit."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO

from vtlnkit.commands.export.tiers import Interval
from vtlnkit.commands.names import percent_encoded
from vtlnkit.hmm.alignment import Words
from vtlnkit.report.text import seconds_text

# To sclite these mark alternatives, optional and empty words, comments, tags and the id.
_SYNTAX = re.compile(r"[%(){}@;*\\]")


def trn_files(
    sides: Mapping[str, Mapping[str, Words]], speakers: Mapping[str, str]
) -> Iterator[tuple[str, bytes]]:
    """Each side's name and file. `speakers` has each utterance's.

    sclite ignores the case of ASCII letters only, so all forms of a word get its first spelling.
    """
    spellings: dict[str, str] = {}
    for side, transcripts in sides.items():
        lines = []
        for utterance, speaker in speakers.items():
            words = (spellings.setdefault(word.casefold(), word) for word in transcripts[utterance])
            # sclite takes what comes before the first hyphen for the speaker.
            label = f"({_escaped(speaker).replace('-', '%2D')}-{_escaped(utterance)})"
            lines.append(f"{' '.join(map(_escaped, words))} {label}\n")
        yield side, "".join(lines).encode()


def _escaped(text: str) -> str:
    return percent_encoded(text, _SYNTAX)


class Ctm:
    """Lines come by speaker and leave by recording and time. Meanwhile they wait on disk."""

    def __init__(self, spool: IO[bytes]) -> None:
        self._spool = spool
        self._pieces: dict[tuple[str, int], list[tuple[int, int]]] = defaultdict(list)

    def add(
        self,
        recording: str,
        channel: int,
        intervals: Iterable[Interval],
        confidences: Sequence[float] = (),
    ) -> None:
        """`confidences` are none, or one for each interval."""
        lines = []
        for position, (start, end, label) in enumerate(intervals):
            length = round(end, 6) - round(start, 6)
            times = f"{seconds_text(start)} {seconds_text(length)}"
            sixth = f" {confidences[position]:.4f}" if confidences else ""
            lines.append(f"{recording} {channel} {times} {label}{sixth}\n")
        offset = self._spool.tell()
        size = self._spool.write("".join(lines).encode())
        self._pieces[recording, channel].append((offset, size))

    def write(self, file: IO[bytes]) -> None:
        for _, pieces in sorted(self._pieces.items()):
            lines = []
            for offset, size in pieces:
                self._spool.seek(offset)
                lines += self._spool.read(size).splitlines(keepends=True)
            file.writelines(sorted(lines, key=lambda line: float(line.split()[2])))


@contextmanager
def spooled_ctm(folder: Path) -> Iterator[Ctm]:
    with TemporaryFile(dir=folder) as spool:
        yield Ctm(spool)
