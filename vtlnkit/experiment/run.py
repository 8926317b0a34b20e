"""A run of a speech recipe: checking its input, and planning the stages of the chosen trials."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from vtlnkit.errors import Problems, UserError, setting
from vtlnkit.executors import Executor
from vtlnkit.experiment.dataset import Dataset, load_dataset
from vtlnkit.experiment.language_cache import LanguageCache
from vtlnkit.experiment.layout import MODELS, SYSTEMS, Step, is_reached
from vtlnkit.experiment.plan import Planner, Training, Trial
from vtlnkit.experiment.results import Results
from vtlnkit.experiment.scoring import check_report, given_outcomes
from vtlnkit.experiment.staged_run import RecipeRun
from vtlnkit.experiment.system_files import system_files
from vtlnkit.experiment.vocabulary import written_words
from vtlnkit.experiment.vowels.run import VowelRun
from vtlnkit.experiment.warp_table import say_unused_rows
from vtlnkit.neural import hub
from vtlnkit.progress import Progress
from vtlnkit.recipe.checks import check_system
from vtlnkit.recipe.paths import require_set
from vtlnkit.recipe.schema import Recipe, SetSpec
from vtlnkit.recipe.selection import chosen_names, chosen_pairs
from vtlnkit.recipe.sweeps import Pair, expand
from vtlnkit.recipe.vowel_schema import VowelRecipe
from vtlnkit.report.outcome import Outcome
from vtlnkit.store.stages import Stage, with_inputs
from vtlnkit.unused import reporting_unused


@dataclass
class _Plan:
    trainings: list[Training]
    trials: list[Trial]
    warnings: tuple[str, ...]
    given: list[Outcome]
    """The outcomes of the systems that are not run but given as files of hypotheses."""


class Run(RecipeRun):
    """A run of a recipe that trains on speech and recognises speech."""

    recipe: Recipe

    def __init__(
        self,
        recipe: Recipe,
        out: Path,
        systems: Sequence[str] = (),
        tests: Sequence[str] = (),
        sweeps: Sequence[str] = (),
        progress: Progress | None = None,
    ) -> None:
        super().__init__(out, progress)
        self.recipe = recipe
        self._datasets: dict[tuple[str, ...], Dataset] = {}
        self._expanded = expand(recipe)
        self._known_words = written_words(self._expanded)
        problems = Problems()
        self.pairs = chosen_pairs(self._expanded, systems, tests, sweeps, problems)
        every_system = self._expanded.systems
        for name, system in every_system.items():
            # Its results cannot be checked without the extra, and would be taken for stale ones.
            if system.is_neural and (ran := self.folder.path / SYSTEMS / name).is_dir():
                hub.require_extra(f"{ran}: keeping these results")
        left_out = () if systems or sweeps else self._without_the_extra()
        self.pairs = [pair for pair in self.pairs if pair[0] not in left_out]
        untested = [] if recipe.tests else chosen_names("system", systems, every_system, Problems())
        untested = [name for name in untested if name not in left_out]
        self._plan = self._planned(self.pairs, problems, untested)
        problems.raise_if_any()
        of_files = (text for outcome in self._plan.given for text in outcome.warnings)
        self.warnings = (*self._plan.warnings, *of_files)
        if left_out:
            self.warnings += (
                f"Left out, because they need PyTorch: {', '.join(left_out)}. To run them too: "
                f"{hub.INSTALL}",
            )

    def _without_the_extra(self) -> list[str]:
        """The systems that cannot run here, if the recipe has others that can."""
        systems = self._expanded.systems
        neural = [name for name, system in systems.items() if system.is_neural]
        if len(neural) == len(systems) or hub.is_installed():
            return []
        return neural

    def execute(
        self, executor: Executor, progress: Progress, until: Step = "report"
    ) -> dict[str, Any] | None:
        # A model that cannot be fetched should stop the run now, and not after the training.
        for model in dict.fromkeys(m for one in self._plan.trainings for m in one.pretrained):
            model.folder()
        return super().execute(executor, progress, until)

    def stages(self, until: Step = "report") -> list[Stage]:
        if not self.recipe.tests and not is_reached(until, "train"):
            raise UserError(
                f"{self._expanded.place('tests')}: is missing, so there is nothing to recognise. "
                "Add a test, or only train the systems, with `vtlnkit train`."
            )
        trained = [stage for training in self._plan.trainings for stage in training.stages]
        everything = with_inputs([*trained, *(trial.hypotheses for trial in self._plan.trials)])
        return with_inputs(stage for stage in everything if is_reached(stage.step, until))

    def result_stages(self) -> tuple[Stage, Stage]:
        results = self._finished_results()
        score = results.score_stage(self.store)
        return score, results.report_stage(self.store, score)

    def publish_models(self) -> None:
        for training in self._plan.trainings:
            root = f"{MODELS}/{training.name}"
            self.folder.publish(system_files(training), replacing_all_in=root)

    def _finished_results(self) -> Results:
        """This run's trials, and those of earlier runs that are still valid."""
        plan = self._plan
        if self.pairs != self._expanded.pairs:
            # A test that was never run is not opened: its files may not be on this machine.
            ran = {path.parent.name for path in self.folder.path.glob(f"{SYSTEMS}/*/*/hyp.txt")}
            ran |= {test for _, test in self.pairs}
            # Nor is the training set of a swept system that was never run.
            trained = {path.name for path in self.folder.path.glob(f"{SYSTEMS}/*")}
            # Nor is a pretrained model looked up for a system that was never run.
            neural = {name for name, one in self._expanded.systems.items() if one.is_neural}
            unopened = {*self._expanded.trains, *neural} - trained - {s for s, _ in self.pairs}
            pairs = [(s, t) for s, t in self._expanded.pairs if t in ran and s not in unopened]
            plan = self._planned(pairs, Problems())
        valid = {
            stage for stage in with_inputs(t.hypotheses for t in plan.trials) if stage.record()
        }
        finished = [t for t in plan.trials if valid.issuperset(with_inputs([t.hypotheses]))]
        return Results(self._expanded, finished, plan.warnings, plan.given)

    def _planned(
        self, pairs: Sequence[Pair], problems: Problems, untested: Sequence[str] = ()
    ) -> _Plan:
        """What can be planned. The reasons for the rest go to `problems`.

        The `untested` systems are trained, although they are in no pair.
        """
        expanded, place = self._expanded, self._expanded.place
        cache = LanguageCache(self.folder.cache)
        planners: dict[int, Planner] = {}
        trainings: dict[str, tuple[Planner, Training]] = {}
        tests: dict[str, Dataset] = {}
        named = dict.fromkeys([*(system for system, _ in pairs), *untested])
        decoding = [name for name in named if expanded.systems[name].hypotheses is None]
        for name in decoding:
            with self._collected(problems, system=name):
                check_system(name, expanded.systems, place)
                train = self._training_set(name)
                known = place, cache, self.recipe.grammar, expanded.systems
                planner = planners.setdefault(id(train), Planner(self.store, train, *known))
                trainings[name] = planner, planner.training(name, expanded.systems[name])
        if decoding and not planners and not any(name in expanded.trains for name, _ in pairs):
            with problems.collect():
                self._plain_training_set()
        for name in dict.fromkeys(test for _, test in pairs):
            spec = expanded.tests[name]
            with self._collected(problems, test=name):
                data = self._load(name, spec, "tests", name)
                if spec.grammar:
                    require_set(spec.grammar.arpa, place("tests", name, "grammar", "arpa"))
                tests[name] = data
        for planner in planners.values():
            own = {t for s, t in pairs if s in trainings and trainings[s][0] is planner}
            planner.check_speakers([data for name, data in tests.items() if name in own])
        given = given_outcomes(expanded, pairs, tests, problems)
        if tests and not problems.found:
            with problems.collect():
                check_report(self.recipe, tests)
        trials = []
        for system, test in pairs:
            if system in trainings and test in tests:
                planner, training = trainings[system]
                with self._collected(problems, system, test):
                    trials.append(planner.trial(training, tests[test], expanded.tests[test]))
        corpora = [
            *(planner.train for planner in planners.values() if planner.train),
            *tests.values(),
        ]
        warnings = [text for data in corpora for text in data.warnings]
        warnings += [text for planner in planners.values() for text in planner.warnings]
        with reporting_unused(warnings.append):
            self._check_warp_tables({name: one for name, (one, _) in trainings.items()}, tests)
        planned = [training for _, training in trainings.values()]
        return _Plan(planned, trials, tuple(dict.fromkeys(warnings)), given)

    def _check_warp_tables(
        self, planners: Mapping[str, Planner], tests: Mapping[str, Dataset]
    ) -> None:
        """Report the idle rows of each table of warps, given the planner of each chosen system.

        A row may be meant for a set that this run leaves unopened, and then nothing can be said.
        """
        expanded = self._expanded
        tables = {path: t for one in planners.values() for path, t in one.warp_tables.items()}
        for path, table in tables.items():
            users = {
                name
                for name, system in expanded.systems.items()
                if system.warp_table and system.warp_table.resolve() == path
            }
            served = {test for system, test in expanded.pairs if system in users}
            specs = [expanded.trains.get(name) for name in planners]
            if served <= tests.keys() and all(expanded.trains.get(n) in specs for n in users):
                trains = [planner.train for planner in planners.values() if planner.train]
                say_unused_rows(table, [tests[name] for name in served], trains)

    @contextmanager
    def _collected(self, problems: Problems, system: str = "", test: str = "") -> Iterator[None]:
        """Collect errors into `problems`. One that only a sweep causes gets the sweep's line."""
        try:
            yield
        except UserError as error:
            origin = self._expanded.origin("systems", system)
            origin = origin or self._expanded.origin("tests", test)
            for problem in error.problems:
                if problem not in problems.found:
                    problems.add(f"{origin}: with this value, {problem}" if origin else problem)

    def _plain_training_set(self) -> Dataset | None:
        return self._load("train", self.recipe.train, "train") if self.recipe.train else None

    def _training_set(self, system: str) -> Dataset | None:
        if system not in self._expanded.trains:
            return self._plain_training_set()
        variant = self._expanded.variants["systems", system]
        label = self.recipe.sweeps[variant.sweep].shown_values[variant.position]
        return self._load(f"train+{variant.sweep}={label}", self._expanded.trains[system], "train")

    def _load(self, name: str, spec: SetSpec, *key: str) -> Dataset:
        """`key` is where the recipe has the spec."""
        if (name, *key) not in self._datasets:
            place = partial(self._expanded.place, *key)
            self._datasets[name, *key] = load_dataset(
                name, spec, self.index, self.folder.cache, place, self._known_words
            )
        return self._datasets[name, *key]


def default_folder(recipe: str | Path) -> Path:
    return Path("exp", re.sub(r"\.ya?ml$", "", Path(recipe).name))


def plan_run(
    recipe: Recipe | VowelRecipe,
    out: Path,
    systems: Sequence[str] = (),
    tests: Sequence[str] = (),
    sweeps: Sequence[str] = (),
    *,
    progress: Progress | None = None,
) -> RecipeRun:
    """`progress` hears of a long check of the audio."""
    if isinstance(recipe, Recipe):
        return Run(recipe, out, systems, tests, sweeps, progress)
    if sweeps:
        raise UserError(f"{setting('sweeps')}: a vowel recipe has no sweeps. Leave the option out.")
    return VowelRun(recipe, out, systems, tests)
