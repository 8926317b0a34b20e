"""Forced alignment under everything that a system's last pass uses."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from vtlnkit.arrays import Floats
from vtlnkit.commands.export.completed import CompletedStages
from vtlnkit.commands.export.tiers import Clock, Tiers
from vtlnkit.corpus.utterance import Utterance
from vtlnkit.decoder.hypotheses import word_confidences
from vtlnkit.decoder.lattice import Lattice
from vtlnkit.experiment.shard_files import StoredSpeaker
from vtlnkit.experiment.vocabulary import respelled
from vtlnkit.hmm.alignment import Words
from vtlnkit.hmm.search import BestPath
from vtlnkit.hmm.segments import phone_segments
from vtlnkit.hmm.topology import Lexicon


class Alignment(NamedTuple):
    tiers: Tiers
    confidences: Sequence[float] = ()
    """Each word's, if the words come from a lattice."""


class Aligner:
    def __init__(self, completed: CompletedStages, hypotheses: Iterable[Words]) -> None:
        self._system, self._data = completed.system, completed.data
        recognizer = completed.training.passes[-1].load().hmms
        assert recognizer, "only mixtures have frames to export"
        self._recognizer = recognizer.with_words(_grammar_words(completed, hypotheses))
        self.tier_names = ("words", "phones") if self._system.model.units == "phone" else ("words",)

    def clock(self, utterance: Utterance) -> Clock:
        """Times are those of the file, whatever the speed that it was played at."""
        frontend, speed = self._system.frontend, self._data.spec.speed
        end = utterance.start + self._data.seconds[utterance.id] * speed
        return Clock(utterance.start, end, frontend.frame_shift / frontend.sample_rate * speed)

    def features(self, speaker: StoredSpeaker) -> list[Floats]:
        """Each utterance's, as the model scores them: warped, projected and transformed."""
        return self._recognizer.features(speaker)

    def align(
        self,
        speaker: StoredSpeaker,
        transcripts: Sequence[Words],
        clocks: Sequence[Clock],
        lattices: Mapping[str, Lattice],
    ) -> Iterator[Alignment | None]:
        """For each utterance. None if the model lacks one of its words, or they do not fit."""
        written = dict(zip(speaker.utterances, transcripts, strict=True))
        paths = self._recognizer.align(
            speaker, [*respelled(written, self._recognizer.words).values()]
        )
        for (name, words), clock, path in zip(written.items(), clocks, paths, strict=True):
            if path:
                sure = word_confidences(lattices[name], path).tolist() if lattices else ()
                yield Alignment(self._tiers(path, words, clock), sure)
            else:
                yield None if words else Alignment({tier: [] for tier in self.tier_names})

    def _tiers(self, path: BestPath, words: Words, clock: Clock) -> Tiers:
        """Words keep the transcript's letter case, which may not be the model's."""
        spelt = (
            found._replace(word=word) for found, word in zip(path.segments, words, strict=True)
        )
        tiers = {"words": clock.intervals(spelt)}
        if "phones" in self.tier_names:
            tiers["phones"] = clock.intervals(
                phone_segments(self._recognizer.scorer.topology, path)
            )
        return tiers


def _grammar_words(completed: CompletedStages, hypotheses: Iterable[Words]) -> Lexicon:
    """The recognised words that the model's lexicon lacks, with the grammar's guesses for them."""
    vocabulary, language = completed.training.vocabulary, completed.training.language
    lacking = {word for words in hypotheses for word in words if word not in vocabulary.words}
    guesses = dict(language.added) if language else {}
    if of_the_test := sorted(lacking - guesses.keys()):
        guesses |= vocabulary.pronounce(of_the_test)
    return {word: (found.phones,) for word, found in guesses.items() if word in lacking}
