"""Telling vtlnkit's files from a user's, and keeping the user's when they are in the way."""

import hashlib
import os
import unicodedata
from collections.abc import Callable
from itertools import count
from pathlib import Path

from vtlnkit.errors import UserError, setting
from vtlnkit.store.atomic import write_bytes

_BLOCK = 1 << 20


def is_plain_file(path: Path) -> bool:
    """vtlnkit writes no links, so a link is always someone else's."""
    return path.is_file() and not path.is_symlink()


def is_plain_folder(path: Path) -> bool:
    return path.is_dir() and not path.is_symlink()


def begins_like(path: Path, opening: bytes) -> bool:
    """Whether the file starts with `opening`, or could have before it was cut short."""
    if not is_plain_file(path):
        return False
    with path.open("rb") as file:
        return opening.startswith(file.read(len(opening)).rstrip(b"\0"))


def is_remnant(path: Path, whole: Path) -> bool:
    """Whether `path` is `whole`, perhaps cut short or ending in the zeros of a lost write."""
    with path.open("rb") as left, whole.open("rb") as right:
        while block := left.read(_BLOCK):
            if not right.read(_BLOCK).startswith(block.rstrip(b"\0")):
                return False
    return True


def set_aside(path: Path) -> Path:
    """Rename a file, folder or link to a name that is free."""
    digest = hashlib.sha256()
    if path.is_file():
        with path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256")
    tags = (digest.hexdigest()[:8] + (f"-{n}" if n > 1 else "") for n in count(1))
    names = (f"{path.stem}.yours-{tag}{path.suffix}" for tag in tags)
    return path.rename(next(n for n in map(path.with_name, names) if not os.path.lexists(n)))


def write_keeping_old(path: Path, data: bytes, warn: Callable[[str], None]) -> None:
    """A different file may be a corrected one, or another recording's, so it is never lost."""
    if path.is_file() and path.read_bytes() == data:
        return
    if os.path.lexists(path):
        warn(f"{path}: a different file was here. It is kept as {set_aside(path).name}.")
    write_bytes(path, data)


def require_folder(out: Path) -> None:
    """It need not exist yet."""
    if out.exists() and not out.is_dir():
        raise UserError(f"{out}: this is a file. Give {setting('out')} a folder.")


def folded_name(name: str) -> str:
    """Some file systems take names that differ only in case or in composition for one."""
    return unicodedata.normalize("NFC", name).casefold()
