"""From a recipe's description of a corpus to its utterances. The audio is not checked here."""

from pathlib import Path

from vtlnkit.corpus.commands import with_command_output
from vtlnkit.corpus.ids import id_problems
from vtlnkit.corpus.limits import MOST_TRANSCRIPT_WORDS
from vtlnkit.corpus.readers import fsdd, hillenbrand, kaldi, manifest, sphinx, tidigits
from vtlnkit.corpus.readers.layout import Layout
from vtlnkit.corpus.selection import hold_out, select
from vtlnkit.corpus.spec import CorpusSpec
from vtlnkit.corpus.utterance import Corpus, FaultyCorpus, Utterance
from vtlnkit.errors import Problems, UserError

# In the order of guessing. A table that the user wrote says more than the names of the files.
_LAYOUTS: dict[str, Layout] = {
    "kaldi": kaldi,
    "sphinx": sphinx,
    "csv": manifest,
    "hillenbrand": hillenbrand,
    "fsdd": fsdd,
    "tidigits": tidigits,
}


def load_corpus(spec: CorpusSpec, *, cache: Path, transcripts: bool = True) -> Corpus:
    """The selected utterances, sorted by speaker and id.

    Synthetic audio and that of commands goes into `cache`. Without `transcripts`, faults in them
    do not matter. A corpus that can be read in part raises `FaultyCorpus`.
    """
    if spec.path is None:
        from vtlnkit.corpus.synthetic.write import write_corpus

        assert spec.voices is not None, "CorpusSpec requires either a path or voices"
        source = "the synthetic corpus"
        corpus = Corpus(tuple(write_corpus(spec.voices, cache.absolute())))
    else:
        path = _existing(spec.path)
        source = str(path)
        try:
            corpus = _LAYOUTS[spec.corpus].read(path, spec.split, transcripts=transcripts)
        except OSError as error:
            raise _unreadable(path, error) from None
    problems = Problems()
    problems.found += corpus.problems
    if not corpus.utterances:
        problems.raise_if_any()
        raise UserError(f"{source}: the corpus has no utterances. Check the path and its tables.")
    _check_ids(corpus, source, problems)
    ordered = sorted(corpus.utterances, key=lambda utterance: (utterance.speaker, utterance.id))
    try:
        part = select(Corpus(tuple(ordered), corpus.warnings), spec.where, source=source)
        part = hold_out(part, spec.holdout, source=source) if spec.holdout else part
    except UserError as error:
        raise UserError(*problems.found, *error.problems) from None
    _check_transcript_lengths(part, source, problems)
    utterances = with_command_output(part.utterances, corpus.commands, cache, problems)
    if problems.found:
        raise FaultyCorpus(*problems.found, readable=Corpus(utterances, part.warnings))
    return Corpus(utterances, part.warnings)


def guess_corpus(path: Path) -> str:
    """The name of the layout that `path` holds."""
    path = _existing(path)
    try:
        for name, layout in _LAYOUTS.items():
            if layout.is_at(path):
                return name
        inside = sorted(scp.parent.name for scp in path.glob("*/wav.scp"))
    except OSError as error:
        raise _unreadable(path, error) from None
    if inside:
        raise UserError(f"{path}: holds the Kaldi directories {', '.join(inside)}. Name one.")
    raise UserError(
        f"{path}: no known corpus layout. Expected a Kaldi directory (wav.scp), a Sphinx corpus "
        "(etc/*.fileids), a CSV manifest, or the audio files of Hillenbrand, FSDD or TIDIGITS. "
        "For any other audio, write a CSV file with the columns path, speaker and text."
    )


def _existing(path: Path) -> Path:
    path = path.expanduser()
    try:
        if not path.exists():
            raise UserError(
                f"{path}: no such file or folder. Check the path; `vtlnkit corpus fetch` "
                "downloads an4, fsdd and child_digits."
            )
    except OSError as error:
        raise _unreadable(path, error) from None
    # A manifest that is a link names its audio from where the link is.
    return path.resolve() if path.is_dir() else path.parent.resolve() / path.name


def _unreadable(path: Path, error: OSError) -> UserError:
    return UserError(
        f"{error.filename or path}: cannot be read ({error.strerror}). "
        "Check the path and its permissions."
    )


def _check_ids(corpus: Corpus, source: str, problems: Problems) -> None:
    """Catches what a reader cannot pin to a line of a table, such as two files with one stem."""
    seen: dict[str, Utterance] = {}
    for utterance in corpus.utterances:
        for problem in id_problems(source, utterance.id, utterance.speaker):
            # A reader's own report of it has the line too.
            cause = problem.removeprefix(source)
            if not any(known.endswith(cause) for known in corpus.problems):
                problems.add(problem)
        first = seen.setdefault(utterance.id, utterance)
        if first is not utterance:
            problems.add(
                f"{source}: duplicate id {utterance.id}, for {first.path} and {utterance.path}. "
                "Rename or remove one of them."
            )


def _check_transcript_lengths(corpus: Corpus, source: str, problems: Problems) -> None:
    for utterance in corpus.utterances:
        if (count := len(utterance.words or ())) > MOST_TRANSCRIPT_WORDS:
            problems.add(
                f"{source}: the transcript of {utterance.id} has {count:,} words, and the limit "
                f"is {MOST_TRANSCRIPT_WORDS:,}. Cut the utterance into segments."
            )
