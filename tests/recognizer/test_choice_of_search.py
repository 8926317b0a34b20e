"""Which search a grammar gets."""

import numpy as np
import pytest
from toy_models import random_model, say

from vtlnkit.hmm.alignment import best_path
from vtlnkit.hmm.settings import HmmSettings
from vtlnkit.hmm.topology import build_topology
from vtlnkit.language.ngrams import NgramModel
from vtlnkit.recognizer.decoders import GraphDecoder, SearchSettings, TreeDecoder
from vtlnkit.recognizer.grammar import Search, resolve_grammar

LEXICON = {"A": (("ey",),), "O": (("ow",),), "OH": (("ow",),)}
TOPOLOGY = build_topology(HmmSettings(units="phone"), LEXICON, LEXICON)


def decoder(bigram, backoffs=None):
    logs = {(word,): -1.0 for word in LEXICON} | {bigram: -0.5}
    language = resolve_grammar(NgramModel.from_dicts(logs, backoffs), LEXICON, "")
    return Search(language, SearchSettings(language_weight=1)).decoder(TOPOLOGY)


def test_a_bigram_of_the_markers_alone_is_a_loop_where_the_first_homophone_wins():
    found, random = decoder(("<s>", "</s>")), np.random.default_rng(0)
    assert isinstance(found, GraphDecoder)
    model = random_model(random, TOPOLOGY, size=6, spread=6)
    features, _ = say(random, model, ["OH", "A", "OH"])
    assert best_path(model, features, found.graph, beam=200).words == ("O", "A", "O")


@pytest.mark.parametrize(
    ("bigram", "backoffs"),
    [(("<s>", "A"), None), (("A", "O"), None), (("<s>", "</s>"), {("A",): -0.3})],
)
def test_any_word_with_a_context_takes_the_tree(bigram, backoffs):
    assert isinstance(decoder(bigram, backoffs), TreeDecoder)
