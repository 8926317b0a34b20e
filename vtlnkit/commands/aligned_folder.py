"""The files that `align` writes and `measure` reads."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from pydantic import BaseModel, ValidationError

from vtlnkit.corpus.table import parse_number, read_table
from vtlnkit.corpus.utterance import Utterance
from vtlnkit.errors import UserError
from vtlnkit.report.delimited import delimited
from vtlnkit.report.text import seconds_text
from vtlnkit.store.atomic import read_json
from vtlnkit.store.versions import FORMAT, require_format

PHONES, FAILED, DOUBTFUL = "phones.tsv", "failed.tsv", "doubtful.tsv"
UNKNOWN_WORDS, SPEAKERS = "unknown_words.txt", "speakers.tsv"
INDEX, PAGE = "recordings.json", "alignment.html"

_PHONE_COLUMNS = ("id", "speaker", "word", "phone", "start", "end", "score")

Labelled = tuple[float, float, str]
"""A start and an end in seconds, and a label."""


class Phone(NamedTuple):
    word: str
    label: str
    start: float
    """`start` and `end` are in seconds from the start of the recording."""
    end: float
    score: float | None
    """None for a phone that the user has corrected."""


class IndexedUtterance(BaseModel):
    id: str
    speaker: str
    group: str | None
    channel: int | None
    start: float
    end: float
    word_tier: str
    phone_tier: str
    labels: dict[str, str] = {}
    """What the corpus knows besides, such as a manifest's `age` or `style`."""


class Recording(BaseModel):
    audio: Path
    """Below the index's `audio_folder`."""
    raw_rate: int | None
    textgrid: Path
    """Below the aligned folder."""
    digest: str
    """The checksum of the TextGrid as it was written. It differs once the user has edited it."""
    utterances: list[IndexedUtterance]
    turns: list[tuple[str, float, float]] = []
    """The speaker, start and end of each utterance that the transcript timed, aligned or not."""


class Index(BaseModel):
    """Where the audio and the TextGrid of each aligned utterance are."""

    audio_folder: Path
    recordings: list[Recording]

    def as_bytes(self) -> bytes:
        fields = {"format": FORMAT, **self.model_dump()}
        return (json.dumps(fields, indent=1, default=Path.as_posix) + "\n").encode()


@dataclass(frozen=True)
class AlignedSpeech:
    """An utterance and its phones, in order."""

    utterance: Utterance
    phones: Sequence[Phone]
    words: Sequence[Labelled]
    doubtful: Sequence[Labelled] = ()
    """Stretches, with the cause of the doubt."""


def tsv(header: Sequence[str], rows: Iterable[Sequence[str | float | None]]) -> bytes:
    return delimited(header, rows, separator="\t").encode(errors="backslashreplace")


def phones_table(aligned: Iterable[AlignedSpeech]) -> bytes:
    rows = (
        (
            speech.utterance.id,
            speech.utterance.speaker,
            word,
            label,
            *map(seconds_text, times),
            score,
        )
        for speech in aligned
        for word, label, *times, score in speech.phones
    )
    return tsv(_PHONE_COLUMNS, rows)


def read_index(folder: Path) -> Index:
    path = folder / INDEX
    if not path.is_file():
        raise UserError(f"{folder}: has no {INDEX}. Give the --out folder of `vtlnkit align`.")
    try:
        return Index.model_validate(require_format(read_json(path), path))
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError) as error:
        cause = error.errors()[0]["msg"] if isinstance(error, ValidationError) else error
        raise UserError(f"{path}: is damaged ({cause}). Run `vtlnkit align` again.") from None


def read_phones(folder: Path) -> dict[str, list[Phone]]:
    """Read the folder's table of phones. Returns each utterance's phones in order of time."""
    phones = defaultdict(list)
    for place, cells, span in _timed_rows(folder / PHONES, ("id", "word", "phone")):
        if span[0] == span[1]:
            raise UserError(f"{place}: the phone has no length. Correct or remove the row.")
        if (score := parse_number(cells.get("score", ""))) is None and cells.get("score"):
            raise UserError(f"{place}: the score is not a number. Correct it, or leave it empty.")
        phones[cells["id"]].append(Phone(cells["word"], cells["phone"], *span, score))
    return {name: sorted(found, key=lambda phone: phone.start) for name, found in phones.items()}


def read_doubtful(folder: Path) -> dict[str, list[Labelled]]:
    """The doubtful stretches, by utterance."""
    stretches = defaultdict(list)
    if (folder / DOUBTFUL).exists():
        for _, cells, span in _timed_rows(folder / DOUBTFUL, ("id",)):
            stretches[cells["id"]].append((*span, cells.get("cause", "")))
    return stretches


def _timed_rows(
    path: Path, columns: Sequence[str]
) -> Iterator[tuple[str, Mapping[str, str], tuple[float, float]]]:
    """Each row's place, its cells as they were before `delimited` guarded them, and its times."""
    required = (*columns, "start", "end")
    for row in read_table(path, known=dict.fromkeys(required, ()), required=required).rows:
        place = f"{path}, line {row.line}"
        start, end = parse_number(row.cells["start"]), parse_number(row.cells["end"])
        if start is None or end is None or not 0 <= start <= end:
            raise UserError(f"{place}: start and end must be seconds, in order. Correct them.")
        yield place, {name: _unguarded(text) for name, text in row.cells.items()}, (start, end)


def _unguarded(text: str) -> str:
    return text[1:] if text.startswith(("'=", "'+", "'-", "'@")) else text
