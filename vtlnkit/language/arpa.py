"""Reading back-off language models of any order from ARPA files."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from vtlnkit.arrays import Floats, Ints
from vtlnkit.corpus.text import text_pieces
from vtlnkit.errors import Problems, UserError
from vtlnkit.language.arpa_scan import WordIndex, index_words, scan_ngrams
from vtlnkit.language.limits import MOST_ARPA_BYTES, MOST_NGRAMS
from vtlnkit.language.ngram_table import (
    MARKERS,
    SENTENCE_END,
    SENTENCE_START,
    NgramRows,
    NgramTable,
    RepeatedNgramsError,
    table_from_rows,
)
from vtlnkit.language.ngrams import NgramModel
from vtlnkit.unused import say_unused

_COUNT = re.compile(r"ngram\s+(\d{1,3})\s*=\s*(\d{1,18})(\s*#.*)?", re.IGNORECASE)
_SECTION = re.compile(r"\\(\d{1,3})-grams:", re.IGNORECASE)
_FIELD = re.compile(r"[^ \t]+")
_LN_10 = math.log(10)
# Toolkits round a probability of 1 to a log that is slightly above 0.
_LARGEST_LOG_PROBABILITY = 1e-3
# Far from the ends of single precision, so that sums of these logs cannot overflow.
_LARGEST_MAGNITUDE = 1e30
_MOST_PROBLEMS = 100
_BLOCK_CELLS = 1 << 18


def read_ngrams(path: Path) -> NgramModel:
    """Read a plain or gzipped ARPA file, as Kaldi's `arpa2fst` does."""
    return NgramModel.from_table(read_ngram_table(path))


def read_ngram_table(path: Path) -> NgramTable:
    """Read an ARPA file. If it lacks `</s>`, that gets a probability of 1, and the user is told."""
    lines = _Lines(path)
    declared, order = _read_header(path, lines)
    _check_size(path, sum(declared.values()))
    body = _Body(path, lines)
    body.read(order)
    for order in sorted({*declared, *body.found}):
        if (found := body.found[order]) != declared.get(order, 0):
            body.problems.add(
                f"{path}: the header states {declared.get(order, 0)} {order}-grams, but there "
                f"are {found}. If you edited it, write `ngram {order}={found}`."
            )
    body.problems.raise_if_any()
    if not body.ids:
        raise UserError(f"{path}: the language model has no words. Build it again.")
    table = body.table()
    if SENTENCE_END not in map(str.lower, body.ids):
        say_unused(
            path,
            f"the model has no {SENTENCE_END}, so a sentence may end anywhere at no cost, and a "
            "perplexity is over the words alone",
            "To compare it with other models, build it with sentence ends.",
        )
    if any(line.strip().lower() == "\\data\\" for line in lines):
        say_unused(
            path,
            "a second model starts after \\end\\, and is not read",
            "Keep each model in a file of its own.",
            line=lines.number,
        )
    return table


class _Lines:
    """A cursor in the file, of which one piece is in memory at a time."""

    def __init__(self, path: Path) -> None:
        self._pieces = text_pieces(path, most_bytes=MOST_ARPA_BYTES)
        self._piece = b""
        self._position = 0
        self.number = 0
        """The number of the last line that was read."""

    def __iter__(self) -> Iterator[str]:
        """The lines that are neither blank nor comments."""
        while self._has_more():
            end = self._piece.index(b"\n", self._position)
            line = self._piece[self._position : end].decode().strip(" \t")
            self._position = end + 1
            self.number += 1
            if line.lstrip()[:1] not in ("", "#"):
                yield line

    def scan(self, index: WordIndex, rows: "_Rows") -> None:
        """Read n-grams up to the first line that needs a closer look, or the end of the piece."""
        while self._position < len(self._piece):
            word_ids, numbers, line_numbers = rows.block_with_room()
            text, first = np.frombuffer(self._piece, np.uint8), rows.used
            self._position, rows.used = scan_ngrams(
                text, self._position, index, word_ids, numbers, first
            )
            line_numbers[first : rows.used] = self.number + 1 + np.arange(rows.used - first)
            self.number += rows.used - first
            if rows.used < len(word_ids):
                return

    def _has_more(self) -> bool:
        if self._position == len(self._piece):
            if (piece := next(self._pieces, None)) is None:
                return False
            self._piece, self._position = piece.removesuffix("\n").encode() + b"\n", 0
        return True


class _Rows:
    """The n-grams of one order, in blocks, because the header's count may be wrong."""

    def __init__(self, order: int) -> None:
        self.order = order
        self._blocks: list[tuple[Ints, Floats, Ints]] = []
        self.used = 0
        """Rows of the last block."""

    def block_with_room(self) -> tuple[Ints, Floats, Ints]:
        """Word ids, the two log10 values, and line numbers."""
        if not self._blocks or self.used == len(self._blocks[-1][0]):
            size = _BLOCK_CELLS // self.order
            word_ids = np.empty((size, self.order), np.int32)
            self._blocks.append(
                (word_ids, np.empty((size, 2), np.float32), np.empty(size, np.int32))
            )
            self.used = 0
        return self._blocks[-1]

    def add(self, ids: list[int], probability: float, backoff: float, line_number: int) -> None:
        word_ids, numbers, line_numbers = self.block_with_room()
        word_ids[self.used] = ids
        numbers[self.used] = probability, backoff
        line_numbers[self.used] = line_number
        self.used += 1

    def take(self) -> tuple[NgramRows, Ints]:
        """The rows and their line numbers. The blocks are given up."""
        last = [array[: self.used] for array in self.block_with_room()]
        blocks, self._blocks = [*self._blocks[:-1], last], []
        word_ids, numbers, line_numbers = map(np.concatenate, zip(*blocks, strict=True))
        numbers *= _LN_10
        return NgramRows(word_ids, numbers[:, 0], numbers[:, 1]), line_numbers


class _Body:
    """The sections of n-grams, as far as they have been read."""

    def __init__(self, path: Path, lines: _Lines) -> None:
        self._path = path
        self._lines = lines
        self._rows: dict[int, _Rows] = {}
        self.ids: dict[str, int] = {}
        self.found: Counter[int] = Counter()
        self.problems = Problems()

    def read(self, order: int) -> None:
        """Read the n-grams up to `\\end\\`, starting inside the section of the given order."""
        index = None
        total = 0
        for line in self._lines:
            if line.strip().lower() == "\\end\\":
                return
            if section := _SECTION.fullmatch(line.strip()):
                order = int(section[1])
                continue
            before = self._lines.number - 1
            if problem := self._add(order, line):
                self._complain(self._lines.number, problem)
            elif order > 1:
                index = index or index_words(self.ids)
                self._lines.scan(index, self._rows[order])
            self.found[order] += self._lines.number - before
            total += self._lines.number - before
            # The header may understate it.
            _check_size(self._path, total)
        raise UserError(
            f"{self._path}: truncated; there is no \\end\\ line. Copy or build it again."
        )

    def table(self) -> NgramTable:
        words = list(self.ids)
        for number, word in enumerate(words):
            if word.lower() in MARKERS and word.lower() not in words:
                words[number] = word.lower()
        for marker, probability in ((SENTENCE_START, -math.inf), (SENTENCE_END, 0.0)):
            if marker not in words:
                self._rows[1].add([len(words)], probability, 0.0, 0)
                words.append(marker)
        taken = [self._rows.get(n, _Rows(n)).take() for n in range(1, max(self._rows) + 1)]
        try:
            return table_from_rows(words, [rows for rows, _ in taken])
        except RepeatedNgramsError as error:
            rows, line_numbers = taken[error.order - 1]
            for row in error.rows:
                ngram = " ".join(words[word] for word in rows.word_ids[row])
                self._complain(line_numbers[row], f"{ngram!r} is listed twice. Remove one.")
            raise UserError(*self.problems.found) from None

    def _complain(self, line_number: int, problem: str) -> None:
        self.problems.add(f"{self._path}, line {line_number}: {problem}")
        if len(self.problems.found) == _MOST_PROBLEMS:
            self.problems.raise_if_any()

    def _add(self, order: int, line: str) -> str | None:
        """Add one line's n-gram, or say what is wrong with it."""
        # Other kinds of space are part of a word, unless the line makes no sense that way.
        entry = _parse(_FIELD.findall(line), order) or _parse(line.split(), order)
        if entry is None:
            return (
                f"{line[:80]!r} is no {order}-gram. Write a log10 probability, {order} word(s) and "
                "an optional back-off weight."
            )
        probability, words, backoff = entry
        if probability > _LARGEST_LOG_PROBABILITY:
            return f"{line.split()[0]} is above 0. Write the log10 of the probability."
        if order == 1:
            if words[0] in self.ids:
                return f"{words[0]!r} is listed twice. Remove one."
            self.ids[words[0]] = len(self.ids)
        ids = [self.ids[word] if word in self.ids else self._marker(word) for word in words]
        if -1 in ids:
            ngram = "bigram" if order == 2 else f"{order}-gram"
            return (
                f"{words[ids.index(-1)]!r} is in a {ngram} but is no unigram. "
                "Add it under \\1-grams:."
            )
        if order not in self._rows:
            self._rows[order] = _Rows(order)
        self._rows[order].add(ids, probability, backoff, self._lines.number)
        return None

    def _marker(self, word: str) -> int:
        """The id of `<s>` for `<S>` and the like, or -1."""
        if word.lower() not in MARKERS:
            return -1
        return self.ids.get(word.lower(), self.ids.get(word.upper(), -1))


def _parse(fields: list[str], order: int) -> tuple[float, list[str], float] | None:
    """The log10 probability, the words and the back-off weight."""
    if order == 0 or len(fields) - order not in (1, 2):
        return None
    try:
        probability = float(fields[0])
        backoff = float(fields[-1]) if len(fields) == order + 2 else 0.0
    except ValueError:
        return None
    if not (probability < math.inf and backoff < _LARGEST_MAGNITUDE):
        return None
    return (
        probability if probability > -_LARGEST_MAGNITUDE else -math.inf,
        fields[1 : order + 1],
        backoff if backoff > -_LARGEST_MAGNITUDE else -math.inf,
    )


def _check_size(path: Path, ngrams: int) -> None:
    if ngrams > MOST_NGRAMS:
        raise UserError(
            f"{path}: has over {MOST_NGRAMS:,} n-grams, which is the limit. Use a pruned model: "
            "`vtlnkit lm` trains one with --max-ngrams, and SRILM's `ngram -prune` prunes this one."
        )


def _read_header(path: Path, lines: _Lines) -> tuple[dict[int, int], int]:
    """The n-gram count of each order, and the order of the section that follows them."""
    # Prose above the model may quote any of the marks, so only the whole sequence counts.
    counts: dict[int, int] | None = None
    for line in map(str.strip, lines):
        if line.lower() == "\\data\\":
            counts = {}
        elif counts is not None and (count := _COUNT.fullmatch(line)):
            counts[int(count[1])] = int(count[2])
        elif counts and (section := _SECTION.fullmatch(line)):
            return counts, int(section[1])
        else:
            counts = None
    raise UserError(
        f"{path}: not an ARPA language model. It needs a \\data\\ line, then counts such as "
        "`ngram 1=12`, then \\1-grams:."
    )
