"""Corpora whose file names say everything: FSDD, Hillenbrand's vowels and TIDIGITS."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from vtlnkit.corpus.folders import audio_below
from vtlnkit.corpus.ids import id_from_stem
from vtlnkit.corpus.messages import some_of
from vtlnkit.corpus.selection import keep_split
from vtlnkit.corpus.spec import CorpusSpec
from vtlnkit.corpus.utterance import Corpus, Utterance
from vtlnkit.errors import UserError

_FSDD_NAME = re.compile(r"([0-9])_(.+)_([0-9]+)")
_FSDD_FIRST_TRAINING_TAKE = 5
# People add their own recordings to the folder, and the names say nothing about a group.
_FSDD_MEN = ("george", "jackson", "lucas", "nicolas", "theo", "yweweler")
_HILLENBRAND_NAME = re.compile(r"([mwbg]\d\d)(ae|ah|aw|eh|ei|er|ih|iy|oa|oo|uh|uw)")
_HILLENBRAND_GROUPS = {"m": "man", "w": "woman", "b": "boy", "g": "girl"}
_TIDIGITS_NAME = re.compile(r"(train|test)/(man|woman|boy|girl)/([^/]+)/([1-9zo]+)([ab])")
_DIGIT_NAMES = ("ONE", "TWO", "THREE", "FOUR", "FIVE", "SIX", "SEVEN", "EIGHT", "NINE")
_TIDIGITS_WORDS = dict(zip("zo123456789", ("ZERO", "OH", *_DIGIT_NAMES), strict=True))


@dataclass(frozen=True)
class NamedFiles:
    parse: Callable[[Path], Utterance | None]
    """The utterance that a file's path describes, or None if the path is not of the layout."""
    example: str

    def is_at(self, path: Path) -> bool:
        return path.is_dir() and any(map(self.parse, audio_below(path)))

    def read(self, path: Path, spec: CorpusSpec, *, transcripts: bool) -> Corpus:
        """The utterances of the audio files below `path`, with a warning about the other audio."""
        parsed = [(file, self.parse(file)) for file in audio_below(path)]
        utterances = tuple(utterance for _, utterance in parsed if utterance)
        if not utterances:
            raise UserError(
                f"{path}: no audio files named like {self.example}. Check `path` and `corpus`."
            )
        strays = [str(file.relative_to(path)) for file, utterance in parsed if not utterance]
        warning = (
            f"{path}: left out audio that is not named like {self.example}: {some_of(strays)}."
        )
        rejected = {
            id_from_stem(name): f"{name}: is not named like {self.example}." for name in strays
        }
        corpus = Corpus(utterances, (warning,) if strays else (), rejected=rejected)
        return keep_split(corpus, path, spec.split)


def _fsdd(file: Path) -> Utterance | None:
    """The Free Spoken Digit Dataset: `7_theo_32.wav` is digit, speaker and take."""
    name = _FSDD_NAME.fullmatch(id_from_stem(file.stem))
    if name is None:
        return None
    digit, speaker, take = name.groups()
    labels = {"take": take, "split": "train" if int(take) >= _FSDD_FIRST_TRAINING_TAKE else "test"}
    group = "man" if speaker in _FSDD_MEN else None
    return Utterance(name[0], speaker, file, (digit,), group, labels=labels)


def _hillenbrand(file: Path) -> Utterance | None:
    """The /hVd/ words of Hillenbrand et al. (1995): `m01ae.wav` is group, talker and vowel."""
    name = _HILLENBRAND_NAME.fullmatch(file.stem.lower())
    if name is None:
        return None
    speaker, vowel = name.groups()
    group = _HILLENBRAND_GROUPS[speaker[0]]
    return Utterance(file.stem, speaker, file, (vowel,), group, labels={"vowel": vowel})


def _tidigits(file: Path) -> Utterance | None:
    """`{train,test}/{man,woman,boy,girl}/<speaker>/<digits><a|b>.wav`, at any depth."""
    name = _TIDIGITS_NAME.fullmatch("/".join((*file.parts[-4:-1], file.stem)).lower())
    if name is None:
        return None
    split, group, code, digits, production = name.groups()
    # The same code is given to speakers of different groups.
    speaker = f"{group}_{id_from_stem(code)}"
    words = tuple(_TIDIGITS_WORDS[digit] for digit in digits)
    labels = {"split": split, "production": production, "length": str(len(words))}
    return Utterance(f"{speaker}_{digits}{production}", speaker, file, words, group, labels=labels)


FSDD = NamedFiles(_fsdd, "7_theo_32.wav")
HILLENBRAND = NamedFiles(_hillenbrand, "m01ae.wav")
TIDIGITS = NamedFiles(_tidigits, "train/man/ae/12za.wav")
