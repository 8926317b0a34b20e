"""Files that appear whole or not at all."""

import errno
import json
import os
import re
import secrets
import socket
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

_TEMPORARY = re.compile(r"\.vtlnkit-(?P<host>[0-9a-f]{8})-(?P<process>\d{1,9})-[0-9a-f]{8}\.tmp")
_HOST = f"{zlib.crc32(os.fsencode(socket.gethostname())):08x}"
_ABANDONED_SECONDS = 3600


@contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """A file to write, which takes the place of `path` once the block has ended well."""
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".vtlnkit-{_HOST}-{os.getpid()}-{secrets.token_hex(4)}.tmp")
    try:
        with temporary.open("xb") as file:
            try:
                yield file
            except OSError as error:
                if error.errno is None:
                    # NumPy reports a short write without its cause. Another write brings that out.
                    os.lseek(file.fileno(), 0, os.SEEK_END)
                    os.write(file.fileno(), bytes(1 << 16))
                raise
        temporary.replace(path)
    except OSError as error:
        if error.errno and error.filename in (None, str(temporary)):
            error.filename = str(path)
        raise
    finally:
        temporary.unlink(missing_ok=True)


def is_temporary(path: Path) -> bool:
    return bool(_TEMPORARY.fullmatch(path.name))


def remove_abandoned(folder: Path) -> None:
    """Remove the temporary files of killed processes. Another machine's go by their age."""
    for path in folder.glob(".vtlnkit-*.tmp"):
        if writer := _TEMPORARY.fullmatch(path.name):
            with suppress(OSError):
                is_dead = writer["host"] == _HOST and _is_gone(int(writer["process"]))
                if is_dead or time.time() - path.stat().st_mtime > _ABANDONED_SECONDS:
                    path.unlink()


def _is_gone(process: int) -> bool:
    try:
        # On Windows, any signal would end the process.
        if os.name == "posix":
            os.kill(process, 0)
    except ProcessLookupError:
        return True
    return False


def remove_empty_folders(folder: Path, *, up_to: Path) -> None:
    """Remove `folder` and then its parents while they are empty, stopping below `up_to`."""
    with suppress(OSError):
        while folder != up_to:
            folder.rmdir()
            folder = folder.parent


def sync(path: Path) -> None:
    """Wait until the file would survive a loss of power."""
    with path.open("rb+") as file:
        try:
            os.fsync(file.fileno())
        except OSError as error:
            # A network file system may report a full disk only now. A few cannot sync at all.
            if error.errno not in (errno.EINVAL, errno.ENOTSUP):
                error.filename = str(path)
                raise


def write_bytes(path: Path, data: bytes) -> None:
    with replacing(path) as file:
        file.write(data)


def write_text(path: Path, text: str) -> None:
    write_bytes(path, text.encode(errors="backslashreplace"))


def write_json(path: Path, data: Any, *, indent: int | None = None) -> None:
    write_text(path, json.dumps(data, indent=indent, ensure_ascii=False, allow_nan=False) + "\n")


def read_json(path: Path) -> Any:
    return json.loads(path.read_bytes())
