"""What is known of each audio file, so that a second run need not open it again."""

import hashlib
import os
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from vtlnkit.corpus.audio import AudioInfo, probe_audio
from vtlnkit.errors import Problems, UserError
from vtlnkit.store.atomic import read_json, remove_abandoned, write_json
from vtlnkit.store.ownership import begins_like, set_aside
from vtlnkit.store.versions import FORMAT

_OPENING = f'{{"format": {FORMAT}, "files": {{'.encode()
_ENTRY = [str, str, int, int, int]


@dataclass(frozen=True)
class AudioFile:
    info: AudioInfo
    digest: str
    """Of the content, so that moved or copied audio keeps its stages."""


class AudioIndex:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._known: dict[str, list[Any]] = {}
        self._changed = False
        self._first_digests: dict[Path, str] = {}
        with suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
            stored = read_json(path)
            entries = stored["files"].items() if stored["format"] == FORMAT else ()
            self._known = {name: e for name, e in entries if list(map(type, e)) == _ENTRY}

    def examine(self, paths: Iterable[Path]) -> dict[Path, AudioFile]:
        """Raises one error for all the files that are missing or damaged."""
        problems, found = Problems(), {}
        for path in dict.fromkeys(paths):
            stamp, entry = _stamp(path), self._known.get(str(path))
            if not entry or entry[0] != stamp:
                entry = None
                with problems.collect():
                    entry = self._known[str(path)] = [stamp, *_measure(path)]
                    self._changed = True
            if entry:
                found[path] = AudioFile(AudioInfo(*entry[2:]), entry[1])
                self._first_digests.setdefault(path, entry[1])
        problems.raise_if_any()
        return found

    def require_unchanged(self) -> None:
        """What is made of audio that changed since it was examined would get the old one's name."""
        before = self._first_digests
        now = self.examine(before)
        if changed := [path for path, digest in before.items() if now[path].digest != digest]:
            raise UserError(
                *(f"{path}: changed during the run. Run the command again." for path in changed)
            )

    def save(self) -> None:
        remove_abandoned(self._path.parent)
        if self._changed:
            if os.path.lexists(self._path) and not begins_like(self._path, _OPENING):
                set_aside(self._path)
            write_json(self._path, {"format": FORMAT, "files": self._known})


def _stamp(path: Path) -> str:
    """Changes whenever the file does, even if its size and modification time are put back."""
    try:
        status = path.stat()
    except OSError:
        return "missing"
    return f"{status.st_size}:{status.st_mtime_ns}:{status.st_ctime_ns}:{status.st_ino}"


def _measure(path: Path) -> tuple[str, int, int, int]:
    info = probe_audio(path)
    with path.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()[:24]
    return digest, info.sample_rate, info.frames, info.channels
