"""A pronunciation for each word of the transcripts: the user's, the system's, or a guess."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

from vtlnkit.corpus.messages import some_of
from vtlnkit.corpus.words import is_unclear
from vtlnkit.errors import UserError
from vtlnkit.hmm.alignment import Words
from vtlnkit.hmm.segments import phone_name
from vtlnkit.hmm.topology import Topology
from vtlnkit.language.lexicon import Phones, Pronunciations, match_case
from vtlnkit.language.number_phrases import PhraseReadings, phrase_readings
from vtlnkit.language.numbers import readings as number_readings
from vtlnkit.language.unknown_words import GARBAGE, Pronounced
from vtlnkit.recognizer.aligning.readings import Readings
from vtlnkit.recognizer.hmm_recognizer import HmmRecognizer

_STRESS = re.compile(r"(?<=\D)[012]$|[\u02c8\u02cc]")
_DIGIT_NAMES = ("one", "two", "three", "four", "five", "six", "seven", "eight", "nine")
# These make up over a tenth of most English text, and are rare in other languages.
_COMMON_ENGLISH = ("the", "and", "of", "you", "that", "it", "with", "they", "this", "have", "she")
_SHARE_OF_COMMON_WORDS = 0.06


@dataclass(frozen=True)
class Vocabulary:
    spellings: Mapping[str, str]
    """Each written word that has a pronunciation, as the aligner's lexicon spells it."""
    added: Pronunciations
    """What the system's lexicon needs besides, in the model's phones."""
    labels: Mapping[tuple[str, Phones], Phones]
    """The user's own labels for a pronunciation in `added`, which may mark stress."""
    unknown: Mapping[str, Pronounced]
    counts: Mapping[str, int]
    numbers: Mapping[str, Readings]
    """The readings of each token with digits, in words that are in `spellings`."""

    def readings(self, tokens: Words) -> list[Readings]:
        """The ways to say each token. Unclear speech and unpronounceable words have none."""
        found: list[Readings] = [
            ((token,),) if token in self.spellings else self.numbers.get(token, ())
            for token in tokens
        ]
        for index, number, readings, are_likelier in phrase_readings(tokens):
            if number in self.numbers:
                own, more = found[index], _sayable(readings, self.spellings)
                found[index] = [*dict.fromkeys([*more, *own] if are_likelier else [*own, *more])]
        return found

    def spelt_readings(self, tokens: Words) -> list[Readings]:
        """The ways to read a token aloud, with the words spelt as in the aligner's lexicon."""
        return [
            [tuple(map(self.spellings.__getitem__, words)) for words in readings]
            for readings in self.readings(tokens)
        ]


def find_pronunciations(
    transcripts: Iterable[Words],
    recognizer: HmmRecognizer,
    users: Pronunciations,
    users_path: Path | None,
) -> Vocabulary:
    """A word in the `users` lexicon has only the pronunciations that are given there."""
    counts, phrases = Counter[str](), list[PhraseReadings]()
    for words in transcripts:
        counts.update(words)
        phrases += phrase_readings(words)
    topology = recognizer.scorer.topology
    for token in filter(is_unclear, counts.keys() - match_case(counts, users)):
        del counts[token]
    numbers, in_phrases = _number_readings(counts, phrases, {**topology.lexicon, **users})
    for token, readings in numbers.items():
        counts.update(dict.fromkeys(chain(*readings), counts.pop(token)))
    counts.update(in_phrases - counts.keys())
    from_user = match_case(counts, users)
    # Training gave such words the garbage phone. They are listed again, and not aligned.
    spellings = {
        word: spelling
        for word, spelling in match_case(counts, topology.lexicon).items()
        if topology.lexicon[spelling] != (GARBAGE,)
    }
    spellings |= {word: entry for word, entry in from_user.items() if users[entry] != (GARBAGE,)}
    used = sorted({entry for entry in from_user.values() if users[entry] != (GARBAGE,)})
    in_model = {word: _in_phones(users[word], topology.units) for word in used}
    if unsayable := [word for word in used if not in_model[word]]:
        raise _lacks_phones({word: users[word][0] for word in unsayable}, topology, users_path)
    added = {word: tuple(in_model[word]) for word in used}
    labels = {(word, said): written for word in used for said, written in in_model[word].items()}
    missing = [word for word in counts if word not in spellings]
    guesses = recognizer.pronounce(missing) if missing else {}
    unguessed = Pronounced(GARBAGE, "garbage", "the system has none for it")
    unknown = {word: guesses.get(word, unguessed) for word in missing}
    for word, (guess, source, _) in unknown.items():
        if source != "garbage":
            spellings[word], added[word] = word, (guess,)
    numbers = {token: _sayable(readings, spellings) for token, readings in numbers.items()}
    return Vocabulary(spellings, added, labels, unknown, counts, numbers)


def _sayable(readings: Readings, spellings: Collection[str]) -> Readings:
    return [words for words in readings if all(word in spellings for word in words)]


def _number_readings(
    counts: Counter[str], phrases: Iterable[PhraseReadings], lexicon: Pronunciations
) -> tuple[dict[str, Readings], set[str]]:
    """The English readings of the tokens with digits that the lexicon lacks.

    A reading that needs a guessed pronunciation is kept only if the token has no other. The set has
    the lexicon's words that the `phrases` around those tokens may need.
    """
    with_digits = [token for token in counts if any(map(str.isdigit, token))]
    if not with_digits:
        return {}, set()
    known = {word.casefold() for word, variants in lexicon.items() if variants != (GARBAGE,)}
    if not _is_english(counts, known):
        return {}, set()
    found: dict[str, Readings] = {}
    for token in with_digits:
        if token.casefold() not in known and (every := number_readings(token)):
            found[token] = [words for words in every if known.issuperset(words)] or every[:1]
    needed = (chain(*phrase.readings) for phrase in phrases if phrase.number in found)
    return found, known.intersection(chain(*needed))


def _is_english(counts: Counter[str], known: Collection[str]) -> bool:
    """Whether common English words are frequent in the text, or the lexicon has English digits."""
    common = sum(count for word, count in counts.items() if word.casefold() in _COMMON_ENGLISH)
    lacking = sum(name not in known for name in _DIGIT_NAMES)
    return common > _SHARE_OF_COMMON_WORDS * counts.total() or lacking <= 1


def _lacks_phones(words: Mapping[str, Phones], topology: Topology, path: Path | None) -> UserError:
    if any(phone_name(unit) != unit for unit in topology.units):
        return UserError(
            f"{path}: this system's triphones cannot spell new words. Train it again with these "
            "words in its lexicon, or with `context: cross-word`."
        )
    labels = {label for written in words.values() for label in written}
    strange = sorted(label for label in labels if not _in_phones([(label,)], topology.units))
    return UserError(
        f"{path}: the system has no phone {some_of(strange)}, as in {some_of(words, most=3)}. "
        f"Write these words with its phones: {some_of(sorted(topology.units), most=100)}."
    )


def _in_phones(variants: Sequence[Phones], phones: Collection[str]) -> dict[Phones, Phones]:
    """The variants that the model can say, whether or not both mark stress, with their labels."""
    found: dict[Phones, Phones] = {}
    for written in variants:
        said = tuple(_model_phone(label, phones) for label in written)
        if all(phone in phones for phone in said):
            found.setdefault(said, written)
    return found


def _model_phone(label: str, phones: Collection[str]) -> str:
    """The label itself, or else the model's phone that differs from it only in stress."""
    plain = _STRESS.sub("", label)
    return next((p for p in (label, plain, f"{plain}1", f"{plain}0") if p in phones), label)
