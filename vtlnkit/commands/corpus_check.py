"""`vtlnkit corpus check`: a corpus, or all those of a recipe, read through without running."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from vtlnkit.commands.align.english import system_path
from vtlnkit.commands.align.preparation import AlignRequest, prepare
from vtlnkit.corpus.audio import find_audio, probe_audio
from vtlnkit.corpus.limits import MOST_RECORDING_WORDS
from vtlnkit.corpus.load import guess_corpus, load_corpus
from vtlnkit.corpus.messages import some_of
from vtlnkit.corpus.plausibility import Lexicon, lexicon_warnings
from vtlnkit.corpus.survey import Survey, survey
from vtlnkit.corpus.utterance import Corpus, FaultyCorpus
from vtlnkit.errors import Problems, UserError, setting
from vtlnkit.experiment.dataset import read_corpus
from vtlnkit.experiment.folder import ExperimentFolder
from vtlnkit.experiment.run import plan_run
from vtlnkit.experiment.vocabulary import require_transcripts, written_words
from vtlnkit.language.arpa import read_ngram_table
from vtlnkit.language.lexicon import match_case, read_lexicon, say_unmatched
from vtlnkit.progress import Progress
from vtlnkit.recipe.load import load_any_recipe
from vtlnkit.recipe.paths import require_set
from vtlnkit.recipe.schema import Recipe, SetSpec
from vtlnkit.recipe.shipped import locate
from vtlnkit.recipe.sweeps import expand
from vtlnkit.recognizer.grammar import Grammar
from vtlnkit.report.text import counted
from vtlnkit.unused import reporting_unused

_MOST_WORDS_LISTED = 20

Surveys = Iterator[tuple[str, Survey]]
"""Each set of utterances, under a title, as soon as it has been read."""


def check(
    target: str,
    lexicon: Path | None,
    problems: Problems,
    warn: Callable[[str], None],
    keys: Mapping[str, object] | None = None,
    aligner: Path | None = None,
) -> Surveys:
    """`target` is a corpus's path or a recipe. What is wrong goes to `problems`.

    `warn` hears the warnings that are in no survey, once each, after the last survey. `keys` are
    those of a corpus in a recipe, such as `audio_root`, for a corpus given by its path. Such a
    corpus is also prepared as `align` would prepare it for the `aligner`, if one is given.
    """
    said: list[str] = []
    shown: set[str] = set()
    with (
        TemporaryDirectory(prefix="vtlnkit-") as folder,
        reporting_unused(said.append),
        problems.collect(),
    ):
        if not _is_recipe(target):
            surveys = _check_corpus(target, lexicon, aligner, keys or {}, Path(folder), problems)
        elif aligner:
            raise UserError(f"{target}: is a recipe. Give {setting('aligner')} a corpus to check.")
        elif keys:
            raise UserError(
                f"{target}: is a recipe. Write {some_of(keys)} in it, under the corpus."
            )
        else:
            surveys = _check_recipe(target, lexicon, Path(folder), problems, said.append)
        for title, found in surveys:
            shown.update(found.warnings)
            yield title, found
    for warning in dict.fromkeys(said):
        if warning not in shown:
            warn(warning)


def _is_recipe(target: str) -> bool:
    path = Path(target).expanduser()
    if path.suffix.lower() in (".yaml", ".yml"):
        return True
    if path.exists():
        return False
    try:
        locate(target, Path(), ("recipes",))
    except UserError:
        return False
    return True


def _check_corpus(
    target: str,
    lexicon: Path | None,
    aligner: Path | None,
    keys: Mapping[str, object],
    cache: Path,
    problems: Problems,
) -> Surveys:
    path = Path(target).expanduser()
    lexicons = _readable_lexicons([lexicon] if lexicon else [], problems)
    known_words = {word for entries in lexicons.values() for word in entries}
    # A Kaldi `data` folder is a corpus whose splits are its subfolders.
    splits = [] if (path / "wav.scp").exists() else sorted(path.glob("*/wav.scp"))
    for part in [scp.parent for scp in splits] or [path]:
        layout = guess_corpus(part)
        spec = SetSpec.model_validate({"corpus": layout, "path": part}).model_copy(update=keys)
        # `align` takes longer recordings than `run` does, and the survey names those between.
        read = partial(
            load_corpus, spec, cache=cache, known_words=known_words, most_words=MOST_RECORDING_WORDS
        )
        corpus = _readable_part(read, problems)
        if corpus.utterances:
            found = survey(
                corpus, problems, source=str(part), known_words=known_words, whole_recordings=True
            )
            found = _against_lexicons(found, lexicons)
            if aligner:
                with problems.collect():
                    found = _against_aligner(
                        found, AlignRequest(aligner, spec, cache, lexicon=lexicon)
                    )
            yield f"{part} ({layout})", found
        if lexicon:
            with problems.collect():
                require_transcripts(corpus.utterances, f"{part}: the corpus")


def _check_recipe(
    target: str, lexicon: Path | None, out: Path, problems: Problems, warn: Callable[[str], None]
) -> Surveys:
    """Reads all the audio, and then plans a run in `out`, so as to meet all that a run would."""
    recipe = load_any_recipe(target)
    if isinstance(recipe, Recipe):
        yield from _survey_sets(recipe, lexicon, ExperimentFolder(out).cache, problems)
    for warning in plan_run(recipe, out).warnings:
        warn(warning)


def _survey_sets(recipe: Recipe, lexicon: Path | None, cache: Path, problems: Problems) -> Surveys:
    paths = [lexicon] if lexicon else []
    for name, system in recipe.systems.items():
        if system.model.units == "phone" and system.model.lexicon and not lexicon:
            with problems.collect():
                require_set(system.model.lexicon, recipe.place("systems", name, "model", "lexicon"))
                paths.append(system.model.lexicon)
    lexicons = _readable_lexicons(paths, problems)
    known_words = written_words(expand(recipe)).union(*lexicons.values())
    sets: dict[tuple[str, ...], SetSpec] = {("train",): recipe.train} if recipe.train else {}
    sets |= {("tests", name): test for name, test in recipe.tests.items()}
    for key, spec in sets.items():
        read = partial(read_corpus, spec, cache, partial(recipe.place, *key), known_words)
        corpus = _readable_part(read, problems)
        if corpus.utterances:
            found = survey(corpus, problems, source=f"`{key[-1]}`", known_words=known_words)
            found = _against_lexicons(found, lexicons, warn=key == next(iter(sets)))
            yield f"{'.'.join(key)} ({spec.corpus})", found
        with problems.collect():
            require_transcripts(corpus.utterances, f"{spec.path}: `{key[-1]}`")
        if spec.noise and spec.noise.path:
            _check_noise(spec.noise.path, recipe.place(*key, "noise"), problems)
    grammars: dict[tuple[str, ...], Grammar | None] = {("grammar",): recipe.grammar}
    grammars |= {("tests", name, "grammar"): test.grammar for name, test in recipe.tests.items()}
    places = {grammar.arpa: key for key, grammar in grammars.items() if grammar and grammar.arpa}
    for arpa, key in places.items():
        with problems.collect():
            require_set(arpa, recipe.place(*key, "arpa"))
            read_ngram_table(arpa)


def _readable_part(read: Callable[[], Corpus], problems: Problems) -> Corpus:
    try:
        return read()
    except UserError as error:
        problems.found += error.problems
        return error.readable if isinstance(error, FaultyCorpus) else Corpus(())


def _readable_lexicons(paths: Iterable[Path], problems: Problems) -> dict[Path, Lexicon]:
    lexicons: dict[Path, Lexicon] = {}
    for path in dict.fromkeys(paths):
        with problems.collect():
            lexicons[path] = read_lexicon(path)
    return lexicons


def _against_lexicons(
    found: Survey, lexicons: Mapping[Path, Lexicon], *, warn: bool = True
) -> Survey:
    """Adds the rate of unknown words, which are normal, and with `warn` the lexicons' faults."""
    notes, warnings = [], list(found.warnings)
    for path, lexicon in lexicons.items():
        if warn:
            warnings += lexicon_warnings(lexicon, source=str(path))
            say_unmatched(path, lexicon, found.words)
        known = match_case(found.words, lexicon)
        unknown = [word for word, _ in found.words.most_common() if word not in known]
        count = sum(found.words[word] for word in unknown)
        listed = f", {len(unknown):,} different: {some_of(unknown, most=_MOST_WORDS_LISTED)}"
        share = count / max(found.words.total(), 1)
        notes.append(f"Not in {path.name}: {share:.1%} of the words{listed if unknown else ''}")
    return replace(found, warnings=tuple(warnings), notes=tuple(notes))


class _KeptWarnings(Progress):
    def __init__(self) -> None:
        self.warnings: list[str] = []

    def warn(self, text: str) -> None:
        self.warnings.append(text)


def _against_aligner(found: Survey, request: AlignRequest) -> Survey:
    """Adds what `align` would say before it starts, and the words that it would have to guess."""
    progress = _KeptWarnings()
    request = replace(request, experiment=system_path(request.experiment))
    prepared = prepare(request, request.out, progress)
    guessed, unsayable = list[str](), list[str]()
    for word, pronounced in prepared.vocabulary.unknown.items():
        (unsayable if pronounced.source == "garbage" else guessed).append(word)
    listed = {
        "Utterances that `align` would leave out": [key for key, _ in prepared.failed],
        "Words whose pronunciation `align` would guess": guessed,
        "Words that `align` could not pronounce": unsayable,
    }
    notes = (f"{k}: {some_of(v, most=_MOST_WORDS_LISTED)}" for k, v in listed.items() if v)
    warnings = tuple(dict.fromkeys([*found.warnings, *progress.warnings]))
    return replace(found, warnings=warnings, notes=(*found.notes, *notes))


def _check_noise(path: Path, place: str, problems: Problems) -> None:
    files: Iterable[Path] = ()
    with problems.collect():
        require_set(path, place)
        files = find_audio([path])
    for file in files:
        with problems.collect():
            probe_audio(file)


def described(title: str, found: Survey) -> str:
    rows = [(name or "no group", size) for name, size in found.groups.items()]
    rows = [*(rows if any(found.groups) else ()), ("all", found.total)]
    width = max(len(name) for name, _ in rows)
    lines = [f"{'':{width}}  speakers  utterances     hours"]
    lines += [
        f"{name:{width}}  {size.speakers:8,}  {size.utterances:10,}  {size.seconds / 3600:8.3f}"
        for name, size in rows
    ]
    rates = (f"{rate} Hz ({counted(n, 'file')})" for rate, n in found.sample_rates.items())
    words = f"{found.words.total():,}, of which {len(found.words):,} are different"
    lines += [
        f"Sample rates: {', '.join(rates) or 'none'}",
        f"Utterances: {found.shortest:.2f} to {found.longest:.2f} s",
        f"Words: {words if found.words else 'none'}",
        *found.notes,
        *(f"Warning: {warning}" for warning in found.warnings),
    ]
    return "\n  ".join([title, *lines])
