"""The audio that vtlnkit makes in `cache/`: synthetic speech, and the output of commands."""

import os
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from vtlnkit.corpus.audio import is_whole_audio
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


def is_cached_audio(path: Path) -> bool:
    """Whether the file is named as those that vtlnkit makes."""
    return _OWN_AUDIO.fullmatch("/".join(path.parts[-2:])) is not None


def discard_damaged(cache: Path) -> bool:
    """Returns whether there was any. Loading the corpus then makes it again."""
    damaged = [
        path
        for path in cache.glob("*/*.wav")
        if is_cached_audio(path)
        and path.resolve() == cache.resolve() / path.relative_to(cache)
        and not is_whole_audio(path)
    ]
    for path in damaged:
        path.unlink(missing_ok=True)
    return bool(damaged)
