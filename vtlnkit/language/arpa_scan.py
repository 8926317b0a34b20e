"""The compiled reader of well-formed n-gram lines, which are nearly all of an ARPA file.

It stops at any other line, and leaves that to `arpa.py`, which has the rules and the messages.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from vtlnkit.arrays import Floats, Ints
from vtlnkit.compiled import kernel

_TAB, _NEWLINE, _SPACE, _MINUS, _POINT, _ZERO, _NINE, _CAPITAL_E, _E = b"\t\n -.09Ee"


class WordIndex(NamedTuple):
    """A hash table from a word's UTF-8 bytes to its id, with linear probing."""

    text: Ints
    """The spellings, each followed by a line end."""
    slots: Ints
    """(a power of two, 2): where a spelling starts in `text`, or -1, and its word's id."""


def index_words(ids: Mapping[str, int]) -> WordIndex:
    text = np.frombuffer("".join(f"{word}\n" for word in ids).encode(), np.uint8)
    index = WordIndex(text, np.full((4 << len(ids).bit_length(), 2), -1, np.int32))
    _fill(index, np.fromiter(ids.values(), np.int32, len(ids)))
    return index


@kernel
def _find(index: WordIndex, text: Ints, start: int) -> tuple[int, int]:
    """The slot of the word at `start`, which is empty if the word is new, and the word's end."""
    end, code = start, 2166136261
    while text[end] != _SPACE and text[end] != _TAB and text[end] != _NEWLINE:
        code = ((code ^ text[end]) * 16777619) & 0xFFFFFFFF  # FNV-1a
        end += 1
    mask = len(index.slots) - 1
    slot = (code ^ (code >> 15)) & mask
    while index.slots[slot, 0] >= 0:
        stored, position = int(index.slots[slot, 0]), start
        while position < end and index.text[stored] == text[position]:
            stored += 1
            position += 1
        if position == end and index.text[stored] == _NEWLINE:
            break
        slot = (slot + 1) & mask
    return slot, end


@kernel
def _fill(index: WordIndex, ids: Ints) -> None:
    start = len(ids) * 0  # Not a literal, for which numba would compile `_find` a second time.
    for word in ids:
        slot, end = _find(index, index.text, start)
        index.slots[slot, 0] = start
        index.slots[slot, 1] = word
        start = end + 1


@kernel
def _skip_blanks(text: Ints, position: int) -> int:
    while text[position] == _SPACE or text[position] == _TAB:
        position += 1
    return position


@kernel
def _number(text: Ints, position: int) -> tuple[float, int]:
    """The decimal number at `position`, or NaN, and where it ends."""
    sign = -1.0 if text[position] == _MINUS else 1.0
    position += text[position] == _MINUS
    value, scale, digits, has_point = 0.0, 1.0, 0, False
    while _ZERO <= text[position] <= _NINE or (text[position] == _POINT and not has_point):
        if text[position] == _POINT:
            has_point = True
        else:
            value = 10 * value + (text[position] - _ZERO)
            scale *= 10.0 if has_point else 1.0
            digits += 1
        position += 1
    if (text[position] == _E or text[position] == _CAPITAL_E) and text[position + 1] == _MINUS:
        position += 2
        exponent = 0.0 if _ZERO <= text[position] <= _NINE else math.nan
        while _ZERO <= text[position] <= _NINE:
            exponent = 10 * exponent + (text[position] - _ZERO)
            position += 1
        scale *= 10.0**exponent
    ends = text[position] == _SPACE or text[position] == _TAB or text[position] == _NEWLINE
    return (sign * value / scale if ends and 0 < digits < 30 else math.nan), position


@kernel
def scan_ngrams(
    text: Ints, position: int, index: WordIndex, word_ids: Ints, numbers: Floats, row: int
) -> tuple[int, int]:
    """Read lines from `position` into the arrays from `row`, and return where both stopped.

    `text` is UTF-8 and ends with a line end. `word_ids` is (rows, order), and `numbers` is
    (rows, 2): the log10 probability and back-off weight.
    """
    while position < len(text) and row < len(word_ids):
        probability, cursor = _number(text, _skip_blanks(text, position))
        if not probability <= 0:
            break
        for column in range(word_ids.shape[1]):
            slot, cursor = _find(index, text, _skip_blanks(text, cursor))
            if index.slots[slot, 0] < 0:
                return position, row
            word_ids[row, column] = index.slots[slot, 1]
        backoff, cursor = 0.0, _skip_blanks(text, cursor)
        if text[cursor] != _NEWLINE:
            backoff, cursor = _number(text, cursor)
            cursor = _skip_blanks(text, cursor)
        if not abs(backoff) < 1000 or text[cursor] != _NEWLINE:
            break
        numbers[row, 0] = probability
        numbers[row, 1] = backoff
        position, row = cursor + 1, row + 1
    return position, row
