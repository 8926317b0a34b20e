"""What every corpus reader returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path


@dataclass(frozen=True)
class Utterance:
    """A stretch of one audio file, spoken by one speaker."""

    id: str
    speaker: str
    path: Path
    words: tuple[str, ...] | None = None
    """None when there is no transcript; empty when nothing is said."""
    group: str | None = None
    """Such as man, woman, boy or girl. Used to select and to report, never to recognise."""
    start: float = 0.0
    """Seconds into the file."""
    end: float | None = None
    """Seconds into the file; None is its end."""
    channel: int | None = None
    """Counted from 0; None averages the channels."""
    labels: Mapping[str, str] = field(default_factory=dict)
    """Whatever else the corpus knows (age, take, true_alpha), for `where` and for reports."""


@dataclass(frozen=True)
class Corpus:
    """Utterances, and what the user should hear about how they were read."""

    utterances: tuple[Utterance, ...]
    warnings: tuple[str, ...] = ()
