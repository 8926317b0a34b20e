"""A system trained on the recordings that it is to align, by the shipped recipe for sentences."""

import csv
import io
from collections.abc import Sequence
from pathlib import Path

from vtlnkit.commands.align.audio import seconds_of
from vtlnkit.commands.align.preparation import corpus_spec
from vtlnkit.corpus.load import load_leniently
from vtlnkit.corpus.messages import some_of
from vtlnkit.corpus.spec import CorpusSpec
from vtlnkit.corpus.utterance import Utterance
from vtlnkit.corpus.words import is_unclear
from vtlnkit.errors import UserError
from vtlnkit.executors import Executor
from vtlnkit.experiment.run import Run
from vtlnkit.language.lexicon import read_lexicon
from vtlnkit.progress import Progress
from vtlnkit.recipe.load import load_any_recipe
from vtlnkit.recipe.schema import Recipe
from vtlnkit.report.text import counted, duration, seconds_text
from vtlnkit.store.output_folder import OutputFolder

MANIFEST = "training.csv"
# From a flat start the words are spread evenly over an utterance, which fails in a longer one.
LONGEST_SECONDS = 60
_ADAPTATION = [
    {"method": "emss", "rounds": 1, "refine": True},
    {"method": "fmllr", "rounds": 1, "training_rounds": 1, "prior_frames": 500},
]
_ENOUGH_SECONDS = 600
_MARK_UTTERANCES = (
    "In Praat, mark sentences in a TextGrid beside a recording, each as an interval with its text, "
    "for ten minutes of speech or more. The trained system then aligns the long recordings as "
    "they are."
)


def train_on_corpus(
    path: Path,
    out: Path,
    lexicon: Path | None,
    overrides: Sequence[str],
    executor: Executor,
    progress: Progress,
) -> str:
    """Train the system, and return a summary. `overrides` are a recipe's, as KEY=VALUE."""
    folder = OutputFolder(out)
    if folder.path.resolve() == path.resolve():
        raise UserError(f"{out}: is the corpus. Give --out a folder of its own.")
    of_corpus = [
        override
        for override in overrides
        if override.partition("=")[0].removeprefix("train.").split(".")[0]
        in CorpusSpec.model_fields
    ]
    spec = corpus_spec(path, [override.removeprefix("train.") for override in of_corpus])
    known = read_lexicon(lexicon) if lexicon else ()
    corpus, failed = load_leniently(spec, cache=folder.cache, known_words=known)
    for warning in corpus.warnings:
        progress.warn(warning)
    seconds = {utterance.id: seconds_of(utterance) for utterance in corpus.utterances}
    usable = [u for u in corpus.utterances if seconds[u.id] <= LONGEST_SECONDS]
    too_long = [name for name, length in seconds.items() if length > LONGEST_SECONDS]
    if not usable and too_long:
        raise UserError(
            f"{path}: training starts from utterances of up to {LONGEST_SECONDS} s, and all of "
            f"these are longer. {_MARK_UTTERANCES}"
        )
    if not usable:
        raise UserError(*dict.fromkeys([*corpus.warnings, *(reason for _, reason in failed)]))
    if failed:
        progress.warn(
            f"Not trained on: {some_of(name for name, _ in failed)}. The first: {failed[0][1]}"
        )
    total = sum(seconds[utterance.id] for utterance in usable)
    if too_long:
        remedy = (
            f" {_MARK_UTTERANCES}" if total < _ENOUGH_SECONDS else " They can still be aligned."
        )
        progress.warn(
            f"Longer than {LONGEST_SECONDS} s, so not trained on: {some_of(too_long)}.{remedy}"
        )
    elif total < _ENOUGH_SECONDS:
        progress.warn(f"{duration(total)} is little to train on. Check the boundaries with care.")

    train = {
        "corpus": "csv",
        "path": str(folder.path / MANIFEST),
        "clean_transcripts": False,
        "raw_sample_rate": spec.raw_sample_rate,
    }
    written = {
        "name": "aligner",
        "include": ["sentences"],
        "train": train,
        "model": {"lexicon": lexicon and str(lexicon.absolute())},
        # Boundaries need less adaptation than recognition does.
        "systems": {"best": {"normalize": _ADAPTATION}},
    }
    recipe = load_any_recipe(written, [given for given in overrides if given not in of_corpus])
    assert isinstance(recipe, Recipe)
    folder.publish({MANIFEST: _manifest(usable)})
    Run(recipe, out, systems=["best"]).execute(executor, progress, until="train")
    speakers = {utterance.speaker for utterance in usable}
    return (
        f"Trained on {counted(len(usable), 'utterance')} of {counted(len(speakers), 'speaker')} "
        f"({duration(total)}), and left out {len(failed) + len(too_long):,}."
    )


def _manifest(utterances: Sequence[Utterance]) -> bytes:
    """Only vtlnkit reads it, so nothing is changed for a spreadsheet's sake."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_ALL)
    writer.writerow(("path", "id", "speaker", "start", "end", "channel", "text"))
    for u in utterances:
        times = seconds_text(u.start), "" if u.end is None else seconds_text(u.end)
        words = " ".join(word for word in u.words or () if not is_unclear(word))
        writer.writerow((u.path, u.id, u.speaker, *times, u.channel, words))
    return text.getvalue().encode(errors="backslashreplace")
