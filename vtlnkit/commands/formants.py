"""Audio files' formant tracks, written as tables."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import numpy as np

from vtlnkit.commands.audio_files import by_speaker, check_outputs
from vtlnkit.corpus.audio import probe_audio, read_audio_file
from vtlnkit.corpus.messages import some_of
from vtlnkit.executors import Executor
from vtlnkit.frontend.formants.settings import FormantSettings
from vtlnkit.frontend.formants.tracker import FormantTrack, track_formants
from vtlnkit.report.delimited import delimited
from vtlnkit.report.text import seconds_text
from vtlnkit.store.ownership import write_keeping_old

# The lowest common rate whose band holds any ceiling.
_HIGHEST_RATE = 22050
_USUAL_CEILING = 5000  # Praat's for men, in Hz


def write_formant_tables(
    paths: Iterable[Path],
    out: Path,
    speakers: str,
    settings: FormantSettings,
    executor: Executor,
    warn: Callable[[str], None],
) -> Iterator[tuple[Path, float]]:
    """Write `out`/<stem>.csv for each audio file, and yield its path and its ceiling in Hz."""
    groups = by_speaker(paths, speakers, warn)
    check_outputs((path for group in groups for path in group), out)

    rates = {path: probe_audio(path).sample_rate for group in groups for path in group}
    needed = 2 * (settings.ceiling or _USUAL_CEILING)
    if narrow := [path.name for path, rate in rates.items() if rate < needed]:
        warn(
            f"Some audio is at {min(rates.values()):g} Hz, so the band ends below the formant "
            f"ceiling, and F3 is less sure, above all a child's: {some_of(narrow, most=3)}. "
            f"Use recordings at {needed:g} Hz or more if you have them."
        )

    def track(group: list[Path]) -> list[FormantTrack]:
        # Upsampling would add an empty band, and the predictor would spend its poles on the edge.
        rate = min(_HIGHEST_RATE, *(rates[path] for path in group))
        waveforms = [read_audio_file(path, rate) for path in group]
        return track_formants(waveforms, rate, settings)

    for group, tracks in zip(groups, executor.map(track, groups), strict=True):
        for path, found in zip(group, tracks, strict=True):
            if np.isnan(found.frequencies).all():
                warn(f"{path}: no voiced speech, so its table has no formants.")
            table = out / f"{path.stem}.csv"
            write_keeping_old(table, _as_csv(found), warn)
            yield table, found.ceiling


def _as_csv(track: FormantTrack) -> bytes:
    # Times go as text, because six digits would lose the milliseconds of a long recording.
    times = map(seconds_text, track.times)
    rows = zip(times, *track.frequencies.round(1).T.tolist(), strict=True)
    return delimited(("time", "f1", "f2", "f3"), rows).encode()
