"""Stages for models of the waveform: training and denoising."""

from collections import defaultdict
from collections.abc import Mapping
from functools import partial
from pathlib import Path

from vtlnkit.arrays import Arrays
from vtlnkit.corpus.utterance import Utterance
from vtlnkit.experiment import shard_files
from vtlnkit.experiment.audio_source import Audio, Shard
from vtlnkit.experiment.dataset import Dataset
from vtlnkit.experiment.stages.inputs import Source
from vtlnkit.experiment.stages.passes import WaveformPass
from vtlnkit.experiment.word_files import write_words
from vtlnkit.hmm.alignment import Words
from vtlnkit.recognizer.word_models import WaveformRecognizer
from vtlnkit.store.job import Job
from vtlnkit.store.keys import digest
from vtlnkit.store.stages import Stage, Store
from vtlnkit.waveform.interface import WaveformModel


def words_stage(
    store: Store,
    data: Dataset,
    transcripts: Mapping[str, Words],
    method: WaveformModel,
    sample_rate: int,
    label: str,
) -> Stage:
    """Each word is trained by itself, on its utterances."""
    trainer = method.trainer
    examples: dict[str, list[Utterance]] = defaultdict(list)
    for shard in data.shards:
        for recording in shard.recordings:
            examples[transcripts[recording.id][0]].append(recording)
    words = sorted(examples)

    def build(job: Job) -> None:
        work = partial(_train, data.audio, trainer, sample_rate)
        trained = job.map(work, [Shard(0, (tuple(examples[word]),)) for word in words])
        write_words(job.folder, dict(zip(words, trained, strict=True)))

    return store.stage(
        "train",
        "words",
        label,
        version=trainer.version,
        settings={
            "audio": data.audio_digest,
            "words": digest(transcripts),
            "sample_rate": sample_rate,
            "model": trainer,
        },
        inputs={},
        build=build,
        size=len(words),
        reads_files=True,
    )


def _train(audio: Audio, trainer: WaveformModel, sample_rate: int, examples: Shard) -> Arrays:
    return trainer.train(audio.waveforms(examples, sample_rate))


def denoising_stage(
    store: Store, source: Source, denoiser: WaveformPass, recognized: Stage, label: str
) -> Stage:
    """Each utterance is reconstructed under the word that was `recognized` in it."""

    def build(job: Job) -> None:
        work = partial(_denoise, job.folder, source.files, denoiser.load(), recognized.folder)
        job.run(work, source.data.shards)

    return store.stage(
        "first-pass",
        "denoised",
        label,
        version=denoiser.method.version,
        settings={},
        inputs={"words": denoiser.model, "recognized": recognized},
        build=build,
        size=len(source.data.shards),
        reads_files=True,
    )


def _denoise(
    folder: Path,
    files: shard_files.SpeechFiles,
    denoiser: WaveformRecognizer,
    recognized: Path,
    shard: Shard,
) -> None:
    heard = shard_files.read_transcripts(recognized, shard)
    cleaned = [
        samples
        for speaker in files.speakers(shard)
        for samples in denoiser.denoise(speaker, [heard[name] for name in speaker.utterances])
    ]
    shard_files.write_waveforms(folder, shard, cleaned)
