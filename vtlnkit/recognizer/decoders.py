"""The two searches that turn a speaker's scores into words.

Word lists and small loops are searched on a graph, which is fastest. N-grams, large vocabularies
and context across words take the lexical tree, which also writes lattices.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np
from pydantic import Field

from vtlnkit.arrays import Floats
from vtlnkit.decoder.hypotheses import frame_confidences, minimum_risk_path, word_confidences
from vtlnkit.decoder.lattice import Lattice, Weights
from vtlnkit.decoder.network import SearchNetwork
from vtlnkit.decoder.search import Pruning, search
from vtlnkit.frontend.speech import Speech
from vtlnkit.hmm.alignment import Words
from vtlnkit.hmm.graph import Graph
from vtlnkit.hmm.search import BestPath, viterbi
from vtlnkit.hmm.settings import DecodeSettings
from vtlnkit.normalize.adaptation import Adaptation
from vtlnkit.normalize.scorer import Scorer

Lattices = Sequence[Lattice] | None
"""One for each utterance, if the search writes them."""


class SearchSettings(DecodeSettings):
    """How the search weighs the language against the acoustics, and how it prunes."""

    misfit_penalty: float = Field(0.0, ge=0, le=1)
    """An insertion penalty that sets itself for each speaker, and adds to `insertion_penalty`: this
    share of the nats by which the speaker's average word scores below the best states of its
    frames. Slow speech, and speech unlike the training speakers', gets more. 0.35 suits word loops
    and unigrams."""
    max_active: int = Field(Pruning.max_active, ge=1)
    """In a search with lattices, at most this many paths survive a frame. It bounds the time where
    the model fits badly, and costs search errors there."""
    word_end_beam: float = Field(Pruning.word_end_beam, gt=0)
    """Only words that end within this many nats of a frame's best word end are followed by
    others."""
    lattice_beam: float = Field(Pruning.lattice_beam, ge=0)
    """A lattice holds the paths within this many nats of the best."""
    lattices: bool = False
    """Write lattices for a word loop or a unigram too. They are always written for longer n-grams,
    for more than 2,000 words, and with `context: cross-word`; never for isolated words."""
    reuse_lattices: Literal["never", "rounds", "passes"] = "rounds"
    """Which searches try only the words of the lattice before: those between a normaliser's
    `rounds`, or all `passes` after the first too. That is several times faster, but cannot find a
    word that a badly matched first pass has lost."""
    minimum_risk: bool = False
    """Take the words with the fewest expected errors in the lattice, in place of the best path."""

    @property
    def pruning(self) -> Pruning:
        return Pruning(self.beam, self.max_active, self.word_end_beam, self.lattice_beam)

    @property
    def weights(self) -> Weights:
        return Weights(self.language_weight, self.insertion_penalty)


@dataclass(frozen=True)
class LatticePath(BestPath):
    """A hypothesis, with the lattice that it was taken from."""

    lattice: Lattice

    @classmethod
    def of(cls, lattice: Lattice, *, minimum_risk: bool = False) -> "LatticePath":
        path = minimum_risk_path(lattice) if minimum_risk else lattice.best_path()
        return cls(path.log_likelihood, path.segments, path.states, lattice)

    @property
    def confidences(self) -> Floats:
        """(words,): posterior probabilities."""
        return word_confidences(self.lattice, self)


def words_of(path: BestPath | None) -> Words:
    return path.words if path else ()


def lattices_of(paths: Sequence[BestPath | None]) -> Lattices:
    lattices = [path.lattice for path in paths if isinstance(path, LatticePath)]
    return lattices if len(lattices) == len(paths) else None


def confidences_of(lattices: Sequence[Lattice], speech: Speech) -> Floats:
    """(frames,): the posterior of each lattice's best path. 0 after a search that broke off."""
    confidences = np.zeros(speech.frames)
    for rows, lattice in zip(speech.split(confidences), lattices, strict=True):
        found = frame_confidences(lattice, lattice.best_path())
        rows[: len(found)] = found
    return confidences


class Decoder(ABC):
    """A grammar, compiled for one topology."""

    choices: Words = ()
    """The words, if the grammar allows exactly one of them."""

    @abstractmethod
    def decode(
        self,
        scorer: Scorer,
        speech: Speech,
        adaptations: Sequence[Adaptation],
        earlier: Lattices = None,
        *,
        between_rounds: bool = False,
    ) -> list[BestPath | None]:
        """Each utterance's hypothesis; None if it is shorter than anything in the grammar.

        `earlier` are the lattices of the search before.
        """

    @abstractmethod
    def penalized(self, nats: float) -> Self:
        """The same search, in which each word costs this much more."""


@dataclass(frozen=True)
class GraphDecoder(Decoder):
    graph: Graph
    beam: float
    choices: Words = ()

    def decode(
        self,
        scorer: Scorer,
        speech: Speech,
        adaptations: Sequence[Adaptation],
        earlier: Lattices = None,
        *,
        between_rounds: bool = False,
    ) -> list[BestPath | None]:
        scored = scorer.scores(speech, adaptations, self.graph.densities)
        return [viterbi(self.graph, *utterance, beam=self.beam) for utterance in scored]

    def penalized(self, nats: float) -> Self:
        network, words = self.graph.network, self.graph.words
        is_word = np.array([word is not None for word in words.values()])
        # An arc enters the first node of a chain. A skip has a negative target.
        chains = np.searchsorted(list(words), network.target)
        weight = network.weight - nats * (is_word[chains] & (network.target >= 0))
        return replace(self, graph=replace(self.graph, network=network._replace(weight=weight)))


@dataclass(frozen=True)
class TreeDecoder(Decoder):
    network: SearchNetwork
    settings: SearchSettings

    def decode(
        self,
        scorer: Scorer,
        speech: Speech,
        adaptations: Sequence[Adaptation],
        earlier: Lattices = None,
        *,
        between_rounds: bool = False,
    ) -> list[BestPath | None]:
        settings = self.settings
        reuses = settings.reuse_lattices in ("passes", "rounds" if between_rounds else "passes")
        limits = earlier if earlier and reuses else [None] * len(speech)
        scored = scorer.scores(speech, adaptations)
        lattices = (
            search(self.network, *utterance, settings.weights, settings.pruning, within=within)
            for utterance, within in zip(scored, limits, strict=True)
        )
        minimum_risk = settings.minimum_risk and not between_rounds
        return [LatticePath.of(lattice, minimum_risk=minimum_risk) for lattice in lattices]

    def penalized(self, nats: float) -> Self:
        penalty = {"insertion_penalty": self.settings.insertion_penalty + nats}
        return replace(self, settings=self.settings.model_copy(update=penalty))
