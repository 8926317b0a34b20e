"""Files that a command writes for each audio file, into a folder that may hold the user's own."""

import os
import unicodedata
from collections.abc import Callable, Iterable
from pathlib import Path

from vtlnkit.errors import Problems, UserError
from vtlnkit.store.atomic import remove_abandoned, write_bytes
from vtlnkit.store.ownership import set_aside


def require_folder(out: Path) -> None:
    """It need not exist yet."""
    if out.exists() and not out.is_dir():
        raise UserError(f"{out}: this is a file. Give --out a folder.")


def check_outputs(audio: Iterable[Path], out: Path) -> None:
    """The outputs are named by the audio's stems, so those must differ."""
    require_folder(out)
    problems = Problems()
    owners: dict[str, Path] = {}
    for path in audio:
        owner = owners.setdefault(folded_name(path.stem), path)
        if owner != path:
            problems.add(
                f"{owner} and {path} would both be written under the name {path.stem}. "
                "Rename one, or give them different --out folders."
            )
    problems.raise_if_any()
    remove_abandoned(out)


def folded_name(name: str) -> str:
    """Some file systems take names that differ only in case or in composition for one."""
    return unicodedata.normalize("NFC", name).casefold()


def keep_old(path: Path) -> Path:
    return set_aside(path, "{stem}{suffix}.{tag}.old")


def write_keeping_old(path: Path, data: bytes, warn: Callable[[str], None]) -> None:
    """A different file may be a corrected one, or another recording's, so it is never lost."""
    if path.is_file() and path.read_bytes() == data:
        return
    if os.path.lexists(path):
        warn(f"{path}: a different file was here. It is kept as {keep_old(path).name}.")
    write_bytes(path, data)
