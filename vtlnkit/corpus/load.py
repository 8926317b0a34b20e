"""From a recipe's description of a corpus to its utterances. No audio file is opened."""

from pathlib import Path

from vtlnkit.corpus.ids import id_problems
from vtlnkit.corpus.readers import fsdd, hillenbrand, kaldi, manifest, sphinx, tidigits
from vtlnkit.corpus.readers.layout import Layout
from vtlnkit.corpus.selection import hold_out, select
from vtlnkit.corpus.spec import CorpusSpec
from vtlnkit.corpus.utterance import Corpus, Utterance
from vtlnkit.errors import Problems, UserError

__all__ = ["Corpus", "guess_corpus", "load_corpus"]

# In the order of guessing. A table that the user wrote says more than the names of the files.
_LAYOUTS: dict[str, Layout] = {
    "kaldi": kaldi,
    "sphinx": sphinx,
    "csv": manifest,
    "hillenbrand": hillenbrand,
    "fsdd": fsdd,
    "tidigits": tidigits,
}


def load_corpus(spec: CorpusSpec, *, cache: Path) -> Corpus:
    """The selected utterances, sorted by speaker and id. Synthetic audio goes into `cache`."""
    if spec.path is None:
        from vtlnkit.corpus.synthetic.write import write_corpus

        assert spec.voices is not None, "CorpusSpec requires either a path or voices"
        source = "the synthetic corpus"
        corpus = Corpus(tuple(write_corpus(spec.voices, cache.absolute())))
    else:
        path = _existing(spec.path)
        source = str(path)
        try:
            corpus = _LAYOUTS[spec.corpus].read(path, spec.split)
        except OSError as error:
            raise _unreadable(path, error) from None
    if not corpus.utterances:
        raise UserError(f"{source}: the corpus has no utterances. Check the path and its tables.")
    _check_ids(corpus, source)
    ordered = sorted(corpus.utterances, key=lambda utterance: (utterance.speaker, utterance.id))
    corpus = select(Corpus(tuple(ordered), corpus.warnings), spec.where, source=source)
    return hold_out(corpus, spec.holdout, source=source) if spec.holdout else corpus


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


def _check_ids(corpus: Corpus, source: str) -> None:
    """Catches what a reader cannot pin to a line of a table, such as two files with one stem."""
    problems = Problems()
    seen: dict[str, Utterance] = {}
    for utterance in corpus.utterances:
        for problem in id_problems(source, utterance.id, utterance.speaker):
            problems.add(problem)
        first = seen.setdefault(utterance.id, utterance)
        if first is not utterance:
            problems.add(
                f"{source}: duplicate id {utterance.id}, for {first.path} and {utterance.path}. "
                "Rename or remove one of them."
            )
    problems.raise_if_any()
