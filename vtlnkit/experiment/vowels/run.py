"""Running a recipe of `kind: vowels`.

A trial is one system on one table: normalise towards each reference group, then recognise.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import astuple
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from vtlnkit import __version__
from vtlnkit.arrays import Bools, Floats
from vtlnkit.errors import Problems, UserError
from vtlnkit.experiment.layout import REPORT, RESULTS, SYSTEMS, Step, is_reached
from vtlnkit.experiment.staged_run import RecipeRun
from vtlnkit.experiment.vowels.dataset import (
    EVERYONE,
    NORMALIZED,
    SPEAKERS,
    VowelData,
    load_vowels,
    normalized_files,
)
from vtlnkit.normalize.vowels.methods import METHODS, Normalized, Task
from vtlnkit.normalize.vowels.recognizer import UNDECIDED, recognize, recognize_left_out
from vtlnkit.normalize.vowels.tokens import Tokens
from vtlnkit.recipe.paths import require_set
from vtlnkit.recipe.selection import chosen_names
from vtlnkit.recipe.vowel_schema import VowelRecipe, VowelSystem
from vtlnkit.store.array_files import read_arrays, write_arrays
from vtlnkit.store.atomic import read_json, write_json, write_text
from vtlnkit.store.job import Job
from vtlnkit.store.keys import digest
from vtlnkit.store.stages import Stage
from vtlnkit.store.versions import FORMAT

_USUAL_GROUPS = ("man", "woman", "child")
_KEEP = "`keep_missing: true`"

Trials = dict[tuple[str, str], Stage]
"""Maps the names of a system and a test to the stage that holds their result."""
SCORES, ARRAYS = "scores.json", "normalized.npz"


class VowelRun(RecipeRun):
    """A run of a recipe whose tests are tables of formants."""

    recipe: VowelRecipe

    def __init__(
        self, recipe: VowelRecipe, out: Path, systems: Sequence[str] = (), tests: Sequence[str] = ()
    ) -> None:
        super().__init__(out)
        self.recipe = recipe
        self._data: dict[str, VowelData] = {}
        self._digests: dict[str, str] = {}
        problems = Problems()
        systems = chosen_names("system", systems, recipe.systems, problems)
        tests = chosen_names("test", tests, recipe.tests, problems)
        for test in tests:
            with problems.collect():
                self._load(test)
        problems.raise_if_any()
        self._planned = [self._trial(system, test) for test in tests for system in systems]
        self.warnings = tuple(text for test in tests for text in self._data[test].warnings(_KEEP))

    def stages(self, until: Step = "report") -> list[Stage]:
        return list(dict.fromkeys(self._planned)) if is_reached("estimate", until) else []

    def result_stages(self) -> tuple[Stage, Stage]:
        trials = self._finished()
        summary = self._summary(trials)
        score = self._closing("score", summary, trials, partial(_write_results, summary, trials))
        report = self._closing("report", summary, trials, partial(self._report, summary, trials))
        return score, report

    def _load(self, test: str) -> None:
        spec, place = self.recipe.tests[test], partial(self.recipe.place, "tests", test)
        require_set(spec.path, place("path"))
        data = load_vowels(
            spec.path,
            keep_missing=spec.keep_missing,
            how_to_keep=_KEEP,
            repeats_as_speakers=spec.repeats == "speakers",
            columns=spec.columns,
        )
        for group in spec.groups or ():
            if group == EVERYONE:
                raise UserError(f"{place('groups')}: `all` is always scored. Take it off the list.")
            data.require_group(group, place("groups"))
        self._data[test] = data
        self._digests[test] = digest([astuple(row) for row in data.rows])

    def _groups(self, test: str) -> list[str]:
        if (given := self.recipe.tests[test].groups) is not None:
            return list(dict.fromkeys(given))
        return [group for group in _USUAL_GROUPS if self._data[test].members(group).any()]

    def _trial(self, system: str, test: str) -> Stage:
        spec, groups = self.recipe.systems[system], self._groups(test)
        settings = spec.model_dump(mode="json", exclude={"paper"})
        return self.store.stage(
            "estimate",
            "vowels",
            f"{system} on {test}",
            version=2,
            settings={"table": self._digests[test], "groups": groups, "system": settings},
            inputs={},
            build=partial(build_trial, self._data[test], groups, spec),
            size=1 + len(groups),
        )

    def _finished(self) -> Trials:
        """This run's trials, and those of earlier runs that are still valid."""
        ran = {path.parent.name for path in self.folder.path.glob(f"{SYSTEMS}/*/*/{NORMALIZED}")}
        for test in ran & self.recipe.tests.keys() - self._data.keys():
            with suppress(UserError):
                self._load(test)
        trials = {
            (system, test): self._trial(system, test)
            for system in self.recipe.systems
            for test in self.recipe.tests
            if test in self._data
        }
        return {key: stage for key, stage in trials.items() if stage.record()}

    def _summary(self, trials: Trials) -> dict[str, Any]:
        results: dict[str, dict[str, Any]] = {}
        for (system, test), stage in trials.items():
            results.setdefault(system, {})[test] = read_json(stage.folder / SCORES) | {
                "paper": self.recipe.systems[system].paper.get(test),
                "warnings": (stage.record() or {})["warnings"],
            }
        tests = [test for test in self.recipe.tests if any(test in row for row in results.values())]
        specs = {name: self.recipe.systems[name] for name in results}
        return {
            "format": FORMAT,
            "kind": "vowels",
            "name": self.recipe.name,
            "description": self.recipe.description,
            "systems": {
                name: {
                    "method": spec.method,
                    "supervised": METHODS[spec.method].has_reference,
                    "unit": METHODS[spec.method].unit,
                    "kappa": spec.kappa if METHODS[spec.method].has_kappa else None,
                }
                for name, spec in specs.items()
            },
            "tests": {test: self._described(test) for test in tests},
            "results": results,
            "warnings": [text for test in tests for text in self._data[test].warnings(_KEEP)],
        }

    def _described(self, test: str) -> dict[str, Any]:
        data = self._data[test]
        return {
            "tokens": len(data.rows),
            "speakers": len(data.speakers),
            "people": len({row.person for row in data.rows}),
            "vowels": data.vowels,
            "groups": {group: int(data.members(group).sum()) for group in self._groups(test)},
            "left_out": list(data.left_out),
        }

    def _closing(
        self, step: Step, summary: dict[str, Any], trials: Trials, build: Callable[[Job], None]
    ) -> Stage:
        return self.store.stage(
            step,
            step,
            self.recipe.name,
            version=2,
            settings={"summary": digest(summary), "vtlnkit": __version__},
            inputs={f"{system}/{test}": stage for (system, test), stage in trials.items()},
            build=build,
            size=0,
        )

    def _report(self, summary: dict[str, Any], trials: Trials, job: Job) -> None:
        from vtlnkit.report.vowel_page import Sample, render_report

        samples = {}
        for test in summary["tests"]:
            data = self._data[test]
            groups = {group: data.members(group) for group in self._groups(test)}
            samples[test] = Sample(test, data.tokens, list(data.speakers), data.vowels, groups)
        arrays = {key: read_arrays(stage.folder / ARRAYS) for key, stage in trials.items()}
        page, files = render_report(summary, samples, arrays)
        write_text(job.folder / REPORT, page)
        job.write_files(files)


def _write_results(summary: dict[str, Any], trials: Trials, job: Job) -> None:
    write_json(job.folder / RESULTS, summary, indent=1)
    for (system, test), stage in trials.items():
        folder, names = f"{SYSTEMS}/{system}/{test}", (NORMALIZED, SPEAKERS)
        job.write_files({f"{folder}/{name}": (stage.folder / name).read_bytes() for name in names})


def build_trial(data: VowelData, groups: Sequence[str], system: VowelSystem, job: Job) -> None:
    method, tokens = METHODS[system.method], data.tokens
    members = {group: data.members(group) for group in (EVERYONE, *groups)}
    pairs: dict[str, dict[str, Any]] = {group: {} for group in groups}
    for reference, speakers in members.items():
        result = method.normalize(Task(tokens, speakers, system, job.executor.map))
        job.warnings += [f"reference {reference}: {text}" for text in data.warnings_of(result)]
        decided = _decisions(tokens, result.formants, speakers)
        if (decided["all_tokens"] == UNDECIDED).all():
            job.warnings.append(
                f"reference {reference}: no vowel has enough complete tokens for a covariance, so "
                "every token counts as wrong. Add speakers."
            )
        right = {protocol: vowels == tokens.vowel for protocol, vowels in decided.items()}
        if reference == EVERYONE:
            overall = _accuracies(right, speakers[tokens.speaker])
            _write_normalized(data, result, job)
        else:
            for subject in groups:
                pairs[subject][reference] = _accuracies(right, members[subject][tokens.speaker])
        job.progress.advance()
    write_json(job.folder / SCORES, {"accuracy": overall, "pairs": pairs})


def _decisions(tokens: Tokens, formants: Floats, references: Bools) -> dict[str, Any]:
    """Every token's vowel under each protocol, by classes fitted on the reference speakers."""
    trains, labels = references[tokens.speaker], tokens.vowel
    decided = {
        "all_tokens": recognize(formants[trains], labels[trains], formants),
        "speaker_left_out": recognize_left_out(formants, labels, tokens.speaker, trains),
    }
    if len(set(tokens.person)) < len(tokens.person):
        person = tokens.person[tokens.speaker]
        decided["person_left_out"] = recognize_left_out(formants, labels, person, trains)
    return decided


def _accuracies(right: dict[str, Bools], tested: Bools) -> dict[str, float]:
    return {protocol: 100 * float(hits[tested].mean()) for protocol, hits in right.items()}


def _write_normalized(data: VowelData, result: Normalized, job: Job) -> None:
    job.write_files(normalized_files(data, result))
    arrays = {"formants": result.formants, **result.parameters}
    if result.posteriors:
        for name in ("alpha", "kappa"):
            draws = np.array([getattr(found, name).draws for found in result.posteriors.values()])
            arrays[f"{name}_draws"] = np.full((len(result.fitted), *draws.shape[1:]), np.nan)
            arrays[f"{name}_draws"][list(result.posteriors)] = draws
    write_arrays(job.folder / ARRAYS, arrays)
