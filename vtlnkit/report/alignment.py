"""Align a hypothesis with its reference, and count the errors."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

from rapidfuzz.distance import Editops, Levenshtein


@dataclass(frozen=True)
class AlignedWord:
    """One column of an alignment. The side that has no word is None."""

    kind: Literal["correct", "substitution", "deletion", "insertion"]
    reference: str | None
    hypothesis: str | None


@dataclass(frozen=True)
class ErrorCounts:
    """The errors of any number of utterances. `words` counts the references' words."""

    utterances: int = 0
    wrong_utterances: int = 0
    words: int = 0
    substitutions: int = 0
    deletions: int = 0
    insertions: int = 0

    @property
    def errors(self) -> int:
        return self.substitutions + self.deletions + self.insertions

    @property
    def wer(self) -> float | None:
        """Word error in percent, which is undefined without reference words."""
        return 100 * self.errors / self.words if self.words else None

    @property
    def sentence_error(self) -> float | None:
        """The percentage of utterances with any error."""
        return 100 * self.wrong_utterances / self.utterances if self.utterances else None


def total(counts: Iterable[ErrorCounts]) -> ErrorCounts:
    columns = zip(*(vars(count).values() for count in counts), strict=True)
    return ErrorCounts(*map(sum, columns))


def count_errors(reference: Sequence[str], hypothesis: Sequence[str]) -> ErrorCounts:
    """The errors of one utterance, as `align` finds them."""
    tags = Counter(edit.tag for edit in _edits(reference, hypothesis))
    return ErrorCounts(
        utterances=1,
        wrong_utterances=int(bool(tags)),
        words=len(reference),
        substitutions=tags["replace"],
        deletions=tags["delete"],
        insertions=tags["insert"],
    )


def align(reference: Sequence[str], hypothesis: Sequence[str]) -> list[AlignedWord]:
    """An alignment with the fewest edits. Case is ignored in comparing, and kept in the result."""
    columns: list[AlignedWord] = []
    for block in _edits(reference, hypothesis).as_opcodes():
        said = reference[block.src_start : block.src_end]
        heard = hypothesis[block.dest_start : block.dest_end]
        if block.tag == "delete":
            columns += [AlignedWord("deletion", word, None) for word in said]
        elif block.tag == "insert":
            columns += [AlignedWord("insertion", None, word) for word in heard]
        else:
            columns += [
                AlignedWord("correct" if block.tag == "equal" else "substitution", *pair)
                for pair in zip(said, heard, strict=True)
            ]
    return columns


def edits_between(reference: Sequence[str], hypothesis: Sequence[str]) -> Editops:
    """The fewest edits that turn one sequence into the other. Here letter case does count."""
    # rapidfuzz compares the items of a list by their hashes. Small integers cannot collide.
    numbers: dict[str, int] = {}
    said, heard = (
        [numbers.setdefault(word, len(numbers)) for word in words]
        for words in (reference, hypothesis)
    )
    return Levenshtein.editops(said, heard)


def _edits(reference: Sequence[str], hypothesis: Sequence[str]) -> Editops:
    return edits_between(*([*map(str.casefold, words)] for words in (reference, hypothesis)))
