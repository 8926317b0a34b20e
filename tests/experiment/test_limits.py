"""Input of a realistic size works, and input past a limit is refused at once."""

import gzip
import math
import re
from pathlib import Path

import numpy as np
import pytest
import soundfile
from experiment.kaldi_dirs import FEW, outcome
from experiment.workbench import CHECKOUT, vtlnkit
from toy_models import random_model, say

from vtlnkit.commands import pack
from vtlnkit.corpus import limits
from vtlnkit.corpus.text import read_text
from vtlnkit.decoder.search import search
from vtlnkit.errors import UserError
from vtlnkit.hmm.alignment import align, best_path, soft_align
from vtlnkit.hmm.settings import HmmSettings
from vtlnkit.hmm.topology import build_topology
from vtlnkit.language import limits as language_limits
from vtlnkit.recipe import document
from vtlnkit.recognizer import grammar as grammars
from vtlnkit.recognizer import grammar as language
from vtlnkit.recognizer.decoders import SearchSettings
from vtlnkit.recognizer.grammar import Grammar, Search, resolve_grammar

DECODE = SearchSettings(language_weight=1, insertion_penalty=0, beam=60)


def phone_model(words):
    """Word 123 is spelt 0 1 2 3."""
    lexicon = {f"w{n}": (tuple(f"{n:04}"),) for n in range(words)}
    topology = build_topology(HmmSettings(units="phone", states=2), lexicon, lexicon)
    return random_model(np.random.default_rng(0), topology, size=6, spread=6)


def write_bigram(path, words):
    unigrams = [f"-4 {word} -0.3" for word in ("<s>", "</s>", *words)]
    bigrams = [f"-1 {w} {words[n - back]}" for n, w in enumerate(words) for back in range(1, 6)]
    counts = f"\\data\\\nngram 1={len(unigrams)}\nngram 2={len(bigrams)}"
    path.write_text("\n".join([counts, "\\1-grams:", *unigrams, "\\2-grams:", *bigrams, "\\end\\"]))
    return path


def test_a_bigram_of_5000_words_decodes(tmp_path):
    model = phone_model(5000)
    grammar = Grammar(arpa=write_bigram(tmp_path / "a.lm", list(model.topology.lexicon)))
    language = resolve_grammar(grammar, model.topology.lexicon, "")
    network = Search(language, DECODE).decoder(model.topology).network
    features, words = say(np.random.default_rng(1), model, ["w4321", "w4320", "w1234"])
    found = search(network, model.transitions, model.mixtures.scores(features), DECODE.weights)
    assert found.best_path().words == words


def test_ten_minutes_align_and_decode():
    model, random = phone_model(10), np.random.default_rng(1)
    features, words = say(random, model, random.choice(list(model.topology.lexicon), 2500).tolist())
    assert len(features) > 60_000
    assert align(model, features, words, beam=200).words == words
    posteriors = soft_align(model, features, words, beam=200)
    assert math.isclose(posteriors.occupancy.weights.sum(), len(features), rel_tol=1e-3)
    language = resolve_grammar(Grammar(loop=()), model.topology.lexicon, "")
    heard = best_path(
        model, features, Search(language, DECODE).decoder(model.topology).graph, beam=200
    )
    assert heard.words == words


def test_an_utterance_of_over_an_hour_is_refused_but_not_its_segments(bench):
    row = bench.rows("women")[0] | {"path": "long.wav"}
    soundfile.write(bench.root / "long.wav", np.zeros(3601 * 100, np.int16), 100)
    bench.write_rows("women", [row])
    assert "lasts 3,601 s, and the limit is 3,600 s" in bench.run(*FEW, status=1).stderr
    bench.write_rows("women", [row | {"start": 3600}])
    bench.run(*FEW)
    assert list(outcome(bench)[0]) == ["long"]


def test_a_transcript_past_the_limit(tree, load):
    root = tree({"wav.scp": "a a.wav\nb b.wav", "text": f"a {'A ' * 20_000}\nb {'A ' * 20_001}"})
    with pytest.raises(UserError, match="transcript of b has 20,001 words") as error:
        load("kaldi", root)
    assert len(error.value.problems) == 1


def test_a_grammar_past_the_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(language, "MOST_GRAMMAR_WORDS", 9)
    monkeypatch.setattr(language, "MOST_NGRAM_WORDS", 9)
    topology = phone_model(10).topology
    words = list(topology.lexicon)
    for grammar in (Grammar(loop=()), Grammar(arpa=write_bigram(tmp_path / "a.lm", words))):
        with pytest.raises(UserError, match="has 10 words, and the limit is 9"):
            resolve_grammar(grammar, topology.lexicon, "here")
    # Words that the model cannot say never reach the graph.
    larger = write_bigram(tmp_path / "b.lm", [*words[:9], "x", "y"])
    assert len(resolve_grammar(Grammar(arpa=larger), topology.lexicon, "here").words) == 9


def test_a_text_file_past_the_limit(tmp_path):
    with (tmp_path / "text").open("wb") as sparse:
        sparse.truncate(limits.MOST_TEXT_BYTES + 1)
    with pytest.raises(UserError, match="over 500 MB"):
        read_text(tmp_path / "text")
    (tmp_path / "big.yaml").write_bytes(gzip.compress(b"#" * 8_000_001))
    assert "over 8 MB" in vtlnkit("run", tmp_path / "big.yaml", status=1).stderr


def test_aliases_of_long_text():
    text = f"a: &a {'x' * 100_000}\nb: [{'*a, ' * 30}]"
    with pytest.raises(UserError, match="Look for aliases"):
        document.parse_yaml(text, "a.yaml")


@pytest.mark.parametrize("module", [limits, language_limits, document, grammars, pack])
def test_the_manual_states_each_limit(module):
    page = Path(CHECKOUT, "docs/limits.md").read_text("utf-8")
    for name, value in vars(module).items():
        if name.startswith(("MOST_", "LONGEST_")):
            stated = f"{value // 10**6} MB" if name.endswith("BYTES") else f"{value:,}"
            assert re.search(rf" {stated} ", page), name
