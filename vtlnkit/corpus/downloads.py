"""Large files over HTTP, with resuming and checksums, and the unpacking of their archives."""

import gzip
import hashlib
import http.client
import shutil
import tarfile
import time
import urllib.error
import urllib.request
import zlib
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from vtlnkit.corpus.limits import MOST_ARCHIVE_FILES, MOST_UNPACKED_BYTES
from vtlnkit.errors import UserError
from vtlnkit.progress import Progress

_MEGABYTE = 1_000_000
_TIMEOUT_SECONDS = 60
_FRUITLESS_TRIES = 3
_PAUSE_SECONDS = 1.0


@dataclass(frozen=True)
class RemoteFile:
    path: str
    """Below the address of the server."""
    checksum: str
    """`md5:` or `sha256:`, and the digest in hexadecimal."""
    most_bytes: int
    """A little over its size. A server that sends more is cut off."""

    @property
    def name(self) -> str:
        return PurePosixPath(self.path).name


def download(remote: RemoteFile, server: str, folder: Path, progress: Progress) -> Path:
    """The checked file in `folder`. What an earlier call left there is not fetched again."""
    url, target = f"{server}/{remote.path}", folder / remote.name
    if target.exists() and _checksum(target, remote) == remote.checksum:
        return target
    partial, started = folder / f"{remote.name}.part", time.perf_counter()
    partial.touch()
    fruitless = 0
    while True:
        had = partial.stat().st_size
        try:
            _continue(url, partial, remote, progress, started)
            break
        except _Interrupted as error:
            fruitless = 0 if partial.stat().st_size > had else fruitless + 1
            if fruitless >= _FRUITLESS_TRIES:
                raise UserError(
                    f"{url}: the download failed ({error}). Check the network, or name a mirror "
                    "with --source. The same command goes on where it stopped."
                ) from None
            time.sleep(_PAUSE_SECONDS * fruitless)
    if (found := _checksum(partial, remote)) != remote.checksum:
        partial.unlink()
        raise UserError(
            f"{url}: has the checksum {found}, not {remote.checksum}, and was discarded. "
            "Try again, or name a mirror with --source."
        )
    return partial.replace(target)


class _Interrupted(Exception):
    """A fault of the network or the server, which another try may get past."""


def _continue(
    url: str, partial: Path, remote: RemoteFile, progress: Progress, started: float
) -> None:
    """Add the rest of the file to `partial`."""
    size = partial.stat().st_size
    try:
        request = urllib.request.Request(url, headers={"Range": f"bytes={size}-"} if size else {})
        response = urllib.request.urlopen(request, timeout=_TIMEOUT_SECONDS)
    except urllib.error.HTTPError as error:
        error.close()
        if error.code == http.HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE:
            return
        if error.code >= http.HTTPStatus.INTERNAL_SERVER_ERROR:
            raise _Interrupted(error) from None
        raise UserError(
            f"{url}: the server answers {error}. Name a mirror with --source."
        ) from None
    except (ValueError, http.client.InvalidURL):
        raise UserError(f"{url}: is not an address. Give --source a URL or a folder.") from None
    except (OSError, http.client.HTTPException) as error:
        raise _Interrupted(getattr(error, "reason", error)) from None
    # A server that cannot resume sends the whole file.
    size *= response.status == http.HTTPStatus.PARTIAL_CONTENT
    stated = response.headers.get("Content-Length", "")
    total = size + int(stated) if stated.isdecimal() else 0
    title = f"downloading {remote.name}"
    with response, partial.open("ab" if size else "wb") as file:
        progress.begin(title, max(total - size, 0) // _MEGABYTE)
        try:
            while max(size, total) <= remote.most_bytes:
                try:
                    piece = response.read(_MEGABYTE)
                except (OSError, http.client.HTTPException) as error:
                    raise _Interrupted(error) from None
                if not piece:
                    break
                size += file.write(piece)
                progress.advance()
        finally:
            progress.end(title, time.perf_counter() - started)
    if max(size, total) > remote.most_bytes:
        partial.unlink()
        raise UserError(
            f"{url}: is larger than the {remote.most_bytes / _MEGABYTE:g} MB that this file can "
            "have, and was discarded. Name a mirror with --source."
        )
    if size < total:
        raise _Interrupted(f"the connection closed after {size:,} of {total:,} bytes")


def _checksum(path: Path, remote: RemoteFile) -> str:
    algorithm = remote.checksum.partition(":")[0]
    with path.open("rb") as file:
        digest = hashlib.file_digest(file, lambda: hashlib.new(algorithm, usedforsecurity=False))
    return f"{algorithm}:{digest.hexdigest()}"


def unpack(archive: Path, folder: Path) -> None:
    """Write the plain files of a .tar.gz below the empty `folder`.

    No link, device, owner or permission is restored, so nothing can reach outside the folder.
    """
    size = 0
    try:
        with tarfile.open(archive, "r|gz") as members:
            for count, member in enumerate(members, start=1):
                size += member.size
                if size > MOST_UNPACKED_BYTES or count > MOST_ARCHIVE_FILES:
                    raise _refused(
                        archive,
                        f"it holds over {MOST_UNPACKED_BYTES // _MEGABYTE} MB or "
                        f"{MOST_ARCHIVE_FILES:,} files",
                    )
                name = PurePosixPath(member.name)
                if name.is_absolute() or ".." in name.parts or set(member.name) & {"\\", ":"}:
                    raise _refused(archive, f"{member.name!r} would lie outside its folder")
                if member.isfile() and (content := members.extractfile(member)):
                    (folder / name).parent.mkdir(parents=True, exist_ok=True)
                    with (folder / name).open("wb") as file:
                        shutil.copyfileobj(content, file)
                elif not member.isdir():
                    raise _refused(archive, f"{member.name!r} is a link or a device")
    except (tarfile.TarError, EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise _refused(archive, str(error)) from None


def _refused(archive: Path, cause: str) -> UserError:
    return UserError(
        f"{archive}: cannot be unpacked ({cause}). Remove it, and try another --source."
    )
