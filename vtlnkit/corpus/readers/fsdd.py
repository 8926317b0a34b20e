"""The Free Spoken Digit Dataset: `7_theo_32.wav` is digit, speaker and take."""

import re
from pathlib import Path

from vtlnkit.corpus.ids import id_from_stem
from vtlnkit.corpus.readers.layout import has_named_files, keep_split, read_named_files
from vtlnkit.corpus.utterance import Corpus, Utterance

_NAME = re.compile(r"([0-9])_(.+)_([0-9]+)")
_FIRST_TRAINING_TAKE = 5
# People add their own recordings to the folder, and the names say nothing about a group.
_MEN = ("george", "jackson", "lucas", "nicolas", "theo", "yweweler")


def is_at(path: Path) -> bool:
    return has_named_files(path, _utterance)


def read(path: Path, split: str | None, *, transcripts: bool) -> Corpus:
    return keep_split(read_named_files(path, _utterance, example="7_theo_32.wav"), path, split)


def _utterance(file: Path) -> Utterance | None:
    name = _NAME.fullmatch(id_from_stem(file.stem))
    if name is None:
        return None
    digit, speaker, take = name.groups()
    labels = {"take": take, "split": "train" if int(take) >= _FIRST_TRAINING_TAKE else "test"}
    group = "man" if speaker in _MEN else None
    return Utterance(name[0], speaker, file, (digit,), group, labels=labels)
