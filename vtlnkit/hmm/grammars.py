"""Transcripts, word lists and loops, compiled to search graphs."""

import math
from collections.abc import Sequence
from functools import lru_cache

from vtlnkit.hmm.context_graph import context_graph
from vtlnkit.hmm.graph import Graph, GraphBuilder
from vtlnkit.hmm.settings import DecodeSettings
from vtlnkit.hmm.topology import Topology


class _WordGraphBuilder(GraphBuilder):
    def __init__(self, topology: Topology) -> None:
        super().__init__(topology.densities)
        self._topology = topology

    def word(self, source: int, target: int, word: str, weight: float = 0.0) -> None:
        spellings = self._topology.spellings[word]
        weights = self._topology.pronunciation_weights(word)
        for states, (log_probability, _) in zip(spellings, weights, strict=True):
            self.chain(source, target, states, weight + log_probability, word)

    def pause(self, source: int, *, short: bool = True) -> int:
        """Add optional silences, then an optional short pause. Return the junction after them."""
        target = self.junction()
        silence, short_pause = self._topology.silence, self._topology.short_pause if short else ()
        if not silence:
            self.skip(source, target)
            return target
        share = math.log(0.25 if short_pause else 0.5)
        self.chain(source, source, silence, share)
        if short_pause:
            self.chain(source, target, short_pause, share)
        self.skip(source, target, math.log(0.5))
        return target


def _unconnected() -> Graph:
    builder = GraphBuilder(())
    builder.junction()
    builder.junction()
    return builder.build()


NO_PATH = _unconnected()


@lru_cache(maxsize=4096)
def transcript_graph(topology: Topology, words: tuple[str, ...], pauses: bool = True) -> Graph:
    """Build the graph of a transcript. With `pauses`, silence may also come between words."""
    if topology.tree is not None:
        return context_graph(topology, words, pauses)
    builder = _WordGraphBuilder(topology)
    here = builder.pause(builder.junction(), short=False)
    for position, word in enumerate(words, 1):
        after = builder.junction()
        builder.word(here, after, word)
        inside = position < len(words)
        here = builder.pause(after, short=inside) if pauses or not inside else after
    return builder.build(sequential=True)


def isolated_graph(topology: Topology, words: Sequence[str]) -> Graph:
    """Build a graph that accepts exactly one of the words, with optional silence around it."""
    builder = _WordGraphBuilder(topology)
    before = builder.pause(builder.junction(), short=False)
    after = builder.junction()
    for word in words:
        builder.word(before, after, word)
    builder.pause(after, short=False)
    return builder.build()


def loop_graph(
    topology: Topology,
    words: Sequence[str],
    settings: DecodeSettings,
    log_probabilities: Sequence[float] = (),
) -> Graph:
    """Build a graph that accepts any sequence of the words. By default all are equally likely."""
    if topology.crosses_words:
        raise ValueError("a model with context across words needs the search of vtlnkit.decoder")
    builder = _WordGraphBuilder(topology)
    start = builder.junction()
    choice = builder.pause(start)
    logs = log_probabilities or [-math.log(len(words))] * len(words)
    for word, log_probability in zip(words, logs, strict=True):
        weight = settings.language_weight * log_probability - settings.insertion_penalty
        builder.word(choice, start, word, weight)
    return builder.build()
