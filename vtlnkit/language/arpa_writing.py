"""Writing a back-off language model as an ARPA file that other toolkits read too."""

import gzip
import math
from collections.abc import Iterator
from typing import IO

import numpy as np

from vtlnkit.arrays import Floats
from vtlnkit.language.ngram_table import NgramTable

_LOG10_OF_ZERO = -99.0
_LINES_AT_ONCE = 1 << 16
# The highest levels take much longer for a file that is little smaller.
_COMPRESSION = 5


def write_arpa(table: NgramTable, file: IO[bytes], *, compressed: bool = False) -> None:
    """Write a table as ARPA text. The gzip header has no name or date, so the bytes repeat."""
    pieces = map(str.encode, _pieces(table))
    if compressed:
        with gzip.GzipFile("", "wb", _COMPRESSION, file, mtime=0) as packed:
            packed.writelines(pieces)
    else:
        file.writelines(pieces)


def _pieces(table: NgramTable) -> Iterator[str]:
    words = np.array(table.words, object)
    is_listed = ~np.isnan(table.log_probability)
    yield "\\data\\\n"
    for order, level in enumerate(table.levels, 1):
        yield f"ngram {order}={is_listed[level].sum()}\n"
    for order, level in enumerate(table.levels, 1):
        yield f"\n\\{order}-grams:\n"
        listed = level.start + np.flatnonzero(is_listed[level])
        for first in range(0, len(listed), _LINES_AT_ONCE):
            rows = listed[first : first + _LINES_AT_ONCE]
            lines = zip(
                _log10(table.log_probability[rows]),
                map(" ".join, zip(*words[table.word_ids(rows, order).T].tolist(), strict=True)),
                _log10(table.backoff[rows]),
                strict=True,
            )
            yield "".join(
                f"{log:.6f}\t{ngram}\t{backoff:.6f}\n" if backoff else f"{log:.6f}\t{ngram}\n"
                for log, ngram, backoff in lines
            )
    yield "\n\\end\\\n"


def _log10(logs: Floats) -> list[float]:
    return np.maximum(logs.astype(np.float64) / math.log(10), _LOG10_OF_ZERO).tolist()
