"""Running `vtlnkit warp`: check the input, build what is missing, publish."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from statistics import pstdev

from vtlnkit.commands.warp import stages
from vtlnkit.commands.warp.inputs import measured, read_speakers
from vtlnkit.commands.warp.settings import MIXTURE, WarpSettings, read_reference, with_overrides
from vtlnkit.corpus.selection import select, split_at_commas
from vtlnkit.corpus.utterance import Corpus
from vtlnkit.errors import UserError, setting
from vtlnkit.executors import Executor
from vtlnkit.experiment.audio_index import AudioIndex
from vtlnkit.experiment.dataset import Dataset
from vtlnkit.experiment.staged_run import StagedRun
from vtlnkit.experiment.stages.inputs import speech_source
from vtlnkit.frontend.warps import Warp
from vtlnkit.normalize.vtln.blind import Alphas
from vtlnkit.progress import Progress
from vtlnkit.store.atomic import read_json
from vtlnkit.store.output_folder import files_in
from vtlnkit.store.stages import Stage, with_inputs

_HIGHEST_RATE = 16000  # a wider band would spend the filters above the formants
_WIDEST_SPREAD = 0.15  # men, women and children together have a deviation of about 0.11


@dataclass(frozen=True)
class WarpRequest:
    """The command's arguments."""

    paths: Sequence[Path] | Corpus
    """The corpora, folders or audio files to read, or a corpus that has been read already."""
    out: Path
    speakers: str | None = None
    where: Mapping[str, Sequence[str]] = field(default_factory=dict)
    reference: Path | None = None
    reference_where: Mapping[str, Sequence[str]] = field(default_factory=dict)
    overrides: Sequence[str] = ()
    features: bool = False
    audio: bool = False
    publish: bool = True
    """Whether anyone will read the files in `out`."""


@dataclass(frozen=True)
class WarpResult:
    warps: dict[str, Warp]
    reference_speakers: int

    @property
    def alphas(self) -> Alphas:
        return {speaker: warp.alpha for speaker, warp in self.warps.items()}


def estimate_warps(request: WarpRequest, executor: Executor, progress: Progress) -> WarpResult:
    run = StagedRun(request.out, progress)
    data, basis = _load(request, run.index, run.folder.cache)
    sets = [data] if isinstance(basis, Path) else [data, basis]
    settings = _settings(request.overrides, basis, min(dataset.lowest_rate for dataset in sets))
    run.warnings = tuple(dict.fromkeys(text for one in sets for text in _warnings(one, settings)))
    store = run.store
    with run.building(progress) as reserve:

        def built(last: Stage) -> Path:
            needed = with_inputs([last])
            reserve(needed)
            for stage in needed:
                if not stage.record():
                    store.build(stage, executor, progress)
            return last.folder

        search, searched = settings.search, settings.search_frontend
        source = speech_source(store, data, searched)
        if isinstance(basis, Dataset):
            training = speech_source(store, basis, searched)
            basis = built(stages.mixture_stage(store, training, settings)) / MIXTURE
        reference = read_reference(basis)
        if reference.speakers == 1:
            progress.warn(
                "The mixture has heard one speaker, whose alpha is 1 by definition. "
                f"Give more speakers, another {setting('speakers')}, or a {setting('reference')}."
            )
        warps = stages.search_stage(store, source, search, reference)
        alphas = read_json(built(warps) / stages.ALPHAS)
        for warning in store.build(warps, executor, progress):
            progress.warn(warning)
        if pstdev(alphas.values()) > _WIDEST_SPREAD:
            progress.warn(
                "The alphas spread more widely than vocal tracts do, so do not trust them. "
                f"Give a {setting('reference')} with more speech, best of adults."
            )
        result = WarpResult(
            {name: search.warp(x) for name, x in alphas.items()}, reference.speakers
        )
        if not request.publish:
            return result
        histogram = files_in(built(stages.histogram_stage(store, data, alphas, search.step)))
        plain = speech_source(store, data, settings.frontend)
        features = stages.warped_features_stage(store, plain, search, warps)
        audio = stages.warped_audio_stage(store, data, search, warps)
        if request.features:
            built(features)
        if request.audio:
            built(audio)
        tables = stages.tables(warps.folder, search)
        run.folder.publish({MIXTURE: basis.read_bytes(), **tables, **histogram})
        stages.publish_folder(run.folder, features, stages.FEATURES)
        stages.publish_folder(run.folder, audio, stages.AUDIO)
        return result


def _load(request: WarpRequest, index: AudioIndex, cache: Path) -> tuple[Dataset, Dataset | Path]:
    """The speech to warp, and either the speech to train on or a saved mixture."""
    # The output folder may lie inside the input, and its warped audio must not be read again.
    written = [request.out / stages.AUDIO, request.out / "stages"]
    whole = request.paths
    if not isinstance(whole, Corpus):
        whole = read_speakers(whole, request.speakers, cache, written)
    corpus = select(whole, split_at_commas(whole, request.where), source=setting("where"))
    data, path = measured("speech", corpus, index), request.reference
    if path is None and not request.reference_where:
        return data, data
    if path is not None:
        saved = path / MIXTURE if path.is_dir() else path
        if saved.suffix == ".json" and saved.is_file():
            if request.reference_where:
                raise UserError(
                    f"{saved}: this is trained already. Leave out {setting('reference_where')}."
                )
            return data, saved
        whole = read_speakers([path], None, cache, written)
    where = split_at_commas(whole, request.reference_where)
    corpus = select(whole, where, source=setting("reference_where"))
    return data, measured("reference", corpus, index)


def _settings(overrides: Sequence[str], basis: Dataset | Path, rate: float) -> WarpSettings:
    if isinstance(basis, Dataset):
        return with_overrides({"frontend": {"sample_rate": min(rate, _HIGHEST_RATE)}}, overrides)
    saved = read_reference(basis).settings
    settings = with_overrides(saved.model_dump(), overrides)
    if settings.search_frontend != saved.search_frontend:
        raise UserError(
            f"{basis}: was trained on another front end. Leave out {setting('overrides')} "
            f"frontend.* and search.high_voices, or give {setting('reference')} the audio."
        )
    return settings


def _warnings(data: Dataset, settings: WarpSettings) -> list[str]:
    if data.lowest_rate >= settings.frontend.sample_rate:
        return list(data.warnings)
    narrow = (
        f"Some audio is at {data.lowest_rate:g} Hz, below the front end's "
        f"{settings.frontend.sample_rate} Hz, which can bias alpha. Train the mixture at that rate."
    )
    return [*data.warnings, narrow]
