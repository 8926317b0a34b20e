"""Stages that run a normaliser: on the training speakers together, and on each speaker."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

from vtlnkit.arrays import Arrays, Floats
from vtlnkit.corpus.messages import some_of
from vtlnkit.errors import UserError
from vtlnkit.experiment import shard_files
from vtlnkit.experiment.audio_source import Shard
from vtlnkit.experiment.dataset import Dataset
from vtlnkit.experiment.shard_files import SpeechFiles, StoredSpeaker
from vtlnkit.experiment.stages.inputs import Source, with_measurement, write_features
from vtlnkit.experiment.stages.passes import REFERENCE, HmmPass, search_key
from vtlnkit.frontend.speech import Speech
from vtlnkit.hmm.alignment import Words
from vtlnkit.normalize.adaptation import Adaptation
from vtlnkit.normalize.interface import (
    Estimate,
    Normalizer,
    PoolingNormalizer,
    ScoringNormalizer,
    summed,
)
from vtlnkit.recipe.checks import is_pooled
from vtlnkit.recognizer.grammar import Search
from vtlnkit.recognizer.hmm_recognizer import HmmRecognizer
from vtlnkit.recognizer.passes import last_that_warps, stacked
from vtlnkit.recognizer.self_training import SelfTraining
from vtlnkit.store.array_files import write_arrays
from vtlnkit.store.job import Job
from vtlnkit.store.stages import Stage, Store

Estimates = Sequence[tuple[Normalizer, Stage]]
"""Each normaliser of a system, with the stage of its estimates for one set."""


@dataclass(frozen=True)
class _Transcribed:
    """What a worker reads: a set's speech, and the transcripts to estimate on."""

    speech: SpeechFiles
    transcripts: Path

    def speakers(self, shard: Shard) -> Iterator[tuple[StoredSpeaker, list[Words]]]:
        transcripts = shard_files.read_transcripts(self.transcripts, shard)
        for speaker in replace(self.speech, hypotheses=self.transcripts).speakers(shard):
            yield speaker, [transcripts.get(utterance, ()) for utterance in speaker.utterances]


@dataclass(frozen=True)
class Estimation:
    """A pass's normaliser on one set, and the stages that this can give."""

    store: Store
    source: Source
    transcripts: Stage
    trained: HmmPass
    label: str

    @property
    def normalizer(self) -> Normalizer:
        assert self.trained.normalizer
        return self.trained.normalizer

    def reference_stage(self) -> Stage:
        def build(job: Job, files: _Transcribed) -> None:
            work = partial(_gather, self.normalizer, self.trained.load(), files)
            gathered = chain.from_iterable(job.map(work, self.source.data.shards))
            reference = self.normalizer.prepare(gathered, self.source.frontend)
            write_arrays(job.folder / REFERENCE, reference)
            # Shards that `prepare` did not ask for must not still be running when the stage ends.
            for _ in gathered:
                pass

        key = self.trained.normalizer_key(reference_only=True)
        return self._stage("train", "reference", key, build)

    def features_stage(self) -> Stage | None:
        """The training features of a normaliser that has its own."""
        if not isinstance(normalizer := self.normalizer, ScoringNormalizer):
            return None

        def build(job: Job, files: _Transcribed) -> None:
            compute = partial(_training_features, normalizer, self.trained.load(), files)
            write_features(job, self.source.data, compute)

        return self._stage("train", "features", self.trained.normalizer_key(), build)

    def estimate_stage(self, search: Search | None = None, *, training: bool = False) -> Stage:
        """Plan the stage of estimates. A `search` decodes the speech again between rounds."""
        per_speaker = self.normalizer.per == "speaker"
        unit = "training " * training + ("speaker" if per_speaker else "utterance")

        def build(job: Job, files: _Transcribed) -> None:
            recognizer = self.trained.load()
            recognizer = recognizer.with_search(search) if search else recognizer
            if is_pooled(self.normalizer) and not training:
                together = _self_trained if self.normalizer.needs_network else _pooled
                shards = self.source.data.shards
                return _share(job, together(job, recognizer, files, shards), files, shards)
            work = partial(_estimate, job.folder, recognizer, files, per_speaker)
            doubted = defaultdict(list)
            for name, warning in chain.from_iterable(job.map(work, self.source.data.shards)):
                doubted[warning].append(name)
            job.warnings += [
                f"{self.normalizer.method}, {unit} {some_of(names)}: {warning}."
                for warning, names in doubted.items()
            ]

        key = self.trained.normalizer_key() | (search_key(search) if search else {})
        return self._stage("train" if training else "estimate", "estimate", key, build)

    def _stage(
        self, step: str, name: str, key: dict[str, Any], build: Callable[[Job, _Transcribed], None]
    ) -> Stage:
        source = with_measurement(self.store, self.source, self.normalizer.measurement)
        trained = {"model": self.trained.model, "reference": self.trained.reference}
        return self.store.stage(
            step,
            name,
            self.label,
            version=1,
            settings={"frontend": source.frontend, **key},
            inputs={**source.inputs, "transcripts": self.transcripts, **trained},
            build=lambda job: build(job, _Transcribed(source.files, self.transcripts.folder)),
            size=len(source.data.shards)
            * (self.normalizer.rounds if is_pooled(self.normalizer) else 1),
        )


def _gather(
    normalizer: Normalizer, recognizer: HmmRecognizer, files: _Transcribed, shard: Shard
) -> list[Arrays]:
    return [normalizer.gather(recognizer.evidence(*speaker)) for speaker in files.speakers(shard)]


def _training_features(
    normalizer: ScoringNormalizer, recognizer: HmmRecognizer, files: _Transcribed, shard: Shard
) -> Iterator[tuple[Speech, Floats]]:
    for speaker, transcripts in files.speakers(shard):
        yield (
            speaker.speech,
            normalizer.training_features(recognizer.evidence(speaker, transcripts)),
        )


def _estimate(
    folder: Path, recognizer: HmmRecognizer, files: _Transcribed, per_speaker: bool, shard: Shard
) -> list[tuple[str, str]]:
    """Returns each doubtful speaker or utterance, with its warning."""
    estimates: dict[str, Estimate] = {}
    doubted = {}
    for speaker, transcripts in files.speakers(shard):
        found = recognizer.adapt(speaker, transcripts)
        for utterance, estimate in zip(speaker.utterances, found, strict=True):
            estimates[utterance] = estimate
            if estimate.warning:
                doubted[speaker.name if per_speaker else utterance] = estimate.warning
    shard_files.write_estimates(folder, shard, estimates)
    return list(doubted.items())


def _pooled(
    job: Job, recognizer: HmmRecognizer, files: _Transcribed, shards: Sequence[Shard]
) -> Estimate:
    """One estimate from all the speakers' statistics."""
    normalizer = recognizer.normalizer
    assert isinstance(normalizer, PoolingNormalizer)
    # The normalisers before it have given all speakers the same model.
    unadapted = recognizer.scorer.mixture_model
    assert unadapted, "a pooling normaliser needs mixtures"
    model = next(files.speech.speakers(shards[0])).adaptations[0].model(unadapted)

    def one_round(state: tuple[Arrays | None, str | None], _: int) -> tuple[Arrays, str | None]:
        current = None if state[0] is None else Adaptation(None, **state[0])
        statistics = summed(job.stream(partial(_accumulate, recognizer, files, current), shards))
        estimate = normalizer.update(statistics, model)
        return estimate.adaptation.arrays(), estimate.warning

    start: tuple[Arrays | None, str | None] = None, None
    arrays, warning = job.iterate(one_round, start, normalizer.rounds, size=len(shards))
    job.warnings += [f"{normalizer.method}: {warning}."] if warning else []
    return Estimate(Adaptation(None, **arrays or {}), warning=warning)


def _self_trained(
    job: Job, recognizer: HmmRecognizer, files: _Transcribed, shards: Sequence[Shard]
) -> Estimate:
    """One network from all the speakers' speech, which stays in its files meanwhile."""
    normalizer, examples = recognizer.normalizer, list[Any]()
    assert isinstance(normalizer, SelfTraining)
    for shard in shards:
        for speaker in files.speakers(shard):
            examples += normalizer.examples(evidence := recognizer.evidence(*speaker))
        job.progress.advance()
    return normalizer.trained(evidence, examples)


def _share(job: Job, shared: Estimate, files: _Transcribed, shards: Sequence[Shard]) -> None:
    """Give every speaker the same estimate, on top of their own."""
    for shard in shards:
        estimates: dict[str, Estimate] = {}
        for speaker in files.speech.speakers(shard):
            found = stacked(speaker.adaptations, [shared] * len(speaker.utterances))
            estimates.update(zip(speaker.utterances, found, strict=True))
        shard_files.write_estimates(job.folder, shard, estimates)


def _accumulate(
    recognizer: HmmRecognizer, files: _Transcribed, current: Adaptation | None, shard: Shard
) -> Arrays:
    return summed(recognizer.accumulate(*speaker, current) for speaker in files.speakers(shard))


def warps_stage(store: Store, data: Dataset, found: Estimates, of: Dataset, label: str) -> Stage:
    """Only the warps among the estimates that another system `found` for the set `of`.

    `data` has the same speakers. An altered copy gets the warp that undoes its alteration too.
    """

    def build(job: Job) -> None:
        history, warping = read_history(of, found, only_warps=True)
        if warping is None:
            raise UserError(
                f"{label}: the system that it takes its warps from has estimated none. Choose one "
                "that warps, as with `emss` or `grid`."
            )
        estimates = history[warping]
        for shard in data.shards:
            warps = {}
            for one in shard.recordings:
                estimate = estimates.get(data.original_of(one), Estimate())
                if (warp := estimate.warp) and (copy := data.audio.copies.get(one.speaker)):
                    assert data.audio.augment
                    change = data.audio.augment.alteration(*copy)
                    warp = replace(warp, alpha=warp.alpha / (change.speed * change.vocal_tract))
                warps[one.id] = replace(estimate, adaptation=Adaptation(warp), warp=warp)
            shard_files.write_estimates(job.folder, shard, warps)

    return store.stage(
        found[-1][1].step,
        "warps",
        label,
        version=1,
        settings={"audio": data.audio_digest},
        inputs={str(number): stage for number, (_, stage) in enumerate(found)},
        build=build,
        size=0,
    )


def read_history(
    data: Dataset, stages: Estimates, *, only_warps: bool = False
) -> tuple[list[dict[str, Estimate]], int | None]:
    """Each normaliser's estimates by utterance, and which of them gives the warps to report.

    With `only_warps` their arrays are left out, which for a network are megabytes in each shard.
    """
    read = partial(shard_files.read_estimates, only_warps=only_warps)
    history = [shard_files.read_all(read, stage.folder, data.shards) for _, stage in stages]
    return history, last_that_warps([estimates.values() for estimates in history])
