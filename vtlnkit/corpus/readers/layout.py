"""What a reader module provides, and the part shared by corpora that are only named files."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Protocol

from vtlnkit.corpus.folders import audio_below
from vtlnkit.corpus.messages import no_such_split, some_of
from vtlnkit.corpus.utterance import Corpus, Utterance
from vtlnkit.errors import UserError

NameParser = Callable[[Path], Utterance | None]
"""The utterance that a file's path describes, or None if the path is not of the layout."""


class Layout(Protocol):
    def is_at(self, path: Path) -> bool:
        """Whether `path` seems to hold a corpus of this layout."""

    def read(self, path: Path, split: str | None, *, transcripts: bool) -> Corpus:
        """The utterances of one split or of all, in any order. `path` is absolute and exists.

        Without `transcripts`, their files need not be read, and their faults do not matter.
        """


def has_named_files(path: Path, parse: NameParser) -> bool:
    return path.is_dir() and any(map(parse, audio_below(path)))


def read_named_files(path: Path, parse: NameParser, *, example: str) -> Corpus:
    """The utterances of the audio files below `path`, with a warning about the other audio."""
    parsed = [(file, parse(file)) for file in audio_below(path)]
    utterances = tuple(utterance for _, utterance in parsed if utterance)
    if not utterances:
        raise UserError(f"{path}: no audio files named like {example}. Check `path` and `corpus`.")
    strays = some_of(str(file.relative_to(path)) for file, utterance in parsed if not utterance)
    warning = f"{path}: left out audio that is not named like {example}: {strays}."
    return Corpus(utterances, (warning,) if strays else ())


def keep_split(corpus: Corpus, path: Path, split: str | None) -> Corpus:
    """The utterances whose `split` label is the given one, in any letter case."""
    if split is None:
        return corpus
    kept = [u for u in corpus.utterances if u.labels.get("split", "").lower() == split.lower()]
    if not kept:
        splits = {u.labels["split"] for u in corpus.utterances if "split" in u.labels}
        raise UserError(*corpus.problems, *no_such_split(path, split, splits).problems)
    return replace(corpus, utterances=tuple(kept))
