"""The words that a model is trained on, checked against the lexicon and the audio."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

from vtlnkit.corpus.messages import some_of
from vtlnkit.corpus.utterance import FaultyCorpus, Utterance
from vtlnkit.errors import Problems, UserError
from vtlnkit.experiment.dataset import Dataset
from vtlnkit.frontend.settings import FrontendSettings
from vtlnkit.hmm.alignment import Words
from vtlnkit.hmm.topology import Topology, build_topology
from vtlnkit.language.lexicon import match_case, read_lexicon
from vtlnkit.recipe.schema import ModelSpec
from vtlnkit.recipe.sweeps import Expanded
from vtlnkit.recognizer.grammar import Grammar

_MOST_WORDS_LISTED = 100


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
        # A lexicon that cannot be read is reported by the system that needs it.
        with suppress(UserError):
            words.update(read_lexicon(path) if path else ())
    for grammar in (test.grammar for test in recipe.tests.values() if test.grammar):
        words.update(grammar.loop or grammar.isolated or ())
    return frozenset(words)


def lexicon_spelling(
    transcripts: Mapping[str, Words], lexicon: Iterable[str], path: Path
) -> dict[str, str]:
    """Each training word as the lexicon at `path` spells it. All of them must be there."""
    spoken = dict.fromkeys(word for words in transcripts.values() for word in words)
    spelling = match_case(spoken, lexicon)
    if unknown := sorted(spoken.keys() - spelling.keys()):
        example = next(name for name, words in transcripts.items() if unknown[0] in words)
        raise UserError(
            f"{path}: lacks the training words {some_of(unknown, most=_MOST_WORDS_LISTED)} "
            f"({unknown[0]} is in {example}). Add them, or correct the transcripts."
        )
    return spelling


@contextmanager
def with_lexicon_problems(model: ModelSpec) -> Iterator[None]:
    """If the block meets a faulty training set, also report the words that the lexicon lacks."""
    try:
        yield
    except FaultyCorpus as error:
        problems = Problems()
        if model.units == "phone" and model.lexicon:
            transcripts = {spoken.id: spoken.words or () for spoken in error.readable.utterances}
            with problems.collect():
                lexicon_spelling(transcripts, read_lexicon(model.lexicon), model.lexicon)
        raise UserError(*error.problems, *problems.found) from None


def respelled(transcripts: Mapping[str, Words], known: Collection[str]) -> dict[str, Words]:
    """In the model's letter case. One with a word that the model lacks is left with no words."""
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


def training_vocabulary(
    data: Dataset, model: ModelSpec, frontend: FrontendSettings
) -> tuple[Vocabulary, Topology]:
    transcripts, lexicon = word_vocabulary(data).transcripts, None
    if model.units == "phone" and model.lexicon:
        lexicon, written = read_lexicon(model.lexicon), true_transcripts(data)
        transcripts = _spelt(written, lexicon_spelling(written, lexicon, model.lexicon))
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
    if len(kept) == len(transcripts):
        return Vocabulary(topology.lexicon, kept), topology
    if not any(kept.values()):
        raise UserError(
            f"{data.spec.path}: every training utterance has fewer frames than its words have "
            "states. Lower model.states, or check the transcripts."
        )
    # Words that only the short utterances hold must not get a model.
    topology = build_topology(model, chain.from_iterable(kept.values()), topology.lexicon)
    warning = (
        "Left out of training, because they have fewer frames than their words have states: "
        f"{some_of(sorted(transcripts.keys() - kept.keys()), most=20)}. "
        "Check their transcripts, or lower model.states."
    )
    return Vocabulary(topology.lexicon, kept, (warning,)), topology
