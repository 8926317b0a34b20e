"""A model's search on one utterance: against its transcript, or against a grammar."""

from vtlnkit.arrays import Floats
from vtlnkit.hmm.grammars import transcript_graph
from vtlnkit.hmm.graph import Graph
from vtlnkit.hmm.model import AcousticModel
from vtlnkit.hmm.search import BestPath, Posteriors, forward_backward, viterbi

Words = tuple[str, ...]


def best_path(
    model: AcousticModel, features: Floats, graph: Graph, *, beam: float, states: bool = False
) -> BestPath | None:
    """None if the utterance is shorter than every path of the graph."""
    scores = model.mixtures.scores(features, graph.densities)
    return viterbi(graph, model.transitions, scores, beam=beam, states=states)


def align(
    model: AcousticModel, features: Floats, words: Words, *, beam: float, states: bool = True
) -> BestPath | None:
    """Forced alignment. None if the utterance is too short for its words."""
    graph = transcript_graph(model.topology, words)
    if not len(graph.densities):
        return None
    return best_path(model, features, graph, beam=beam, states=states)


def soft_align(
    model: AcousticModel, features: Floats, words: Words, *, beam: float, pauses: bool = True
) -> Posteriors | None:
    """The posteriors of a forced alignment. None if the utterance is too short for its words."""
    graph = transcript_graph(model.topology, words, pauses)
    if not len(graph.densities):
        return None
    scores = model.mixtures.scores(features, graph.densities)
    return forward_backward(graph, model.transitions, scores, beam=beam)
