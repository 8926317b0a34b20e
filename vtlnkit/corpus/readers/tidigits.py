"""TIDIGITS: `{train,test}/{man,woman,boy,girl}/<speaker>/<digits><a|b>.wav`, at any depth."""

import re
from pathlib import Path

from vtlnkit.corpus.ids import id_from_stem
from vtlnkit.corpus.readers.layout import has_named_files, keep_split, read_named_files
from vtlnkit.corpus.utterance import Corpus, Utterance

_NAME = re.compile(r"(train|test)/(man|woman|boy|girl)/([^/]+)/([1-9zo]+)([ab])")
_WORDS = {
    "z": "ZERO",
    "o": "OH",
    "1": "ONE",
    "2": "TWO",
    "3": "THREE",
    "4": "FOUR",
    "5": "FIVE",
    "6": "SIX",
    "7": "SEVEN",
    "8": "EIGHT",
    "9": "NINE",
}


def is_at(path: Path) -> bool:
    return has_named_files(path, _utterance)


def read(path: Path, split: str | None, *, transcripts: bool) -> Corpus:
    corpus = read_named_files(path, _utterance, example="train/man/ae/12za.wav")
    return keep_split(corpus, path, split)


def _utterance(file: Path) -> Utterance | None:
    name = _NAME.fullmatch("/".join((*file.parts[-4:-1], file.stem)).lower())
    if name is None:
        return None
    split, group, code, digits, production = name.groups()
    # The same code is given to speakers of different groups.
    speaker = f"{group}_{id_from_stem(code)}"
    words = tuple(_WORDS[digit] for digit in digits)
    labels = {"split": split, "production": production, "length": str(len(words))}
    return Utterance(f"{speaker}_{digits}{production}", speaker, file, words, group, labels=labels)
