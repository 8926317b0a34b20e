"""Stages that score the trials and write the report."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from vtlnkit.experiment.folder import package_versions
from vtlnkit.experiment.layout import REPORT, RESULTS, SYSTEMS
from vtlnkit.experiment.plan import Trial
from vtlnkit.experiment.shard_files import read_all, read_transcripts
from vtlnkit.experiment.stages.estimation import read_history
from vtlnkit.recipe.checks import is_pooled
from vtlnkit.recipe.load import resolved_text
from vtlnkit.recipe.schema import Recipe
from vtlnkit.recipe.sweeps import Expanded
from vtlnkit.report.delimited import delimited
from vtlnkit.report.outcome import Decoded, EstimatedWarp, Experiment, Outcome, StageTime, Swept
from vtlnkit.store.atomic import read_json, write_json, write_text
from vtlnkit.store.job import Job
from vtlnkit.store.keys import digest
from vtlnkit.store.stages import Stage, Store, with_inputs


@dataclass
class Results:
    """The trials of a recipe that have been run."""

    expanded: Expanded
    trials: Sequence[Trial]
    warnings: tuple[str, ...]

    @property
    def recipe(self) -> Recipe:
        return self.expanded.recipe

    def score_stage(self, store: Store) -> Stage:
        def build(job: Job) -> None:
            from vtlnkit.report.summary import summarize

            for outcome in self._experiment.every_outcome:
                _write_outcome(job, outcome)
            write_json(job.folder / RESULTS, summarize(self._experiment), indent=1)

        tests = {trial.data.name: trial.data.utterances for trial in self.trials}
        truth = [
            (spoken.words, spoken.group, spoken.labels.get("true_alpha"))
            for utterances in tests.values()
            for spoken in utterances
        ]
        context = [resolved_text(self.recipe, {}), package_versions(), self.warnings]
        return store.stage(
            "score",
            "score",
            self.recipe.name,
            version=3,
            settings={"truth": digest(truth), "recipe": digest(context)},
            inputs={f"{t.training.name}/{t.data.name}": t.hypotheses for t in self.trials},
            build=build,
            size=0,
        )

    def report_stage(self, store: Store, score: Stage) -> Stage:
        def build(job: Job) -> None:
            from vtlnkit.report.page import render_report

            page = render_report(self._experiment, read_json(score.folder / RESULTS))
            write_text(job.folder / REPORT, page)

        return store.stage(
            "report",
            "report",
            self.recipe.name,
            version=3,
            settings={},
            inputs={"score": score},
            build=build,
            size=0,
        )

    @cached_property
    def _experiment(self) -> Experiment:
        times = tuple(
            StageTime(stage.step, stage.title, record["seconds"])
            for stage in with_inputs(trial.hypotheses for trial in self.trials)
            if (record := stage.record())
        )
        ran = {(ran.system, ran.test): ran for ran in map(self._outcome, self.trials)}
        outcomes = tuple(ran[pair] for pair in self.expanded.plain_pairs if pair in ran)
        sweeps = tuple(self._swept(name, ran) for name in self.recipe.sweeps)
        recipe, versions = self.recipe, package_versions()
        text = resolved_text(recipe, versions)
        return Experiment(
            recipe.name, recipe.description, outcomes, times, self.warnings, versions, text, sweeps
        )

    def _swept(self, name: str, ran: dict[tuple[str, str], Outcome]) -> Swept:
        sweep = self.recipe.sweeps[name]
        curves = {
            plain: tuple(map(ran.get, pairs))
            for plain, pairs in self.expanded.curves[name].items()
            if any(pair in ran for pair in pairs)
        }
        baselines = {system: self.expanded.reference_of(system) for system, _ in curves}
        return Swept(name, sweep.key, sweep.varies, sweep.shown_values, curves, baselines)

    def _outcome(self, trial: Trial) -> Outcome:
        data, name, system = trial.data, trial.training.name, trial.training.system
        heard = read_all(read_transcripts, trial.hypotheses.folder, data.shards)
        waveform = [model.type for model in (system.waveform, system.denoise) if model]
        noise = data.spec.noise
        records = (stage.record() for stage in with_inputs([trial.hypotheses]))
        return Outcome(
            system=name,
            test=data.name,
            utterances=tuple(
                Decoded(
                    spoken.id, spoken.speaker, spoken.group, spoken.words or (), heard[spoken.id]
                )
                for spoken in data.utterances
            ),
            warps=_warps(trial),
            method=" + ".join([*waveform, *(normalizer.method for normalizer in system.normalize)]),
            snr=noise.snr if noise else None,
            noise=(noise.path.name if noise.path else "white") if noise else "",
            supervised=system.is_supervised,
            pooled=any(map(is_pooled, system.normalize)),
            synthetic=data.is_synthetic,
            baseline=self.expanded.baseline_of(name),
            warnings=tuple(
                dict.fromkeys(text for record in records if record for text in record["warnings"])
            ),
        )


def _warps(trial: Trial) -> tuple[EstimatedWarp, ...]:
    history, warping = read_history(trial.data, trial.estimates)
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


def _write_outcome(job: Job, outcome: Outcome) -> None:
    folder = job.folder / SYSTEMS / outcome.system / outcome.test
    lines = (" ".join((spoken.id, *spoken.hypothesis)) + "\n" for spoken in outcome.utterances)
    write_text(folder / "hyp.txt", "".join(lines))
    if outcome.warps:
        header = "id", "alpha", "kappa", "alpha_error"
        rows = [
            (warp.id, warp.alpha, warp.kappa, "" if error is None else round(error, 4))
            for warp in outcome.warps
            for error in [warp.standard_error]
        ]
        write_text(folder / "warps.tsv", delimited(header, rows, separator="\t"))
