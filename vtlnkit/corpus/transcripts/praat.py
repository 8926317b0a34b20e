"""A TextGrid as a transcript, checked against the length of its recording."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from vtlnkit.corpus.textgrid import Interval, Tier, read_tiers
from vtlnkit.corpus.transcripts.tiers import SpeakerTier, transcript_of_tiers
from vtlnkit.corpus.transcripts.transcript import Transcript
from vtlnkit.errors import UserError
from vtlnkit.unused import say_unused

# A compressed copy of a recording is longer by the padding of its codec.
_SAME_LENGTH_SECONDS = 0.15
_MOST_OVERSHOOT_SECONDS = 0.5


def read_textgrid(path: Path, audio_seconds: float | None, wanted: Sequence[str]) -> Transcript:
    """`audio_seconds` is None if the audio cannot be read. `wanted` names the tiers of speech."""
    tiers = read_tiers(path, unlabelled=True)
    if tiers and audio_seconds is not None:
        tiers = _in_time_of_audio(path, tiers, audio_seconds)
    return transcript_of_tiers([SpeakerTier.by_name(tier) for tier in tiers], wanted)


def preserved_start(start: float, end: float, seconds: float) -> float:
    """The time that a TextGrid from `start` to `end` gives to the start of audio of `seconds`.

    Praat's "preserve times" gives an excerpt the times that it had in the whole. Its TextGrid keeps
    them, but its sound file cannot. Such a grid starts after zero, and is as long as the audio.
    """
    is_excerpt = abs(end - start - seconds) < min(abs(end - seconds), _SAME_LENGTH_SECONDS)
    return start if is_excerpt else 0.0


def _in_time_of_audio(path: Path, tiers: list[Tier], seconds: float) -> list[Tier]:
    """The tiers of the TextGrid at `path`, with times that count from the recording's start."""
    start, end = min(tier.start for tier in tiers), max(tier.end or 0.0 for tier in tiers)
    domain = f"it runs from {start:g} to {end:g} s, but its recording lasts {seconds:g} s"
    if preserved_start(start, end, seconds):
        say_unused(
            path,
            f'{domain}, as after "preserve times" in Praat. So {start:g} s is taken off its times',
            "Add that to the results to get the times in the whole recording.",
        )
        return [_shifted(tier, -start) for tier in tiers]
    if end > seconds + _MOST_OVERSHOOT_SECONDS:
        if start > 0:
            raise UserError(
                f"{path}: {domain}, so its times cannot be placed. If it is an excerpt, extract "
                'the sound and the TextGrid again without "preserve times".'
            )
        say_unused(
            path,
            f"{domain}, so the rest of it has no sound",
            "Check that the two belong together, and that the recording was not cut at its start.",
        )
    return tiers


def _shifted(tier: Tier, seconds: float) -> Tier:
    def moved(time: float) -> float:
        # A time before zero was read as zero, and is most likely the start of the tier.
        return max(round(time + seconds, 9), 0.0) if time else 0.0

    intervals = tuple(Interval(moved(i.start), moved(i.end), i.text) for i in tier.intervals)
    return replace(tier, intervals=intervals, start=0.0, end=tier.end and moved(tier.end))
