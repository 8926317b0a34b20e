"""Locks between processes.

The system frees a `flock` when its process dies. Where the file system has none (Lustre by default,
some NFS mounts), a marker file names the holder instead: see `_MarkerLock`.
"""

import errno
import json
import os
import re
import secrets
import socket
import sys
import tempfile
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

from vtlnkit.errors import UserError
from vtlnkit.progress import Progress
from vtlnkit.store.atomic import read_json, write_json

REGISTRY = "claims"  # as release 0.1.0 names it, which may share the folder
"""Held by `clean` while it works, and by a run while it starts. Older versions use this name."""

_RUN_FILE = re.compile(r"run-[0-9a-f]{16}\.json")
_QUIET_SECONDS = 0.5
_POLL_SECONDS = 0.05
_HEARTBEAT_SECONDS = 10.0
_SILENT_SECONDS = 120.0  # longer than NFS may cache a file's times
_MARKER = ".holder"


class Locks:
    def __init__(self, root: Path) -> None:
        self.folder = root / ".locks"

    @contextmanager
    def held(self, name: str, progress: Progress | None = None, about: str = "") -> Iterator[None]:
        """Wait for the lock and hold it. `about` says what another holder would be doing."""
        lock = self._lock(name)
        if not lock.acquire(_QUIET_SECONDS):
            if progress:
                progress.note(f"Waiting for another process, which is {about} (lock: {lock.path})")
            lock.acquire(None)
        try:
            yield
        finally:
            lock.release()

    @contextmanager
    def if_free(self, name: str) -> Iterator[bool]:
        """Hold the lock if no one else does, and yield whether it was free."""
        lock = self._lock(name)
        # Long enough to outlast another process that is only looking.
        is_free = lock.acquire(0.1)
        try:
            yield is_free
        finally:
            if is_free:
                lock.release()

    def is_held(self, name: str) -> bool:
        """Say whether a process holds the lock. In a folder that is read-only, the answer is no."""
        if not any(path.exists() for path in self.files(name)):
            return False
        try:
            with self.if_free(name) as is_free:
                return not is_free
        except OSError:
            return False

    def files(self, name: str) -> tuple[Path, Path]:
        """The file for `flock`, and the marker."""
        return self.folder / name, self.folder / f"{name}{_MARKER}"

    def _lock(self, name: str) -> "_SystemLock | _MarkerLock":
        self.folder.mkdir(parents=True, exist_ok=True)
        file, marker = self.files(name)
        return _SystemLock(file) if _has_flock(self.folder) else _MarkerLock(marker)


@cache
def _has_flock(folder: Path) -> bool:
    if sys.platform != "win32":
        import fcntl

        with tempfile.TemporaryFile(dir=folder) as probe:
            try:
                fcntl.flock(probe, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError as error:
                return error.errno not in (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)
    return True


class _SystemLock:
    def __init__(self, path: Path) -> None:
        from filelock import FileLock

        self.path, self._lock = path, FileLock(path)

    def acquire(self, seconds: float | None) -> bool:
        """Whether the lock came within `seconds`. None waits without limit."""
        with suppress(TimeoutError):
            self._lock.acquire(timeout=-1 if seconds is None else seconds)
        return self._lock.is_locked

    def release(self) -> None:
        self._lock.release()


class _MarkerLock:
    """A file that is created exclusively, names its holder, and is touched while it is held.

    The marker of a dead process on this machine is removed. Any other that stops being touched
    is only reported, because its holder may be suspended and could still write.
    """

    def __init__(self, path: Path) -> None:
        self.path, self._released = path, threading.Event()
        holder = {"host": socket.gethostname(), "pid": os.getpid(), "system": _system_id()}
        self._text = json.dumps(holder | {"token": secrets.token_hex(8)})

    def acquire(self, seconds: float | None) -> bool:
        """Whether the lock came within `seconds`. None waits while the holder shows life."""
        started = changed = time.monotonic()
        last = None
        while not _create(self.path, self._text):
            try:
                # Opening the file makes NFS fetch its times again.
                seen = self.path.read_text("ascii", "replace"), self.path.stat().st_mtime_ns
            except FileNotFoundError:
                seen = "", 0
            if self._remove_if_dead(seen[0]):
                continue
            now = time.monotonic()
            if seconds is not None and now - started > seconds:
                return False
            # Only this machine's clock is read, since another's may differ.
            if seen != last:
                last, changed = seen, now
            elif now - changed > _SILENT_SECONDS:
                raise UserError(
                    f"{self.path}: the holder of this lock, {_holder_name(seen[0])}, has given no "
                    f"sign of life for {_SILENT_SECONDS:.0f} s, and this file system has no flock "
                    "to tell whether it has ended. If it has, delete the file and run again."
                )
            time.sleep(min(1.0, max(_POLL_SECONDS, (now - started) / 10)))
        threading.Thread(target=self._beat, daemon=True).start()
        return True

    def release(self) -> None:
        self._released.set()
        self._remove_if_it_holds(self._text)

    def _beat(self) -> None:
        while not self._released.wait(_HEARTBEAT_SECONDS):
            with suppress(OSError):
                os.utime(self.path)

    def _remove_if_dead(self, text: str) -> bool:
        try:
            holder = json.loads(text)
            if holder["system"] == _system_id():
                os.kill(holder["pid"], 0)
        except ProcessLookupError:
            # Of two waiters only one may remove it, or the second would remove the first's marker.
            guard = self.path.with_name(f"{self.path.name}.{holder['pid']:d}")
            if _create(guard, ""):
                try:
                    self._remove_if_it_holds(text)
                    return True
                finally:
                    guard.unlink()
        except (PermissionError, ValueError, KeyError, TypeError, OverflowError):
            pass  # another user's process, or a marker that is not written yet
        return False

    def _remove_if_it_holds(self, text: str) -> None:
        with suppress(FileNotFoundError):
            if self.path.read_text("ascii", "replace") == text:
                self.path.unlink()


def _create(path: Path, text: str) -> bool:
    """Create the file unless it exists, and say whether this call did."""
    try:
        with path.open("x", encoding="ascii") as file:
            file.write(text)
    except FileExistsError:
        return False
    return True


def _holder_name(text: str) -> str:
    try:
        return "process {pid} on {host}".format_map(json.loads(text))
    except (ValueError, KeyError, TypeError):
        return "an unknown process"


@cache
def _system_id() -> str:
    """Name the space in which process ids are valid: this machine, boot and container."""
    parts = [socket.gethostname()]
    with suppress(OSError):
        parts.append(Path("/proc/sys/kernel/random/boot_id").read_text().strip())
        parts.append(str(Path("/proc/self/ns/pid").readlink()))
    return " ".join(parts)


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
        closed = (path.exists() and not os.access(path, os.W_OK) for path in locks.files(name))
        if not any(closed) and not locks.is_held(name):
            _drop(locks, name)


def _drop(locks: Locks, name: str) -> None:
    for path in (locks.folder / f"{name}.json", *locks.files(name)):
        path.unlink(missing_ok=True)
