"""The words that a test is decoded with: a grammar, checked against the model."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple, Self

from pydantic import field_validator, model_validator

from vtlnkit.corpus.limits import MOST_GRAMMAR_WORDS
from vtlnkit.corpus.messages import some_of
from vtlnkit.errors import UserError
from vtlnkit.hmm.alignment import Words
from vtlnkit.hmm.grammars import isolated_graph, loop_graph, ngram_graph
from vtlnkit.hmm.settings import DecodeSettings
from vtlnkit.hmm.topology import Topology
from vtlnkit.language.arpa import LanguageModel, read_arpa
from vtlnkit.language.lexicon import match_case
from vtlnkit.recognizer.passes import Decoder
from vtlnkit.settings import Settings

_MARKERS = ("<s>", "</s>", "<unk>")


class Grammar(Settings):
    """What may be said. Give one of the three keys."""

    loop: tuple[str, ...] | None = None
    """Any number of these words; `all` is every word that the model knows."""
    isolated: tuple[str, ...] | None = None
    """Exactly one of these words, or of `all`."""
    arpa: Path | None = None
    """A unigram or bigram model in ARPA format. Higher orders are cut, with a warning."""

    @field_validator("loop", "isolated", mode="before")
    @classmethod
    def _as_words(cls, given: Any) -> Any:
        if given in ([], ""):
            raise ValueError("has no words; list some, or write `all`")
        if isinstance(given, str):
            return () if given == "all" else given.split()
        return given

    @model_validator(mode="after")
    def _is_one_kind(self) -> Self:
        if sum(kind is not None for kind in (self.loop, self.isolated, self.arpa)) != 1:
            raise ValueError("needs exactly one of `loop`, `isolated` and `arpa`")
        return self

    def written(self) -> dict[str, Any]:
        """As a recipe spells it."""
        given = self.model_dump(mode="json", exclude_none=True)
        return {kind: value or "all" for kind, value in given.items()}


@dataclass(frozen=True)
class Language:
    """A grammar in a model's own words."""

    words: Words
    isolated: bool = False
    ngrams: LanguageModel | None = None
    warnings: tuple[str, ...] = ()

    @property
    def content(self) -> Any:
        """All that a search reads, as plain data."""
        model = self.ngrams
        ngrams = model and [model.unigrams, model.backoffs, list(model.bigrams.items())]
        return [self.words, self.isolated, ngrams]


class Search(NamedTuple):
    language: Language
    settings: DecodeSettings

    def decoder(self, topology: Topology) -> Decoder:
        language, settings = self
        if language.ngrams:
            graph = ngram_graph(topology, language.ngrams, settings)
        elif language.isolated:
            graph = isolated_graph(topology, language.words)
        else:
            graph = loop_graph(topology, language.words, settings)
        return Decoder(graph, settings.beam, language.words if language.isolated else ())


def resolve_grammar(grammar: Grammar, known: Collection[str], place: str) -> Language:
    """`known` are the model's words. `place` says where the grammar was given, for messages."""
    if grammar.arpa:
        return _ngram_language(grammar, known)
    listed = grammar.loop or grammar.isolated or tuple(known)
    spelling = match_case(listed, known)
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


def _ngram_language(grammar: Grammar, known: Collection[str]) -> Language:
    assert grammar.arpa
    model = read_arpa(grammar.arpa)
    words = [word for word in model.unigrams if word.lower() not in _MARKERS]
    spelling = match_case(words, known)
    if not spelling:
        raise UserError(
            f"{grammar.arpa}: the model can say none of its words ({some_of(words)}). "
            "Use a language model for the lexicon or the training words."
        )
    usable = _within_limit(spelling.values(), grammar.arpa)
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

    def respelled(word: str) -> str:
        return spelling.get(word, word)

    model = replace(
        model,
        unigrams={respelled(word): value for word, value in model.unigrams.items()},
        backoffs={respelled(word): value for word, value in model.backoffs.items()},
        bigrams={
            (respelled(first), respelled(then)): value
            for (first, then), value in model.bigrams.items()
        },
    )
    return Language(usable, False, model, tuple(warnings))
