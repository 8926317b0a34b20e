"""The stages of `vtlnkit warp` (mixture, search, features, audio, histogram) and its files."""

import filecmp
import io
from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import partial
from itertools import chain
from pathlib import Path
from statistics import geometric_mean

import numpy as np

from vtlnkit.arrays import Floats
from vtlnkit.commands.names import file_stems
from vtlnkit.commands.warp.settings import MIXTURE, Reference, WarpSettings, write_reference
from vtlnkit.corpus.audio import probe_audio, read_audio
from vtlnkit.corpus.ids import id_from_stem
from vtlnkit.corpus.messages import some_of
from vtlnkit.errors import UserError
from vtlnkit.experiment.audio_source import Shard
from vtlnkit.experiment.dataset import Dataset
from vtlnkit.experiment.folder import ExperimentFolder
from vtlnkit.experiment.shard_files import SpeechFiles
from vtlnkit.experiment.stages.inputs import Source
from vtlnkit.frontend.formant_shift import with_warped_formants
from vtlnkit.frontend.pitch import median_pitch
from vtlnkit.hmm.mixtures import Mixtures
from vtlnkit.normalize.interface import Estimate
from vtlnkit.normalize.vtln.blind import Alphas, BlindSearch
from vtlnkit.report.delimited import delimited
from vtlnkit.report.kaldi import warp_table
from vtlnkit.store.array_files import write_matrix
from vtlnkit.store.atomic import read_json, write_bytes, write_json, write_text
from vtlnkit.store.job import Job
from vtlnkit.store.keys import digest
from vtlnkit.store.stage_folder import read_record
from vtlnkit.store.stages import Stage, Store

ALPHAS, ERRORS = "alphas.json", "errors.json"
FEATURES, AUDIO = "features", "warped_audio"
SPK2WARP = "spk2warp"
_HISTOGRAM, _INDEX = "histogram.png", "index.tsv"
_FOLDER_OF_STAGE = {"warped-features": FEATURES, "warped-audio": AUDIO}
_FILES_AT_ONCE, _BYTES_AT_ONCE = 500, 200_000_000


def mixture_stage(store: Store, source: Source, settings: WarpSettings) -> Stage:
    search, shards = settings.search, source.data.shards

    def build(job: Job) -> None:
        speaking: dict[str, float] = {}

        def moments(mixture: Mixtures, alphas: Alphas) -> Floats:
            work = partial(_moments, search, source.files, mixture, alphas)
            return sum(job.map(work, shards), np.zeros(mixture.coefficients.shape))

        def searched(mixture: Mixtures) -> Alphas:
            found = _estimates(job, search, source, mixture).items()
            speaking.update({name: e.warp.alpha for name, e in found if e.warp and e.scores})
            return speaking

        mixture = search.train(source.frontend.size, moments, searched)
        if mixture is None:
            path = source.data.utterances[0].path
            raise UserError(f"{path}: this and all the other audio is silence. Check the files.")
        pitches = list(chain.from_iterable(job.map(partial(_pitches, source.files), shards)))
        pitch = geometric_mean(pitches) if pitches else None
        write_reference(job.folder / MIXTURE, Reference(mixture, settings, len(speaking), pitch))

    return store.stage(
        "train",
        "mixture",
        source.data.name,
        version=4,
        settings={"settings": settings},
        inputs=source.inputs,
        build=build,
        size=(search.passes + 1) * len(shards),
        reads_files=True,
    )


def _pitches(files: SpeechFiles, shard: Shard) -> list[float]:
    return [pitch for speaker in files.speakers(shard) if (pitch := median_pitch(speaker.speech))]


def _moments(
    search: BlindSearch, files: SpeechFiles, mixture: Mixtures, alphas: Alphas, shard: Shard
) -> Floats:
    moments = (
        search.moments(mixture, s.speech, alphas.get(s.name, 1)) for s in files.speakers(shard)
    )
    return sum(moments, np.zeros(mixture.coefficients.shape))


def _estimates(
    job: Job, search: BlindSearch, source: Source, mixture: Mixtures, pitch: float | None = None
) -> dict[str, Estimate]:
    work = partial(_search, search, source.files, mixture, pitch)
    return dict(chain.from_iterable(job.map(work, source.data.shards)))


def _search(
    search: BlindSearch, files: SpeechFiles, mixture: Mixtures, pitch: float | None, shard: Shard
) -> list[tuple[str, Estimate]]:
    return [
        (speaker.name, search.estimate(mixture, speaker.speech, pitch))
        for speaker in files.speakers(shard)
    ]


def search_stage(store: Store, source: Source, search: BlindSearch, reference: Reference) -> Stage:
    mixture, pitch = reference.mixture, reference.pitch

    def build(job: Job) -> None:
        estimates, doubted = _estimates(job, search, source, mixture, pitch), defaultdict(list)
        for name, estimate in estimates.items():
            if estimate.warning:
                doubted[estimate.warning].append(name)
        job.warnings += [f"speaker {some_of(names)}: {text}." for text, names in doubted.items()]
        alphas = {name: found.warp.alpha for name, found in estimates.items() if found.warp}
        errors = {name: found.standard_error for name, found in estimates.items()}
        write_json(job.folder / ALPHAS, alphas)
        write_json(job.folder / ERRORS, errors)

    numbers = digest([mixture.weights.tolist(), mixture.means.tolist(), mixture.variances.tolist()])
    return store.stage(
        "estimate",
        "warps",
        source.data.name,
        version=4,
        settings={
            "frontend": source.frontend,
            "search": search,
            "mixture": numbers,
            "pitch": pitch,
        },
        inputs=source.inputs,
        build=build,
        size=len(source.data.shards),
        reads_files=True,
    )


def warped_features_stage(store: Store, source: Source, search: BlindSearch, warps: Stage) -> Stage:
    def build(job: Job) -> None:
        alphas = read_json(warps.folder / ALPHAS)
        stems = file_stems(source.data.utterances)
        work = partial(_write_features, job.folder, stems, search, source.files, alphas)
        rows = chain.from_iterable(job.stream(work, source.data.shards))
        index = delimited(("id", "speaker", "frames", "file"), rows, separator="\t")
        write_text(job.folder / _INDEX, index)

    return store.stage(
        "estimate",
        "warped-features",
        source.data.name,
        version=1,
        settings={},
        inputs={**source.inputs, "warps": warps},
        build=build,
        size=len(source.data.shards),
    )


def _write_features(
    folder: Path,
    stems: Mapping[str, str],
    search: BlindSearch,
    files: SpeechFiles,
    alphas: Alphas,
    shard: Shard,
) -> list[tuple[str, str, str, str]]:
    rows = []
    for speaker in files.speakers(shard):
        parts = speaker.speech.split(speaker.speech.features(search.warp(alphas[speaker.name])))
        for utterance, features in zip(speaker.utterances, parts, strict=True):
            name = f"{stems[utterance]}.npy"
            write_matrix(folder / name, features)
            rows.append((utterance, speaker.name, str(len(features)), name))
    return rows


def warped_audio_stage(store: Store, data: Dataset, search: BlindSearch, warps: Stage) -> Stage:
    def build(job: Job) -> None:
        alphas = read_json(warps.folder / ALPHAS)
        work = partial(_write_audio, job.folder, file_stems(data.utterances), search, alphas)
        rows = chain.from_iterable(job.stream(work, data.shards))
        write_text(job.folder / _INDEX, delimited(("id", "speaker", "path"), rows, separator="\t"))

    return store.stage(
        "estimate",
        "warped-audio",
        data.name,
        version=1,
        settings={},
        inputs={"warps": warps},
        build=build,
        size=len(data.shards),
        reads_files=True,
    )


def _write_audio(
    folder: Path, stems: Mapping[str, str], search: BlindSearch, alphas: Alphas, shard: Shard
) -> list[tuple[str, str, str]]:
    """Write a mono 16-bit WAV file for each utterance, at the sample rate of its recording."""
    import soundfile

    rows = []
    for spoken in shard.recordings:
        rate = probe_audio(spoken.path, spoken.raw_rate).sample_rate
        warp = search.warp(alphas[spoken.speaker])
        name, wav = f"{stems[spoken.id]}.wav", io.BytesIO()
        warped = with_warped_formants(read_audio(spoken, rate), rate, warp)
        soundfile.write(wav, warped, rate, "PCM_16", format="WAV")
        write_bytes(folder / name, wav.getvalue())
        rows.append((spoken.id, spoken.speaker, name))
    return rows


def tables(warps: Path, search: BlindSearch) -> dict[str, bytes]:
    """The files warps.tsv and spk2warp, from the folder of a `search_stage`."""
    alphas, errors = read_json(warps / ALPHAS), read_json(warps / ERRORS)
    rows = [
        (speaker, alpha, search.kappa, round(errors[speaker], 4) if errors[speaker] else "")
        for speaker, alpha in alphas.items()
    ]
    table = delimited(("id", "alpha", "kappa", "alpha_error"), rows, separator="\t")
    return {"warps.tsv": table.encode(), SPK2WARP: _spk2warp(alphas)}


def _spk2warp(alphas: Alphas) -> bytes:
    return warp_table({id_from_stem(speaker): alpha for speaker, alpha in alphas.items()})


def is_behind_outputs(stage: Path, out: Path) -> bool:
    """Whether a stage's folder holds what `vtlnkit warp` last published in `out`."""
    kind = stage.name.rpartition("-")[0]
    try:
        if kind == "warps":
            return _spk2warp(read_json(stage / ALPHAS)) == (out / SPK2WARP).read_bytes()
        if folder := _FOLDER_OF_STAGE.get(kind):
            inputs = (read_record(stage) or {}).get("inputs", ())
            has_same_warps = any(is_behind_outputs(stage.with_name(name), out) for name in inputs)
            return has_same_warps and filecmp.cmp(stage / _INDEX, out / folder / _INDEX, False)
        name = {"mixture": MIXTURE, "histogram": _HISTOGRAM}.get(kind)
        return name is not None and filecmp.cmp(stage / name, out / name, shallow=False)
    except (OSError, ValueError, AttributeError):
        return False


def histogram_stage(store: Store, data: Dataset, alphas: Alphas, step: float) -> Stage:
    groups: dict[str, list[float]] = {}
    for speaker, group in {
        utterance.speaker: utterance.group for utterance in data.utterances
    }.items():
        groups.setdefault(group or "no group", []).append(alphas[speaker])

    def build(job: Job) -> None:
        from vtlnkit.report.warp_plots import histogram_png

        write_bytes(job.folder / _HISTOGRAM, histogram_png(groups, step))

    settings = {"groups": groups, "step": step}
    return store.stage(
        "report",
        "histogram",
        data.name,
        version=1,
        settings=settings,
        inputs={},
        build=build,
        size=0,
    )


class _FilesOnDisk(Mapping[str, bytes]):
    """Read when asked for, as a corpus's features need not fit in memory."""

    def __init__(self, paths: Mapping[str, Path]) -> None:
        self._paths = paths

    def __getitem__(self, name: str) -> bytes:
        return self._paths[name].read_bytes()

    def __iter__(self) -> Iterator[str]:
        return iter(self._paths)

    def __len__(self) -> int:
        return len(self._paths)


def publish_folder(folder: ExperimentFolder, stage: Stage, below: str) -> None:
    """Copy a stage's files to the subfolder `below`, and remove those of earlier warps there.

    If the stage has not been built, that leaves none.
    """
    record = stage.record() or {"files": ()}
    files = _FilesOnDisk({f"{below}/{name}": stage.folder / name for name in record["files"]})
    batch, size = {}, 0
    for name, content in files.items():
        batch[name], size = content, size + len(content)
        if len(batch) == _FILES_AT_ONCE or size > _BYTES_AT_ONCE:
            folder.publish(batch)
            batch, size = {}, 0
    folder.publish(files, replacing_all_in=below)
