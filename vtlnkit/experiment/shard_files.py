"""What stages keep for each shard: spectra, features, transcripts and estimates."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from vtlnkit.arrays import Arrays, Floats, Ints
from vtlnkit.experiment.audio_source import Shard
from vtlnkit.frontend.settings import FrontendSettings
from vtlnkit.frontend.spectra import Spectra
from vtlnkit.frontend.speech import Speech
from vtlnkit.frontend.warps import Warp
from vtlnkit.hmm.alignment import Words
from vtlnkit.normalize.adaptation import UNADAPTED, Adaptation
from vtlnkit.normalize.interface import Estimate
from vtlnkit.store.array_files import (
    map_matrix,
    read_arrays,
    read_matrix,
    write_arrays,
    write_matrix,
)
from vtlnkit.store.atomic import read_json, write_json


def _file(folder: Path, shard: Shard, kind: str) -> Path:
    return folder / f"{shard.index:05d}.{kind}"


def write_spectra(folder: Path, shard: Shard, spectra: Spectra) -> None:
    write_matrix(_file(folder, shard, "power.npy"), spectra.power)
    frames: Arrays = {"log_energy": spectra.log_energy, "offsets": spectra.offsets}
    write_arrays(_file(folder, shard, "frames.npz"), frames)


def read_spectra(folder: Path, shard: Shard) -> Spectra:
    power = map_matrix(_file(folder, shard, "power.npy"))
    frames = read_arrays(_file(folder, shard, "frames.npz"))
    return Spectra(power, frames["log_energy"], frames["offsets"])


def write_measured(folder: Path, shard: Shard, values: Floats) -> None:
    write_matrix(_file(folder, shard, "measured.npy"), values)


def _write_ragged(folder: Path, shard: Shard, kind: str, utterances: Sequence[Floats]) -> None:
    write_matrix(_file(folder, shard, f"{kind}.npy"), np.concatenate(utterances, dtype=np.float32))
    write_json(_file(folder, shard, "lengths.json"), [len(rows) for rows in utterances])


def _read_ragged(folder: Path, shard: Shard, kind: str) -> tuple[Floats, Ints]:
    offsets = np.cumsum([0, *read_json(_file(folder, shard, "lengths.json"))])
    return read_matrix(_file(folder, shard, f"{kind}.npy")), offsets


def write_features(folder: Path, shard: Shard, utterances: Sequence[Floats]) -> None:
    _write_ragged(folder, shard, "features", utterances)


def read_features(folder: Path, shard: Shard) -> tuple[Floats, Ints]:
    """The frames of all the utterances, and where each one's begin."""
    return _read_ragged(folder, shard, "features")


def write_waveforms(folder: Path, shard: Shard, utterances: Sequence[Floats]) -> None:
    _write_ragged(folder, shard, "samples", utterances)


@dataclass(frozen=True)
class StoredAudio:
    """Waveforms that a stage wrote, already at the system's sample rate."""

    folder: Path

    def waveforms(self, shard: Shard, sample_rate: int) -> list[Floats]:
        samples, offsets = _read_ragged(self.folder, shard, "samples")
        return np.split(samples, offsets[1:-1])


def write_transcripts(folder: Path, shard: Shard, transcripts: Mapping[str, Words]) -> None:
    write_json(_file(folder, shard, "words.json"), transcripts)


def read_transcripts(folder: Path, shard: Shard) -> dict[str, Words]:
    stored = read_json(_file(folder, shard, "words.json"))
    return {utterance: tuple(words) for utterance, words in stored.items()}


def write_estimates(folder: Path, shard: Shard, estimates: Mapping[str, Estimate]) -> None:
    """Utterances that share an estimate share its record."""
    records: dict[int, dict[str, Any]] = {}
    arrays: Arrays = {}
    for utterance, estimate in estimates.items():
        if id(estimate) not in records:
            applied = estimate.adaptation
            arrays |= {f"{len(records)}.{name}": array for name, array in applied.arrays().items()}
            records[id(estimate)] = {
                "utterances": [],
                "filterbank_warp": _warp_record(applied.warp),
                "warp": _warp_record(estimate.warp),
                "alphas": list(map(float, estimate.alphas)),
                "scores": list(map(float, estimate.scores)),
                "warning": estimate.warning,
            }
        records[id(estimate)]["utterances"].append(utterance)
    write_arrays(_file(folder, shard, "transforms.npz"), arrays)
    write_json(_file(folder, shard, "estimates.json"), list(records.values()))


def _warp_record(warp: Warp | None) -> dict[str, Any] | None:
    """A user's normaliser may hand back NumPy's numbers, which JSON does not take."""
    if warp is None:
        return None
    fields = asdict(warp).items()
    return {name: value if isinstance(value, str) else float(value) for name, value in fields}


def read_estimates(folder: Path, shard: Shard) -> dict[str, Estimate]:
    records = read_json(_file(folder, shard, "estimates.json"))
    arrays: list[Arrays] = [{} for _ in records]
    for key, array in read_arrays(_file(folder, shard, "transforms.npz")).items():
        index, name = key.split(".")
        arrays[int(index)][name] = array
    estimates: dict[str, Estimate] = {}
    for record, own in zip(records, arrays, strict=True):
        applied, reported = (
            Warp(**record[name]) if record[name] else None for name in ("filterbank_warp", "warp")
        )
        curve = tuple(record["alphas"]), tuple(record["scores"])
        estimate = Estimate(Adaptation(applied, **own), reported, *curve, record["warning"])
        estimates |= dict.fromkeys(record["utterances"], estimate)
    return estimates


@dataclass(frozen=True)
class Speaker:
    name: str
    utterances: list[str]
    speech: Speech
    adaptations: list[Adaptation]
    measured: Floats | None


@dataclass(frozen=True)
class SpeechFiles:
    """Where a set's spectra are, and the estimates to apply to them."""

    frontend: FrontendSettings
    spectra: Path
    estimates: Path | None
    measured: Path | None

    def speakers(self, shard: Shard) -> Iterator[Speaker]:
        spectra = read_spectra(self.spectra, shard)
        estimates = read_estimates(self.estimates, shard) if self.estimates else None
        values = read_matrix(_file(self.measured, shard, "measured.npy")) if self.measured else None
        first = 0
        for recordings in shard.speakers:
            ids = [recording.id for recording in recordings]
            speech = Speech(spectra.select(first, first + len(ids)), self.frontend)
            adaptations = [estimates[each].adaptation if estimates else UNADAPTED for each in ids]
            start = spectra.offsets[first]
            measured = None if values is None else values[start : start + speech.frames]
            yield Speaker(recordings[0].speaker, ids, speech, adaptations, measured)
            first += len(ids)
