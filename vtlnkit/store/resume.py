"""Checkpoints: the one way in which a stage that was stopped carries on.

A checkpoint holds a result, and the checksums of the files that were written with it. It counts
only while it and all those files are whole.
"""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np

from vtlnkit.arrays import Arrays
from vtlnkit.store.array_files import read_arrays, write_arrays
from vtlnkit.store.stage_folder import checksum

_DAMAGED = (OSError, EOFError, BadZipFile, ValueError, KeyError, TypeError)


@dataclass(frozen=True)
class Checkpoints:
    folder: Path

    def save(self, name: str, result: Any, files: Iterable[Path]) -> dict[Path, str]:
        """Save a result, if it is plain data, with its files' checksums, and return those."""
        checksums = {path: checksum(path) for path in files}
        listed = {str(path.relative_to(self.folder.parent)): crc for path, crc in checksums.items()}
        arrays: Arrays = {}
        try:
            text = json.dumps([listed, _encode(result, arrays)])
        except TypeError:
            return checksums
        write_arrays(self._path(name), arrays | {"index": np.frombuffer(text.encode(), np.uint8)})
        return checksums

    def load(self, name: str) -> Any:
        """Return a saved result. Raise KeyError if it or one of its files is lost or damaged."""
        try:
            arrays = read_arrays(self._path(name))
            listed, result = json.loads(arrays["index"].tobytes())
            if all(checksum(self.folder.parent / path) == crc for path, crc in listed.items()):
                return _decode(result, arrays)
        except _DAMAGED:
            pass
        raise KeyError(name)

    def _path(self, name: str) -> Path:
        return self.folder / f"checkpoint-{name}.npz"


def _encode(value: Any, arrays: Arrays) -> Any:
    """Turn a value into JSON that keeps its types. Its arrays are moved into `arrays`."""
    if value is None or type(value) in (str, int, float, bool):
        return value
    if type(value) is list:
        return [_encode(item, arrays) for item in value]
    if type(value) is tuple:
        return {"tuple": _encode(list(value), arrays)}
    if type(value) is dict:
        return {"dict": _encode(list(value.items()), arrays)}
    if isinstance(value, np.ndarray | np.generic) and not value.dtype.hasobject:
        name = str(len(arrays))
        arrays[name] = np.asarray(value)
        return {"array" if isinstance(value, np.ndarray) else "scalar": name}
    raise TypeError(type(value))


def _decode(data: Any, arrays: Arrays) -> Any:
    match data:
        case list():
            return [_decode(item, arrays) for item in data]
        case {"tuple": items}:
            return tuple(_decode(items, arrays))
        case {"dict": pairs}:
            return dict(_decode(pairs, arrays))
        case {"array": name}:
            return arrays[name]
        case {"scalar": name}:
            return arrays[name][()]
    return data
