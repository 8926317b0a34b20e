"""The words that a test is decoded with: a grammar, checked against the model."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

from vtlnkit.corpus.limits import MOST_GRAMMAR_WORDS
from vtlnkit.corpus.messages import some_of
from vtlnkit.errors import UserError
from vtlnkit.hmm.alignment import Words
from vtlnkit.hmm.grammars import isolated_graph, loop_graph, ngram_graph
from vtlnkit.hmm.settings import DecodeSettings
from vtlnkit.hmm.topology import Topology
from vtlnkit.language.arpa import LanguageModel, read_arpa
from vtlnkit.language.lexicon import match_case
from vtlnkit.recipe.schema import Grammar
from vtlnkit.recognizer.passes import Decoder
from vtlnkit.store.stages import digest

_MARKERS = ("<s>", "</s>", "<unk>")


@dataclass(frozen=True)
class Language:
    """A grammar in a model's own words."""

    words: Words
    isolated: bool = False
    ngrams: LanguageModel | None = None
    warnings: tuple[str, ...] = ()

    @cached_property
    def digest(self) -> str:
        model = self.ngrams
        ngrams = model and [model.unigrams, model.backoffs, list(model.bigrams.items())]
        return digest([self.words, self.isolated, ngrams])

    def decoder(self, topology: Topology, settings: DecodeSettings) -> Decoder:
        if self.ngrams:
            graph = ngram_graph(topology, self.ngrams, settings)
        elif self.isolated:
            graph = isolated_graph(topology, self.words)
        else:
            graph = loop_graph(topology, self.words, settings)
        return Decoder(graph, settings.beam, self.words if self.isolated else ())


def resolve_grammar(grammar: Grammar, topology: Topology, place: str) -> Language:
    """`place` says where the grammar was given, for messages."""
    if grammar.arpa:
        return _ngram_language(grammar, topology)
    listed = grammar.loop or grammar.isolated or tuple(topology.lexicon)
    spelling = match_case(listed, topology.lexicon)
    if unknown := [word for word in listed if word not in spelling]:
        raise UserError(
            f"{place}: the model cannot say {some_of(unknown, most=20)}. Remove such words from "
            "the grammar, or add them to the lexicon or the training set."
        )
    return Language(_within_limit(spelling.values(), place), grammar.isolated is not None)


def _within_limit(words: Iterable[str], place: object) -> Words:
    distinct = tuple(dict.fromkeys(words))
    if len(distinct) > MOST_GRAMMAR_WORDS:
        raise UserError(
            f"{place}: the grammar has {len(distinct):,} words, and the limit is "
            f"{MOST_GRAMMAR_WORDS:,}. List fewer, or use a smaller lexicon or language model."
        )
    return distinct


def _ngram_language(grammar: Grammar, topology: Topology) -> Language:
    assert grammar.arpa
    model = read_arpa(grammar.arpa)
    words = [word for word in model.unigrams if word.lower() not in _MARKERS]
    spelling = match_case(words, topology.lexicon)
    if not spelling:
        raise UserError(
            f"{grammar.arpa}: the model can say none of its words ({some_of(words)}). "
            "Use a language model for the lexicon or the training words."
        )
    known = _within_limit(spelling.values(), grammar.arpa)
    warnings = []
    if model.order > 2:
        warnings.append(
            f"{grammar.arpa} is a {model.order}-gram model, and is cut to its unigrams and bigrams."
        )
    if unknown := [word for word in words if word not in spelling]:
        warnings.append(
            f"{grammar.arpa}: cannot be recognised, because the lexicon or the training set lacks "
            f"them or their phones: {some_of(unknown, most=10)}."
        )

    def own(word: str) -> str:
        return spelling.get(word, word)

    model = replace(
        model,
        unigrams={own(word): value for word, value in model.unigrams.items()},
        backoffs={own(word): value for word, value in model.backoffs.items()},
        bigrams={(own(first), own(then)): value for (first, then), value in model.bigrams.items()},
    )
    return Language(known, False, model, tuple(warnings))
