"""Guessing a pronunciation from a spelling, with a joint-sequence model (Bisani and Ney 2008).

Kaldi's recipes call Sequitur or Phonetisaurus for this. As in Phonetisaurus (Novak, Minematsu and
Hirose 2016), the lexicon is aligned once, and the model is a Kneser-Ney n-gram of its graphones.
"""

import unicodedata
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from rapidfuzz.distance import Levenshtein

from vtlnkit.arrays import Ints
from vtlnkit.compiled import kernel
from vtlnkit.language.graphones import align_entries
from vtlnkit.language.kneser_ney import kneser_ney
from vtlnkit.language.lexicon import Phones
from vtlnkit.language.ngram_table import SENTENCE_END, SENTENCE_START
from vtlnkit.language.ngrams import Automaton, NgramModel, advance

_ORDER = 7
# The hypotheses that are kept after each letter: so many, within so many nats of the best.
_HYPOTHESES = 24
_BEAM = 12.0


def letters_of(word: str) -> str:
    """In lower case, with accents as letters of their own, and Hangul as its jamo."""
    return unicodedata.normalize("NFD", word.lower())


@dataclass(frozen=True, eq=False)
class SpellingModel:
    """Spelling to sound for the language and the phone set of one lexicon."""

    ngrams: NgramModel
    """Its words are the graphones, sorted by letter, and then `<s>` and `</s>`."""
    phones: tuple[Phones, ...]
    """Of each graphone."""
    letters: Mapping[str, tuple[int, int]]
    """Each letter's graphones, as a range."""

    @classmethod
    def train(cls, lexicon: Mapping[str, Sequence[Phones]]) -> "SpellingModel":
        """The result does not depend on the order of the lexicon's words."""
        entries = {(letters_of(word), phones) for word in lexicon for phones in lexicon[word]}
        graphones, sequences = align_entries(sorted(entries))
        start, end = len(graphones), len(graphones) + 1
        if not sequences:
            return cls(NgramModel.uniform([]), (), {})
        text = np.concatenate(
            [
                np.pad(paths, ((0, 0), (1, 1)), constant_values=(start, end)).ravel()
                for paths in sequences
            ]
        )
        names = [*map(str, range(start)), SENTENCE_START, SENTENCE_END]
        table = kneser_ney(names, text.astype(np.int32), _ORDER).table
        numbers = defaultdict(list)
        for number, (letter, _) in enumerate(graphones):
            numbers[letter].append(number)
        return cls(
            NgramModel.from_table(table),
            tuple(phones for _, phones in graphones),
            {letter: (found[0], found[-1] + 1) for letter, found in numbers.items()},
        )

    def guess(self, word: str) -> Phones:
        """The likeliest phones. There are none if the word has a letter that the lexicon lacks."""
        letters = letters_of(word)
        if not letters or not all(letter in self.letters for letter in letters):
            return ()
        ranges = np.array([self.letters[letter] for letter in letters], np.int64)
        path = np.empty(len(letters), np.int64)
        _search(self.ngrams.automaton, self.ngrams.start, len(self.phones) + 1, ranges, path)
        return tuple(phone for graphone in path for phone in self.phones[graphone])

    def errors(self, lexicon: Mapping[str, Sequence[Phones]]) -> Ints:
        """(words, 2): the phone errors against the nearest pronunciation, and that one's length."""
        counts = []
        for word, variants in lexicon.items():
            guess = self.guess(word)
            counts.append(min((Levenshtein.distance(guess, v), len(v)) for v in variants))
        return np.array(counts, np.int64).reshape(-1, 2)


@kernel
def _search(automaton: Automaton, start: int, end: int, ranges: Ints, path: Ints) -> None:
    """A Viterbi beam search for a graphone from each letter's range. It fills `path`."""
    shape = (len(ranges) + 1, _HYPOTHESES)
    scores = np.empty(shape)
    states = np.empty(shape, np.int64)
    graphones = np.empty(shape, np.int64)
    sources = np.empty(shape, np.int64)
    scores[0, 0], states[0, 0] = 0.0, start
    count, top = 1, 0
    for step in range(1, len(ranges) + 1):
        floor = scores[step - 1, top] - _BEAM
        sources_count, count, best = count, 0, -np.inf
        for source in range(sources_count):
            if scores[step - 1, source] < floor:
                continue
            for graphone in range(ranges[step - 1, 0], ranges[step - 1, 1]):
                score, state = advance(automaton, states[step - 1, source], graphone)
                score += scores[step - 1, source]
                if step == len(ranges):
                    score += advance(automaton, int(state), end)[0]
                if score < best - _BEAM:
                    continue
                # It competes with the hypothesis in the same state, or else with the worst.
                slot, worst = 0, 0
                while slot < count and states[step, slot] != state:
                    if scores[step, slot] < scores[step, worst]:
                        worst = slot
                    slot += 1
                if slot == _HYPOTHESES:
                    slot = worst
                if slot == count:
                    count += 1
                elif score <= scores[step, slot]:
                    continue
                scores[step, slot], states[step, slot] = score, state
                graphones[step, slot], sources[step, slot] = graphone, source
                if score > best:
                    best, top = score, slot
    for step in range(len(ranges), 0, -1):
        path[step - 1] = graphones[step, top]
        top = sources[step, top]
