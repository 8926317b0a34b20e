"""A recogniser as stages hold it, and the stage that decodes a test with it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any, ClassVar, Self

from vtlnkit.arrays import Arrays
from vtlnkit.corpus.messages import some_of
from vtlnkit.experiment import shard_files
from vtlnkit.experiment.audio_source import Shard
from vtlnkit.experiment.dataset import Dataset
from vtlnkit.experiment.model_files import read_model
from vtlnkit.experiment.stages.inputs import Source, speech_source
from vtlnkit.experiment.word_files import read_words
from vtlnkit.frontend.settings import FrontendSettings
from vtlnkit.normalize.interface import Normalizer, ScoringNormalizer
from vtlnkit.normalize.plugin_source import source_digest
from vtlnkit.recognizer.decoders import LatticePath, SearchSettings, lattices_of, words_of
from vtlnkit.recognizer.grammar import Search
from vtlnkit.recognizer.hmm_recognizer import HmmRecognizer
from vtlnkit.recognizer.interface import Recognizer
from vtlnkit.recognizer.word_models import WaveformRecognizer
from vtlnkit.store.array_files import read_arrays
from vtlnkit.store.job import Job
from vtlnkit.store.keys import Fields, digest
from vtlnkit.store.stages import Stage, Store
from vtlnkit.waveform.interface import WaveformModel

REFERENCE = "reference.npz"


@dataclass(frozen=True)
class Pass(ABC):
    """The stages that hold one pass's `Recognizer`."""

    model: Stage

    hears_single_words: ClassVar[bool] = False

    @property
    def hmms(self) -> "HmmPass | None":
        """Itself, if its recogniser has states that can be aligned and normalised."""
        return None

    @property
    def stages(self) -> list[Stage]:
        return [self.model]

    @abstractmethod
    def load(self) -> Recognizer: ...

    @abstractmethod
    def source(
        self, store: Store, data: Dataset, frontend: FrontendSettings, denoised: Stage | None
    ) -> Source:
        """The set in the form that this kind of recogniser reads."""

    def prepared(self, store: Store, source: Source) -> Source:
        """The source, with whatever else the recogniser computes once for all its passes."""
        return source

    @abstractmethod
    def decoding_key(self, source: Source, search: Search) -> dict[str, Any]:
        """What its hypotheses depend on, as arguments of `Store.stage`."""


@dataclass(frozen=True)
class HmmPass(Pass):
    alignment_beam: float
    normalizer: Normalizer | None = None
    reference: Stage | None = None

    @property
    def stages(self) -> list[Stage]:
        return [stage for stage in (self.reference, self.model) if stage]

    @property
    def hmms(self) -> Self:
        return self

    def read_reference(self) -> Arrays:
        return read_arrays(self.reference.folder / REFERENCE) if self.reference else {}

    def load(self) -> HmmRecognizer:
        reference = self.read_reference()
        return HmmRecognizer.of_mixtures(
            read_model(self.model.folder), self.alignment_beam, self.normalizer, reference
        )

    def source(
        self, store: Store, data: Dataset, frontend: FrontendSettings, denoised: Stage | None
    ) -> Source:
        return speech_source(store, data, frontend, denoised)

    def normalizer_key(self, *, reference_only: bool = False) -> dict[str, Any]:
        assert self.normalizer
        names, derived = {*type(self.normalizer).model_fields}, {}
        if reference_only:
            settings = self.normalizer.reference_settings()
            derived = {key: value for key, value in settings.items() if value and key not in names}
            names = {"method", *settings}
        # These two only choose which stages there are.
        read = Fields(self.normalizer, names - {"transcripts", "training_rounds"})
        version = self.normalizer.version
        if source := source_digest(type(self.normalizer)):
            derived["source"] = source
        return {"normalizer": read, "algorithm": version, "beam": self.alignment_beam, **derived}

    def decoding_key(self, source: Source, search: Search) -> dict[str, Any]:
        # Whether lattices are reused shows in the inputs.
        read = Fields(search.settings, SearchSettings.model_fields.keys() - {"reuse_lattices"})
        settings = {"frontend": source.frontend, **search_key(search), "decode": read}
        inputs = {**source.inputs, "model": self.model}
        if isinstance(self.normalizer, ScoringNormalizer):
            settings |= self.normalizer_key()
            inputs["reference"] = self.reference
        return {"version": 2, "settings": settings, "inputs": inputs}


@dataclass(frozen=True)
class WaveformPass(Pass):
    method: WaveformModel

    hears_single_words: ClassVar[bool] = True

    def load(self) -> WaveformRecognizer:
        return read_words(self.model.folder, self.method)

    def source(
        self, store: Store, data: Dataset, frontend: FrontendSettings, denoised: Stage | None
    ) -> Source:
        return Source(data, frontend, None)

    def decoding_key(self, source: Source, search: Search) -> dict[str, Any]:
        choices = search.language.words
        settings = {"audio": source.data.audio_digest, "model": self.method, "choices": choices}
        return {
            "version": self.method.version,
            "settings": settings,
            "inputs": {"words": self.model},
        }


def search_key(search: Search) -> dict[str, Any]:
    return {"grammar": digest(search.language.content), "decode": search.settings}


def decode_stage(store: Store, source: Source, trained: Pass, search: Search, label: str) -> Stage:
    def build(job: Job) -> None:
        work = partial(_decode, job.folder, source.files, trained.load().with_search(search))
        short, broken = map(
            chain.from_iterable, zip(*job.map(work, source.data.shards), strict=True)
        )
        if names := list(short):
            job.warnings.append(
                "Scored as empty, because they have fewer frames than any word has states: "
                f"{some_of(names)}. Lower model.states to recognise them."
            )
        if names := list(broken):
            job.warnings.append(
                f"No path reached the end of a word or pause at the end of {some_of(names)}, so "
                "the best unfinished one is taken. If the audio is not cut off, widen decode.beam."
            )

    step = "second-pass" if source.estimates else "first-pass"
    return store.stage(
        step,
        step,
        label,
        **trained.decoding_key(source, search),
        build=build,
        size=len(source.data.shards),
        reads_files=source.spectra is None,
    )


def _decode(
    folder: Path, files: shard_files.SpeechFiles, recognizer: Recognizer, shard: Shard
) -> tuple[list[str], list[str]]:
    """Returns the utterances that no path fits, and those whose best path is unfinished."""
    paths = {
        utterance: path
        for speaker in files.speakers(shard)
        for utterance, path in zip(speaker.utterances, recognizer.decode(speaker), strict=True)
    }
    transcripts = {utterance: words_of(path) for utterance, path in paths.items()}
    shard_files.write_transcripts(folder, shard, transcripts)
    if lattices := lattices_of([*paths.values()]):
        shard_files.write_lattices(folder, shard, lattices)
    return (
        [name for name, path in paths.items() if path is None],
        [
            n
            for n, path in paths.items()
            if isinstance(path, LatticePath) and not path.lattice.complete
        ],
    )
