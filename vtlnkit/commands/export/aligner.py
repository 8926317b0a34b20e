"""Forced alignment under everything that a system's last pass uses."""

from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np

from vtlnkit.arrays import Floats
from vtlnkit.commands.export.finished import Finished
from vtlnkit.commands.export.tiers import Clock, Tiers, phone_segments
from vtlnkit.corpus.utterance import Utterance
from vtlnkit.experiment.model_files import read_model
from vtlnkit.experiment.shard_files import Speaker
from vtlnkit.experiment.vocabulary import respelled
from vtlnkit.hmm.alignment import Words
from vtlnkit.hmm.grammars import transcript_graph
from vtlnkit.hmm.graph import Graph
from vtlnkit.hmm.search import BestPath, viterbi
from vtlnkit.normalize.interface import ScoringNormalizer


class Aligner:
    def __init__(self, finished: Finished) -> None:
        self._system, self._data = finished.system, finished.data
        self._model = read_model(finished.model.folder)
        self._scoring = None
        for layer in finished.training.layers[-1:]:
            if isinstance(layer.normalizer, ScoringNormalizer):
                self._scoring = layer.normalizer, layer.read_reference()
        self.tier_names = ("words", "phones") if self._system.model.units == "phone" else ("words",)

    def clock(self, utterance: Utterance) -> Clock:
        """Times are those of the file, whatever the speed that it was played at."""
        frontend, speed = self._system.frontend, self._data.spec.speed
        end = utterance.start + self._data.seconds[utterance.id] * speed
        return Clock(utterance.start, end, frontend.frame_shift / frontend.sample_rate * speed)

    def align(
        self,
        speaker: Speaker,
        features: Sequence[Floats],
        transcripts: Sequence[Words],
        clocks: Sequence[Clock],
    ) -> Iterator[Tiers | None]:
        """For each utterance. None if the model lacks one of its words, or they do not fit."""
        topology = self._model.topology
        known = respelled(dict(zip(speaker.utterances, transcripts, strict=True)), topology)
        graphs = [transcript_graph(topology, words) if words else None for words in known.values()]
        each_scores = self._scores(speaker, features, graphs)
        for words, clock, graph, scores in zip(
            transcripts, clocks, graphs, each_scores, strict=True
        ):
            path = None
            if graph and scores is not None:
                beam = self._system.model.beam
                path = viterbi(graph, self._model.transitions, scores, beam=beam, states=True)
            if path:
                yield self._tiers(path, words, clock)
            else:
                yield None if words else {name: [] for name in self.tier_names}

    def _scores(
        self, speaker: Speaker, features: Sequence[Floats], graphs: Sequence[Graph | None]
    ) -> Iterator[Floats | None]:
        if self._scoring and any(graphs):
            normalizer, reference = self._scoring
            used = np.unique(np.concatenate([graph.densities for graph in graphs if graph]))
            each = normalizer.scores(
                reference, self._model, speaker.speech, speaker.adaptations, used
            )
            for graph, scores in zip(graphs, each, strict=True):
                yield scores.take(np.searchsorted(used, graph.densities), axis=1) if graph else None
            return
        adapted = lru_cache(maxsize=1)(lambda own: own.model(self._model))
        for graph, own, rows in zip(graphs, speaker.adaptations, features, strict=True):
            yield adapted(own).mixtures.scores(rows, graph.densities) if graph else None

    def _tiers(self, path: BestPath, words: Words, clock: Clock) -> Tiers:
        """Words keep the transcript's letter case, which may not be the model's."""
        spelt = (each._replace(word=word) for each, word in zip(path.segments, words, strict=True))
        tiers = {"words": clock.intervals(spelt)}
        if "phones" in self.tier_names:
            tiers["phones"] = clock.intervals(phone_segments(self._model.topology, path))
        return tiers
