"""A formant table prepared for the vowel normalisers, and the tables of their results."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from vtlnkit.arrays import Bools, Ints
from vtlnkit.corpus.formant_table import (
    FORMANTS,
    Token,
    incomplete_speakers,
    is_vowdata,
    read_formant_table,
    split_repeats,
)
from vtlnkit.corpus.groups import groups_within
from vtlnkit.corpus.messages import some_of
from vtlnkit.corpus.plausibility import speaker_warnings
from vtlnkit.errors import UserError
from vtlnkit.normalize.vowels.methods import Normalized
from vtlnkit.normalize.vowels.tokens import Tokens
from vtlnkit.report.delimited import delimited
from vtlnkit.report.text import counted

EVERYONE = "all"
_MANY_TOKENS = 20
NORMALIZED, SPEAKERS = "normalized.csv", "speakers.csv"


@dataclass(frozen=True)
class VowelData:
    path: Path
    rows: Sequence[Token]
    left_out: Sequence[str]

    @cached_property
    def speakers(self) -> dict[str, Token]:
        """A token of each speaker, in the order of the table."""
        return {row.speaker: row for row in self.rows}

    @cached_property
    def vowels(self) -> list[str]:
        return list(dict.fromkeys(row.vowel for row in self.rows))

    @cached_property
    def tokens(self) -> Tokens:
        return Tokens(
            np.array([row.formants for row in self.rows]),
            _numbered([row.speaker for row in self.rows]),
            _numbered([row.vowel for row in self.rows]),
            _numbered([row.person for row in self.speakers.values()]),
        )

    def members(self, group: str) -> Bools:
        """(speakers,): who is in `group`, which may be `all`."""
        within = groups_within(group)
        return np.array([group == EVERYONE or s.group in within for s in self.speakers.values()])

    def require_group(self, group: str, place: str) -> None:
        if not self.members(group).any():
            known = sorted({row.group for row in self.rows if row.group})
            remedy = f"Choose from {some_of(known)}." if known else "Add a column `group`."
            raise UserError(f"{place}: {self.path} has no speaker in the group {group!r}. {remedy}")

    def warnings(self, how_to_keep: str) -> list[str]:
        found = speaker_warnings(self.speakers, source=self.path.name)
        if self.left_out:
            found.append(
                f"{self.path.name}: left out {counted(len(self.left_out), 'speaker')} with missing "
                f"formants: {', '.join(self.left_out)}. To keep them, use {how_to_keep}."
            )
        said = {(row.speaker, row.vowel) for row in self.rows}
        if short := [s for s in self.speakers if any((s, v) not in said for v in self.vowels)]:
            found.append(
                f"{self.path.name}: some speakers lack some of the {len(self.vowels)} vowels, and "
                f"are normalised on those that they have: {some_of(short)}."
            )
        return found

    def warnings_of(self, result: Normalized) -> list[str]:
        names = list(self.speakers)
        affected: dict[str, list[str]] = {}
        for speaker in np.flatnonzero(~result.fitted):
            cause = "too few values to normalise, so the formants are left empty"
            affected.setdefault(cause, []).append(names[speaker])
        if result.warning:
            affected[result.warning] = [names[index] for index in np.flatnonzero(result.fitted)]
        for index, posterior in result.posteriors.items():
            if posterior.warning:
                affected.setdefault(posterior.warning, []).append(names[index])
        return [f"{some_of(speakers)}: {cause}." for cause, speakers in affected.items()]


def load_vowels(
    path: Path,
    *,
    keep_missing: bool,
    how_to_keep: str,
    repeats_as_speakers: bool = False,
    columns: Mapping[str, str] | None = None,
) -> VowelData:
    """Read a table whose vowels are to be recognised."""
    rows = read_formant_table(path, columns)
    if repeats_as_speakers:
        rows = split_repeats(rows)
    return without_gaps(path, rows, keep_missing, how_to_keep, is_scored=True)


def without_gaps(
    path: Path, rows: Sequence[Token], keep_missing: bool, how_to_keep: str, *, is_scored: bool
) -> VowelData:
    """Leave out the speakers with missing formants, unless `keep_missing`.

    Scoring recognises a token by all its formants, so there one gap is enough, as in the affine
    paper. Hillenbrand's table always keeps the 98 speakers of that paper, so that the results can
    be compared. Normalising any other table leaves out fewer: see `_poorly_measured`.
    """
    lacking = incomplete_speakers if is_scored or is_vowdata(path) else _poorly_measured
    left_out = dict.fromkeys([] if keep_missing else lacking(rows))
    kept = [row for row in rows if row.speaker not in left_out]
    if not kept:
        raise UserError(
            f"{path}: every speaker has a missing formant, so none is left. Use {how_to_keep} to "
            "normalise them on the values that they have."
        )
    return VowelData(path, kept, list(left_out))


def _poorly_measured(rows: Sequence[Token]) -> list[str]:
    """The speakers who lack F1 or F2 in a token, and have few tokens with both.

    Every method can do without F3, and among many tokens a few gaps move no mean.
    """
    measured = [row for row in rows if not any(map(math.isnan, row.formants[:2]))]
    counts = Counter(row.speaker for row in measured)
    gaps = incomplete_speakers(rows, needed=2)
    return [speaker for speaker in gaps if counts[speaker] < _MANY_TOKENS]


def _numbered(names: Sequence[str]) -> Ints:
    numbers: dict[str, int] = {}
    return np.array([numbers.setdefault(name, len(numbers)) for name in names])


def normalized_files(data: VowelData, result: Normalized) -> dict[str, bytes]:
    """A row for each token, and a row for each speaker, both in the order of the input."""
    absent = [None] * (len(FORMANTS) - result.formants.shape[1])
    tokens = (
        [row.speaker, row.vowel, *values, *absent]
        for row, values in zip(data.rows, result.formants.tolist(), strict=True)
    )
    return {
        NORMALIZED: delimited(["speaker", "vowel", *FORMANTS], tokens).encode(),
        SPEAKERS: speakers_table(data, result),
    }


def speakers_table(data: VowelData, result: Normalized) -> bytes:
    speakers = (
        [name, row.group, *(values[index] for values in result.parameters.values())]
        for index, (name, row) in enumerate(data.speakers.items())
    )
    return delimited(["speaker", "group", *result.parameters], speakers).encode()
