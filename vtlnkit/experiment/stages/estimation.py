"""Stages that run a normaliser: on the training speakers together, and on each speaker."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

from vtlnkit.arrays import Arrays, Floats
from vtlnkit.corpus.messages import some_of
from vtlnkit.experiment import shard_files as shards
from vtlnkit.experiment.audio_source import Shard
from vtlnkit.experiment.model_files import read_model
from vtlnkit.experiment.stages.decoding import Search
from vtlnkit.experiment.stages.inputs import Source, with_measurement, write_features
from vtlnkit.frontend.speech import Speech
from vtlnkit.hmm.model import AcousticModel
from vtlnkit.normalize.interface import Estimate, Evidence, Normalizer, ScoringNormalizer
from vtlnkit.recognizer.passes import Decoder, estimate_speaker
from vtlnkit.store.array_files import read_arrays, write_arrays
from vtlnkit.store.stages import Job, Stage, Store

REFERENCE = "reference.npz"


@dataclass(frozen=True)
class Layer:
    """A normaliser, with the model that it estimates against and its reference."""

    normalizer: Normalizer
    model: Stage
    reference: Stage | None
    beam: float

    def identity(self, *without: str) -> dict[str, Any]:
        # Those two only choose which stages there are.
        unused = {"transcripts", "training_rounds", *without}
        settings = self.normalizer.model_dump(mode="json", exclude=unused)
        return {"normalizer": settings, "algorithm": self.normalizer.version, "beam": self.beam}

    def read_reference(self) -> Arrays:
        return read_arrays(self.reference.folder / REFERENCE) if self.reference else {}


@dataclass(frozen=True)
class _EvidenceFiles:
    speech: shards.SpeechFiles
    transcripts: Path
    model: AcousticModel
    beam: float
    reference: Arrays = field(default_factory=dict)

    @classmethod
    def open(cls, source: Source, transcripts: Stage, layer: Layer) -> "_EvidenceFiles":
        model = read_model(layer.model.folder)
        return cls(source.files, transcripts.folder, model, layer.beam, layer.read_reference())

    def read(self, shard: Shard) -> Iterator[tuple[shards.Speaker, Evidence]]:
        transcripts = shards.read_transcripts(self.transcripts, shard)
        for speaker in self.speech.speakers(shard):
            words = [transcripts.get(each, ()) for each in speaker.utterances]
            known = speaker.adaptations, self.model, self.beam, self.reference
            yield speaker, Evidence(speaker.speech, words, *known, measured=speaker.measured)


def reference_stage(
    store: Store, source: Source, transcripts: Stage, layer: Layer, label: str
) -> Stage:
    source = with_measurement(store, source, layer.normalizer.measurement)

    def build(job: Job) -> None:
        work = partial(_gather, layer.normalizer, _EvidenceFiles.open(source, transcripts, layer))
        gathered = chain.from_iterable(job.map(work, source.data.shards))
        write_arrays(job.folder / REFERENCE, layer.normalizer.prepare(gathered, source.frontend))
        # Shards that `prepare` did not ask for must not still be running when the stage ends.
        for _ in gathered:
            pass

    return store.stage(
        "train",
        "reference",
        label,
        version=1,
        settings={"frontend": source.frontend, **layer.identity("per", "rounds")},
        inputs={**source.inputs, "transcripts": transcripts, "model": layer.model},
        build=build,
        size=len(source.data.shards),
    )


def _gather(normalizer: Normalizer, files: _EvidenceFiles, shard: Shard) -> list[Arrays]:
    return [normalizer.gather(evidence) for _, evidence in files.read(shard)]


def supplied_features_stage(
    store: Store, source: Source, transcripts: Stage, layer: Layer, label: str
) -> Stage | None:
    """The training features of a normaliser that has its own."""
    normalizer = layer.normalizer
    if not isinstance(normalizer, ScoringNormalizer):
        return None
    source = with_measurement(store, source, normalizer.measurement)

    def build(job: Job) -> None:
        files = _EvidenceFiles.open(source, transcripts, layer)
        write_features(job, source.data, partial(_supplied_features, normalizer, files))

    return store.stage(
        "train",
        "features",
        label,
        version=1,
        settings={"frontend": source.frontend, **layer.identity()},
        inputs={
            **source.inputs,
            "transcripts": transcripts,
            "model": layer.model,
            "reference": layer.reference,
        },
        build=build,
        size=len(source.data.shards),
    )


def _supplied_features(
    normalizer: ScoringNormalizer, files: _EvidenceFiles, shard: Shard
) -> Iterator[tuple[Speech, Floats]]:
    for speaker, evidence in files.read(shard):
        yield speaker.speech, normalizer.training_features(evidence)


def estimate_stage(
    store: Store,
    source: Source,
    transcripts: Stage,
    layer: Layer,
    label: str,
    *,
    search: Search | None = None,
    training: bool = False,
) -> Stage:
    """With a `search`, the speech is decoded again between the rounds."""
    source = with_measurement(store, source, layer.normalizer.measurement)

    def build(job: Job) -> None:
        files = _EvidenceFiles.open(source, transcripts, layer)
        decoder = search.decoder(files.model) if search else None
        work = partial(_estimate, job.folder, layer.normalizer, files, decoder)
        doubted = defaultdict(list)
        for name, warning in chain.from_iterable(job.map(work, source.data.shards)):
            doubted[warning].append(name)
        unit = "training " * training
        unit += "speaker" if layer.normalizer.per == "speaker" else "utterance"
        job.warnings += [
            f"{layer.normalizer.method}, {unit} {some_of(names)}: {warning}."
            for warning, names in doubted.items()
        ]

    return store.stage(
        "train" if training else "estimate",
        "estimate",
        label,
        version=1,
        settings={
            "frontend": source.frontend,
            **layer.identity(),
            **(search.identity if search else {}),
        },
        inputs={
            **source.inputs,
            "transcripts": transcripts,
            "model": layer.model,
            "reference": layer.reference,
        },
        build=build,
        size=len(source.data.shards),
    )


def _estimate(
    folder: Path,
    normalizer: Normalizer,
    files: _EvidenceFiles,
    decoder: Decoder | None,
    shard: Shard,
) -> list[tuple[str, str]]:
    """Returns each doubtful speaker or utterance, with its warning."""
    estimates: dict[str, Estimate] = {}
    doubted = {}
    for speaker, evidence in files.read(shard):
        found = estimate_speaker(normalizer, evidence, decoder)
        for utterance, estimate in zip(speaker.utterances, found, strict=True):
            estimates[utterance] = estimate
            if estimate.warning:
                doubted[speaker.name if normalizer.per == "speaker" else utterance] = (
                    estimate.warning
                )
    shards.write_estimates(folder, shard, estimates)
    return list(doubted.items())
