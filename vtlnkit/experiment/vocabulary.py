"""The words that a model is trained on, checked against the lexicon and the audio."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain

from vtlnkit.corpus.messages import some_of
from vtlnkit.corpus.plausibility import lexicon_warnings
from vtlnkit.corpus.utterance import Utterance
from vtlnkit.errors import UserError
from vtlnkit.experiment.dataset import Dataset
from vtlnkit.experiment.language_cache import LanguageCache
from vtlnkit.experiment.layout import MODELS, UNKNOWN_WORDS
from vtlnkit.frontend.settings import FrontendSettings
from vtlnkit.hmm.alignment import Words
from vtlnkit.hmm.topology import Lexicon, Topology, build_topology
from vtlnkit.language.lexicon import load_lexicon, match_case, read_lexicon, say_unmatched
from vtlnkit.language.unknown_words import Pronounced, pronounce_unknown
from vtlnkit.recipe.schema import ModelSpec
from vtlnkit.recipe.sweeps import Expanded
from vtlnkit.recognizer.grammar import Grammar, Pronounce
from vtlnkit.recognizer.hmm_recognizer import pronounce_for
from vtlnkit.unused import reporting_unused


def require_transcripts(utterances: Iterable[Utterance], about: str) -> None:
    if missing := [utterance.id for utterance in utterances if utterance.words is None]:
        raise UserError(
            f"{about} has no transcript for {some_of(missing)}. Add them, "
            "or use `vtlnkit transcribe` for speech without transcripts."
        )


def true_transcripts(data: Dataset) -> dict[str, Words]:
    require_transcripts(data.utterances, f"{data.spec.path}: `{data.name}`")
    return {utterance.id: utterance.words or () for utterance in data.utterances}


def written_words(recipe: Expanded) -> frozenset[str]:
    """The words of the recipe's lexicons and word lists, which cleaning leaves as they are."""
    words: set[str] = set()
    for path in {system.model.lexicon for system in recipe.systems.values()}:
        # A lexicon that cannot be read is reported by the system that needs it, as are its faults.
        with suppress(UserError), reporting_unused(lambda _: None):
            words.update(read_lexicon(path) if path else ())
    for grammar in filter(
        None, [recipe.recipe.grammar, *(t.grammar for t in recipe.tests.values())]
    ):
        words.update(grammar.loop or grammar.isolated or ())
    return frozenset(words)


def respelled(transcripts: Mapping[str, Words], known: Collection[str]) -> dict[str, Words]:
    """Put transcripts into the model's letter case. One with an unknown word becomes empty."""
    spelling = match_case({w for words in transcripts.values() for w in words}, known)
    return {
        utterance: tuple(map(spelling.__getitem__, words)) if spelling.keys() >= set(words) else ()
        for utterance, words in transcripts.items()
    }


@dataclass(frozen=True, eq=False)
class Vocabulary:
    """What a model will know, and the training transcripts in its spelling."""

    words: Collection[str]
    transcripts: dict[str, Words]
    warnings: tuple[str, ...] = ()
    unknown: Mapping[str, Pronounced] = field(default_factory=dict)
    """The training words that the lexicon lacks."""
    pronounce: Pronounce = field(default=lambda _: {})
    """Finds pronunciations for the words of a grammar that the model lacks."""

    @property
    def default_grammar(self) -> Grammar:
        is_isolated = all(len(words) == 1 for words in self.transcripts.values())
        return Grammar(isolated=()) if is_isolated else Grammar(loop=())


def word_vocabulary(data: Dataset) -> Vocabulary:
    """One model for each training word, whatever its case, under its commonest spelling."""
    transcripts = true_transcripts(data)
    counts = Counter(word for words in transcripts.values() for word in words)
    if not counts:
        raise UserError(f"{data.spec.path}: the training transcripts have no words. Add them.")
    commonest = {word.casefold(): word for word, _ in reversed(counts.most_common())}
    spelling = {word: commonest[word.casefold()] for word in counts}
    return Vocabulary(sorted(commonest.values()), _spelt(transcripts, spelling))


def _spelt(transcripts: Mapping[str, Words], spelling: Mapping[str, str]) -> dict[str, Words]:
    return {name: tuple(spelling[word] for word in words) for name, words in transcripts.items()}


def _pronounced(
    data: Dataset, model: ModelSpec, cache: LanguageCache
) -> tuple[Vocabulary, Lexicon]:
    """Build the vocabulary, and a lexicon with a pronunciation for every training word."""
    plain = word_vocabulary(data)
    if model.lexicon is None:
        letters = pronounce_unknown(plain.words, None)
        unknown = {word: found for word, found in letters.items() if found.source == "garbage"}
        return replace(plain, unknown=unknown), {w: (found.phones,) for w, found in letters.items()}
    unused: list[str] = []
    with reporting_unused(unused.append):
        lexicon = load_lexicon(model.lexicon, drop_stress=model.drop_stress, spoken=plain.words)
        say_unmatched(model.lexicon, lexicon.pronunciations, plain.words)
    written = true_transcripts(data)
    spoken = dict.fromkeys(chain.from_iterable(written.values()))
    spelling = match_case(spoken, lexicon.pronunciations)
    if not spelling:
        raise UserError(
            f"{model.lexicon}: has none of the training words ({some_of(spoken)}). Give a lexicon "
            "of their language, or leave `lexicon` out, so that letters serve as phones."
        )
    commonest = {word.casefold(): word for word in plain.words}
    lacking = {word: commonest[word.casefold()] for word in spoken if word not in spelling}
    transcripts = _spelt(written, spelling | lacking)
    warnings = (*unused, *lexicon_warnings(lexicon.pronunciations, source=str(model.lexicon)))
    unknown = cache.pronounce_training(sorted({*lacking.values()}), lexicon) if lacking else {}
    if unknown:
        tokens = [word in unknown for words in transcripts.values() for word in words]
        guessed = sum(found.source == "guessed" for found in unknown.values())
        remedy = (
            "Their pronunciations are guessed"
            if guessed == len(unknown)
            else f"Of these {len(unknown):,}, {guessed:,} have a guessed pronunciation, and the "
            "rest are taken as noise"
        )
        warnings += (
            f"{model.lexicon}: lacks {sum(tokens) / len(tokens):.1%} of the running training "
            f"words: {some_of(unknown)}. {remedy}. To correct them, see "
            f"{MODELS}/*/{UNKNOWN_WORDS}.",
        )
    entries = {**lexicon.pronunciations, **{w: (found.phones,) for w, found in unknown.items()}}
    return Vocabulary(entries, transcripts, warnings, unknown), entries


def training_vocabulary(
    data: Dataset, model: ModelSpec, frontend: FrontendSettings, cache: LanguageCache
) -> tuple[Vocabulary, Topology]:
    is_whole_words = model.units == "word"
    vocabulary, lexicon = (
        (word_vocabulary(data), None) if is_whole_words else _pronounced(data, model, cache)
    )
    transcripts, warnings = vocabulary.transcripts, vocabulary.warnings
    if model.backend == "hmmlearn" and (
        connected := [name for name, words in transcripts.items() if len(words) != 1]
    ):
        raise UserError(
            f"{data.spec.path}: hmmlearn needs one word in each utterance, unlike "
            f"{some_of(connected)}. Use `backend: native`."
        )
    topology = build_topology(model, chain.from_iterable(transcripts.values()), lexicon)
    kept = {
        name: words
        for name, words in transcripts.items()
        if frontend.frame_count(round(data.seconds[name] * frontend.sample_rate))
        >= topology.fewest_frames(words)
    }
    if not any(kept.values()):
        raise UserError(
            f"{data.spec.path}: every training utterance has fewer frames than its words have "
            "states. Lower model.states, or check the transcripts."
        )
    if short := sorted(transcripts.keys() - kept.keys()):
        # Words that only the short utterances hold must not get a model.
        topology = build_topology(model, chain.from_iterable(kept.values()), topology.lexicon)
        warnings += (
            "Left out of training, because they have fewer frames than their words have states: "
            f"{some_of(short, most=20)}. Check their transcripts, or lower model.states.",
        )
    vocabulary = Vocabulary(topology.lexicon, kept, warnings, vocabulary.unknown)
    # These triphones are made for the lexicon's words alone.
    if is_whole_words or model.has_lexical_triphones:
        return vocabulary, topology

    def pronounce(words: Sequence[str]) -> Mapping[str, Pronounced]:
        return cache.pronounce(words, partial(pronounce_for, topology), topology.lexicon)

    return replace(vocabulary, pronounce=pronounce), topology
