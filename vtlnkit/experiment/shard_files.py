"""What stages keep for each shard: spectra, features, transcripts and estimates."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from vtlnkit.arrays import Arrays, Floats, Ints
from vtlnkit.corpus.utterance import Utterance
from vtlnkit.experiment.audio_source import Audio, Shard
from vtlnkit.frontend.measurement import Measurement
from vtlnkit.frontend.settings import FrontendSettings
from vtlnkit.frontend.spectra import Spectra
from vtlnkit.frontend.speech import Speech
from vtlnkit.frontend.warps import Warp
from vtlnkit.hmm.alignment import Words
from vtlnkit.normalize.adaptation import UNADAPTED, Adaptation
from vtlnkit.normalize.interface import Estimate
from vtlnkit.recognizer.interface import Speaker
from vtlnkit.store.array_files import (
    map_matrix,
    read_array_groups,
    read_arrays,
    read_matrix,
    write_array_groups,
    write_arrays,
    write_matrix,
)
from vtlnkit.store.atomic import read_json, write_json

Value = TypeVar("Value")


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
    arrays: list[Arrays] = []
    for utterance, estimate in estimates.items():
        if id(estimate) not in records:
            applied = estimate.adaptation
            arrays.append(applied.arrays())
            records[id(estimate)] = {
                "utterances": [],
                "filterbank_warp": _warp_record(applied.warp),
                "warp": _warp_record(estimate.warp),
                "alphas": list(map(float, estimate.alphas)),
                "scores": list(map(float, estimate.scores)),
                "warning": estimate.warning,
            }
        records[id(estimate)]["utterances"].append(utterance)
    write_array_groups(_file(folder, shard, "transforms.npz"), arrays)
    write_json(_file(folder, shard, "estimates.json"), list(records.values()))


def _warp_record(warp: Warp | None) -> dict[str, Any] | None:
    """A user's normaliser may hand back NumPy's numbers, which JSON does not take."""
    if warp is None:
        return None
    fields = asdict(warp).items()
    return {name: value if isinstance(value, str) else float(value) for name, value in fields}


def read_estimates(folder: Path, shard: Shard) -> dict[str, Estimate]:
    records = read_json(_file(folder, shard, "estimates.json"))
    groups = read_array_groups(_file(folder, shard, "transforms.npz"), len(records))
    estimates: dict[str, Estimate] = {}
    for record, arrays in zip(records, groups, strict=True):
        applied, reported = (
            Warp(**record[name]) if record[name] else None for name in ("filterbank_warp", "warp")
        )
        curve = tuple(record["alphas"]), tuple(record["scores"])
        estimate = Estimate(Adaptation(applied, **arrays), reported, *curve, record["warning"])
        estimates |= dict.fromkeys(record["utterances"], estimate)
    return estimates


def read_all(
    read: Callable[[Path, Shard], Mapping[str, Value]], folder: Path, shards: Iterable[Shard]
) -> dict[str, Value]:
    """One kind of file for a whole set, by utterance."""
    return {name: value for shard in shards for name, value in read(folder, shard).items()}


class StoredSpeaker(Speaker):
    """A speaker of a shard. Spectra and measurements that stages hold are not computed again."""

    def __init__(
        self,
        recordings: Sequence[Utterance],
        waveforms: Sequence[Floats],
        frontend: FrontendSettings,
    ) -> None:
        super().__init__(waveforms, frontend)
        self.name = recordings[0].speaker
        self.utterances = [recording.id for recording in recordings]
        self.adaptations = [UNADAPTED] * len(recordings)
        self.measured: Floats | None = None

    def measure(self, measurement: Measurement) -> Floats:
        assert self.measured is not None, "the stage has the measurement as an input"
        return self.measured


@dataclass(frozen=True)
class SpeechFiles:
    """Where a set's spectra are, or else its audio, and the estimates to apply to them."""

    frontend: FrontendSettings
    origin: Path | Audio
    estimates: Path | None
    measured: Path | None

    def speakers(self, shard: Shard) -> Iterator[StoredSpeaker]:
        origin, frontend = self.origin, self.frontend
        spectra = read_spectra(origin, shard) if isinstance(origin, Path) else None
        waveforms = (
            [] if isinstance(origin, Path) else origin.waveforms(shard, frontend.sample_rate)
        )
        estimates = read_estimates(self.estimates, shard) if self.estimates else None
        values = read_matrix(_file(self.measured, shard, "measured.npy")) if self.measured else None
        bounds = pairwise(accumulate(map(len, shard.speakers), initial=0))
        for recordings, (first, stop) in zip(shard.speakers, bounds, strict=True):
            speaker = StoredSpeaker(recordings, waveforms[first:stop], frontend)
            if spectra:
                speaker.speech = Speech(spectra.select(first, stop), frontend)
                if values is not None:
                    speaker.measured = values[spectra.offsets[first] : spectra.offsets[stop]]
            if estimates:
                speaker.adaptations = [estimates[name].adaptation for name in speaker.utterances]
            yield speaker
