"""A recording with its words and phones, whichever aligner or person marked them."""

from bisect import bisect_right
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from vtlnkit.commands.aligned_folder import AlignedSpeech, Labelled, Phone
from vtlnkit.commands.measure.vowel_labels import is_pause
from vtlnkit.corpus.textgrid import Interval
from vtlnkit.language.alphabets import Alphabet


@dataclass(frozen=True)
class AlignedRecording:
    name: str
    """The audio file's path below the folder of recordings."""
    textgrid: Path
    speeches: Sequence[AlignedSpeech]
    """There is at least one. Times are in seconds from the audio's first sample."""
    alphabet: Alphabet
    more_vowels: Collection[str] = ()
    """The labels that a person has given to vowels here, whatever they look like."""
    turns: Sequence[Labelled] = ()
    """The turns of the transcript, aligned or not, labelled with their speakers."""
    textgrid_end: float | None = None
    """Where the TextGrid's time domain ends. None if `align` made it from this audio."""
    offset: float = 0.0
    """The time that the TextGrid gives to the audio's first sample."""

    @property
    def labels(self) -> set[str]:
        return {phone.label for speech in self.speeches for phone in speech.phones}


def spoken(intervals: Iterable[Interval], offset: float = 0.0) -> list[Labelled]:
    """Return a tier's intervals in order, without pauses and `offset` seconds earlier."""
    return sorted(
        (interval.start - offset, interval.end - offset, interval.text.strip())
        for interval in intervals
        if not is_pause(interval.text.strip()) and interval.end > interval.start
    )


def phones_in_words(phones: Iterable[Labelled], words: Sequence[Labelled]) -> list[Phone]:
    """Give each phone the word in which its middle lies."""
    found = []
    for start, end, label in phones:
        index = index_at(words, (start + end) / 2)
        found.append(Phone("" if index is None else words[index][2], label, start, end, None))
    return found


def index_at(tier: Sequence[Labelled], time: float) -> int | None:
    """Return which of the ordered intervals holds a time, or None if it falls between them."""
    index = bisect_right(tier, time, key=lambda interval: interval[0]) - 1
    return index if index >= 0 and time <= tier[index][1] else None
