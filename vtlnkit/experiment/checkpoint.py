"""The state of training after its latest iteration, for a run that was stopped to carry on from."""

import json
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from zipfile import BadZipFile

import numpy as np

from vtlnkit.arrays import Ints
from vtlnkit.experiment.audio_source import Shard
from vtlnkit.experiment.model_files import model_arrays, model_from, read_topology, write_topology
from vtlnkit.hmm.model import AcousticModel
from vtlnkit.hmm.topology import Topology
from vtlnkit.store.array_files import read_arrays, write_arrays
from vtlnkit.store.atomic import write_bytes

_LATEST = "checkpoint.npz"
_SEAL_BYTES = 4
_DAMAGED = (OSError, EOFError, BadZipFile, ValueError, KeyError, TypeError)


@dataclass(frozen=True)
class Trained:
    model: AcousticModel
    log: list[tuple[int, int, float]]
    """The rows of training.tsv: one for each iteration that is done."""
    warnings: list[str]


class Checkpoint:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        # A topology holds the lexicon, so it is written only when it changes.
        self._topology: Topology | None = None
        self._topology_folder = ""

    def save(self, trained: Trained) -> None:
        model = trained.model
        if model.topology is not self._topology:
            self._topology, self._topology_folder = model.topology, f"topology-{len(trained.log)}"
            write_topology(self._folder / self._topology_folder, model.topology)
        state = json.dumps([self._topology_folder, trained.log, trained.warnings])
        arrays = model_arrays(model) | {"state": np.frombuffer(state.encode(), np.uint8)}
        write_arrays(self._folder / _LATEST, arrays)

    def load(self) -> Trained | None:
        """None if there is no checkpoint, or it is damaged, which the archive's CRCs reveal."""
        try:
            arrays = read_arrays(self._folder / _LATEST)
            topology_folder, log, warnings = json.loads(arrays["state"].tobytes())
            model = model_from(read_topology(self._folder / topology_folder), arrays)
        except _DAMAGED:
            return None
        return Trained(model, [tuple(row) for row in log], warnings)


@dataclass(frozen=True)
class Trail:
    """Where the last two iterations found each shard's states, for the next one to follow.

    A file is a CRC and bare integers. Threads would queue for the GIL to pack an archive.
    """

    folder: Path

    def save(self, iteration: int, shard: Shard, spans: Ints) -> None:
        data = spans.astype("<i4").tobytes()
        write_bytes(self._file(iteration, shard), _seal(data, iteration) + data)

    def load(self, iteration: int, shard: Shard) -> Ints:
        path = self._file(iteration, shard)
        stored = path.read_bytes()
        seal, data = stored[:_SEAL_BYTES], stored[_SEAL_BYTES:]
        if seal != _seal(data, iteration):
            raise ValueError(f"{path} is damaged, or is not of iteration {iteration}")
        return np.frombuffer(data, "<i4").reshape(-1, 2)

    def is_whole(self, iteration: int, shards: Sequence[Shard]) -> bool:
        try:
            for shard in shards:
                self.load(iteration, shard)
        except _DAMAGED:
            return False
        return True

    def _file(self, iteration: int, shard: Shard) -> Path:
        return self.folder / f"{shard.index:05d}.spans{iteration % 2}"


def _seal(data: bytes, iteration: int) -> bytes:
    return zlib.crc32(data, iteration).to_bytes(_SEAL_BYTES, "little")
