"""The one source of acoustic scores.

A search, an aligner or a grid over warps knows nothing of an acoustic model but what a `Scorer`
tells it: which HMM states spell which words, and how well each of their densities fits each frame.
So Gaussian mixtures and networks are interchangeable beneath them. Kaldi's counterpart is
`DecodableInterface`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np

from vtlnkit.arrays import Floats, Ints, single
from vtlnkit.frontend.settings import FrontendSettings
from vtlnkit.frontend.speech import Speech
from vtlnkit.hmm.alignment import Words, align
from vtlnkit.hmm.grammars import transcript_graph
from vtlnkit.hmm.model import AcousticModel
from vtlnkit.hmm.search import BestPath, viterbi
from vtlnkit.hmm.topology import Topology
from vtlnkit.normalize.adaptation import Adaptation, adapted_features

_LEAST_VARIANCE = 1e-12


class Scored(NamedTuple):
    """What a search reads of one utterance."""

    transitions: Floats
    """(states, 2): the log probabilities of staying in each state and of leaving it."""
    scores: Floats
    """(frames, densities), float32: log likelihoods, up to a constant for each frame."""


@dataclass(frozen=True)
class ScoredRecording:
    """A recording of any length, which is scored and aligned one stretch of frames at a time."""

    frames: int
    topology: Topology
    transitions: Floats
    scores: Callable[[slice], Floats]
    """Gives a new (frames, all densities) array. Phone scores compare each frame with every
    density, so a scorer may give up some accuracy here for speed."""

    def align(self, frames: slice, words: Words, *, beam: float) -> BestPath | None:
        """Forced alignment. None if the stretch is too short for its words."""
        graph = transcript_graph(self.topology, words)
        columns = self.scores(frames).take(graph.densities, axis=1)
        return viterbi(graph, self.transitions, columns, beam=beam, states=True)


class Scorer(ABC):
    """Turns a speaker's speech into scores. Only the abstract members have to be written.

    `adaptations` always holds one `Adaptation` for each utterance of the `speech`.
    """

    @property
    @abstractmethod
    def topology(self) -> Topology:
        """The HMMs whose densities it scores."""

    @abstractmethod
    def with_topology(self, topology: Topology) -> Self:
        """The same scorer, for a topology that has the same states and other words."""

    @abstractmethod
    def scores(
        self, speech: Speech, adaptations: Sequence[Adaptation], densities: Ints | None = None
    ) -> Iterator[Scored]:
        """Each utterance's scores, with a column for each of the `densities`: by default all."""

    @property
    def mixture_model(self) -> AcousticModel | None:
        """The scorer's Gaussian mixtures, if any, for normalisers that gather statistics."""
        return None

    def frame_seconds(self, frontend: FrontendSettings) -> float:
        """The time between two rows of scores."""
        return frontend.frame_shift / frontend.sample_rate

    def align(
        self,
        speech: Speech,
        adaptations: Sequence[Adaptation],
        transcripts: Sequence[Words],
        *,
        beam: float,
        states: bool = True,
    ) -> list[BestPath | None]:
        """Forced alignment. An utterance with no words, or too short for them, gives None."""
        if not any(transcripts):
            return [None] * len(transcripts)
        graphs = [transcript_graph(self.topology, words) for words in transcripts]
        used = np.unique(np.concatenate([graph.densities for graph in graphs]))
        paths = []
        scored = self.scores(speech, adaptations, used)
        for graph, words, (transitions, scores) in zip(graphs, transcripts, scored, strict=True):
            columns = scores.take(np.searchsorted(used, graph.densities), axis=1)
            fits = words and len(graph.densities)
            paths.append(
                viterbi(graph, transitions, columns, beam=beam, states=states) if fits else None
            )
        return paths

    def recording(self, utterance: Speech, adaptation: Adaptation) -> ScoredRecording:
        """One utterance, for an aligner. A scorer overrides this to spare a long one's memory."""
        transitions, scores = next(self.scores(utterance, [adaptation]))
        return ScoredRecording(
            len(scores), self.topology, transitions, lambda at: scores[at].copy()
        )


@dataclass(frozen=True)
class _MixtureRecording(ScoredRecording):
    model: AcousticModel
    features: Floats

    def align(self, frames: slice, words: Words, *, beam: float) -> BestPath | None:
        return align(self.model, self.features[frames], words, beam=beam)


@dataclass(frozen=True, eq=False)
class MixtureScorer(Scorer):
    """Gaussian mixtures on the front end's features."""

    model: AcousticModel

    @property
    def topology(self) -> Topology:
        return self.model.topology

    @property
    def mixture_model(self) -> AcousticModel:
        return self.model

    def with_topology(self, topology: Topology) -> Self:
        return replace(self, model=replace(self.model, topology=topology))

    def scores(
        self, speech: Speech, adaptations: Sequence[Adaptation], densities: Ints | None = None
    ) -> Iterator[Scored]:
        for model, features in self._adapted(speech, adaptations):
            yield Scored(model.transitions, model.mixtures.scores(features, densities))

    def align(
        self,
        speech: Speech,
        adaptations: Sequence[Adaptation],
        transcripts: Sequence[Words],
        *,
        beam: float,
        states: bool = True,
    ) -> list[BestPath | None]:
        """Scores only the densities within the beam, which is several times faster."""
        utterances = zip(self._adapted(speech, adaptations), transcripts, strict=True)
        return [
            align(model, features, words, beam=beam, states=states) if words else None
            for (model, features), words in utterances
        ]

    def recording(self, utterance: Speech, adaptation: Adaptation) -> ScoredRecording:
        """Score a recording with one Gaussian for each density, but align it with all of them."""
        model, coefficients = _merged(self, adaptation)
        features = adaptation.features(utterance.projected(model.projection))

        def scores(frames: slice) -> Floats:
            rows = features[frames]
            terms = np.hstack([rows, rows**2, np.ones((len(rows), 1), rows.dtype)])
            return single(terms) @ coefficients

        known = len(features), self.topology, model.transitions
        return _MixtureRecording(*known, scores, model, features)

    def _adapted(
        self, speech: Speech, adaptations: Sequence[Adaptation]
    ) -> Iterator[tuple[AcousticModel, Floats]]:
        """Each utterance's model and features, under its adaptation."""
        adapted_model = lru_cache(maxsize=1)(lambda adaptation: adaptation.model(self.model))
        features = adapted_features(speech.projected(self.model.projection), adaptations)
        return zip(map(adapted_model, adaptations), speech.split(features), strict=True)


@lru_cache(maxsize=8)
def _merged(scorer: MixtureScorer, adaptation: Adaptation) -> tuple[AcousticModel, Floats]:
    """The adapted model, and each of its mixtures merged into one Gaussian.

    The matrix (2 size + 1, densities) holds their log densities as coefficients of [x, x^2, 1].
    """
    model = adaptation.model(scorer.model)
    mixtures, weights = model.mixtures, model.mixtures.weights[..., None]
    means = (weights * mixtures.means).sum(axis=1)
    spread = mixtures.variances + (mixtures.means - means[:, None]) ** 2
    variances = np.maximum((weights * spread).sum(axis=1), _LEAST_VARIANCE)
    constants = -0.5 * (np.log(variances) + means**2 / variances).sum(axis=1)
    return model, single(np.column_stack([means / variances, -0.5 / variances, constants]).T)
