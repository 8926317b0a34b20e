"""Telling vtlnkit's files from a user's, and keeping the user's when they are in the way."""

import filecmp
import hashlib
import os
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import IO

from vtlnkit.errors import UserError, setting
from vtlnkit.store.atomic import replacing

_BLOCK = 1 << 20


def is_plain_file(path: Path) -> bool:
    """Say whether this is a file and no link. vtlnkit writes no links, so they are the user's."""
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


@contextmanager
def keeping_old(path: Path, on_kept: Callable[[Path], None]) -> Iterator[IO[bytes]]:
    """Open a file that takes the place of `path` once the block has ended well.

    This is the rule for every output. Whatever differs from the new file may be a user's
    correction, so it is set aside first, and `on_kept` is told its new name.
    """
    with replacing(path) as file:
        yield file
        file.flush()
        is_same = path.is_file() and filecmp.cmp(path, file.name, shallow=False)
        if os.path.lexists(path) and not is_same:
            on_kept(set_aside(path))


def write_keeping_old(path: Path, data: bytes, warn: Callable[[str], None]) -> None:
    """Write a command's single file through `keeping_old`. Many files go in an `OutputFolder`."""
    if not path.is_file() or path.read_bytes() != data:
        message = f"{path}: a different file was here. It is kept as"
        with keeping_old(path, lambda kept: warn(f"{message} {kept.name}.")) as file:
            file.write(data)


def require_folder(out: Path) -> None:
    """Refuse an output folder that is a file. The folder need not exist yet."""
    if out.exists() and not out.is_dir():
        raise UserError(f"{out}: this is a file. Give {setting('out')} a folder.")


def folded_name(name: str) -> str:
    """Fold a name's case and composition, since some file systems ignore both."""
    return unicodedata.normalize("NFC", name).casefold()
