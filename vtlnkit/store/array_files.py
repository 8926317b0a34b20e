"""NumPy's files, written whole and safe to read from several threads."""

import threading
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from vtlnkit.arrays import Arrays, Floats
from vtlnkit.store.atomic import replacing

# NumPy reads a header with `ast`, which is not thread-safe in some Pythons (CPython's gh-106905).
_PARSING = threading.Lock()


def write_arrays(path: Path, arrays: Arrays) -> None:
    with replacing(path) as file:
        np.savez(file, allow_pickle=False, **arrays)


def write_matrix(path: Path, matrix: Floats) -> None:
    with replacing(path) as file:
        np.save(file, matrix)


def read_arrays(path: Path) -> Arrays:
    with path.open("rb") as file, _PARSING, np.load(file, allow_pickle=False) as arrays:
        return dict(arrays)


def write_array_groups(path: Path, groups: Iterable[Arrays]) -> None:
    """Write several sets of named arrays to one file. Those of set i are called `i.name`."""
    named = {
        f"{i}.{name}": array for i, group in enumerate(groups) for name, array in group.items()
    }
    write_arrays(path, named)


def read_array_groups(path: Path, count: int) -> list[Arrays]:
    groups: list[Arrays] = [{} for _ in range(count)]
    for key, array in read_arrays(path).items():
        index, name = key.split(".", 1)
        groups[int(index)][name] = array
    return groups


def read_matrix(path: Path) -> Floats:
    """`np.load`, but only the header is read under the lock."""
    with path.open("rb") as file:
        np.lib.format.read_magic(file)
        with _PARSING:
            shape, by_column, dtype = np.lib.format.read_array_header_1_0(file)
        return np.fromfile(file, dtype).reshape(shape, order="F" if by_column else "C")


def map_matrix(path: Path) -> Floats:
    """Open a matrix read-only, so that it is read from the disk only as it is used."""
    with _PARSING:
        return np.asarray(np.load(path, mmap_mode="r"))
