"""The hypotheses and warps that a run has published, read back for `vtlnkit compare`."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from vtlnkit.corpus.hypotheses.matching import read_hypotheses
from vtlnkit.corpus.references import Reference, kaldi_recordings
from vtlnkit.corpus.table import parse_number, read_table
from vtlnkit.corpus.utterance import Utterance
from vtlnkit.errors import Problems, UserError, setting
from vtlnkit.experiment.dataset import read_corpus
from vtlnkit.experiment.layout import RESOLVED_RECIPE, RESULTS, SYSTEMS
from vtlnkit.experiment.scoring import HYPOTHESES, WARPS, given_outcome
from vtlnkit.recipe.load import load_recipe
from vtlnkit.recipe.schema import Recipe
from vtlnkit.recipe.selection import chosen_names
from vtlnkit.recipe.sweeps import expand
from vtlnkit.report.outcome import EstimatedWarp, Outcome
from vtlnkit.report.summary import every_result
from vtlnkit.store.atomic import read_json

# These describe how a result was obtained, and must stay with it wherever it is shown.
_CAVEATS = ("method", "supervised", "pooled", "synthetic", "snr", "noise", "seen_speakers")


def is_experiment(path: Path) -> bool:
    return (path / RESULTS).is_file() and (path / SYSTEMS).is_dir()


def experiment_holding(path: Path) -> Path | None:
    """The experiment's folder, if the path is `<folder>/systems/<system>/<test>/hyp.txt`."""
    parents = path.absolute().parents
    is_published = path.name == HYPOTHESES and len(parents) > 3 and parents[2].name == SYSTEMS
    return parents[3] if is_published and is_experiment(parents[3]) else None


class FinishedRun:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        try:
            summary = read_json(folder / RESULTS)
            self._results: dict[tuple[str, str], Any] = every_result({"sweeps": {}} | summary)
            self._systems, self._tests = list(summary["systems"]), list(summary["tests"])
        except (ValueError, KeyError, TypeError, AttributeError):
            raise UserError(f"{folder / RESULTS}: is damaged. Run its recipe again.") from None

    def chosen_test(self, wanted: str | None, ids: Collection[str] = ()) -> str:
        """The `wanted` test, or else the only one, or the only one with any of these utterances."""
        if wanted is not None:
            tests = dict.fromkeys(test for _, test in self._results)
            if wanted not in tests:
                raise UserError(
                    f"{self.folder}: has no results for {setting('test', wanted)}. "
                    f"Choose from {', '.join(tests)}."
                )
            return wanted
        fitting = [test for test in self._tests if self._has_any(test, ids)] or self._tests
        if len(fitting) != 1:
            raise UserError(
                f"{self.folder}: has results for the tests {', '.join(fitting)}. "
                f"Choose one with {setting('test')}."
            )
        return fitting[0]

    def chosen_systems(self, wanted: Sequence[str], test: str) -> list[str]:
        """Check the `wanted` systems, or else list those that ran on the test outside sweeps."""
        ran = [system for system, own_test in self._results if own_test == test]
        if not wanted:
            return [system for system in ran if system in self._systems] or ran
        problems = Problems()
        chosen_names("system", wanted, ran, problems)
        problems.raise_if_any()
        return list(dict.fromkeys(wanted))

    def recipe(self) -> Recipe:
        if not (self.folder / RESOLVED_RECIPE).is_file():
            raise UserError(
                f"{self.folder}: has no {RESOLVED_RECIPE} to find the transcripts by. "
                "Give the corpus as the reference."
            )
        return load_recipe(self.folder / RESOLVED_RECIPE)

    def reference(self, test: str) -> Reference:
        """The utterances that the recipe selects for the test."""
        expanded = expand(self.recipe())
        spec = expanded.tests.get(test)
        if spec is None:
            # The joined folds of a cross-validation hold every speaker.
            spec = expanded.tests[test.rpartition("+")[0]].model_copy(update={"holdout": None})
        spec = spec.model_copy(update={"clean_transcripts": False})
        corpus = read_corpus(spec, self.folder / "cache", partial(expanded.place, "tests", test))
        return Reference(corpus, kaldi_recordings(spec))

    def outcome(
        self, system: str, test: str, reference: Reference, utterances: Sequence[Utterance]
    ) -> Outcome:
        """The system on the `utterances`, which are some or all of the reference's."""
        folder = self.folder / SYSTEMS / system / test
        hypotheses = read_hypotheses(folder / HYPOTHESES, utterances, reference)
        result = self._results.get((system, test), {})
        return replace(
            given_outcome(system, test, utterances, hypotheses),
            warps=_warps(folder / WARPS, utterances),
            **{key: result[key] for key in _CAVEATS if key in result},
        )

    def _has_any(self, test: str, ids: Collection[str]) -> bool:
        system = next(system for system, own_test in self._results if own_test == test)
        path = self.folder / SYSTEMS / system / test / HYPOTHESES
        lines = path.read_text("utf-8", "replace").splitlines() if path.is_file() else []
        return any(line.partition(" ")[0] in ids for line in lines)


def _warps(path: Path, utterances: Sequence[Utterance]) -> tuple[EstimatedWarp, ...]:
    if not path.is_file():
        return ()
    owners = {u.id: u for u in utterances} | {u.speaker: u for u in utterances}
    warps = []
    for row in read_table(path, known={}, required=["id", "alpha", "kappa"]).rows:
        name = row.cells["id"]
        # The table has an apostrophe before a name that a spreadsheet would take for a formula.
        name = name if name in owners else name.removeprefix("'")
        alpha, kappa = parse_number(row.cells["alpha"]), parse_number(row.cells["kappa"])
        if (owner := owners.get(name)) and alpha is not None:
            warps.append(EstimatedWarp(name, owner.speaker, owner.group, alpha, kappa or 0.0))
    return tuple(warps)
