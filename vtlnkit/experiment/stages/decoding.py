"""The stage that decodes a test."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from vtlnkit.corpus.messages import some_of
from vtlnkit.experiment import shard_files as shards
from vtlnkit.experiment.audio_source import Shard
from vtlnkit.experiment.model_files import read_model
from vtlnkit.experiment.stages.inputs import Source
from vtlnkit.hmm.model import AcousticModel
from vtlnkit.hmm.search import BestPath
from vtlnkit.hmm.settings import DecodeSettings
from vtlnkit.normalize.interface import ScoringNormalizer
from vtlnkit.recognizer.grammar import Language
from vtlnkit.recognizer.passes import Decoder, words_of
from vtlnkit.store.stages import Job, Stage, Store

if TYPE_CHECKING:
    from vtlnkit.experiment.stages.estimation import Layer


@dataclass(frozen=True)
class Search:
    language: Language
    settings: DecodeSettings

    @property
    def identity(self) -> dict[str, Any]:
        return {"grammar": self.language.digest, "decode": self.settings}

    def decoder(self, model: AcousticModel) -> Decoder:
        return self.language.decoder(model.topology, self.settings)


def decode_stage(
    store: Store,
    source: Source,
    model: Stage,
    search: Search,
    label: str,
    *,
    after: "Layer | None" = None,
) -> Stage:
    """`after` is the last normaliser. It enters the stage's key only if it scores the frames."""
    scoring = after if after and isinstance(after.normalizer, ScoringNormalizer) else None

    def build(job: Job) -> None:
        loaded = read_model(model.folder)
        decoder = search.decoder(loaded)
        if scoring:
            decoder = decoder.after(scoring.normalizer, scoring.read_reference())
        work = partial(_decode, job.folder, source.files, loaded, decoder)
        if short := [each for found in job.map(work, source.data.shards) for each in found]:
            job.warnings.append(
                "Scored as empty, because they have fewer frames than any word has states: "
                f"{some_of(short)}. Lower model.states to recognise them."
            )

    return store.stage(
        "second-pass" if source.estimates else "first-pass",
        "second-pass" if source.estimates else "first-pass",
        label,
        version=2,
        settings={
            "frontend": source.frontend,
            **search.identity,
            **(scoring.identity() if scoring else {}),
        },
        inputs={
            **source.inputs,
            "model": model,
            **({"reference": scoring.reference} if scoring else {}),
        },
        build=build,
        size=len(source.data.shards),
    )


def _decode(
    folder: Path, files: shards.SpeechFiles, model: AcousticModel, decoder: Decoder, shard: Shard
) -> list[str]:
    """Returns the utterances that no path fits."""
    paths: dict[str, BestPath | None] = {}
    for speaker in files.speakers(shard):
        found = decoder.decode(model, speaker.speech, speaker.adaptations)
        paths.update(zip(speaker.utterances, found, strict=True))
    shards.write_transcripts(folder, shard, {each: words_of(path) for each, path in paths.items()})
    return [each for each, path in paths.items() if path is None]
