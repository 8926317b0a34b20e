"""Stages for models of the waveform: training, recognition and denoising."""

from collections import defaultdict
from collections.abc import Mapping
from functools import partial
from pathlib import Path

from vtlnkit.arrays import Arrays
from vtlnkit.corpus.utterance import Utterance
from vtlnkit.experiment import shard_files as shards
from vtlnkit.experiment.audio_source import Audio, Shard
from vtlnkit.experiment.dataset import Dataset
from vtlnkit.hmm.alignment import Words
from vtlnkit.recognizer.word_models import WordModels, read_words, write_words
from vtlnkit.store.stages import Job, Stage, Store, digest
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
    )


def _train(audio: Audio, trainer: WaveformModel, sample_rate: int, examples: Shard) -> Arrays:
    return trainer.train(audio.waveforms(examples, sample_rate))


def recognition_stage(
    store: Store,
    data: Dataset,
    words: Stage,
    method: WaveformModel,
    sample_rate: int,
    choices: Words,
    label: str,
) -> Stage:
    def build(job: Job) -> None:
        models = read_words(words.folder, method)
        work = partial(_recognize, job.folder, data.audio, sample_rate, models, choices)
        job.run(work, data.shards)

    return store.stage(
        "first-pass",
        "first-pass",
        label,
        version=method.version,
        settings={"audio": data.audio_digest, "model": method, "choices": choices},
        inputs={"words": words},
        build=build,
        size=len(data.shards),
    )


def _recognize(
    folder: Path, audio: Audio, sample_rate: int, models: WordModels, choices: Words, shard: Shard
) -> None:
    pairs = zip(shard.recordings, audio.waveforms(shard, sample_rate), strict=True)
    heard = {each.id: (models.likeliest(samples, choices),) for each, samples in pairs}
    shards.write_transcripts(folder, shard, heard)


def denoising_stage(
    store: Store,
    data: Dataset,
    words: Stage,
    recognized: Stage,
    method: WaveformModel,
    sample_rate: int,
    label: str,
) -> Stage:
    """Each utterance is reconstructed under the word that was `recognized` in it."""

    def build(job: Job) -> None:
        models = read_words(words.folder, method)
        work = partial(_denoise, job.folder, data.audio, sample_rate, models, recognized.folder)
        job.run(work, data.shards)

    return store.stage(
        "first-pass",
        "denoised",
        label,
        version=method.version,
        settings={},
        inputs={"words": words, "recognized": recognized},
        build=build,
        size=len(data.shards),
    )


def _denoise(
    folder: Path, audio: Audio, sample_rate: int, models: WordModels, recognized: Path, shard: Shard
) -> None:
    heard = shards.read_transcripts(recognized, shard)
    pairs = zip(shard.recordings, audio.waveforms(shard, sample_rate), strict=True)
    cleaned = [models.reconstruct(samples, heard[each.id][0]).samples for each, samples in pairs]
    shards.write_waveforms(folder, shard, cleaned)
