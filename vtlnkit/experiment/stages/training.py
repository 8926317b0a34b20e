"""The stage that trains an acoustic model."""

import math
import operator
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial, reduce
from pathlib import Path

import numpy as np

from vtlnkit.arrays import Arrays, Floats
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
from vtlnkit.experiment.stages.inputs import MOMENTS, Source, features_stage
from vtlnkit.hmm.alignment import Batch, soft_align_all
from vtlnkit.hmm.mixtures import Mixtures
from vtlnkit.hmm.model import AcousticModel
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

_State = tuple[str, Arrays, list[tuple[int, int, float]]]
"""Between iterations: the folder of the topology, the model's arrays and training.tsv's rows."""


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

    read = Fields(settings, HmmSettings.model_fields)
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
    bundles = _bundles(all_shards)
    # A topology holds the lexicon, so it is written only when it changes.
    write_topology(job.scratch / "topology-0", model.topology)
    topologies = {"topology-0": model.topology}

    def restored(state: _State) -> AcousticModel:
        name, arrays, _ = state
        if name not in topologies:
            topologies[name] = read_topology(job.scratch / name)
        return model_from(topologies[name], arrays)

    def iteration(state: _State, number: int) -> _State:
        (name, _, log), model, step = state, restored(state), steps[number]
        work = partial(_accumulate, files, job.scratch, model, settings.beam, step, number)
        statistics = reduce(operator.add, job.stream(work, bundles))
        likelihood = statistics.log_likelihood / max(statistics.frames, 1)
        comparable = number and step.is_comparable_with(steps[number - 1])
        if comparable and (fall := log[-1][2] - likelihood) > _TOLERATED_FALL:
            job.warnings.append(
                f"The likelihood fell by {fall:.2f} nats a frame in iteration {number + 1}. "
                "Widen model.beam, or lower model.variance_prior."
            )
        log = [*log, (number + 1, int((model.mixtures.weights > 0).sum()), float(likelihood))]
        model = update(model, statistics, settings, step)
        if model.topology is not topologies[name]:
            name = f"topology-{number + 1}"
            topologies[name] = model.topology
            write_topology(job.scratch / name, model.topology)
        return name, model_arrays(model), log

    def working_files(state: _State) -> list[Path]:
        spans = (_spans_file(job.scratch, len(state[2]) - 1, shard) for shard in all_shards)
        return [*(job.scratch / state[0]).iterdir(), *spans]

    first: _State = "topology-0", model_arrays(model), []
    last = job.iterate(iteration, first, len(steps), files=working_files, size=len(bundles))
    header = ("iteration", "gaussians", "log_likelihood_per_frame")
    write_text(job.folder / "training.tsv", delimited(header, last[2], separator="\t"))
    return restored(last)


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
