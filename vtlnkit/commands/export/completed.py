"""Finding one system's work on one set in an experiment folder."""

import shlex
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from vtlnkit.commands.inventory import IF_MOVED
from vtlnkit.errors import Problems, UserError
from vtlnkit.experiment.audio_source import Shard
from vtlnkit.experiment.dataset import Dataset, load_dataset
from vtlnkit.experiment.folder import ExperimentFolder
from vtlnkit.experiment.language_cache import LanguageCache
from vtlnkit.experiment.layout import MODELS, RESOLVED_RECIPE, SYSTEM_SETTINGS
from vtlnkit.experiment.plan import Planner, Training
from vtlnkit.experiment.stages.estimation import Estimates
from vtlnkit.experiment.stages.inputs import Source
from vtlnkit.experiment.system_files import read_system_settings
from vtlnkit.experiment.vocabulary import written_words
from vtlnkit.hmm.alignment import Words
from vtlnkit.recipe.load import load_recipe
from vtlnkit.recipe.schema import SetSpec, System
from vtlnkit.recipe.selection import chosen_pairs
from vtlnkit.recipe.sweeps import Expanded, expand
from vtlnkit.recognizer.interface import Recognizer
from vtlnkit.store.stages import Stage, Store

# Keys of stages that hold a version or a digest, which a release may compute differently.
_OF_THE_RELEASE = ("algorithm", "grammar", "rough", "source")


@dataclass(frozen=True)
class CompletedStages:
    """The stages that an export reads."""

    training: Training
    source: Source
    estimates: Estimates
    hypotheses: Stage | None
    """The training set has none."""

    @property
    def system(self) -> System:
        return self.training.system

    @property
    def data(self) -> Dataset:
        return self.source.data

    @property
    def stages(self) -> list[Stage]:
        estimates = (stage for _, stage in self.estimates)
        stages = self.source.spectra, *estimates, *self.training.passes[-1].stages, self.hypotheses
        return [stage for stage in stages if stage]

    def recognizer(self, hypotheses: Iterable[Words]) -> Recognizer:
        """Load the last pass, with guesses for the recognised words that its lexicon lacks."""
        vocabulary, language = self.training.vocabulary, self.training.language
        lacking = {word for words in hypotheses for word in words if word not in vocabulary.words}
        guesses = dict(language.added) if language else {}
        if of_the_test := sorted(lacking - guesses.keys()):
            guesses |= vocabulary.pronounce(of_the_test)
        added = {word: (found.phones,) for word, found in guesses.items() if word in lacking}
        return self.training.passes[-1].load().with_words(added)


def find_completed(experiment: Path, system: str, test: str | None) -> CompletedStages:
    """Find a system's finished stages for one test, or for the training set if `test` is None.

    No other test's files are opened.
    """
    recipe = experiment / RESOLVED_RECIPE
    if not recipe.is_file():
        raise UserError(
            f"{experiment}: no {RESOLVED_RECIPE}, so this is not an experiment. "
            "Give the --out folder of `vtlnkit run`."
        )
    expanded, problems = expand(load_recipe(recipe)), Problems()
    chosen_pairs(expanded, [system], [test] if test else [], [], problems)
    problems.raise_if_any()
    if expanded.systems[system].hypotheses is not None:
        raise UserError(
            f"{recipe}: `{system}` is only a file of hypotheses. Choose another system."
        )
    if test is None and expanded.recipe.train is None:
        raise UserError(f"{recipe}: has no `train`, so there is no training set. Choose a --test.")
    try:
        completed = _planned(ExperimentFolder(experiment), expanded, system, test)
    except UserError as error:
        raise UserError(f"{recipe}: its input cannot be read. {IF_MOVED}\n{error}") from None
    if not all(stage.record() for stage in completed.stages):
        remedy = ["vtlnkit", "run" if test else "train", str(recipe), "--out", str(experiment)]
        remedy += ["--system", system, *(["--test", test] if test else [])]
        raise UserError(
            f"{experiment}: `{system}` has not been run on `{test or 'train'}` under the latest "
            f"recipe, or its input has changed since. Run `{shlex.join(remedy)}`."
        )
    return completed


def _planned(
    folder: ExperimentFolder, expanded: Expanded, system: str, test: str | None
) -> CompletedStages:
    store, index = Store(folder.stages, outdated=_OF_THE_RELEASE), folder.audio_index()

    def load(spec: SetSpec, *key: str) -> Dataset:
        place = partial(expanded.place, *key)
        return load_dataset(key[-1], spec, index, folder.cache, place, written_words(expanded))

    train_spec = expanded.trains.get(system, expanded.recipe.train)
    train = load(train_spec, "train") if train_spec else None
    known = LanguageCache(folder.cache), expanded.recipe.grammar, expanded.systems
    planner = Planner(store, train, expanded.place, *known)
    training = planner.training(system, _as_trained(folder, expanded, system))
    if test is None:
        assert train and training.source, "the caller has seen that there is a training set"
        # Altered copies follow the true speakers, and have no place in a recording.
        copies = training.source.data.audio.copies
        shards = (
            Shard(shard.index, tuple(s for s in shard.speakers if s[0].speaker not in copies))
            for shard in training.source.data.shards
        )
        data = replace(train, shards=tuple(shard for shard in shards if shard.speakers))
        return CompletedStages(
            training, replace(training.source, data=data), training.estimates, None
        )
    spec = expanded.tests[test]
    trial = planner.trial(training, load(spec, "tests", test), spec)
    return CompletedStages(training, trial.source, trial.estimates, trial.hypotheses)


def _as_trained(folder: ExperimentFolder, expanded: Expanded, name: str) -> System:
    """A later run of other systems may have changed the recipe since."""
    stored = folder.path / MODELS / name
    return (
        read_system_settings(stored)[0]
        if (stored / SYSTEM_SETTINGS).is_file()
        else expanded.systems[name]
    )
