"""Finding one system's work on one set in an experiment folder."""

import shlex
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from vtlnkit.commands.inventory import IF_MOVED
from vtlnkit.errors import Problems, UserError
from vtlnkit.experiment.audio_source import SetSpec
from vtlnkit.experiment.dataset import Dataset, load_dataset
from vtlnkit.experiment.layout import RESOLVED_RECIPE
from vtlnkit.experiment.plan import Planner, Training
from vtlnkit.experiment.shard_files import SpeechFiles
from vtlnkit.experiment.stages.inputs import speech_source
from vtlnkit.normalize.interface import Normalizer
from vtlnkit.recipe.load import load_recipe
from vtlnkit.recipe.schema import System
from vtlnkit.recipe.selection import chosen_pairs
from vtlnkit.recipe.sweeps import Expanded, expand
from vtlnkit.store.output_folder import ExperimentFolder
from vtlnkit.store.stages import Stage, Store


@dataclass(frozen=True)
class Finished:
    """The stages that an export reads."""

    training: Training
    data: Dataset
    spectra: Stage | None
    """A model of the waveform has none."""
    estimates: tuple[tuple[Normalizer, Stage], ...]
    hypotheses: Stage | None
    """The training set has none."""

    @property
    def system(self) -> System:
        return self.training.system

    @property
    def model(self) -> Stage:
        layers = self.training.layers
        return layers[-1].model if layers else self.training.first_model

    @property
    def stages(self) -> list[Stage]:
        reference = self.training.layers[-1].reference if self.training.layers else None
        estimates = (stage for _, stage in self.estimates)
        stages = self.spectra, *estimates, reference, self.model, self.hypotheses
        return [stage for stage in stages if stage]

    @property
    def speech(self) -> SpeechFiles | None:
        if self.spectra is None:
            return None
        estimates = self.estimates[-1][1].folder if self.estimates else None
        return SpeechFiles(self.system.frontend, self.spectra.folder, estimates, None)


def find_finished(experiment: Path, system: str, test: str | None) -> Finished:
    """Without a `test`, the training set. No other test's files are opened."""
    recipe = experiment / RESOLVED_RECIPE
    if not recipe.is_file():
        raise UserError(
            f"{experiment}: no {RESOLVED_RECIPE}, so this is not an experiment. "
            "Give the --out folder of `vtlnkit run`."
        )
    expanded, problems = expand(load_recipe(recipe)), Problems()
    chosen_pairs(expanded, [system], [test] if test else [], [], problems)
    problems.raise_if_any()
    try:
        finished = _planned(ExperimentFolder(experiment), expanded, system, test)
    except UserError as error:
        raise UserError(f"{recipe}: its input cannot be read. {IF_MOVED}\n{error}") from None
    if not all(stage.record() for stage in finished.stages):
        remedy = ["vtlnkit", "run" if test else "train", str(recipe), "--out", str(experiment)]
        remedy += ["--system", system, *(["--test", test] if test else [])]
        raise UserError(
            f"{experiment}: `{system}` has not been run on `{test or 'train'}` under the latest "
            f"recipe, or its input has changed since. Run `{shlex.join(remedy)}`."
        )
    return finished


def _planned(
    folder: ExperimentFolder, expanded: Expanded, system: str, test: str | None
) -> Finished:
    store, index = Store(folder.stages), folder.audio_index()

    def load(spec: SetSpec, *key: str) -> Dataset:
        return load_dataset(key[-1], spec, index, folder.cache, partial(expanded.place, *key))

    train = load(expanded.trains.get(system, expanded.recipe.train), "train")
    planner = Planner(store, train, expanded.place)
    training = planner.training(system, expanded.systems[system])
    if test is not None:
        spec = expanded.tests[test]
        trial = planner.trial(training, load(spec, "tests", test), spec)
        spectra = _input(trial.hypotheses, "spectra")
        return Finished(training, trial.data, spectra, trial.estimates, trial.hypotheses)
    source = speech_source(store, train, training.system.frontend)
    spectra = None if training.system.waveform else source.spectra
    return Finished(training, train, spectra, tuple(_training_estimates(training)), None)


def _training_estimates(training: Training) -> Iterator[tuple[Normalizer, Stage]]:
    """Those that each normaliser's model was last trained under."""
    for layer in training.layers:
        features = _input(layer.model, "features") if layer.normalizer.training_rounds else None
        if features and (estimates := _input(features, "estimate")):
            yield layer.normalizer, estimates


def _input(stage: Stage, name: str) -> Stage | None:
    return next((each for each in stage.inputs if each.name == name), None)
