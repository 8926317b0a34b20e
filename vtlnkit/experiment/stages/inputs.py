"""Stages that turn a corpus into transcripts, spectra and features."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, islice
from pathlib import Path

import numpy as np

from vtlnkit.arrays import Floats
from vtlnkit.experiment import shard_files
from vtlnkit.experiment.audio_source import Audio, Shard
from vtlnkit.experiment.dataset import Dataset
from vtlnkit.experiment.model_files import read_model
from vtlnkit.frontend.measurement import Measurement
from vtlnkit.frontend.settings import FrontendSettings, SpectrumSettings
from vtlnkit.frontend.spectra import compute_spectra
from vtlnkit.frontend.speech import CmvnPrior, Speech
from vtlnkit.frontend.splicing import Projection
from vtlnkit.hmm.alignment import Words
from vtlnkit.normalize.adaptation import adapted_features
from vtlnkit.store.array_files import write_arrays
from vtlnkit.store.job import Job
from vtlnkit.store.keys import digest
from vtlnkit.store.stages import Stage, Store

MOMENTS = "moments.npz"
CMVN = "cmvn.npz"

SpeakerFeatures = Callable[[Shard], Iterable[tuple[Speech, Floats]]]
"""Gives each speaker of a shard, with features for all of the speaker's frames."""


@dataclass(frozen=True)
class Source:
    """A set's speech, under a front end and the estimates of some normalisers."""

    data: Dataset
    frontend: FrontendSettings
    spectra: Stage | None
    """None for a recogniser that reads the waveforms."""
    estimates: Stage | None = None
    measured: Stage | None = None
    denoised: Stage | None = None
    """The waveforms that stand in for the set's own."""
    projection: Stage | None = None
    """The model whose LDA gives the training features."""
    hypotheses: Stage | None = None
    """The pass before, where its lattices are read."""
    encoded: Stage | None = None
    """What a network's encoder made of the speech."""

    @property
    def files(self) -> shard_files.SpeechFiles:
        stages = self.spectra, self.estimates, self.measured, self.hypotheses, self.encoded
        folders = (stage.folder if stage else None for stage in stages)
        return shard_files.SpeechFiles(self.frontend, _audio(self.data, self.denoised), *folders)

    @property
    def inputs(self) -> dict[str, Stage | None]:
        return {
            "spectra": self.spectra,
            "estimates": self.estimates,
            "measured": self.measured,
            "lattices": self.hypotheses,
            "encoded": self.encoded,
        }


def transcripts_stage(store: Store, data: Dataset, transcripts: Mapping[str, Words]) -> Stage:
    """True transcripts, in the files that a decoding pass would write."""

    def build(job: Job) -> None:
        for shard in data.shards:
            names = (recording.id for recording in shard.recordings)
            known = {name: transcripts[name] for name in names if name in transcripts}
            shard_files.write_transcripts(job.folder, shard, known)

    settings = {"audio": data.audio_digest, "words": digest(transcripts)}
    return store.stage(
        "corpus",
        "transcripts",
        data.name,
        version=1,
        settings=settings,
        inputs={},
        build=build,
        size=0,
    )


def _audio(data: Dataset, denoised: Stage | None) -> Audio:
    return shard_files.StoredAudio(denoised.folder) if denoised else data.audio


def speech_source(
    store: Store, data: Dataset, frontend: FrontendSettings, denoised: Stage | None = None
) -> Source:
    spectrum = frontend.spectrum

    def build(job: Job) -> None:
        job.run(partial(_write_spectra, job.folder, spectrum, _audio(data, denoised)), data.shards)

    spectra = store.stage(
        denoised.step if denoised else "features",
        "spectra",
        f"{data.name}, denoised" if denoised else data.name,
        version=1,
        settings={"audio": data.audio_digest, "spectrum": spectrum},
        inputs={"denoised": denoised},
        build=build,
        size=len(data.shards),
        reads_files=True,
    )
    return Source(data, frontend, spectra, denoised=denoised)


def _write_spectra(folder: Path, settings: SpectrumSettings, audio: Audio, shard: Shard) -> None:
    waveforms = audio.waveforms(shard, settings.sample_rate)
    spectra = compute_spectra(waveforms, settings)
    shard_files.write_spectra(folder, shard, spectra, compressed=settings.compress)


def with_measurement(store: Store, source: Source, measurement: Measurement | None) -> Source:
    if measurement is None:
        return source
    data, spectrum = source.data, source.frontend.spectrum

    def build(job: Job) -> None:
        audio = _audio(data, source.denoised)
        job.run(partial(_measure, job.folder, measurement, spectrum, audio), data.shards)

    stage = store.stage(
        source.denoised.step if source.denoised else "features",
        measurement.name,
        data.name,
        version=measurement.version,
        settings={"audio": data.audio_digest, "spectrum": spectrum, "measurement": measurement},
        inputs={"denoised": source.denoised},
        build=build,
        size=len(data.shards),
        reads_files=True,
    )
    return replace(source, measured=stage)


def _measure(
    folder: Path, measurement: Measurement, settings: SpectrumSettings, audio: Audio, shard: Shard
) -> None:
    waveforms = iter(audio.waveforms(shard, settings.sample_rate))
    values = [
        measurement.measure(list(islice(waveforms, len(speaker))), settings)
        for speaker in shard.speakers
    ]
    shard_files.write_measured(folder, shard, np.concatenate(values))


def features_stage(store: Store, source: Source, label: str) -> Stage:
    """Features for training, which reads them many times. Decoding makes its own as it goes.

    With `frontend.compress` the stage holds at most their moments, and training calls
    `write_working_features`.
    """

    def build(job: Job) -> None:
        if not (source.frontend.compress and source.projection):
            write_features(
                job, source.data, _features_of(source), keep=not source.frontend.compress
            )

    return store.stage(
        "train" if source.estimates else "features",
        "features",
        label,
        version=1,
        settings={"frontend": source.frontend},
        inputs={**source.inputs, "projection": source.projection},
        build=build,
        size=len(source.data.shards),
    )


def write_working_features(job: Job, source: Source) -> None:
    """Into the job's scratch folder, which lasts only as long as the build."""
    work = partial(_write_features, job.scratch, _features_of(source))
    for _ in job.executor.map(work, source.data.shards):
        pass


def _features_of(source: Source) -> SpeakerFeatures:
    projection = read_model(source.projection.folder).projection if source.projection else None
    return partial(_adapted_features, source.files, projection)


def _adapted_features(
    files: shard_files.SpeechFiles, projection: Projection | None, shard: Shard
) -> Iterator[tuple[Speech, Floats]]:
    for speaker in files.speakers(shard):
        yield (
            speaker.speech,
            adapted_features(speaker.speech.projected(projection), speaker.adaptations),
        )


def write_features(job: Job, data: Dataset, compute: SpeakerFeatures, *, keep: bool = True) -> None:
    """The files of a stage that a model is trained on."""
    work = partial(_write_features, job.folder if keep else None, compute)
    moments, speakers = zip(*job.map(work, data.shards), strict=True)
    frames, sums, squares = np.sum(moments, axis=0)
    mean = sums / frames
    write_arrays(job.folder / MOMENTS, {"mean": mean, "variance": squares / frames - mean**2})
    prior = CmvnPrior.of_speakers(list(chain.from_iterable(speakers)))
    write_arrays(job.folder / CMVN, {"mean": prior.mean, "deviation": prior.deviation})


def _write_features(
    folder: Path | None, compute: SpeakerFeatures, shard: Shard
) -> tuple[Floats, list[tuple[Floats, Floats]]]:
    """Returns the number of frames, their sum and their sum of squares, as (3, size), and each
    speaker's `Speech.moments`."""
    utterances, moments, speakers = [], [], []
    for speech, features in compute(shard):
        utterances += speech.split(features)
        powers = np.ones_like(features), features, np.square(features)
        moments.append([power.sum(axis=0, dtype=float) for power in powers])
        speakers.append(speech.moments())
    if folder:
        shard_files.write_features(folder, shard, utterances)
    return np.sum(moments, axis=0), speakers
