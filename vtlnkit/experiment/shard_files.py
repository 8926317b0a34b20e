"""What stages keep for each shard: spectra, features, transcripts, alignments and estimates."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cache, partial
from itertools import accumulate, chain, pairwise
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np

from vtlnkit.arrays import Arrays, Floats, Ints
from vtlnkit.corpus.utterance import Utterance
from vtlnkit.decoder.lattice import Lattice, pack_lattices, unpack_lattices
from vtlnkit.experiment.audio_source import Audio, Shard
from vtlnkit.frontend.compression import compress, decompress
from vtlnkit.frontend.measurement import Measurement
from vtlnkit.frontend.settings import FrontendSettings
from vtlnkit.frontend.spectra import Spectra
from vtlnkit.frontend.speech import Encoding, Speech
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
from vtlnkit.store.atomic import read_json, replacing, write_json

Value = TypeVar("Value")


def _file(folder: Path, shard: Shard, kind: str) -> Path:
    return folder / f"{shard.index:05d}.{kind}"


def write_spectra(folder: Path, shard: Shard, spectra: Spectra, *, compressed: bool) -> None:
    frames: Arrays = {"log_energy": spectra.log_energy, "offsets": spectra.offsets}
    power: Any = spectra.power
    if compressed:
        power, frames["peaks"] = compress(power)
    write_matrix(_file(folder, shard, "power.npy"), power)
    write_arrays(_file(folder, shard, "frames.npz"), frames)


def read_spectra(folder: Path, shard: Shard) -> Spectra:
    power: Any = map_matrix(_file(folder, shard, "power.npy"))
    frames = read_arrays(_file(folder, shard, "frames.npz"))
    if "peaks" in frames:
        power = decompress(power, frames["peaks"])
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


class Span(NamedTuple):
    """One utterance's rows in a file of bare numbers. A trainer reads them without the rest."""

    path: Path
    dtype: str
    row_shape: tuple[int, ...]
    first: int
    length: int

    def read(self) -> Any:
        size = math.prod(self.row_shape)
        offset = self.first * size * np.dtype(self.dtype).itemsize
        numbers = np.fromfile(self.path, self.dtype, self.length * size, offset=offset)
        return numbers.reshape(self.length, *self.row_shape)


def _write_rows(path: Path, utterances: Iterable[Any], dtype: str) -> None:
    with replacing(path) as file:
        for rows in utterances:
            file.write(rows.astype(dtype).tobytes())


def _spans(
    path: Path, dtype: str, row_shape: tuple[int, ...], shard: Shard, lengths: list[int]
) -> dict[str, Span]:
    places = zip(shard.recordings, accumulate(lengths, initial=0), lengths, strict=False)
    return {one.id: Span(path, dtype, row_shape, first, length) for one, first, length in places}


def write_alignments(folder: Path, shard: Shard, alignments: Sequence[Ints]) -> None:
    """Each utterance has a density for each frame, or none if it could not be aligned."""
    _write_rows(_file(folder, shard, "densities.int32"), alignments, "<i4")
    write_json(_file(folder, shard, "lengths.json"), [len(frames) for frames in alignments])


def alignment_spans(folder: Path, shard: Shard) -> dict[str, Span]:
    lengths = read_json(_file(folder, shard, "lengths.json"))
    return _spans(_file(folder, shard, "densities.int32"), "<i4", (), shard, lengths)


def write_encoded(folder: Path, shard: Shard, encodings: Sequence[Encoding]) -> None:
    """The file has all the utterances under the first of the averaged warps, then the next."""
    versions = list(zip(*(encoding.versions for encoding in encodings), strict=True))
    _write_rows(_file(folder, shard, "rows.int8"), chain(*versions), "i1")
    described = {
        "size": versions[0][0].shape[1],
        "lengths": [len(rows) for rows in versions[0]],
        "warps": [_warp_record(encoding.warp) for encoding in encodings],
    }
    write_json(_file(folder, shard, "rows.json"), described)


def encoded_spans(folder: Path, shard: Shard) -> dict[str, Span]:
    stored, path = read_json(_file(folder, shard, "rows.json")), _file(folder, shard, "rows.int8")
    return _spans(path, "i1", (stored["size"],), shard, stored["lengths"])


def read_encoded(folder: Path, shard: Shard) -> list[Encoding]:
    stored = read_json(_file(folder, shard, "rows.json"))
    stream = np.memmap(_file(folder, shard, "rows.int8"), np.int8, "r")
    rows = np.asarray(stream).reshape(-1, sum(stored["lengths"]), stored["size"])
    utterances = np.split(rows, np.cumsum(stored["lengths"])[:-1], axis=1)
    return [Encoding(Warp(**w), list(r)) for w, r in zip(stored["warps"], utterances, strict=True)]


def write_transcripts(folder: Path, shard: Shard, transcripts: Mapping[str, Words]) -> None:
    write_json(_file(folder, shard, "words.json"), transcripts)


def read_transcripts(folder: Path, shard: Shard) -> dict[str, Words]:
    stored = read_json(_file(folder, shard, "words.json"))
    return {utterance: tuple(words) for utterance, words in stored.items()}


def write_lattices(folder: Path, shard: Shard, lattices: Sequence[Lattice]) -> None:
    write_arrays(_file(folder, shard, "lattices.npz"), pack_lattices(list(lattices)))


def read_lattices(folder: Path, shard: Shard) -> dict[str, Lattice]:
    """Empty if the stage's search wrote none."""
    if not (path := _file(folder, shard, "lattices.npz")).exists():
        return {}
    names = (recording.id for recording in shard.recordings)
    return dict(zip(names, unpack_lattices(read_arrays(path)), strict=True))


def write_estimates(folder: Path, shard: Shard, estimates: Mapping[str, Estimate]) -> None:
    """Utterances that share an estimate share its record, and records share equal arrays."""
    records: dict[int, dict[str, Any]] = {}
    arrays: list[Arrays] = []
    holders: dict[int, int] = {}
    for utterance, estimate in estimates.items():
        if id(estimate) not in records:
            applied = estimate.adaptation
            held, number = applied.arrays(), len(records)
            holder = {name: holders.setdefault(id(array), number) for name, array in held.items()}
            arrays.append({name: held[name] for name in held if holder[name] == number})
            records[id(estimate)] = {
                "utterances": [],
                "filterbank_warp": _warp_record(applied.warp),
                "warp": _warp_record(estimate.warp),
                "alphas": list(map(float, estimate.alphas)),
                "scores": list(map(float, estimate.scores)),
                "warning": estimate.warning,
                "standard_error": estimate.standard_error and float(estimate.standard_error),
                "shared": {name: first for name, first in holder.items() if first != number},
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


def read_estimates(folder: Path, shard: Shard, *, only_warps: bool = False) -> dict[str, Estimate]:
    records = read_json(_file(folder, shard, "estimates.json"))
    if only_warps:
        records, groups = [record | {"shared": {}} for record in records], [Arrays()] * len(records)
    else:
        groups = read_array_groups(_file(folder, shard, "transforms.npz"), len(records))
    estimates: dict[str, Estimate] = {}
    for record, arrays in zip(records, groups, strict=True):
        applied, reported = (
            Warp(**record[name]) if record[name] else None for name in ("filterbank_warp", "warp")
        )
        arrays |= {name: groups[first][name] for name, first in record.get("shared", {}).items()}
        curve = tuple(record["alphas"]), tuple(record["scores"])
        estimate = Estimate(
            Adaptation(applied, **arrays),
            reported,
            *curve,
            record["warning"],
            record.get("standard_error"),
        )
        estimates |= dict.fromkeys(record["utterances"], estimate)
    return estimates


def read_all(
    read: Callable[[Path, Shard], Mapping[str, Value]], folder: Path, shards: Iterable[Shard]
) -> dict[str, Value]:
    """One kind of file for a whole set, by utterance."""
    return {name: value for shard in shards for name, value in read(folder, shard).items()}


class _UnreadWaveforms(Sequence[Floats]):
    """A speaker's waveforms, which are read when the first of them is asked for."""

    def __init__(self, read_shard: Callable[[], list[Floats]], indices: range) -> None:
        self._read_shard, self._indices = read_shard, indices

    def __len__(self) -> int:
        return len(self._indices)

    def __getitem__(self, index: Any) -> Any:
        return self._read_shard()[self._indices.start : self._indices.stop][index]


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
    """Where a set's audio and spectra are, and the estimates to apply to them."""

    frontend: FrontendSettings
    audio: Audio
    spectra: Path | None
    estimates: Path | None
    measured: Path | None
    hypotheses: Path | None = None
    """The pass before, for its lattices."""
    encoded: Path | None = None

    def speakers(self, shard: Shard) -> Iterator[StoredSpeaker]:
        frontend = self.frontend
        spectra = read_spectra(self.spectra, shard) if self.spectra else None
        read_shard = cache(partial(self.audio.waveforms, shard, frontend.sample_rate))
        estimates = read_estimates(self.estimates, shard) if self.estimates else None
        values = read_matrix(_file(self.measured, shard, "measured.npy")) if self.measured else None
        lattices = read_lattices(self.hypotheses, shard) if self.hypotheses else None
        encoded = read_encoded(self.encoded, shard) if self.encoded else []
        bounds = pairwise(accumulate(map(len, shard.speakers), initial=0))
        for recordings, (first, stop) in zip(shard.speakers, bounds, strict=True):
            waveforms = _UnreadWaveforms(read_shard, range(first, stop))
            speaker = StoredSpeaker(recordings, waveforms, frontend)
            if spectra:
                speaker.speech = Speech(spectra.select(first, stop), frontend, waveforms=waveforms)
                speaker.speech.encoded = encoded[first:stop]
                if values is not None:
                    speaker.measured = values[spectra.offsets[first] : spectra.offsets[stop]]
            if estimates:
                speaker.adaptations = [estimates[name].adaptation for name in speaker.utterances]
            if lattices:
                speaker.lattices = [lattices[name] for name in speaker.utterances]
            yield speaker
