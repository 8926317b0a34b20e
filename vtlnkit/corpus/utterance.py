"""What every corpus reader returns."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from vtlnkit.errors import UserError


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
    raw_rate: int | None = None
    """The sample rate in Hz of a file that has no header."""
    turns: tuple["Utterance", ...] = ()
    """Set if this is a conversation whose turns have no times of their own. Each turn then has its
    speaker, its share of `words`, and the start and end of the whole. `align` finds their times."""


@dataclass(frozen=True)
class Command:
    """A shell command that writes a recording to its standard output."""

    text: str
    place: str
    """The file and line that give it."""


@dataclass(frozen=True)
class Corpus:
    """Utterances, and what the user should hear about how they were read."""

    utterances: tuple[Utterance, ...]
    warnings: tuple[str, ...] = ()
    problems: tuple[str, ...] = ()
    """Lines that a reader could not use. `load_corpus` raises them."""
    commands: Mapping[str, Command] = field(default_factory=dict)
    """The command that makes each utterance's audio, by id, until `load_corpus` gives it a file."""
    rejected: Mapping[str, str] = field(default_factory=dict)
    """Why each unusable utterance was rejected, by id. `problems` or `warnings` summarise this."""


def joined(parts: Iterable[Corpus]) -> Corpus:
    whole = Corpus(())
    for part in parts:
        whole = Corpus(
            whole.utterances + part.utterances,
            whole.warnings + part.warnings,
            whole.problems + part.problems,
            {**whole.commands, **part.commands},
            {**whole.rejected, **part.rejected},
        )
    return whole


class FaultyCorpus(UserError):
    """Carries what could be read, so that its audio and words can be checked in the same go."""

    def __init__(self, *problems: str, readable: Corpus) -> None:
        super().__init__(*dict.fromkeys(problems))
        self.readable = readable
