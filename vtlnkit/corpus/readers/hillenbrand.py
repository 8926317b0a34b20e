"""The /hVd/ words of Hillenbrand et al. (1995): `m01ae.wav` is group, talker and vowel."""

import re
from pathlib import Path

from vtlnkit.corpus.readers.layout import has_named_files, read_named_files
from vtlnkit.corpus.utterance import Corpus, Utterance

_NAME = re.compile(r"([mwbg]\d\d)(ae|ah|aw|eh|ei|er|ih|iy|oa|oo|uh|uw)")
_GROUPS = {"m": "man", "w": "woman", "b": "boy", "g": "girl"}


def is_at(path: Path) -> bool:
    return has_named_files(path, _utterance)


def read(path: Path, split: str | None, *, transcripts: bool) -> Corpus:
    return read_named_files(path, _utterance, example="m01ae.wav")


def _utterance(file: Path) -> Utterance | None:
    name = _NAME.fullmatch(file.stem.lower())
    if name is None:
        return None
    speaker, vowel = name.groups()
    group = _GROUPS[speaker[0]]
    return Utterance(file.stem, speaker, file, (vowel,), group, labels={"vowel": vowel})
