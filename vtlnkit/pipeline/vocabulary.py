"""The words that a model is trained on and a test is decoded with, checked against each other."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from vtlnkit.corpus.arpa import LanguageModel, read_arpa
from vtlnkit.corpus.lexicon import match_case, read_lexicon
from vtlnkit.corpus.messages import some_of
from vtlnkit.errors import UserError
from vtlnkit.frontend.settings import FrontendSettings
from vtlnkit.hmm.alignment import Words
from vtlnkit.hmm.grammars import isolated_graph, loop_graph, ngram_graph
from vtlnkit.hmm.settings import DecodeSettings
from vtlnkit.hmm.topology import Topology, build_topology
from vtlnkit.normalize.passes import Decoder
from vtlnkit.pipeline.dataset import Dataset
from vtlnkit.pipeline.recipe.schema import Grammar, ModelSpec
from vtlnkit.pipeline.store import digest

_MARKERS = ("<s>", "</s>", "<unk>")


def true_transcripts(data: Dataset) -> dict[str, Words]:
    missing = [utterance.id for utterance in data.utterances if utterance.words is None]
    if missing:
        raise UserError(
            f"{data.spec.path}: `{data.name}` has no transcript for {some_of(missing)}. Add them, "
            "or use `vtlnkit transcribe` for speech without transcripts."
        )
    return {utterance.id: utterance.words or () for utterance in data.utterances}


def respelled(transcripts: Mapping[str, Words], topology: Topology) -> dict[str, Words]:
    """In the model's letter case. One with a word that the model lacks is left with no words."""
    spelling = match_case({w for words in transcripts.values() for w in words}, topology.lexicon)
    return {
        utterance: tuple(map(spelling.__getitem__, words)) if spelling.keys() >= set(words) else ()
        for utterance, words in transcripts.items()
    }


@dataclass(frozen=True)
class Vocabulary:
    """What a model will know, and the training transcripts in its spelling."""

    topology: Topology
    transcripts: dict[str, Words]
    warnings: tuple[str, ...]

    @property
    def default_grammar(self) -> Grammar:
        is_isolated = all(len(words) == 1 for words in self.transcripts.values())
        return Grammar(isolated=()) if is_isolated else Grammar(loop=())


def training_vocabulary(data: Dataset, model: ModelSpec, frontend: FrontendSettings) -> Vocabulary:
    transcripts = true_transcripts(data)
    counts = Counter(word for words in transcripts.values() for word in words)
    if not counts:
        raise UserError(f"{data.spec.path}: the training transcripts have no words. Add them.")
    lexicon = None
    if model.units == "phone" and model.lexicon:
        lexicon = read_lexicon(model.lexicon)
        spelling = match_case(counts, lexicon)
        if unknown := sorted(counts.keys() - spelling.keys()):
            example = next(each for each, words in transcripts.items() if unknown[0] in words)
            raise UserError(
                f"{model.lexicon}: lacks the training words {some_of(unknown, most=20)} "
                f"({unknown[0]} is in {example}). Add them, or correct the transcripts."
            )
    else:
        # One model for a word, whatever its case, under its commonest spelling.
        commonest = {word.casefold(): word for word, _ in reversed(counts.most_common())}
        spelling = {word: commonest[word.casefold()] for word in counts}
    transcripts = {
        utterance: tuple(spelling[word] for word in words)
        for utterance, words in transcripts.items()
    }
    if model.backend == "hmmlearn" and (
        connected := [each for each, words in transcripts.items() if len(words) != 1]
    ):
        raise UserError(
            f"{data.spec.path}: hmmlearn needs one word in each utterance, unlike "
            f"{some_of(connected)}. Use `backend: native`."
        )
    topology = build_topology(model, spelling.values(), lexicon)
    return _without_short_utterances(Vocabulary(topology, transcripts, ()), data, model, frontend)


def _without_short_utterances(
    vocabulary: Vocabulary, data: Dataset, model: ModelSpec, frontend: FrontendSettings
) -> Vocabulary:
    """Training passes over them by itself. Words that only they hold must not get a model."""
    topology, transcripts = vocabulary.topology, vocabulary.transcripts
    short = {
        utterance
        for utterance, words in transcripts.items()
        if frontend.frame_count(round(data.seconds[utterance] * frontend.sample_rate))
        < topology.fewest_frames(words)
    }
    if not short:
        return vocabulary
    spoken = {word for each, words in transcripts.items() if each not in short for word in words}
    if not spoken:
        raise UserError(
            f"{data.spec.path}: every training utterance has fewer frames than its words have "
            "states. Lower model.states, or check the transcripts."
        )
    topology = build_topology(model, spoken, topology.lexicon)
    warning = (
        f"Left out of training, because they have fewer frames than their words have states: "
        f"{some_of(sorted(short), most=20)}. Check their transcripts, or lower model.states."
    )
    kept = {each: words for each, words in transcripts.items() if each not in short}
    return Vocabulary(topology, kept, (warning,))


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
    return Language(tuple(dict.fromkeys(spelling.values())), grammar.isolated is not None)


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
    return Language(tuple(dict.fromkeys(spelling.values())), False, model, tuple(warnings))
