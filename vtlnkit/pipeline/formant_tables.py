"""Audio files' formant tracks, written as tables."""

import hashlib
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import numpy as np

from vtlnkit.corpus.audio import probe_audio, read_audio
from vtlnkit.corpus.utterance import Utterance
from vtlnkit.errors import Problems, UserError
from vtlnkit.frontend.formants.settings import FormantSettings
from vtlnkit.frontend.formants.tracker import FormantTrack, track_formants
from vtlnkit.pipeline.executors import Executor
from vtlnkit.pipeline.files.atomic import replacing
from vtlnkit.pipeline.transcribe import by_speaker
from vtlnkit.report.delimited import delimited

# The lowest common rate whose band holds any ceiling.
_HIGHEST_RATE = 22050


def write_formant_tables(
    paths: Iterable[Path],
    out: Path,
    speakers: str,
    settings: FormantSettings,
    executor: Executor,
    warn: Callable[[str], None],
) -> Iterator[tuple[Path, float]]:
    """Write `out`/<stem>.csv for each audio file, and yield its path and its ceiling in Hz."""
    if out.exists() and not out.is_dir():
        raise UserError(f"{out}: this is a file. Give --out a folder.")
    groups = by_speaker(paths, speakers)
    _refuse_clashes(path for group in groups for path in group)

    def track(group: list[Path]) -> list[FormantTrack]:
        # Upsampling would add an empty band, and the predictor would spend its poles on the edge.
        rate = min(_HIGHEST_RATE, *(probe_audio(path).sample_rate for path in group))
        waveforms = [read_audio(Utterance(path.stem, "", path), rate) for path in group]
        return track_formants(waveforms, rate, settings)

    for group, tracks in zip(groups, executor.map(track, groups), strict=True):
        for path, found in zip(group, tracks, strict=True):
            if np.isnan(found.frequencies).all():
                warn(f"{path}: no voiced speech, so its table has no formants.")
            table = out / f"{path.stem}.csv"
            _write_keeping_old(table, _as_csv(found), warn)
            yield table, found.ceiling


def _refuse_clashes(paths: Iterable[Path]) -> None:
    problems = Problems()
    owners: dict[str, Path] = {}
    for path in paths:
        # Some file systems take names that differ only in case or in composition for one.
        owner = owners.setdefault(unicodedata.normalize("NFC", path.stem).casefold(), path)
        if owner != path:
            problems.add(
                f"{owner} and {path} would both be written to {path.stem}.csv. "
                "Rename one, or track them into different --out folders."
            )
    problems.raise_if_any()


def _as_csv(track: FormantTrack) -> bytes:
    # Times go as text, because six digits would lose the milliseconds of a long recording.
    times = (f"{time:.6f}".rstrip("0").rstrip(".") for time in track.times)
    rows = zip(times, *track.frequencies.round(1).T.tolist(), strict=True)
    return delimited(("time", "f1", "f2", "f3"), rows).encode()


def _write_keeping_old(table: Path, data: bytes, warn: Callable[[str], None]) -> None:
    """A different table may be a corrected one, or another recording's, so it is never lost."""
    if table.exists():
        old = table.read_bytes()
        if old == data:
            return
        kept = table.with_name(f"{table.name}.{hashlib.sha256(old).hexdigest()[:8]}.old")
        table.replace(kept)
        warn(f"{table}: a different table was here. It is kept as {kept.name}.")
    with replacing(table) as file:
        file.write(data)
