"""The words that a test is decoded with: a grammar, checked against the model."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, NamedTuple, Self

from pydantic import Field, field_validator, model_validator

from vtlnkit.corpus.limits import MOST_GRAMMAR_WORDS
from vtlnkit.corpus.messages import some_of
from vtlnkit.decoder.network import build_network
from vtlnkit.errors import UserError
from vtlnkit.hmm.alignment import Words
from vtlnkit.hmm.grammars import isolated_graph, loop_graph
from vtlnkit.hmm.topology import Topology
from vtlnkit.language.arpa import read_ngrams
from vtlnkit.language.lexicon import match_case
from vtlnkit.language.limits import MOST_ORDER
from vtlnkit.language.ngrams import NgramModel
from vtlnkit.language.training import NgramSettings, train_ngrams
from vtlnkit.language.unknown_words import Pronounced
from vtlnkit.recognizer.decoders import Decoder, GraphDecoder, SearchSettings, TreeDecoder
from vtlnkit.recognizer.misfit import MisfitDecoder
from vtlnkit.settings import Settings

_MOST_WORDS_ON_A_GRAPH = 2000
MOST_NGRAM_WORDS = 500_000
_WORDS_SAMPLED = 200


class Grammar(Settings):
    """What may be said. Give one of `loop`, `isolated`, `arpa`, `text` and `transcripts`."""

    loop: tuple[str, ...] | None = None
    """Any number of these words; `all` is every word that the model knows."""
    isolated: tuple[str, ...] | None = None
    """Exactly one of these words, or of `all`."""
    arpa: Path | None = None
    """An n-gram model of any order in ARPA format, plain or gzipped."""
    text: Path | None = None
    """Plain text with a sentence on each line, on which a Kneser-Ney model is trained."""
    transcripts: Literal["train"] | None = None
    """`train` takes the training set's transcripts as that text."""
    order: int | None = Field(None, ge=1, le=MOST_ORDER)
    """The order of the n-gram model that is trained on `text` or `transcripts`. By default 3."""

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
        if len(self.written().keys() - {"order"}) != 1:
            raise ValueError(
                "needs exactly one of `loop`, `isolated`, `arpa`, `text` and `transcripts`"
            )
        if self.order and not (self.text or self.transcripts):
            raise ValueError("`order` is only for `text` and `transcripts`; remove it")
        return self

    def written(self) -> dict[str, Any]:
        """Return the grammar as it would be written in a recipe."""
        given = self.model_dump(mode="json", exclude_none=True)
        return {kind: value or "all" for kind, value in given.items()}


Pronounce = Callable[[Sequence[str]], Mapping[str, Pronounced]]
"""Gives pronunciations, in a model's own units, for those of some new words that can have one."""


@dataclass(frozen=True, eq=False)
class Language:
    """A grammar in a model's own words."""

    words: Words
    isolated: bool = False
    ngrams: NgramModel | None = None
    added: Mapping[str, Pronounced] = field(default_factory=dict)
    """The words that the model's lexicon lacks."""
    warnings: tuple[str, ...] = ()

    @cached_property
    def content(self) -> Any:
        """All that a search reads, as plain data."""
        added = [{word: found.phones for word, found in self.added.items()}] if self.added else []
        return [self.words, self.isolated, self.ngrams and self.ngrams.digest, *added]


class Search(NamedTuple):
    language: Language
    settings: SearchSettings

    def decoder(self, topology: Topology) -> Decoder:
        """The `topology` has the language's added words."""
        decoder, share = self._plain_decoder(topology), self.settings.misfit_penalty
        return MisfitDecoder(decoder, share) if share and not self.language.isolated else decoder

    def _plain_decoder(self, topology: Topology) -> Decoder:
        language, settings = self
        words, ngrams = language.words, language.ngrams
        if language.isolated:
            return GraphDecoder(isolated_graph(topology, words), settings.beam, words)
        is_large = len(words) > _MOST_WORDS_ON_A_GRAPH or (ngrams and _has_context(ngrams, words))
        if is_large or settings.lattices or topology.crosses_words:
            return TreeDecoder(
                build_network(topology, ngrams or NgramModel.uniform(words)), settings
            )
        logs = []
        if ngrams:
            logs = ngrams.automaton.log_probability[[ngrams.index[w] for w in words]].tolist()
        return GraphDecoder(loop_graph(topology, words, settings, logs), settings.beam)


def _has_context(ngrams: NgramModel, words: Words) -> bool:
    """Whether any of the words depends on what came before it. A unigram with the one bigram
    `<s> </s>`, as AN4 has, is still a loop."""
    if ngrams.order == 1:
        return False
    arcs, indices = ngrams.automaton, [ngrams.index[word] for word in words]
    after_start = arcs.word[arcs.first_arc[ngrams.start] : arcs.first_arc[ngrams.start + 1]]
    opens = ngrams.start > 0 and not set(indices).isdisjoint(after_start.tolist())
    return opens or bool(arcs.next_state[indices].any())


def resolve_grammar(
    grammar: Grammar | NgramModel,
    known: Collection[str],
    place: str,
    pronounce: Pronounce = lambda _: {},
) -> Language:
    """`known` are the model's words. `place` says where the grammar was given, for messages."""
    if isinstance(grammar, NgramModel):
        return _ngram_language(grammar, known, place, pronounce)
    if grammar.arpa or grammar.text:
        place = str(grammar.arpa or grammar.text)
        return _ngram_language(ngrams_of(grammar, known), known, place, pronounce)
    if grammar.transcripts:
        raise UserError(f"{place}: only a recipe has training transcripts. Give `text` or `arpa`.")
    listed = grammar.loop or grammar.isolated or tuple(known)
    _check_size(_distinct_words(listed, known), MOST_GRAMMAR_WORDS, place)
    spelling, added, unknown = _spelt(listed, known, pronounce)
    if unknown:
        raise UserError(
            f"{place}: the model cannot say {some_of(unknown, most=20)}. Remove such words from "
            "the grammar, or add them to the training set or, with `units: phone`, to the lexicon."
        )
    words = tuple(dict.fromkeys(spelling.get(word, word) for word in listed))
    return Language(words, grammar.isolated is not None, None, added, _guessed(added, place))


def ngrams_of(grammar: Grammar, known: Collection[str]) -> NgramModel:
    """Read the n-gram model in a grammar's `arpa`, or train one on its `text`."""
    if grammar.arpa:
        return read_ngrams(grammar.arpa)
    assert grammar.text
    return train_ngrams([grammar.text], NgramSettings(grammar.order or 3), known_words=known)


def _spelt(
    words: Sequence[str], known: Collection[str], pronounce: Pronounce
) -> tuple[dict[str, str], dict[str, Pronounced], list[str]]:
    """The model's spelling of its own words, guesses for others, and the rest."""
    spelling = match_case(words, known)
    lacking = [word for word in words if word not in spelling]
    guesses = pronounce(lacking) if lacking else {}
    added = {word: found for word, found in guesses.items() if found.source != "garbage"}
    return spelling, added, [word for word in lacking if word not in added]


def _guessed(added: Mapping[str, Pronounced], place: str) -> tuple[str, ...]:
    guessed = [word for word, found in added.items() if found.source == "guessed"]
    text = f"{place}: the lexicon lacks {some_of(guessed)}, so their pronunciations are guessed."
    return (text,) if guessed else ()


def _distinct_words(words: Sequence[str], known: Collection[str]) -> int:
    spelling = match_case(words, known)
    return len({spelling.get(word, word) for word in words})


def _check_size(words: int, most: int, place: str) -> None:
    if words > most:
        raise UserError(
            f"{place}: the grammar has {words:,} words, and the limit is {most:,}. "
            "List fewer, or use a smaller lexicon or language model."
        )


def _likely_sayable(words: Sequence[str], known: Collection[str], pronounce: Pronounce) -> int:
    """How many of the words the model can say, by guesses at only a sample of the unknown ones."""
    spelling = match_case(words, known)
    lacking = [word for word in words if word not in spelling]
    sample = lacking[:: len(lacking) // _WORDS_SAMPLED + 1]
    share = len(_spelt(sample, (), pronounce)[1]) / max(len(sample), 1)
    return len(set(spelling.values())) + int(share * len(lacking))


def _ngram_language(
    model: NgramModel, known: Collection[str], place: str, pronounce: Pronounce
) -> Language:
    # Only words that can be said count for the limit, and guessing all of them would be slow.
    if len(model.spoken_words) > MOST_NGRAM_WORDS:
        _check_size(_likely_sayable(model.spoken_words, known, pronounce), MOST_NGRAM_WORDS, place)
    spelling, added, unknown = _spelt(model.spoken_words, known, pronounce)
    if not spelling and not added:
        raise UserError(
            f"{place}: the model can say none of its words ({some_of(unknown)}). "
            "Use a language model for the lexicon or the training words."
        )
    warnings = _guessed(added, place)
    if unknown:
        warnings += (
            f"{place}: cannot be recognised, because the training set lacks them, and the model "
            f"has no phones to say them with: {some_of(unknown, most=10)}.",
        )
    model, sayable = model.respelled(spelling), {*spelling.values(), *added}
    words = tuple(filter(sayable.__contains__, model.words))
    _check_size(len(words), MOST_NGRAM_WORDS, place)
    return Language(words, False, model, added, warnings)
