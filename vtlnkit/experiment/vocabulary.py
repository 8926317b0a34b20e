"""The words that a model is trained on, checked against the lexicon and the audio."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from vtlnkit.corpus.messages import some_of
from vtlnkit.corpus.utterance import FaultyCorpus, Utterance
from vtlnkit.errors import Problems, UserError
from vtlnkit.experiment.dataset import Dataset
from vtlnkit.frontend.settings import FrontendSettings
from vtlnkit.hmm.alignment import Words
from vtlnkit.hmm.topology import Topology, build_topology
from vtlnkit.language.lexicon import match_case, read_lexicon
from vtlnkit.recipe.schema import Grammar, ModelSpec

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


def lexicon_spelling(
    transcripts: Mapping[str, Words], lexicon: Iterable[str], path: Path
) -> dict[str, str]:
    """Each training word as the lexicon at `path` spells it. All of them must be there."""
    spoken = dict.fromkeys(word for words in transcripts.values() for word in words)
    spelling = match_case(spoken, lexicon)
    if unknown := sorted(spoken.keys() - spelling.keys()):
        example = next(each for each, words in transcripts.items() if unknown[0] in words)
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
            transcripts = {each.id: each.words or () for each in error.readable.utterances}
            with problems.collect():
                lexicon_spelling(transcripts, read_lexicon(model.lexicon), model.lexicon)
        raise UserError(*error.problems, *problems.found) from None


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
        spelling = lexicon_spelling(transcripts, lexicon, model.lexicon)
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
