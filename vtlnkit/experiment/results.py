"""Stages that score the trials and write the report."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import cached_property

from vtlnkit.experiment.folder import package_versions
from vtlnkit.experiment.layout import RESULTS
from vtlnkit.experiment.plan import Trial
from vtlnkit.experiment.scoring import (
    conditions_of,
    decoded,
    outcome_files,
    readable_lexicon,
    report_files,
    with_phones,
)
from vtlnkit.experiment.shard_files import read_all, read_transcripts
from vtlnkit.experiment.stages.estimation import read_history
from vtlnkit.recipe.checks import is_pooled
from vtlnkit.recipe.load import resolved_text
from vtlnkit.recipe.schema import Recipe
from vtlnkit.recipe.sweeps import Expanded
from vtlnkit.report.folds import joined_folds
from vtlnkit.report.outcome import EstimatedWarp, Experiment, Outcome, StageTime, Swept
from vtlnkit.report.written import with_normalized_text
from vtlnkit.store.atomic import read_json, write_json
from vtlnkit.store.job import Job
from vtlnkit.store.keys import digest
from vtlnkit.store.stage_folder import checksum
from vtlnkit.store.stages import Stage, Store, with_inputs


@dataclass
class Results:
    """The trials of a recipe that have been run."""

    expanded: Expanded
    trials: Sequence[Trial]
    warnings: tuple[str, ...]
    given: Sequence[Outcome] = ()
    """The outcomes of the systems that are not run but given as files of hypotheses."""

    @property
    def recipe(self) -> Recipe:
        return self.expanded.recipe

    def score_stage(self, store: Store) -> Stage:
        def build(job: Job) -> None:
            from vtlnkit.report.summary import summarize

            job.write_files(outcome_files(self._as_heard.values()))
            scored = with_phones(self._experiment, lexicon)
            write_json(job.folder / RESULTS, summarize(scored), indent=1)

        lexicon = readable_lexicon(self.recipe)
        tests = {trial.data.name: trial.data.utterances for trial in self.trials}
        truth: list[object] = [
            (spoken.words, spoken.group, dict(spoken.labels))
            for utterances in tests.values()
            for spoken in utterances
        ]
        truth += [*map(asdict, self.given), lexicon and checksum(lexicon)]
        context = [resolved_text(self.recipe, {}), package_versions(), self.warnings]
        return store.stage(
            "score",
            "score",
            self.recipe.name,
            version=4,
            settings={"truth": digest(truth), "recipe": digest(context)},
            inputs={f"{t.training.name}/{t.data.name}": t.hypotheses for t in self.trials},
            build=build,
            size=0,
        )

    def report_stage(self, store: Store, score: Stage) -> Stage:
        def build(job: Job) -> None:
            job.write_files(report_files(self._experiment, read_json(score.folder / RESULTS)))

        return store.stage(
            "report",
            "report",
            self.recipe.name,
            version=5,
            settings={},
            inputs={"score": score},
            build=build,
            size=0,
        )

    @cached_property
    def _as_heard(self) -> dict[tuple[str, str], Outcome]:
        """Every outcome by system and test, before any text is normalised."""
        ran = {(o.system, o.test): o for o in (*map(self._outcome, self.trials), *self.given)}
        sweeps = [self._swept(name, ran) for name in self.recipe.sweeps]
        return {(o.system, o.test): o for o in joined_folds(sweeps)} | ran

    @cached_property
    def _experiment(self) -> Experiment:
        times = tuple(
            StageTime(stage.step, stage.title, record["seconds"])
            for stage in with_inputs(trial.hypotheses for trial in self.trials)
            if (record := stage.record())
        )
        normalized = with_normalized_text(list(self._as_heard.values()))
        ran = dict(zip(self._as_heard, normalized, strict=True))
        pairs = self.expanded.pairs
        joined = [pair for pair in ran if pair not in pairs]
        outcomes = tuple(ran[p] for p in (*self.expanded.plain_pairs, *joined) if p in ran)
        sweeps = tuple(self._swept(name, ran) for name in self.recipe.sweeps)
        recipe, versions = self.recipe, package_versions()
        text = resolved_text(recipe, versions)
        return Experiment(
            recipe.name,
            recipe.description,
            outcomes,
            times,
            self.warnings,
            versions,
            text,
            sweeps,
            recipe.report.by,
        )

    def _swept(self, name: str, ran: dict[tuple[str, str], Outcome]) -> Swept:
        sweep = self.recipe.sweeps[name]
        curves = {
            plain: tuple(map(ran.get, pairs))
            for plain, pairs in self.expanded.curves[name].items()
            if any(pair in ran for pair in pairs)
        }
        baselines = {system: self.expanded.reference_of(system) for system, _ in curves}
        return Swept(
            name, sweep.key, sweep.varies, sweep.shown_values, curves, baselines, sweep.repeats
        )

    def _outcome(self, trial: Trial) -> Outcome:
        data, name, system = trial.data, trial.training.name, trial.training.system
        heard = read_all(read_transcripts, trial.hypotheses.folder, data.shards)
        source = trial.training.source
        trained = {spoken.speaker for spoken in source.data.utterances} if source else set()
        tested = {spoken.speaker for spoken in data.utterances}
        records = (stage.record() for stage in with_inputs([trial.hypotheses]))
        return Outcome(
            system=name,
            test=data.name,
            utterances=decoded(data.utterances, heard),
            warps=_warps(trial),
            method=" + ".join(system.methods),
            **conditions_of(data),
            supervised=system.is_supervised,
            pooled=any(map(is_pooled, system.normalize)),
            seen_speakers=0 if system.writes_text else len(trained & tested),
            written=system.writes_text,
            baseline=self.expanded.baseline_of(name),
            warnings=tuple(
                dict.fromkeys(text for record in records if record for text in record["warnings"])
            ),
        )


def _warps(trial: Trial) -> tuple[EstimatedWarp, ...]:
    history, warping = read_history(trial.data, trial.estimates, only_warps=True)
    if warping is None:
        return ()
    spec, normalizer, warps = trial.data.spec, trial.estimates[warping][0], {}
    for utterance in trial.data.utterances:
        estimate = history[warping][utterance.id]
        name = utterance.speaker if normalizer.per == "speaker" else utterance.id
        if estimate.warp and name not in warps:
            known = utterance.labels.get("true_alpha") if spec.voices else None
            warps[name] = EstimatedWarp(
                name,
                utterance.speaker,
                utterance.group,
                estimate.warp.alpha,
                estimate.warp.kappa,
                float(known) / spec.speed if known else None,
                estimate.alphas,
                estimate.scores,
                estimate.standard_error,
            )
    return tuple(warps.values())
