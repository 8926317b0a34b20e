"""Forced alignment under everything that a system's last pass uses."""

from collections.abc import Iterator, Sequence

from vtlnkit.commands.export.finished import Finished
from vtlnkit.commands.export.tiers import Clock, Tiers, phone_segments
from vtlnkit.corpus.utterance import Utterance
from vtlnkit.experiment.shard_files import StoredSpeaker
from vtlnkit.experiment.vocabulary import respelled
from vtlnkit.hmm.alignment import Words
from vtlnkit.hmm.search import BestPath
from vtlnkit.recognizer.hmm_recognizer import HmmRecognizer


class Aligner:
    def __init__(self, finished: Finished) -> None:
        self._system, self._data = finished.system, finished.data
        recognizer = finished.training.passes[-1].load()
        assert isinstance(recognizer, HmmRecognizer), "only mixtures have frames to export"
        self._recognizer = recognizer
        self.tier_names = ("words", "phones") if self._system.model.units == "phone" else ("words",)

    def clock(self, utterance: Utterance) -> Clock:
        """Times are those of the file, whatever the speed that it was played at."""
        frontend, speed = self._system.frontend, self._data.spec.speed
        end = utterance.start + self._data.seconds[utterance.id] * speed
        return Clock(utterance.start, end, frontend.frame_shift / frontend.sample_rate * speed)

    def align(
        self, speaker: StoredSpeaker, transcripts: Sequence[Words], clocks: Sequence[Clock]
    ) -> Iterator[Tiers | None]:
        """For each utterance. None if the model lacks one of its words, or they do not fit."""
        written = dict(zip(speaker.utterances, transcripts, strict=True))
        paths = self._recognizer.align(
            speaker, [*respelled(written, self._recognizer.words).values()]
        )
        for words, clock, path in zip(transcripts, clocks, paths, strict=True):
            if path:
                yield self._tiers(path, words, clock)
            else:
                yield None if words else {name: [] for name in self.tier_names}

    def _tiers(self, path: BestPath, words: Words, clock: Clock) -> Tiers:
        """Words keep the transcript's letter case, which may not be the model's."""
        spelt = (
            found._replace(word=word) for found, word in zip(path.segments, words, strict=True)
        )
        tiers = {"words": clock.intervals(spelt)}
        if "phones" in self.tier_names:
            tiers["phones"] = clock.intervals(phone_segments(self._recognizer.model.topology, path))
        return tiers
