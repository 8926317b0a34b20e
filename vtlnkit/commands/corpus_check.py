"""`vtlnkit corpus check`: a corpus, or all those of a recipe, read through without running."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from vtlnkit.corpus.audio import find_audio, probe_audio
from vtlnkit.corpus.load import guess_corpus
from vtlnkit.corpus.messages import some_of
from vtlnkit.corpus.survey import Survey, survey
from vtlnkit.corpus.utterance import Corpus, FaultyCorpus
from vtlnkit.errors import Problems, UserError
from vtlnkit.experiment.dataset import read_corpus
from vtlnkit.experiment.vocabulary import require_transcripts
from vtlnkit.language.arpa import read_arpa
from vtlnkit.language.lexicon import read_lexicon
from vtlnkit.recipe.load import load_recipe
from vtlnkit.recipe.paths import require_set
from vtlnkit.recipe.schema import SetSpec
from vtlnkit.recipe.shipped import locate
from vtlnkit.report.text import counted

Surveys = Iterator[tuple[str, Survey]]
"""Each set of utterances, under a title, as soon as it has been read."""


def check(target: str, lexicon: Path | None, problems: Problems) -> Surveys:
    """`target` is a corpus's path or a recipe. What is wrong goes to `problems`."""
    with TemporaryDirectory(prefix="vtlnkit-") as cache, problems.collect():
        checker = _check_recipe if _is_recipe(target) else _check_corpus
        yield from checker(target, lexicon, Path(cache), problems)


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


def _check_corpus(target: str, lexicon: Path | None, cache: Path, problems: Problems) -> Surveys:
    path = Path(target).expanduser()
    # A Kaldi `data` folder is a corpus whose splits are its subfolders.
    splits = [] if (path / "wav.scp").exists() else sorted(path.glob("*/wav.scp"))
    for part in [scp.parent for scp in splits] or [path]:
        spec = SetSpec.model_validate({"corpus": guess_corpus(part), "path": part})
        corpus = _readable_part(spec, cache, lambda _: target, problems)
        if corpus.utterances:
            yield f"{part} ({spec.corpus})", survey(corpus, problems)
        if lexicon:
            with problems.collect():
                require_transcripts(corpus.utterances, f"{part}: the corpus")
            _check_words(corpus, [lexicon], problems)


def _check_recipe(target: str, lexicon: Path | None, cache: Path, problems: Problems) -> Surveys:
    recipe = load_recipe(target)
    lexicons = [lexicon] if lexicon else []
    for name, system in recipe.systems.items():
        if system.model.units == "phone" and system.model.lexicon and not lexicon:
            with problems.collect():
                require_set(system.model.lexicon, recipe.place("systems", name, "model", "lexicon"))
                lexicons.append(system.model.lexicon)
    sets: dict[tuple[str, ...], SetSpec] = {("train",): recipe.train}
    sets |= {("tests", name): test for name, test in recipe.tests.items()}
    trained: set[str] = set()
    for key, spec in sets.items():
        corpus = _readable_part(spec, cache, partial(recipe.place, *key), problems)
        speakers = {utterance.speaker for utterance in corpus.utterances}
        if shared := sorted(trained & speakers):
            warning = f"These speakers are also in the training set: {some_of(shared)}."
            corpus = Corpus(corpus.utterances, (*corpus.warnings, warning))
        if corpus.utterances:
            yield f"{'.'.join(key)} ({spec.corpus})", survey(corpus, problems)
        with problems.collect():
            require_transcripts(corpus.utterances, f"{spec.path}: `{key[-1]}`")
        if spec.noise and spec.noise.path:
            _check_noise(spec.noise.path, recipe.place(*key, "noise"), problems)
        if key == ("train",):
            trained = speakers
            _check_words(corpus, list(dict.fromkeys(lexicons)), problems)
    models = {test.grammar.arpa: name for name, test in recipe.tests.items() if test.grammar}
    for arpa in filter(None, models):
        with problems.collect():
            require_set(arpa, recipe.place("tests", models[arpa], "grammar", "arpa"))
            read_arpa(arpa)


def _readable_part(
    spec: SetSpec, cache: Path, place: Callable[[str], str], problems: Problems
) -> Corpus:
    try:
        return read_corpus(spec, cache, place)
    except UserError as error:
        problems.found += error.problems
        return error.readable if isinstance(error, FaultyCorpus) else Corpus(())


def _check_words(corpus: Corpus, lexicons: Sequence[Path], problems: Problems) -> None:
    transcripts = {each.id: each.words or () for each in corpus.utterances}
    for path in lexicons:
        with problems.collect():
            read_lexicon(path)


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
        *(f"Warning: {warning}" for warning in found.warnings),
    ]
    return "\n  ".join([title, *lines])
