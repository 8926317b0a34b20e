"""From a recipe's description of a corpus to its utterances. The audio is not checked here."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Protocol

from vtlnkit.corpus.audio import frame_span, probe_audio
from vtlnkit.corpus.cleaning import TranscriptCleaner
from vtlnkit.corpus.commands import with_command_output
from vtlnkit.corpus.folders import RAW_SUFFIXES
from vtlnkit.corpus.ids import id_problems
from vtlnkit.corpus.limits import (
    LONGEST_RECORDING_SECONDS,
    MOST_RECORDING_WORDS,
    MOST_TRANSCRIPT_WORDS,
)
from vtlnkit.corpus.messages import one_for_each_cause, unreadable
from vtlnkit.corpus.plausibility import audio_warnings, speaker_warnings
from vtlnkit.corpus.readers import folder, kaldi, manifest, sentences, sphinx
from vtlnkit.corpus.readers.named_files import FSDD, HILLENBRAND, TIDIGITS
from vtlnkit.corpus.selection import first_of_each_speaker, hold_out, listed_speakers, select
from vtlnkit.corpus.spec import CorpusSpec
from vtlnkit.corpus.transcripts.beside import tables_beside
from vtlnkit.corpus.utterance import Corpus, FaultyCorpus, Utterance
from vtlnkit.corpus.words import spoken_words
from vtlnkit.errors import Problems, UserError, setting
from vtlnkit.unused import reporting_unused, say_unused


class Reader(Protocol):
    def __call__(self, path: Path, spec: CorpusSpec, *, transcripts: bool) -> Corpus:
        """The utterances of the spec's split, in any order, with their words as written.

        `path` is absolute and exists. Without `transcripts`, their files need not be read, and
        their faults do not matter.
        """


@dataclass(frozen=True)
class Layout:
    is_at: Callable[[Path], bool]
    """Whether a path seems to hold a corpus of this layout."""
    read: Reader


# In the order of guessing. What the user wrote says more than the names of the files.
_LAYOUTS = {
    "kaldi": Layout(kaldi.is_at, kaldi.read),
    "sphinx": Layout(sphinx.is_at, sphinx.read),
    "csv": Layout(manifest.is_at, manifest.read),
    "speechocean": Layout(sentences.is_speechocean, sentences.read_speechocean),
    "librispeech": Layout(sentences.is_librispeech, sentences.read_librispeech),
    "folder": Layout(folder.is_at, folder.read),
    "hillenbrand": Layout(HILLENBRAND.is_at, HILLENBRAND.read),
    "fsdd": Layout(FSDD.is_at, FSDD.read),
    "tidigits": Layout(TIDIGITS.is_at, TIDIGITS.read),
}


def load_corpus(
    spec: CorpusSpec,
    *,
    cache: Path,
    transcripts: bool = True,
    known_words: Collection[str] = (),
    most_words: int = MOST_TRANSCRIPT_WORDS,
) -> Corpus:
    """The selected utterances, sorted by speaker and id.

    Synthetic audio and that of commands goes into `cache`. Without `transcripts`, faults in them
    do not matter. Cleaning leaves the `known_words`, such as a lexicon's, as they are written.
    A corpus that can be read in part raises `FaultyCorpus`, as does a transcript that has more
    than the `most_words`.
    """
    corpus = _load(spec, cache, transcripts, known_words, most_words)
    readable = Corpus(corpus.utterances, corpus.warnings)
    if corpus.problems:
        raise FaultyCorpus(*one_for_each_cause(corpus.problems), readable=readable)
    return readable


def load_leniently(
    spec: CorpusSpec, *, cache: Path, known_words: Collection[str] = ()
) -> tuple[Corpus, list[tuple[str, str]]]:
    """The utterances that have words and readable audio, and (id, reason) for all the others.

    Only a corpus of which nothing can be listed raises. A fault that belongs to no one utterance
    becomes a warning. The limits on length are those of a whole recording. Unclear speech, such
    as `di-` or `<cutoff>`, stays among the words.
    """
    corpus = _load(spec, cache, True, known_words, MOST_RECORDING_WORDS, keeps_unclear=True)
    rejected = dict(corpus.rejected)
    usable, files = [], {}
    for utterance in (u for u in corpus.utterances if u.id not in rejected):
        try:
            if not utterance.words:
                lack = "no transcript" if utterance.words is None else "no words in its transcript"
                raise UserError(f"{utterance.path}: {utterance.id} has {lack}. Write what is said.")
            if utterance.path not in files:
                files[utterance.path] = probe_audio(utterance.path, utterance.raw_rate)
            frame_span(utterance, files[utterance.path], longest=LONGEST_RECORDING_SECONDS)
            usable.append(utterance)
        except UserError as error:
            rejected[utterance.id] = " ".join(error.problems)
    reasons = set(rejected.values())
    others = one_for_each_cause(problem for problem in corpus.problems if problem not in reasons)
    warnings = (*corpus.warnings, *others, *audio_warnings(files))
    return Corpus(tuple(usable), warnings), sorted(rejected.items())


def _load(
    spec: CorpusSpec,
    cache: Path,
    transcripts: bool,
    known_words: Collection[str],
    most_words: int,
    *,
    keeps_unclear: bool = False,
) -> Corpus:
    """Read a corpus. Problems that leave some of it readable are returned in it, not raised."""
    source, corpus = _read(spec, cache, transcripts)
    if not corpus.utterances:
        if corpus.problems:
            return corpus
        raise UserError(f"{source}: the corpus has no utterances. Check the path and its tables.")
    problems, rejected = Problems(), dict(corpus.rejected)
    problems.found += corpus.problems
    _check_ids(corpus, source, problems, rejected)
    try:
        part = _selected(corpus, spec, source)
    except UserError as error:
        raise UserError(*problems.found, *error.problems) from None
    part = _with_words(part, corpus, spec, known_words, source, keeps_unclear=keeps_unclear)
    _check_transcript_lengths(part, most_words, source, problems, rejected)
    utterances = with_command_output(part.utterances, corpus.commands, cache, problems)
    for key in {u.id for u in part.utterances} - {u.id for u in utterances}:
        place = corpus.commands[key].place
        own = (problem for problem in problems.found if problem.startswith(f"{place}:"))
        permission = setting("allow_commands", True)
        rejected[key] = next(own, f"{place}: is a command, which needs {permission}.")
    if spec.raw_sample_rate:
        utterances = tuple(
            _with_raw_rate(u, spec.raw_sample_rate) if u.path.suffix.lower() in RAW_SUFFIXES else u
            for u in utterances
        )
    # Without speaker ids, utterances stand for speakers, and ids may well differ by case.
    named = (u.speaker for u in utterances if u.speaker != u.id)
    warnings = (*part.warnings, *speaker_warnings(named, source=source))
    return Corpus(utterances, warnings, tuple(problems.found), rejected=rejected)


def _with_raw_rate(utterance: Utterance, rate: int) -> Utterance:
    turns = tuple(replace(turn, raw_rate=rate) for turn in utterance.turns)
    return replace(utterance, raw_rate=rate, turns=turns)


def _read(spec: CorpusSpec, cache: Path, transcripts: bool) -> tuple[str, Corpus]:
    """What messages call the corpus, and all of its split."""
    if spec.path is None:
        from vtlnkit.corpus.synthetic.write import write_corpus

        assert spec.voices is not None, "CorpusSpec requires either a path or voices"
        return "the synthetic corpus", Corpus(tuple(write_corpus(spec.voices, cache.absolute())))
    path = _existing(spec.path)
    try:
        if spec.audio_root and not spec.audio_root.expanduser().is_dir():
            raise UserError(f"{spec.audio_root}: no such folder. Correct `audio_root`.")
        # As warnings of the corpus, these reach the report and `corpus check` too.
        unused: list[str] = []
        with reporting_unused(unused.append):
            corpus = _LAYOUTS[spec.corpus].read(path, spec, transcripts=transcripts)
            _say_unused_keys(path, spec, corpus)
    except OSError as error:
        raise unreadable(error.filename or path, error) from None
    return str(path), replace(corpus, warnings=(*unused, *corpus.warnings))


def _say_unused_keys(path: Path, spec: CorpusSpec, corpus: Corpus) -> None:
    files = {utterance.path for utterance in corpus.utterances}
    if spec.raw_sample_rate and not any(file.suffix.lower() in RAW_SUFFIXES for file in files):
        say_unused(
            path,
            f"no file ends in {' or '.join(RAW_SUFFIXES)}, so `raw_sample_rate` has no effect",
            "Remove it, since other files state their own rate.",
        )
    root = spec.audio_root and spec.audio_root.expanduser().absolute()
    if root and not any(file.is_relative_to(root) for file in files):
        say_unused(
            spec.audio_root or root,
            f"holds none of the audio that {path} names, so `audio_root` has no effect",
            "Name the folder that the audio has moved to.",
        )


def _selected(corpus: Corpus, spec: CorpusSpec, source: str) -> Corpus:
    ordered = sorted(corpus.utterances, key=lambda utterance: (utterance.speaker, utterance.id))
    part = select(Corpus(tuple(ordered), corpus.warnings), spec.where, source=source)
    if spec.speakers_in:
        part = listed_speakers(part, spec.speakers_in, source=source)
    if spec.holdout:
        part = hold_out(part, spec.holdout, source=source)
    if spec.utterances_per_speaker:
        part = first_of_each_speaker(part, spec.utterances_per_speaker)
    return part


def _with_words(
    part: Corpus,
    whole: Corpus,
    spec: CorpusSpec,
    known_words: Collection[str],
    source: str,
    *,
    keeps_unclear: bool,
) -> Corpus:
    """The `part` with words in place of the tokens that were written."""
    cleaner = TranscriptCleaner((u.words or () for u in whole.utterances), known_words)
    # LibriSpeech is clean as published, and its published error rates count its apostrophes.
    clean = spec.clean_transcripts and spec.corpus != "librispeech"

    def words_of(written: tuple[str, ...]) -> tuple[str, ...]:
        if clean:
            return (cleaner.clean_keeping_unclear if keeps_unclear else cleaner.clean)(written)
        return spoken_words(" ".join(written))

    def cleaned(utterance: Utterance) -> Utterance:
        if utterance.turns:
            turns = tuple(turn for turn in map(cleaned, utterance.turns) if turn.words)
            words = tuple(word for turn in turns for word in turn.words or ())
            return replace(utterance, words=words, turns=turns)
        if not utterance.words or (words := words_of(utterance.words)) == utterance.words:
            return utterance
        return replace(utterance, words=words)

    utterances = [cleaned(utterance) for utterance in part.utterances]
    changes = cleaner.summary()
    return Corpus(tuple(utterances), part.warnings + ((f"{source}: {changes}",) if changes else ()))


def guess_corpus(path: Path) -> str:
    """The name of the layout that `path` holds."""
    path = _existing(path)
    try:
        for name, layout in _LAYOUTS.items():
            if layout.is_at(path):
                return name
        inside = sorted(scp.parent.name for scp in path.glob("*/wav.scp"))
        if not inside and folder.is_partly_at(path):
            return "folder"
        tables = tables_beside(path)
    except OSError as error:
        raise unreadable(error.filename or path, error) from None
    if inside:
        raise UserError(f"{path}: holds the Kaldi directories {', '.join(inside)}. Name one.")
    if tables:
        raise UserError(
            f"{path}: no known corpus layout. A .tsv or .csv transcript beside its audio, such as "
            f"{tables[0].relative_to(path)}, has to be named .txt. Rename each one."
        )
    raise UserError(
        f"{path}: no known corpus layout. Expected a Kaldi directory (wav.scp), a Sphinx corpus "
        "(etc/*.fileids), a CSV manifest, audio with a transcript beside each file, "
        "LibriSpeech, speechocean762, or the audio files of Hillenbrand, FSDD or TIDIGITS. "
        "For any other audio, write a CSV file with the columns path, speaker and text."
    )


def _existing(path: Path) -> Path:
    path = path.expanduser()
    try:
        if not path.exists():
            raise UserError(
                f"{path}: no such file or folder. Check the path; `vtlnkit corpus fetch` "
                "downloads an4, fsdd and child_digits, and by name librispeech and speechocean."
            )
    except OSError as error:
        raise unreadable(error.filename or path, error) from None
    # A manifest that is a link names its audio from where the link is.
    return path.resolve() if path.is_dir() else path.parent.resolve() / path.name


def _check_ids(corpus: Corpus, source: str, problems: Problems, rejected: dict[str, str]) -> None:
    """Catches what a reader cannot pin to a line of a table, such as two files with one stem."""
    seen: dict[str, Utterance] = {}
    for utterance in corpus.utterances:
        for problem in id_problems(source, utterance.id, utterance.speaker):
            rejected[utterance.id] = problem
            # A reader's own report of it has the line too.
            cause = problem.removeprefix(source)
            if not any(known.endswith(cause) for known in corpus.problems):
                problems.add(problem)
        first = seen.setdefault(utterance.id, utterance)
        if first is not utterance:
            rejected[utterance.id] = (
                f"{source}: duplicate id {utterance.id}, for {first.path} and {utterance.path}. "
                "Rename or remove one of them."
            )
            problems.add(rejected[utterance.id])


def _check_transcript_lengths(
    corpus: Corpus, most_words: int, source: str, problems: Problems, rejected: dict[str, str]
) -> None:
    for utterance in corpus.utterances:
        if (count := len(utterance.words or ())) > most_words:
            rejected[utterance.id] = (
                f"{source}: the transcript of {utterance.id} has {count:,} words, and the limit "
                f"is {most_words:,}. Cut the utterance into segments."
            )
            problems.add(rejected[utterance.id])
