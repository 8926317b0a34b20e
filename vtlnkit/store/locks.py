"""Locks between processes. The system frees a lock when its process dies."""

import os
import re
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from vtlnkit.progress import Progress
from vtlnkit.store.atomic import read_json, write_json

REGISTRY = "claims"
"""The lock that `clean` holds while it works, and a run while it starts."""

_RUN_FILE = re.compile(r"run-[0-9a-f]{16}\.json")
_QUIET_SECONDS = 0.5


class Locks:
    def __init__(self, root: Path) -> None:
        self.folder = root / ".locks"

    @contextmanager
    def held(self, name: str, progress: Progress | None = None, about: str = "") -> Iterator[None]:
        """A wait that lasts is noted, with what it is `about`."""
        from filelock import FileLock, Timeout

        self.folder.mkdir(parents=True, exist_ok=True)
        lock = FileLock(self.folder / name)
        try:
            lock.acquire(timeout=_QUIET_SECONDS)
        except Timeout:
            if progress:
                progress.note(f"Waiting for another process, which is {about}")
            lock.acquire()
        try:
            yield
        finally:
            lock.release()

    @contextmanager
    def if_free(self, name: str) -> Iterator[bool]:
        """Holds the lock if no one else does, and tells which."""
        from filelock import FileLock, Timeout

        lock = FileLock(self.folder / name)
        try:
            # Long enough to outlast another process that is only looking.
            lock.acquire(timeout=0.1)
        except Timeout:
            yield False
            return
        try:
            yield True
        finally:
            lock.release()

    def is_held(self, name: str) -> bool:
        """False too in a folder that this user may only read."""
        if not (self.folder / name).exists():
            return False
        try:
            with self.if_free(name) as is_free:
                return not is_free
        except OSError:
            return False


@contextmanager
def marked_in_use(locks: Locks, stages: Iterable[str], progress: Progress) -> Iterator[None]:
    """Tell `clean` to keep the stages. The mark dies with its process, as its lock does."""
    name = f"run-{secrets.token_hex(8)}"
    try:
        with locks.held(name):
            with locks.held(REGISTRY, progress, "removing unused stages"):
                _drop_dead(locks)
                write_json(locks.folder / f"{name}.json", list(stages))
            yield
    finally:
        _drop(locks, name)


def stages_in_use(locks: Locks) -> list[set[str]]:
    """The stages of each run that is going on."""
    found = []
    for name in filter(locks.is_held, _names(locks)):
        try:
            found.append(set(read_json(locks.folder / f"{name}.json")))
        except FileNotFoundError:
            continue  # that run has just ended
    return found


def _names(locks: Locks) -> list[str]:
    return [path.stem for path in locks.folder.glob("run-*.json") if _RUN_FILE.fullmatch(path.name)]


def _drop_dead(locks: Locks) -> None:
    for name in _names(locks):
        # Another user's lock may be closed to this one, and then it cannot be tested.
        if os.access(locks.folder / name, os.W_OK) and not locks.is_held(name):
            _drop(locks, name)


def _drop(locks: Locks, name: str) -> None:
    (locks.folder / f"{name}.json").unlink(missing_ok=True)
    (locks.folder / name).unlink(missing_ok=True)
