"""The table of `measure`, with a row for each vowel."""

from collections.abc import Sequence
from dataclasses import dataclass

from vtlnkit.commands.measure.context import Vowel
from vtlnkit.commands.measure.tokens import VowelToken
from vtlnkit.frontend.formants.vowels import FRACTIONS
from vtlnkit.report.delimited import delimited
from vtlnkit.report.text import seconds_text

_TRAJECTORY = [f"f{n}_at_{round(100 * fraction)}" for fraction in FRACTIONS for n in (1, 2, 3)]
_COLUMNS = (
    *("id", "speaker", "word", "vowel", "start", "end", "f1", "f2", "f3"),
    *("time", "f0", "duration", "stress", "before", "after", "group"),
    *("ceiling", "remeasured", "distance", "score", "doubtful"),
    *_TRAJECTORY,
    *("overlap", "excluded", "phone", "previous_phone", "next_phone"),
    *("previous_word", "next_word", "file"),
)


@dataclass(frozen=True)
class VowelRow:
    vowel: Vowel
    name: str
    """The vowel's label, or its class if it was recoded."""
    token: VowelToken | None
    """None if the vowel could not be measured."""
    is_doubtful: bool
    reasons: Sequence[str]
    """Why it is left out of the analysis. Empty if it is kept."""


def vowel_table(rows: Sequence[VowelRow]) -> bytes:
    """The corpus's own columns come last. One named like ours gets `corpus_` before it."""
    labels = dict.fromkeys(name for row in rows for name in row.vowel.speech.utterance.labels)
    header = list(_COLUMNS)
    for name in labels:
        while name in header:
            name = f"corpus_{name}"
        header.append(name)
    cells = (
        [*map(_cells(row).get, _COLUMNS), *map(row.vowel.speech.utterance.labels.get, labels)]
        for row in rows
    )
    return delimited(header, cells).encode(errors="backslashreplace")


def _cells(row: VowelRow) -> dict[str, str | float | None]:
    vowel, token = row.vowel, row.token
    phone, utterance, offset = vowel.phone, vowel.speech.utterance, vowel.recording.offset
    cells: dict[str, str | float | None] = {
        "id": utterance.id,
        "speaker": utterance.speaker,
        "group": utterance.group,
        "file": vowel.recording.name,
        "word": phone.word,
        "vowel": row.name,
        "phone": phone.label,
        "stress": vowel.label.stress,
        "start": seconds_text(phone.start + offset),
        "end": seconds_text(phone.end + offset),
        "duration": seconds_text(phone.end - phone.start),
        "before": vowel.before.in_word,
        "after": vowel.after.in_word,
        "previous_phone": vowel.before.label,
        "next_phone": vowel.after.label,
        "previous_word": vowel.before.word,
        "next_word": vowel.after.word,
        "score": phone.score,
        "doubtful": int(row.is_doubtful),
        "overlap": int(vowel.overlaps),
        "excluded": "; ".join(row.reasons),
    }
    if token:
        measured = token.measured
        cells |= zip(("f1", "f2", "f3"), measured.formants.round(1).tolist(), strict=True)
        cells |= zip(_TRAJECTORY, measured.at(FRACTIONS).round(1).ravel().tolist(), strict=True)
        cells |= {
            "time": seconds_text(round(token.time + offset, 4)),
            "f0": round(token.pitch, 1),
            "ceiling": measured.ceiling,
            "remeasured": int(measured.is_remeasured),
            "distance": round(measured.distance, 2),
        }
    return cells
