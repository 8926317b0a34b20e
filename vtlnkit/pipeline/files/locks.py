"""Locks between processes. The system frees a lock when its process dies."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from vtlnkit.pipeline.progress import Progress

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
