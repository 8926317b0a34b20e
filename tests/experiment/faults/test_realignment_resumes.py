"""Viterbi training that is stopped in every other iteration ends as training that never was."""

from contextlib import suppress
from itertools import count

from experiment.faults.test_checkpoints import Stopped, train
from experiment.test_phones import LEXICON

from vtlnkit.hmm.realignment import iteration


def test_cross_word_triphones_with_lda_resume_bit_for_bit(fresh, monkeypatch):
    (fresh.root / "digits.dic").write_text(LEXICON)
    fresh.edit(
        "tiny.yaml",
        "units: word, states: 8, mixtures: 1, iterations: 6",
        "units: phone, lexicon: digits.dic, context: cross-word, lda: true, frames_per_state: 20",
    )
    expected, calls, update = train(fresh, "whole"), count(1), iteration.update

    def failing(*arguments):
        if next(calls) % 3 == 0:
            raise Stopped
        return update(*arguments)

    monkeypatch.setattr(iteration, "update", failing)
    found, runs = None, 0
    while not found and (runs := runs + 1) < 30:
        with suppress(Stopped):
            found = train(fresh, "stopped")
    assert found == expected
    assert runs > 10
    assert b'"crosses_words": true' in expected[0]["model.json"].replace(b'":t', b'": t')
