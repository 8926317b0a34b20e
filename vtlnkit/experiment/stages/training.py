"""The stage that trains an acoustic model."""

import math
import operator
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial, reduce
from pathlib import Path

import numpy as np

from vtlnkit.arrays import Arrays, Floats
from vtlnkit.corpus.messages import some_of
from vtlnkit.experiment import shard_files
from vtlnkit.experiment.audio_source import Shard
from vtlnkit.experiment.model_files import (
    describe_topology,
    model_arrays,
    model_from,
    read_model,
    read_topology,
    write_model,
    write_topology,
)
from vtlnkit.experiment.stages.inputs import MOMENTS, Source, features_stage, write_working_features
from vtlnkit.hmm.alignment import Batch, soft_align_all
from vtlnkit.hmm.mixtures import Mixtures
from vtlnkit.hmm.model import AcousticModel
from vtlnkit.hmm.realignment import iteration as viterbi
from vtlnkit.hmm.realignment import schedule as viterbi_schedule
from vtlnkit.hmm.realignment.alignments import NO_STAYS
from vtlnkit.hmm.realignment.schedule import Iteration
from vtlnkit.hmm.settings import HmmSettings
from vtlnkit.hmm.statistics import Statistics, statistics_of
from vtlnkit.hmm.topology import Topology
from vtlnkit.hmm.training import Step, flat_start, refinement, schedule, update, variance_floor
from vtlnkit.report.delimited import delimited
from vtlnkit.store.array_files import read_arrays
from vtlnkit.store.atomic import write_bytes, write_text
from vtlnkit.store.job import Job
from vtlnkit.store.keys import Fields, digest
from vtlnkit.store.stages import Stage, Store

# Pruning, floors and the variance prior each cost a little likelihood. More is worth a warning.
_TOLERATED_FALL = 0.02
# One process adds up the statistics of all bundles. With one for each shard of a large corpus,
# that would take longer than the workers need to compute them.
_MOST_BUNDLES = 400

_MOST_NAMED = 20
_BAUM_WELCH_ONLY = {
    "mixtures",
    "silence_mixtures",
    "iterations",
    "split_iterations",
    "follow_alignments",
}

_Log = list[tuple[int, int, float]]
_State = tuple[int, str, Arrays, _Log]
"""An iteration's checkpoint: its number, the topology's folder, the arrays and the log's rows."""


@dataclass(frozen=True)
class _TrainingFiles:
    features: Path
    transcripts: Path

    def read(self, shard: Shard) -> Batch:
        words = shard_files.read_transcripts(self.transcripts, shard)
        spoken = [words.get(recording.id) for recording in shard.recordings]
        return Batch(*shard_files.read_features(self.features, shard), spoken)


def model_stage(
    store: Store,
    source: Source,
    transcripts: Stage,
    topology: Topology,
    settings: HmmSettings,
    label: str,
    *,
    start: Stage | None = None,
    supplied: Stage | None = None,
) -> Stage:
    """Train from a flat start, or carry on from the model in `start`.

    `supplied` features take the place of the source's. With a `start`, the features are in that
    model's space: its projection has been applied.
    """
    features = supplied or features_stage(store, source, label)
    all_shards, is_transient = source.data.shards, source.frontend.compress and not supplied
    steps = refinement(settings) if start else schedule(settings)
    iterations = viterbi_schedule.refinement() if start else _iterations(source, settings)
    passes = len(iterations) if settings.realigns else len(steps)

    def build(job: Job) -> None:
        if is_transient:
            write_working_features(job, source)
        files = _TrainingFiles(job.scratch if is_transient else features.folder, transcripts.folder)
        is_flat = not start or settings.backend == "hmmlearn"
        moments = read_arrays(features.folder / MOMENTS) if is_flat else {}
        model = read_model(start.folder) if start else None
        if settings.backend == "hmmlearn":
            floor = variance_floor(moments["variance"], settings)
            model = _through_hmmlearn(job, files, all_shards, topology, settings, floor, model)
        elif settings.realigns:
            model = model or viterbi.first_model(topology, moments["mean"], moments["variance"])
            training = _Realignment(files, job.scratch, settings, iterations, projects=not start)
            model = training.run(job, all_shards, model)
        else:
            model = model or flat_start(topology, moments["mean"], moments["variance"])
            model = _baum_welch(job, files, all_shards, settings, steps, model)
        write_model(job.folder, model)

    read = Fields(
        settings,
        HmmSettings.model_fields.keys() - (_BAUM_WELCH_ONLY if settings.realigns else set()),
    )
    return store.stage(
        "train",
        "model",
        label,
        version=1,
        settings={"model": read, "topology": digest(describe_topology(topology))},
        inputs={"features": features, "transcripts": transcripts, "start": start},
        build=build,
        size=len(topology.units)
        if settings.backend == "hmmlearn"
        else passes * len(_bundles(all_shards)),
    )


def _iterations(source: Source, settings: HmmSettings) -> list[Iteration]:
    if not settings.realigns:
        return []
    frontend, seconds = source.frontend, source.data.seconds
    lengths = [
        [
            frontend.frame_count(round(seconds[recording.id] * frontend.sample_rate))
            for recording in shard.recordings
        ]
        for shard in source.data.shards
    ]
    return viterbi_schedule.schedule(settings, lengths, frontend.static_size)


def _bundles(all_shards: Sequence[Shard]) -> list[Sequence[Shard]]:
    size = math.ceil(len(all_shards) / _MOST_BUNDLES)
    return [all_shards[first : first + size] for first in range(0, len(all_shards), size)]


def _iterate(
    job: Job,
    model: AcousticModel,
    count: int,
    improve: Callable[[AcousticModel, int, _Log], tuple[AcousticModel, float | None]],
    files_after: Callable[[int], Iterable[Path]],
    size: int,
) -> AcousticModel:
    """Improve the model `count` times, with a checkpoint after each, and write training.tsv.

    `improve` also gives the log likelihood per frame before its update, if it has found that.
    `files_after` lists the working files that are needed after an iteration.
    """
    # A topology holds the lexicon, so it is written only when it changes.
    write_topology(job.scratch / "topology-0", model.topology)
    topologies = {"topology-0": model.topology}

    def restored(name: str, arrays: Arrays) -> AcousticModel:
        if name not in topologies:
            topologies[name] = read_topology(job.scratch / name)
        return model_from(topologies[name], arrays)

    def iteration(state: _State, number: int) -> _State:
        _, name, arrays, log = state
        before = restored(name, arrays)
        after, likelihood = improve(before, number, log)
        if likelihood is not None:
            log = [*log, (number + 1, int((before.mixtures.weights > 0).sum()), float(likelihood))]
        if after.topology is not before.topology:
            name = f"topology-{number + 1}"
            topologies[name] = after.topology
            write_topology(job.scratch / name, after.topology)
        return number, name, model_arrays(after), log

    def working_files(state: _State) -> list[Path]:
        return [*(job.scratch / state[1]).iterdir(), *files_after(state[0])]

    first: _State = -1, "topology-0", model_arrays(model), []
    _, name, arrays, log = job.iterate(iteration, first, count, files=working_files, size=size)
    header = ("iteration", "gaussians", "log_likelihood_per_frame")
    write_text(job.folder / "training.tsv", delimited(header, log, separator="\t"))
    return restored(name, arrays)


@dataclass(frozen=True)
class _Realignment:
    """Viterbi training. Each shard's alignment is kept in a working file."""

    files: _TrainingFiles
    scratch: Path
    settings: HmmSettings
    iterations: Sequence[Iteration]
    projects: bool
    """Whether the features are the front end's, which the model's projection has yet to reduce."""

    def run(self, job: Job, all_shards: Sequence[Shard], model: AcousticModel) -> AcousticModel:
        bundles, last = _bundles(all_shards), len(self.iterations) - 1

        def improve(
            model: AcousticModel, number: int, _: _Log
        ) -> tuple[AcousticModel, float | None]:
            iteration = self.iterations[number]
            totals = reduce(
                operator.add, job.stream(partial(self.accumulate, model, number), bundles)
            )
            model = viterbi.update(model, self.settings, iteration, totals)
            if totals.failed and self._alignments(number) == self._alignments(last):
                job.warnings.append(
                    "Left out of training, because they could not be aligned with their "
                    f"transcripts: {some_of(totals.failed, most=_MOST_NAMED)}. "
                    "Check those, or widen model.beam."
                )
                write_text(
                    job.folder / "unaligned.txt", "".join(f"{name}\n" for name in totals.failed)
                )
            searched = iteration.alignment in ("soft", "best")
            return model, totals.log_likelihood / totals.frames if searched else None

        def files_after(number: int) -> list[Path]:
            step = self.iterations[number].shard_step
            shards = all_shards[::step] if self._alignments(number) else ()
            return [
                *(self._file(number, shard) for shard in shards),
                *job.folder.glob("unaligned.txt"),
            ]

        return _iterate(job, model, last + 1, improve, files_after, len(bundles))

    def accumulate(
        self, model: AcousticModel, number: int, bundle: Sequence[Shard]
    ) -> viterbi.Totals:
        iteration, totals = self.iterations[number], viterbi.Totals()
        for shard in bundle:
            if shard.index % iteration.shard_step:
                continue
            batch, stays = self.files.read(shard), NO_STAYS
            if self.projects:
                batch = viterbi.projected(model, batch)
            if iteration.alignment == "kept":
                stays = np.fromfile(self._file(number, shard), "<i4").reshape(-1, stays.shape[1])
            names = [recording.id for recording in shard.recordings]
            found, stays = viterbi.accumulate(model, self.settings, iteration, batch, names, stays)
            if iteration.alignment == "best":
                write_bytes(self._file(number, shard), stays.astype("<i4").tobytes())
            totals += found
        return totals

    def _alignments(self, number: int) -> int:
        """How many alignments have been kept by the end of an iteration."""
        return sum(iteration.alignment == "best" for iteration in self.iterations[: number + 1])

    def _file(self, number: int, shard: Shard) -> Path:
        """The names alternate, so that a new alignment spares the one that the checkpoint lists."""
        return self.scratch / f"{shard.index:05d}.stays{self._alignments(number) % 2}"


def _baum_welch(
    job: Job,
    files: _TrainingFiles,
    all_shards: Sequence[Shard],
    settings: HmmSettings,
    steps: Sequence[Step],
    model: AcousticModel,
) -> AcousticModel:
    bundles = _bundles(all_shards)

    def improve(model: AcousticModel, number: int, log: _Log) -> tuple[AcousticModel, float]:
        step = steps[number]
        work = partial(_accumulate, files, job.scratch, model, settings.beam, step, number)
        statistics = reduce(operator.add, job.stream(work, bundles))
        likelihood = statistics.log_likelihood / max(statistics.frames, 1)
        comparable = number and step.is_comparable_with(steps[number - 1])
        if comparable and (fall := log[-1][2] - likelihood) > _TOLERATED_FALL:
            job.warnings.append(
                f"The likelihood fell by {fall:.2f} nats a frame in iteration {number + 1}. "
                "Widen model.beam, or lower model.variance_prior."
            )
        return update(model, statistics, settings, step), likelihood

    def files_after(number: int) -> list[Path]:
        return [_spans_file(job.scratch, number, shard) for shard in all_shards]

    return _iterate(job, model, len(steps), improve, files_after, len(bundles))


def _spans_file(scratch: Path, iteration: int, shard: Shard) -> Path:
    """Where an iteration found the shard's states, for the next one to follow.

    Bare integers, because threads would queue for the GIL to pack an archive.
    """
    return scratch / f"{shard.index:05d}.spans{iteration % 2}"


def _accumulate(
    files: _TrainingFiles,
    scratch: Path,
    model: AcousticModel,
    beam: float,
    step: Step,
    iteration: int,
    bundle: Sequence[Shard],
) -> Statistics:
    def of_shard(shard: Shard) -> Statistics:
        batch, near = files.read(shard), None
        if step.follows:
            near = np.fromfile(_spans_file(scratch, iteration - 1, shard), "<i4").reshape(-1, 2)
        aligned = soft_align_all(model, batch, beam=beam, pauses=step.pauses, near=near)
        write_bytes(_spans_file(scratch, iteration, shard), aligned.spans.astype("<i4").tobytes())
        return statistics_of(model, batch, aligned)

    return reduce(operator.add, map(of_shard, bundle))


def _through_hmmlearn(
    job: Job,
    files: _TrainingFiles,
    all_shards: Sequence[Shard],
    topology: Topology,
    settings: HmmSettings,
    floor: Floats,
    start: AcousticModel | None,
) -> AcousticModel:
    from vtlnkit.hmm.hmmlearn_bridge import join_words, train_word, word_model

    examples = defaultdict(list)
    for shard in all_shards:
        features, offsets, transcripts = files.read(shard)
        for rows, words in zip(np.split(features, offsets[1:-1]), transcripts, strict=True):
            if words:
                examples[words[0]].append(rows)

    def train(word: str) -> tuple[Floats, ...]:
        begun = word_model(start, word) if start else None
        mixtures, stay = train_word(examples[word], floor, settings, begun)
        return mixtures.weights, mixtures.means, mixtures.variances, stay

    trained = [(Mixtures(*arrays), stay) for *arrays, stay in job.map(train, examples)]
    return join_words(topology, dict(zip(examples, trained, strict=True)))
