"""What is known of each audio file, so that a second run need not open it again."""

import hashlib
import os
import time
from collections.abc import Collection, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import astuple, dataclass
from pathlib import Path
from typing import Any

from vtlnkit.corpus.audio import MOST_FILES_AT_ONCE, AudioInfo, frame_span, probe_audio
from vtlnkit.corpus.messages import missing_audio, one_for_each_cause
from vtlnkit.corpus.plausibility import audio_warnings, corpus_warnings
from vtlnkit.corpus.utterance import Utterance
from vtlnkit.errors import Problems, UserError
from vtlnkit.experiment.audio_cache import is_cached_audio
from vtlnkit.progress import Progress
from vtlnkit.store.atomic import read_json, remove_abandoned, write_json
from vtlnkit.store.ownership import begins_like, set_aside
from vtlnkit.store.versions import FORMAT

_OPENING = f'{{"format": {FORMAT}, "files": {{'.encode()
# The stamp, the digest, and the fields of `AudioInfo`.
_ENTRY = [str, str, int, int, int, int, int]
_MISSING = "missing"
_SECONDS_BETWEEN_SAVES = 10.0
# A check of fewer files is soon done again, and is no reason to leave a folder behind.
_FILES_WORTH_SAVING = 500


@dataclass(frozen=True)
class AudioFile:
    info: AudioInfo
    digest: str
    """The checksum of the file's content, so that moved or copied audio keeps its stages."""


@dataclass(frozen=True)
class CheckedAudio:
    """Leaves out the files and the utterances that cannot be read."""

    files: Mapping[Path, AudioFile]
    spans: Mapping[str, tuple[int, int]]
    """Maps an utterance's id to its first frame in the file and the frame after its last."""
    warnings: tuple[str, ...]
    """About files that are cut short, and whatever else is implausible."""


class AudioIndex:
    """A long check tells of its progress and is saved as it goes, even if no run follows."""

    def __init__(self, path: Path, progress: Progress | None = None) -> None:
        self._path = path
        self._progress = progress or Progress()
        self._known: dict[str, list[Any]] = {}
        self._unsaved = 0
        self._first_digests: dict[Path, str] = {}
        self._raw_rates: dict[Path, int] = {}
        with suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
            stored = read_json(path)
            entries = stored["files"].items() if stored["format"] == FORMAT else ()
            self._known = {name: e for name, e in entries if list(map(type, e)) == _ENTRY}

    def check(
        self,
        utterances: Sequence[Utterance],
        problems: Problems,
        *,
        source: str,
        known_words: Collection[str] = (),
    ) -> CheckedAudio:
        """Check a corpus's audio and times. `problems` gets one message for each cause.

        `source` names the corpus in warnings, and `known_words` are its lexicon's.
        """
        self._raw_rates |= {u.path: u.raw_rate for u in utterances if u.raw_rate}
        files = self._readable((utterance.path for utterance in utterances), problems)
        outside, spans, seconds = Problems(), {}, {}
        for utterance in (u for u in utterances if u.path in files):
            with outside.collect():
                info = files[utterance.path].info
                first, stop = spans[utterance.id] = frame_span(utterance, info)
                seconds[utterance.id] = (stop - first) / info.sample_rate
        problems.found += one_for_each_cause(outside.found)
        digests = {path: file.digest for path, file in files.items()}
        warnings = audio_warnings({path: file.info for path, file in files.items()})
        warnings += corpus_warnings(
            utterances, seconds, source=source, digests=digests, known_words=known_words
        )
        return CheckedAudio(files, spans, tuple(warnings))

    def examine(self, paths: Iterable[Path]) -> dict[Path, AudioFile]:
        """Raises one error for all the files that are missing or damaged."""
        problems = Problems()
        found = self._readable(paths, problems)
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
        if self._unsaved:
            if os.path.lexists(self._path) and not begins_like(self._path, _OPENING):
                set_aside(self._path)
            write_json(self._path, {"format": FORMAT, "files": self._known})
            self._unsaved = 0

    def _readable(self, paths: Iterable[Path], problems: Problems) -> dict[Path, AudioFile]:
        stamps = {path: _stamp(path, self._raw_rates.get(path)) for path in dict.fromkeys(paths)}
        if missing := [path for path, stamp in stamps.items() if stamp == _MISSING]:
            problems.add(missing_audio(missing))
        stale = {
            path: stamp
            for path, stamp in stamps.items()
            if stamp != _MISSING and self._known.get(str(path), [None])[0] != stamp
        }
        if stale:
            problems.found += one_for_each_cause(self._measure_all(stale))
        found = {}
        for path, stamp in stamps.items():
            if (entry := self._known.get(str(path))) and entry[0] == stamp:
                found[path] = AudioFile(AudioInfo(*entry[2:]), entry[1])
                self._first_digests.setdefault(path, entry[1])
        return found

    def _measure_all(self, stamps: Mapping[Path, str]) -> list[str]:
        """Enter these files, several at once. Returns the problems of those that cannot be read."""
        problems, saved_at, has_saved = Problems(), time.monotonic(), False
        pool = ThreadPoolExecutor(min(os.cpu_count() or 1, MOST_FILES_AT_ONCE))
        try:
            pending = {p: pool.submit(_measure, p, self._raw_rates.get(p)) for p in stamps}
            for done, (path, measuring) in enumerate(pending.items(), start=1):
                with problems.collect():
                    self._known[str(path)] = [stamps[path], *measuring.result()]
                    self._unsaved += 1
                if time.monotonic() - saved_at > _SECONDS_BETWEEN_SAVES:
                    self._progress.note(f"Checked {done:,} of {len(stamps):,} audio files")
                    self._save_if_possible()
                    saved_at, has_saved = time.monotonic(), True
        finally:
            pool.shutdown(cancel_futures=True)
            if has_saved or self._unsaved >= _FILES_WORTH_SAVING:
                self._save_if_possible()
        return problems.found

    def _save_if_possible(self) -> None:
        # A folder that cannot be written to is reported when a run needs it.
        with suppress(OSError, UserError):
            self.save()


def _stamp(path: Path, raw_rate: int | None) -> str:
    """Changes whenever the file does, even if its size and modification time are put back."""
    try:
        status = path.stat()
    except FileNotFoundError:
        return _MISSING
    except OSError:
        return "unreadable"
    return f"{status.st_size}:{status.st_mtime_ns}:{status.st_ctime_ns}:{status.st_ino}:{raw_rate}"


def _measure(path: Path, raw_rate: int | None) -> tuple[Any, ...]:
    info = probe_audio(path, raw_rate)
    if info.stated_frames and is_cached_audio(path):
        raise UserError(f"{path}: truncated. Remove it, so that it is made again.")
    with path.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()[:24]
    # The same bytes at another rate are other audio.
    return (f"{digest}@{raw_rate}" if raw_rate else digest), *astuple(info)
