"""All that `align` reads and checks before it aligns: the system, the corpus and its words."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from vtlnkit.commands.align.words import Vocabulary, find_pronunciations
from vtlnkit.commands.pack import opened_system
from vtlnkit.corpus.audio import AudioInfo, probe_audio
from vtlnkit.corpus.load import guess_corpus, load_leniently
from vtlnkit.corpus.plausibility import audio_warnings, corpus_warnings
from vtlnkit.corpus.spec import CorpusSpec
from vtlnkit.corpus.utterance import Corpus
from vtlnkit.errors import UserError
from vtlnkit.experiment.system_files import load_system
from vtlnkit.language.lexicon import read_lexicon, say_unmatched
from vtlnkit.progress import Progress
from vtlnkit.recipe.document import read_document
from vtlnkit.recipe.explain import validated
from vtlnkit.recognizer.aligning.aligner import Aligner


@dataclass(frozen=True)
class AlignRequest:
    experiment: Path
    """An experiment's folder, a system's, or a packed system."""
    corpus: CorpusSpec
    out: Path
    system: str | None = None
    lexicon: Path | None = None
    page: bool = True
    only_words_and_phones: bool = False
    """Whether the TextGrids leave out the user's tiers and the doubts."""


@dataclass(frozen=True)
class Prepared:
    aligner: Aligner
    """The aligner, whose lexicon has been given the words of `vocabulary`."""
    corpus: Corpus
    """The utterances that have words and readable audio."""
    failed: list[tuple[str, str]]
    """The ids of all the others, with the reasons."""
    audio: dict[Path, AudioInfo]
    vocabulary: Vocabulary


def corpus_spec(path: Path, overrides: Sequence[str]) -> CorpusSpec:
    """`overrides` are KEY=VALUE, with the keys of a recipe's set. The layout may be guessed."""
    document = read_document({}, overrides)
    del document.data["name"]
    document.data |= {"corpus": document.data.get("corpus") or guess_corpus(path), "path": path}
    spec = validated(CorpusSpec, document)
    if spec.speed != 1:
        raise UserError("--set speed: times would not be those of the recordings. Leave it out.")
    return spec


def prepare(request: AlignRequest, cache: Path, progress: Progress) -> Prepared:
    """Read the input and warn of its faults. Only the audio of commands is written, in `cache`."""
    users = read_lexicon(request.lexicon) if request.lexicon else {}
    with opened_system(request.experiment, request.system) as files:
        system = load_system(files)
    first_pass = Aligner.of(system, request.experiment).recognizer(0)
    corpus, failed = load_leniently(
        request.corpus, cache=cache, known_words={*system.words, *users}
    )
    audio = _checked_audio(corpus, str(request.corpus.path), system.frontend.upper_edge, progress)
    transcripts = [utterance.words or () for utterance in corpus.utterances]
    vocabulary = find_pronunciations(transcripts, first_pass, users, request.lexicon)
    if request.lexicon:
        say_unmatched(request.lexicon, users, vocabulary.counts)
    aligner = Aligner.of(system.with_words(vocabulary.added), request.experiment)
    return Prepared(aligner, corpus, failed, audio, vocabulary)


def _checked_audio(
    corpus: Corpus, source: str, needed_hz: float, progress: Progress
) -> dict[Path, AudioInfo]:
    """Each file's length and rate. Warns of all that is implausible in the corpus."""
    files_heard = dict.fromkeys((u.path, u.raw_rate) for u in corpus.utterances)
    audio = {path: probe_audio(path, raw_rate) for path, raw_rate in files_heard}
    narrow = audio_warnings(audio, needed_hz=needed_hz)
    seconds = {
        u.id: (u.end or audio[u.path].frames / audio[u.path].sample_rate) - u.start
        for u in corpus.utterances
    }
    # Words that differ only by their capitals are usual here, and get the same pronunciation.
    written = {word for utterance in corpus.utterances for word in utterance.words or ()}
    odd = corpus_warnings(corpus.utterances, seconds, source=source, known_words=written)
    for warning in dict.fromkeys([*corpus.warnings, *narrow, *odd]):
        progress.warn(warning)
    return audio
