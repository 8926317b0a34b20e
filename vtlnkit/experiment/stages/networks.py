"""Stages that encode speech for a hybrid's network, and that train the network."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from vtlnkit.arrays import Arrays, Floats, Ints
from vtlnkit.errors import UserError
from vtlnkit.experiment import shard_files
from vtlnkit.experiment.audio_source import Shard
from vtlnkit.experiment.dataset import Dataset
from vtlnkit.experiment.model_files import read_model
from vtlnkit.experiment.network_files import read_network, write_network
from vtlnkit.experiment.shard_files import Span
from vtlnkit.experiment.stages.inputs import Source
from vtlnkit.frontend.warps import NO_WARP
from vtlnkit.frontend.whisper import SAMPLE_RATE
from vtlnkit.hmm.topology import Topology
from vtlnkit.neural.settings import NetworkSettings
from vtlnkit.recognizer.hybrid import NetworkInput
from vtlnkit.report.delimited import delimited
from vtlnkit.store.atomic import write_text
from vtlnkit.store.job import Job
from vtlnkit.store.keys import Fields
from vtlnkit.store.stages import Stage, Store

if TYPE_CHECKING:
    from vtlnkit.neural.training import Example

# Training is cut into this many parts, each of which moves the progress bar and is a checkpoint.
_PARTS = 20
_TYPICAL_SPEAKERS, _TYPICAL_UTTERANCES = 12, 4
_NOT_TRAINING = {"encoder", "revision", "layers", "alignments_from", "average_warps"}


def encoded_source(
    store: Store, source: Source, reader: NetworkInput, network: Stage | None = None
) -> Source:
    """The source with its speech encoded: for training, or as a trained `network` hears it."""
    data, encoder = source.data, reader.encoder
    factors = reader.settings.average_warps if network else (1.0,)

    def build(job: Job) -> None:
        ready = read_network(network.folder, reader.settings).input if network else reader
        job.run(partial(_encode, job.folder, source.files, ready, factors), data.shards)

    stage = store.stage(
        source.estimates.step if source.estimates else "first-pass" if network else "features",
        "encoded",
        f"{data.name}, {Path(encoder.name).name if encoder else 'filterbank'}",
        version=3,
        settings={
            "audio": data.audio_digest,
            "window": [source.frontend.sample_rate, source.frontend.frame_length],
            "encoder": encoder and [encoder.revision, reader.layers, reader.settings.precision],
            "factors": factors,
        },
        inputs={"estimates": source.estimates, "network": network},
        build=build,
        size=len(data.shards),
        reads_files=True,
    )
    return replace(source, encoded=stage)


def _encode(
    folder: Path,
    files: shard_files.SpeechFiles,
    reader: NetworkInput,
    factors: Sequence[float],
    shard: Shard,
) -> None:
    encodings = []
    for speaker in replace(files, spectra=None).speakers(shard):
        warps = [adaptation.warp or NO_WARP for adaptation in speaker.adaptations]
        encodings += reader.encode(speaker.waveforms, files.frontend, warps, factors)
    shard_files.write_encoded(folder, shard, encodings)


@dataclass(frozen=True)
class Teacher:
    """What a network learns from: a model of mixtures, and its alignments of a training set."""

    model: Stage
    alignments: Stage
    data: Dataset


def network_stage(
    store: Store, source: Source, teacher: Teacher, reader: NetworkInput, label: str
) -> Stage:
    """`source` is encoded. It holds the teacher's speakers, and perhaps altered copies of them."""
    settings, encoded = reader.settings, source.encoded
    assert encoded

    def build(job: Job) -> None:
        from vtlnkit.neural.training import Survey, Trainer

        model = read_model(teacher.model.folder)
        examples = _StoredExamples.of(source.data, encoded.folder, teacher)
        survey = Survey.of(examples.alignments(), model.topology.is_silent)
        if not len(survey.pieces):
            raise UserError(
                f"`{label}`: no training utterance could be aligned with its transcript, so the "
                "network has nothing to learn from. Check the transcripts and the lexicon."
            )
        trainer = Trainer(settings, examples, survey)

        def train_part(state: tuple[Arrays, Arrays, list[Any]], part: int) -> Any:
            steps = range(trainer.steps * part // _PARTS, trainer.steps * (part + 1) // _PARTS)
            weights, moments, entropy = trainer.train(*state[:2], steps)
            if not np.isfinite(entropy):
                raise UserError(f"`{label}`: training has diverged. Lower network.learning_rate.")
            job.progress.advance()
            return weights, moments, [*state[2], (steps.stop, round(entropy, 4))]

        first = trainer.first_weights(_phone_states(model.topology))
        weights, _, log = job.iterate(train_part, (first, Arrays(), list[Any]()), _PARTS)
        ready = replace(reader, prior=_typical_moments(source.data, reader))
        write_network(job.folder, model.topology, model.transitions, weights, ready)
        header = "step", "cross_entropy_per_frame"
        write_text(job.folder / "training.tsv", delimited(header, log, separator="\t"))

    read = Fields(settings, NetworkSettings.model_fields.keys() - _NOT_TRAINING)
    return store.stage(
        "train",
        "network",
        label,
        version=3,
        settings={"network": read, "encoder": reader.encoder and reader.encoder.name},
        inputs={"encoded": encoded, "alignments": teacher.alignments, "model": teacher.model},
        build=build,
        size=_PARTS,
        reads_files=True,
    )


def _typical_moments(data: Dataset, reader: NetworkInput) -> Floats:
    """(2, size): the encoder's moments, averaged over a few utterances by a few speakers."""
    speakers = [speaker for shard in data.shards for speaker in shard.speakers]
    chosen = speakers[:: -(-len(speakers) // _TYPICAL_SPEAKERS)]
    shards = (Shard(0, (speaker[:_TYPICAL_UTTERANCES],)) for speaker in chosen)
    waveforms = (data.audio.waveforms(shard, SAMPLE_RATE) for shard in shards)
    return np.mean([reader.load().moments(own) for own in waveforms], axis=0)


def _phone_states(topology: Topology) -> Ints:
    """(densities,): a number for the state of a phone that each density is a context of."""
    densities, plain = np.array(topology.densities), np.arange(topology.density_count)
    plain[densities] = densities[topology.plain_states]
    return np.unique(plain, return_inverse=True)[1]


@dataclass(frozen=True)
class _StoredExamples(Sequence["Example"]):
    """The training utterances, each read from its files when it is asked for."""

    places: Sequence[tuple[Span, Span, bool]]
    """Where each utterance's rows and alignment are stored, and whether the utterance is an altered
    copy, to which its original's alignment has to be stretched."""

    @classmethod
    def of(cls, data: Dataset, encoded: Path, teacher: Teacher) -> "_StoredExamples":
        originals = teacher.data.shards_with_originals
        aligned: Mapping[str, Span] = shard_files.read_all(
            shard_files.alignment_spans, teacher.alignments.folder, originals
        )
        rows = shard_files.read_all(shard_files.encoded_spans, encoded, data.shards)
        pairs = ((u.id, data.original_of(u)) for u in data.utterances)
        return cls([(rows[u], aligned[of], u != of) for u, of in pairs if aligned[of].length])

    def __len__(self) -> int:
        return len(self.places)

    def __getitem__(self, index: Any) -> Any:
        from vtlnkit.neural.training import Example

        return Example(self.places[index][0].read(), self._alignment(*self.places[index]))

    def alignments(self) -> Iterator[Ints]:
        return (self._alignment(*place) for place in self.places)

    def _alignment(self, rows: Span, aligned: Span, is_copy: bool) -> Ints:
        """(2 rows,). A copy at another tempo is its original, stretched evenly."""
        pace = aligned.length / (2 * rows.length) if is_copy else 1
        frames = (np.arange(2 * rows.length) * pace).astype(int)
        return aligned.read().take(frames, mode="clip")
