"""The stage that aligns a training set with its model, for a second model to learn from."""

from functools import partial
from pathlib import Path

import numpy as np

from vtlnkit.experiment import shard_files
from vtlnkit.experiment.audio_source import Shard
from vtlnkit.experiment.stages.inputs import Source
from vtlnkit.experiment.stages.passes import HmmPass
from vtlnkit.recognizer.hmm_recognizer import HmmRecognizer
from vtlnkit.store.job import Job
from vtlnkit.store.stages import Stage, Store


def alignments_stage(
    store: Store, source: Source, transcripts: Stage, trained: HmmPass, label: str
) -> Stage:
    """Each frame's density. A shard that holds only altered copies is left out."""
    shards = source.data.shards_with_originals

    def build(job: Job) -> None:
        job.run(
            partial(_align, job.folder, source.files, transcripts.folder, trained.load()), shards
        )

    return store.stage(
        "train",
        "alignments",
        label,
        version=1,
        settings={"frontend": source.frontend, "beam": trained.alignment_beam},
        inputs={
            **source.inputs,
            "transcripts": transcripts,
            "model": trained.model,
            "reference": trained.reference,
        },
        build=build,
        size=len(shards),
    )


def _align(
    folder: Path,
    files: shard_files.SpeechFiles,
    transcripts: Path,
    recognizer: HmmRecognizer,
    shard: Shard,
) -> None:
    words, alignments = shard_files.read_transcripts(transcripts, shard), []
    densities = np.array(recognizer.scorer.topology.densities, np.int32)
    for speaker in files.speakers(shard):
        paths = recognizer.align(speaker, [words.get(name, ()) for name in speaker.utterances])
        alignments += [densities[path.states if path else []] for path in paths]
    shard_files.write_alignments(folder, shard, alignments)
