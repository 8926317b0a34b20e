"""Running a recipe: plan, build what is missing, publish."""

import difflib
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from vtlnkit.errors import Problems
from vtlnkit.pipeline.dataset import Dataset, load_dataset
from vtlnkit.pipeline.executors import Executor
from vtlnkit.pipeline.files.atomic import read_json
from vtlnkit.pipeline.files.audio_index import AudioIndex
from vtlnkit.pipeline.files.experiment import ExperimentFolder, files_in
from vtlnkit.pipeline.files.versions import package_versions
from vtlnkit.pipeline.plan import Planner, Training, Trial, check_system
from vtlnkit.pipeline.progress import Progress
from vtlnkit.pipeline.recipe.load import resolved_text
from vtlnkit.pipeline.recipe.paths import require_set
from vtlnkit.pipeline.recipe.schema import Recipe
from vtlnkit.pipeline.stages.results import REPORT, RESULTS, Results
from vtlnkit.pipeline.steps import STEPS, Step
from vtlnkit.pipeline.store import Stage, Store, with_inputs
from vtlnkit.pipeline.trained_system import MODELS, system_files

RESOLVED_RECIPE = "recipe.resolved.yaml"


@dataclass
class _Plan:
    trainings: list[Training]
    trials: list[Trial]
    warnings: tuple[str, ...]


class Run:
    """Some of a recipe's systems on some of its tests. Making one checks all the input."""

    def __init__(
        self, recipe: Recipe, out: Path, systems: Sequence[str] = (), tests: Sequence[str] = ()
    ) -> None:
        self.recipe = recipe
        self.folder = ExperimentFolder(out)
        self._store = Store(self.folder.stages)
        self._index = AudioIndex(self.folder.cache / "audio.json")
        self._datasets: dict[str | None, Dataset] = {}
        problems = Problems()
        self._systems = chosen_names("system", systems, recipe.systems, problems)
        self._tests = chosen_names("test", tests, recipe.tests, problems)
        self._plan = self._planned(self._systems, self._tests, problems)
        problems.raise_if_any()

    @property
    def warnings(self) -> tuple[str, ...]:
        return self._plan.warnings

    def stages(self, until: Step = "report") -> list[Stage]:
        """The stages before scoring that are needed up to the step `until`, in order."""
        trained = [stage for training in self._plan.trainings for stage in training.stages]
        everything = with_inputs([*trained, *(trial.hypotheses for trial in self._plan.trials)])
        return with_inputs(stage for stage in everything if is_reached(stage.step, until))

    def execute(
        self, executor: Executor, progress: Progress, until: Step = "report"
    ) -> dict[str, Any] | None:
        """Returns the content of results.json, if the run gets that far."""
        for warning in self.warnings:
            progress.warn(warning)
        text = resolved_text(self.recipe, package_versions())
        self.folder.publish({RESOLVED_RECIPE: text.encode(errors="backslashreplace")})
        self._index.save()
        self._build(self.stages(until), executor, progress)
        for training in self._plan.trainings if is_reached("train", until) else ():
            own = f"{MODELS}/{training.name}"
            self.folder.publish(system_files(training), replacing_all_in=own)
        if not is_reached("score", until):
            return None
        results = self._finished_results()
        score = results.score_stage(self._store)
        self._store.build(score, executor, progress)
        self.folder.publish(files_in(score.folder), replacing_all_in="systems")
        report = results.report_stage(self._store, score)
        if until == "report":
            self._store.build(report, executor, progress)
        # A report of other results must not lie beside these.
        current = files_in(report.folder) if report.record() else {}
        self.folder.publish(current, replacing_all_in=REPORT)
        return read_json(score.folder / RESULTS)

    def _build(self, stages: Sequence[Stage], executor: Executor, progress: Progress) -> None:
        records = [stage.record() for stage in stages]
        if done := sum(record is not None for record in records):
            progress.note(f"{done} of {len(stages)} stages are up to date")
        for stage, record in zip(stages, records, strict=True):
            warnings = (
                record["warnings"] if record else self._store.build(stage, executor, progress)
            )
            for warning in warnings:
                progress.warn(f"{stage.label}: {warning}")

    def _finished_results(self) -> Results:
        """This run's trials, and those of earlier runs that are still valid."""
        plan = self._plan
        if (self._systems, self._tests) != (list(self.recipe.systems), list(self.recipe.tests)):
            # A test that was never run is not opened: its files may not be on this machine.
            ran = {path.parent.name for path in self.folder.path.glob("systems/*/*/hyp.txt")}
            tests = [name for name in self.recipe.tests if name in self._tests or name in ran]
            plan = self._planned(self.recipe.systems, tests, Problems())
        finished = [
            trial
            for trial in plan.trials
            if trial.hypotheses.record() and all(stage.record() for _, stage in trial.estimates)
        ]
        return Results(self.recipe, finished, plan.warnings)

    def _planned(self, systems: Iterable[str], tests: Sequence[str], problems: Problems) -> _Plan:
        """What can be planned. The reasons for the rest go to `problems`."""
        sound, loaded, place = [], [], self.recipe.place
        for name in systems:
            with problems.collect():
                check_system(name, self.recipe.systems[name], place)
                sound.append(name)
        with problems.collect():
            self._load(None)
        for name in tests:
            grammar = self.recipe.tests[name].grammar
            with problems.collect():
                self._load(name)
                if grammar:
                    require_set(grammar.arpa, place("tests", name, "grammar", "arpa"))
                loaded.append(self._datasets[name])
        if None not in self._datasets:
            return _Plan([], [], ())
        planner = Planner(self._store, self._datasets[None], place)
        planner.check_speakers(loaded)
        trainings, trials = [], []
        for name in sound:
            with problems.collect():
                trainings.append(planner.training(name, self.recipe.systems[name]))
        for training in trainings:
            for data in loaded:
                with problems.collect():
                    trials.append(planner.trial(training, data, self.recipe.tests[data.name]))
        of_corpora = [text for data in (planner.train, *loaded) for text in data.warnings]
        return _Plan(trainings, trials, tuple(dict.fromkeys([*of_corpora, *planner.warnings])))

    def _load(self, test: str | None) -> None:
        """A test, or the training set."""
        if test not in self._datasets:
            spec = self.recipe.tests[test] if test else self.recipe.train
            place = partial(self.recipe.place, *(("tests", test) if test else ("train",)))
            self._datasets[test] = load_dataset(
                test or "train", spec, self._index, self.folder.cache, place
            )


def is_reached(step: Step, until: Step) -> bool:
    order = list(STEPS)
    return order.index(step) <= order.index(until)


def chosen_names(
    kind: str, wanted: Sequence[str], names: Collection[str], problems: Problems
) -> list[str]:
    for name in wanted:
        if name not in names:
            near = difflib.get_close_matches(name, names, n=1)
            remedy = f"Did you mean `{near[0]}`?" if near else f"Choose from {', '.join(names)}."
            problems.add(f"--{kind} {name}: the recipe has no such {kind}. {remedy}")
    return [name for name in names if name in wanted or not wanted]
