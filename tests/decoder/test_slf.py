import math
from dataclasses import replace

import pytest
from decoder.enumeration import Case
from decoder.slf_reading import best_slf_path

from vtlnkit.decoder.slf import slf_text


def test_a_reader_of_the_format_finds_the_lattices_best_path():
    lattice = Case(100).search().pruned(12)
    awkward = ("", "'em", 'a "b"\\', "!NULL", "née\n\u2028")
    lattice = replace(lattice, words=awkward[: len(lattice.words)], complete=False)
    header, score, said = best_slf_path(slf_text(lattice, "an id", 0.0125))
    best = lattice.best_path()
    assert (header["UTTERANCE"], header["partial"]) == (r"an\040id", "1")
    assert score == pytest.approx(best.log_likelihood, abs=1e-2)
    assert [word for word, _ in said] == list(best.words) != []
    for (_, end), segment in zip(said, best.segments, strict=True):
        assert math.isclose(end, segment.stop * 0.0125)
