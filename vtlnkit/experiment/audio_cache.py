"""The audio that vtlnkit makes in `cache/`: synthetic speech, and the output of commands."""

import os
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from vtlnkit.corpus.audio import probe_audio
from vtlnkit.errors import UserError
from vtlnkit.store.locks import Locks

_DRAFT = re.compile(r"\.synthetic-[0-9a-f]{12}-\w{8}")
_OWN_AUDIO = re.compile(
    r"(synthetic-[0-9a-f]{12}/s\d+-[a-z]+\d+-\d{3,}|commands/[0-9a-f]{12,})\.wav"
)


@contextmanager
def synthesising(cache: Path) -> Iterator[None]:
    """One process at a time, so that any draft that is found is a killed run's."""
    if cache.exists() and not os.access(cache, os.W_OK):
        yield
        return
    with Locks(cache).held("synthesis"):
        for path in cache.iterdir():
            if _DRAFT.fullmatch(path.name):
                shutil.rmtree(path, ignore_errors=True)
        yield


def discard_damaged(cache: Path) -> bool:
    """Returns whether there was any. Loading the corpus then makes it again."""
    found = False
    for path in cache.glob("*/*.wav"):
        name = path.relative_to(cache).as_posix()
        if _OWN_AUDIO.fullmatch(name) and path.resolve() == cache.resolve() / name:
            try:
                probe_audio(path)
            except UserError:
                path.unlink(missing_ok=True)
                found = True
    return found
