"""Which shards of a stage are written, so that a run that was stopped need not do them again."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from vtlnkit.store.atomic import read_json, write_json
from vtlnkit.store.stage_folder import checksum


@dataclass(frozen=True)
class Receipts:
    """A receipt holds the checksums of a shard's files and what its work returned."""

    files: Path
    scratch: Path

    def write(self, shard: int, result: Any) -> dict[str, str]:
        """Returns the checksums. Work with no files, or a result that is not plain, gets none."""
        written = sorted(self.files.glob(f"{shard:05d}.*"))
        if not written:
            return {}
        try:
            encoded = _encode(result)
        except TypeError:
            return {}
        checksums = {path.name: checksum(path) for path in written}
        write_json(self._path(shard), {"checksums": checksums, "result": encoded})
        return checksums

    def read(self, shards: list[int]) -> dict[int, Any]:
        """The results of those `shards` whose files are still whole."""
        results = {}
        for shard in shards:
            try:
                receipt = read_json(self._path(shard))
                expected = receipt["checksums"].items()
                if all(checksum(self.files / name) == crc for name, crc in expected):
                    results[shard] = _decode(receipt["result"])
            except (OSError, ValueError, KeyError, TypeError, AttributeError):
                continue
        return results

    def _path(self, shard: int) -> Path:
        return self.scratch / f"{shard:05d}.json"


def _encode(value: Any) -> Any:
    """As JSON that gives back exactly the same value and types."""
    if value is None or type(value) in (str, int):
        return value
    if type(value) is list:
        return [_encode(each) for each in value]
    if type(value) is tuple:
        return {"tuple": _encode(list(value))}
    if type(value) is np.ndarray and value.dtype.kind in "fi":
        return {"bytes": value.tobytes().hex(), "dtype": value.dtype.str, "shape": value.shape}
    raise TypeError(type(value))


def _decode(data: Any) -> Any:
    if isinstance(data, list):
        return [_decode(each) for each in data]
    if not isinstance(data, dict):
        return data
    if "tuple" in data:
        return tuple(_decode(data["tuple"]))
    return np.frombuffer(bytearray.fromhex(data["bytes"]), data["dtype"]).reshape(data["shape"])
