"""The stage that trains an acoustic model."""

import math
import operator
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial, reduce
from itertools import islice
from pathlib import Path

import numpy as np

from vtlnkit.arrays import Floats
from vtlnkit.experiment import shard_files as shards
from vtlnkit.experiment.audio_source import Shard
from vtlnkit.experiment.checkpoint import Checkpoint, Trail, Trained
from vtlnkit.experiment.model_files import describe_topology, read_model, write_model
from vtlnkit.experiment.stages.inputs import MOMENTS, Source, features_stage
from vtlnkit.hmm.alignment import Batch, soft_align_all
from vtlnkit.hmm.model import AcousticModel
from vtlnkit.hmm.settings import HmmSettings
from vtlnkit.hmm.statistics import Statistics, statistics_of
from vtlnkit.hmm.topology import Topology
from vtlnkit.hmm.training import Step, flat_start, refinement, schedule, update, variance_floor
from vtlnkit.report.delimited import delimited
from vtlnkit.store.array_files import read_arrays
from vtlnkit.store.atomic import write_text
from vtlnkit.store.stages import Job, Stage, Store, digest

# Pruning, floors and the variance prior each cost a little likelihood. More is worth a warning.
_TOLERATED_FALL = 0.02
# One process adds up the statistics of all bundles. With one for each shard of a large corpus,
# that would take longer than the workers need to compute them.
_MOST_BUNDLES = 400


@dataclass(frozen=True)
class _TrainingFiles:
    features: Path
    transcripts: Path

    def read(self, shard: Shard) -> Batch:
        words = shards.read_transcripts(self.transcripts, shard)
        spoken = [words.get(each.id) for each in shard.recordings]
        return Batch(*shards.read_features(self.features, shard), spoken)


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

    `supplied` features take the place of the source's.
    """
    features = supplied or features_stage(store, source, label)
    files, all_shards = _TrainingFiles(features.folder, transcripts.folder), source.data.shards
    steps = refinement(settings) if start else schedule(settings)

    def build(job: Job) -> None:
        moments = read_arrays(features.folder / MOMENTS)
        model = read_model(start.folder) if start else None
        if settings.backend == "hmmlearn":
            floor = variance_floor(moments["variance"], settings)
            model = _through_hmmlearn(job, files, all_shards, topology, settings, floor, model)
        else:
            model = model or flat_start(topology, moments["mean"], moments["variance"])
            model = _baum_welch(job, files, all_shards, settings, steps, model)
        write_model(job.folder, model)

    own = settings.model_dump(include=set(HmmSettings.model_fields))
    return store.stage(
        "train",
        "model",
        label,
        version=1,
        settings={"model": own, "topology": digest(describe_topology(topology))},
        inputs={"features": features, "transcripts": transcripts, "start": start},
        build=build,
        size=len(topology.units)
        if settings.backend == "hmmlearn"
        else len(steps) * len(_bundles(all_shards)),
    )


def _bundles(all_shards: Sequence[Shard]) -> list[Sequence[Shard]]:
    size = math.ceil(len(all_shards) / _MOST_BUNDLES)
    return [all_shards[first : first + size] for first in range(0, len(all_shards), size)]


def _baum_welch(
    job: Job,
    files: _TrainingFiles,
    all_shards: Sequence[Shard],
    settings: HmmSettings,
    steps: Sequence[Step],
    model: AcousticModel,
) -> AcousticModel:
    log: list[tuple[int, int, float]] = []
    checkpoint, trail, bundles = Checkpoint(job.scratch), Trail(job.scratch), _bundles(all_shards)
    if (saved := checkpoint.load()) and trail.is_whole(len(saved.log), all_shards):
        model, log, job.warnings = saved.model, saved.log, saved.warnings
        job.progress.note(f"Resuming after iteration {len(log)} of {len(steps)}")
        for _ in range(len(log) * len(bundles)):
            job.progress.advance()
    for number, step in islice(enumerate(steps), len(log), None):
        work = partial(_accumulate, files, trail, model, settings.beam, step, number + 1)
        statistics = reduce(operator.add, job.map(work, bundles))
        likelihood = statistics.log_likelihood / max(statistics.frames, 1)
        comparable = number and step.is_comparable_with(steps[number - 1])
        if comparable and (fall := log[-1][2] - likelihood) > _TOLERATED_FALL:
            job.warnings.append(
                f"The likelihood fell by {fall:.2f} nats a frame in iteration {number + 1}. "
                "Widen model.beam, or lower model.variance_prior."
            )
        log.append((number + 1, int((model.mixtures.weights > 0).sum()), likelihood))
        model = update(model, statistics, settings, step)
        checkpoint.save(Trained(model, log, job.warnings))
    header = ("iteration", "gaussians", "log_likelihood_per_frame")
    write_text(job.folder / "training.tsv", delimited(header, log, separator="\t"))
    return model


def _accumulate(
    files: _TrainingFiles,
    trail: Trail,
    model: AcousticModel,
    beam: float,
    step: Step,
    iteration: int,
    bundle: Sequence[Shard],
) -> Statistics:
    def of_shard(shard: Shard) -> Statistics:
        batch = files.read(shard)
        near = trail.load(iteration - 1, shard) if step.follows else None
        aligned = soft_align_all(model, batch, beam=beam, pauses=step.pauses, near=near)
        trail.save(iteration, shard, aligned.spans)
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
    from vtlnkit.hmm.hmmlearn_bridge import WordModel, join_words, train_word, word_model

    examples = defaultdict(list)
    for shard in all_shards:
        features, offsets, transcripts = files.read(shard)
        for rows, words in zip(np.split(features, offsets[1:-1]), transcripts, strict=True):
            if words:
                examples[words[0]].append(rows)

    def train(word: str) -> WordModel:
        return train_word(
            examples[word], floor, settings, word_model(start, word) if start else None
        )

    return join_words(topology, dict(zip(examples, job.map(train, examples), strict=True)))
