"""The recogniser in which a hybrid and Whisper's decoder choose each sentence together."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import ClassVar, Self

import numpy as np

from vtlnkit.decoder.hypotheses import n_best
from vtlnkit.frontend.warps import NO_WARP
from vtlnkit.frontend.whisper import SAMPLE_RATE
from vtlnkit.hmm.alignment import Words
from vtlnkit.hmm.grammars import transcript_graph
from vtlnkit.hmm.search import BestPath, viterbi
from vtlnkit.hmm.topology import Pronunciation, Topology
from vtlnkit.language.ngram_table import SENTENCE_END
from vtlnkit.language.unknown_words import GARBAGE, Guesser
from vtlnkit.neural.hub import Pretrained
from vtlnkit.neural.settings import PretrainedSettings
from vtlnkit.normalize.scorer import Scored
from vtlnkit.recognizer.decoders import LatticePath, words_of
from vtlnkit.recognizer.grammar import Language, Search
from vtlnkit.recognizer.hmm_recognizer import HmmRecognizer
from vtlnkit.recognizer.interface import Speaker
from vtlnkit.recognizer.joint_search import (
    LISTED_SENTENCES,
    Candidates,
    JointSettings,
    Scores,
    Sentence,
    joint_search,
)
from vtlnkit.recognizer.pretrained import WINDOW_SECONDS, resampled


class Vocabulary:
    """Turns the plain words of the joint search into the hybrid's, and scores them by the grammar.

    Under an n-gram, Whisper may bring words that the n-gram or even the lexicon lacks. Each
    speaker has a vocabulary of their own, so that no result depends on who was decoded before.
    """

    def __init__(
        self, topology: Topology, language: Language, guesser: Guesser, unknown_word: float
    ) -> None:
        self._lexicon: dict[str, tuple[Pronunciation, ...]] = dict(topology.lexicon)
        self.topology = replace(topology, lexicon=self._lexicon)
        """The hybrid's topology, whose lexicon gains the words that have to be guessed."""
        self._language, self._unknown_word = language, unknown_word
        self._guesser = guesser
        others = [w for w, variants in topology.lexicon.items() if GARBAGE not in variants]
        known = [*others, *language.words] if language.ngrams else language.words
        self._spelling = {word.lower(): word for word in known}
        self._is_upper = 2 * sum(word.isupper() for word in known) > len(known)

    def learn(self, sentences: Sequence[Sentence]) -> None:
        """Guess the pronunciations of the new words in Whisper's own sentences."""
        new = {word for sentence in sentences for word in sentence} - self._spelling.keys()
        for word in sorted(new) if self._language.ngrams else ():
            phones = self._guesser.pronounce(word).phones
            if phones and self.topology.units.keys() >= {*phones}:
                self._lexicon[spelt := word.upper() if self._is_upper else word] = (phones,)
                self._spelling[word] = spelt

    def words(self, sentence: Sentence) -> Words | None:
        """Spell a sentence as the lexicon does. None if the grammar does not allow it."""
        if self._language.isolated and len(sentence) != 1:
            return None
        if not all(word in self._spelling for word in sentence):
            return None
        return tuple(self._spelling[word] for word in sentence)

    def scores(
        self, align: Callable[[Words], BestPath | None], sentence: Sentence
    ) -> Scores | None:
        words = self.words(sentence)
        if not words or (path := align(words)) is None:
            return None
        return Scores(path.log_likelihood, self._log_probability(words))

    def _log_probability(self, words: Words) -> float:
        if (ngrams := self._language.ngrams) is None:
            return -len(words) * math.log(len(self._language.words))
        ids = [ngrams.index.get(word, -1) for word in (*words, SENTENCE_END)]
        known = float(ngrams.log_probabilities(np.array(ids)).sum())
        return known + self._unknown_word * ids.count(-1)


@dataclass(frozen=True, kw_only=True)
class CombinedRecognizer(HmmRecognizer):
    """A hybrid and Whisper that choose each sentence together.

    The hybrid alone aligns and adapts, and it alone decodes an utterance of over 30 s.
    """

    longest_seconds: ClassVar[float] = WINDOW_SECONDS

    whisper: Pretrained
    pretrained: PretrainedSettings
    joint: JointSettings
    language: Language | None = None
    guesser: Guesser | None = None

    @classmethod
    def of(
        cls,
        hybrid: HmmRecognizer,
        whisper: Pretrained,
        pretrained: PretrainedSettings,
        joint: JointSettings,
    ) -> Self:
        return cls(**vars(hybrid), whisper=whisper, pretrained=pretrained, joint=joint)

    def with_search(self, search: Search) -> Self:
        settings = search.settings.model_copy(update={"lattices": True, "minimum_risk": False})
        ready = super().with_search(Search(search.language, settings))
        guesser = Guesser(ready.scorer.topology.lexicon, GARBAGE)
        return replace(ready, language=search.language, guesser=guesser)

    def decode(self, speaker: Speaker) -> list[BestPath | None]:
        from vtlnkit.neural.judge import judges
        from vtlnkit.neural.listening import Whisper

        paths, waveforms = (
            super().decode(speaker),
            resampled(speaker.waveforms, speaker.frontend.sample_rate),
        )
        # Where the hybrid hears no word, Whisper would only invent some.
        asked = [
            index
            for index, (path, samples) in enumerate(zip(paths, waveforms, strict=True))
            if path and path.words and len(samples) <= WINDOW_SECONDS * SAMPLE_RATE
        ]
        adaptations = [speaker.adaptations[index] for index in asked]
        scored = self.scorer.scores(speaker.speech.part(asked), adaptations) if asked else iter(())
        warps = [adaptation.warp or NO_WARP for adaptation in adaptations]
        assert self.language and self.guesser, "`with_search` comes first"
        known = self.scorer.topology, self.language, self.guesser
        vocabulary = Vocabulary(*known, self.joint.unknown_word)
        found: dict[int, BestPath | None] = {}
        whisper = Whisper(self.whisper, self.pretrained)
        for judge in judges(whisper, [waveforms[index] for index in asked], warps):
            batch = asked[len(found) :][: len(judge)]
            aligners = [
                cache(partial(self._align, vocabulary.topology, next(scored))) for _ in batch
            ]
            utterances = [
                Candidates(
                    self._listed(paths[index]), partial(vocabulary.scores, align), len(samples)
                )
                for index, align in zip(batch, aligners, strict=True)
                for samples in [waveforms[index]]
            ]
            best = joint_search(judge, utterances, self.joint, vocabulary.learn)
            for index, align, sentence in zip(batch, aligners, best, strict=True):
                words = vocabulary.words(sentence)
                found[index] = align(words) if words else paths[index]
        # No lattice holds these sentences, so none is handed on.
        return [
            path and BestPath(path.log_likelihood, path.segments, path.states)
            for path in (found.get(index, own) for index, own in enumerate(paths))
        ]

    def _listed(self, path: BestPath | None) -> list[Sentence]:
        paths = n_best(path.lattice, LISTED_SENTENCES) if isinstance(path, LatticePath) else [path]
        return [tuple(word.lower() for word in words_of(path)) for path in paths]

    def _align(self, topology: Topology, scored: Scored, words: Words) -> BestPath | None:
        # Few of these sentences come twice, so they would only crowd the cache of graphs.
        graph = transcript_graph.__wrapped__(topology, words)
        columns = scored.scores.take(graph.densities, axis=1)
        return viterbi(graph, scored.transitions, columns, beam=self.alignment_beam)
