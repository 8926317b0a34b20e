"""A finished stage on disk: its record, whether its files are whole, and which are vtlnkit's."""

import os
import zlib
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any

from vtlnkit.store.atomic import read_json, remove_empty_folders, sync
from vtlnkit.store.ownership import (
    begins_like,
    is_plain_file,
    is_plain_folder,
    is_remnant,
    set_aside,
)

RECORD = "stage.json"
Record = dict[str, Any]

_REQUIRED = {"label": str, "step": str, "seconds": int | float, "warnings": list, "files": dict}
_SYNCS_AT_ONCE = 16
_OPENING = b'{\n "format": '


def checksum(path: Path) -> str:
    crc = 0
    with path.open("rb") as file:
        while block := file.read(1 << 20):
            crc = zlib.crc32(block, crc)
    return f"{crc:08x}"


def read_record(folder: Path) -> Record | None:
    """Read a stage's stage.json, without checking its files. None means missing or damaged."""
    try:
        record: Record = read_json(folder / RECORD)
        is_sound = all(isinstance(record[key], kind) for key, kind in _REQUIRED.items())
    except (OSError, ValueError, KeyError, TypeError):
        return None
    return record if is_sound else None


def is_whole(folder: Path, record: Record) -> bool:
    """Say whether the stage's files are as they were built. Only changed ones are read."""
    try:
        checked = (folder / RECORD).stat().st_mtime_ns
        changed = []
        for name, size in record["files"].items():
            status = (folder / name).stat()
            if status.st_size != size:
                return False
            if max(status.st_mtime_ns, status.st_ctime_ns) >= checked:
                changed.append(name)
        if not all(_matches(folder, record, name) for name in changed):
            return False
    except OSError:
        return False
    if changed:
        # Every file of a copied folder looks changed. This way they are read only once.
        with suppress(OSError):
            os.utime(folder / RECORD)
    return True


def _matches(folder: Path, record: Record, name: str) -> bool:
    path, expected = folder / name, record.get("checksums", {}).get(name)
    return path.stat().st_size == record["files"][name] and expected in (None, checksum(path))


def own_files(folder: Path) -> list[Path]:
    """The files that are still as the build left them, with the record last."""
    record = read_record(folder) if is_plain_folder(folder) else None
    if record is None:
        return []
    inside, is_intact = folder.resolve(), is_whole(folder, record)
    written = [
        folder / name
        for name in record["files"]
        if (folder / name).resolve() == inside / name
        and (folder / name).is_file()
        and (is_intact or _matches(folder, record, name))
    ]
    return written + [folder / RECORD] * is_plain_file(folder / RECORD)


def remove(folder: Path) -> None:
    """Remove the stage's own files, and the folders that this leaves empty."""
    for path in own_files(folder):
        path.unlink()
        remove_empty_folders(path.parent, up_to=folder.parent)


def install(built: Path, folder: Path) -> list[Path]:
    """Give a finished build its name. Returns what had to be set aside for it."""
    files = [path for path in sorted(built.rglob("*")) if path.is_file() and path != built / RECORD]
    # Syncs that are asked for together share the wait for the disk.
    with ThreadPoolExecutor(_SYNCS_AT_ONCE) as pool:
        list(pool.map(sync, (*files, built / RECORD)))
    kept = []
    if os.path.lexists(folder) and not is_plain_folder(folder):
        kept.append(set_aside(folder))
    if not folder.exists():
        built.rename(folder)
        return kept
    # A damaged stage is mended in place: the user's files stay put, and so do those being read.
    written = set(own_files(folder))
    if begins_like(folder / RECORD, _OPENING):
        (folder / RECORD).unlink()
    for path in (*files, built / RECORD):
        target = folder / path.relative_to(built)
        is_ours = target in written or (is_plain_file(target) and is_remnant(target, path))
        if os.path.lexists(target) and not is_ours:
            kept.append(set_aside(target))
        written.discard(target)
        target.parent.mkdir(parents=True, exist_ok=True)
        path.replace(target)
    for path in written:
        path.unlink()
    return kept
