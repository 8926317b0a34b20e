"""A pronunciation for each word of the transcripts: the user's, the system's, or a guess."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from vtlnkit.corpus.messages import some_of
from vtlnkit.errors import UserError
from vtlnkit.hmm.alignment import Words
from vtlnkit.hmm.segments import phone_name
from vtlnkit.hmm.topology import Topology
from vtlnkit.language.lexicon import Phones, Pronunciations, match_case
from vtlnkit.language.unknown_words import GARBAGE, Pronounced
from vtlnkit.recognizer.hmm_recognizer import HmmRecognizer

_STRESS = re.compile(r"(?<=\D)[012]$|[\u02c8\u02cc]")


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

    def spoken(self, words: Words) -> tuple[list[int], list[int]]:
        """The positions of the words that can be aligned, and the gaps that the others leave."""
        kept, gaps = list[int](), list[int]()
        for position, word in enumerate(words):
            if word in self.spellings:
                kept.append(position)
            else:
                gaps.append(len(kept))
        return kept, gaps


def find_pronunciations(
    transcripts: Iterable[Words],
    recognizer: HmmRecognizer,
    users: Pronunciations,
    users_path: Path | None,
) -> Vocabulary:
    """A word in the `users` lexicon has only the pronunciations that are given there."""
    counts = Counter(word for words in transcripts for word in words)
    topology = recognizer.scorer.topology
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
    return Vocabulary(spellings, added, labels, unknown, counts)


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
    """The variants that the model can say, if need be without stress, each with its own labels."""
    found: dict[Phones, Phones] = {}
    for written in variants:
        said = tuple(label if label in phones else _STRESS.sub("", label) for label in written)
        if all(phone in phones for phone in said):
            found.setdefault(said, written)
    return found
