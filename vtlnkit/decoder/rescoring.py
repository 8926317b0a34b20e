"""A lattice under another n-gram. Kaldi's counterpart is `lattice-lmrescore-const-arpa`."""

from dataclasses import replace

import numpy as np

from vtlnkit.arrays import Floats, Ints
from vtlnkit.compiled import kernel
from vtlnkit.decoder.lattice import Lattice
from vtlnkit.errors import UserError
from vtlnkit.language.ngram_table import SENTENCE_END, UNKNOWN_WORD
from vtlnkit.language.ngrams import Automaton, NgramModel, advance

_NO_WORD, _FORBIDDEN = -1, -2


def rescored(lattice: Lattice, language: NgramModel) -> Lattice:
    """The same paths with the exact log probabilities of `language`.

    A node is copied for each history that reaches it. A word that the model lacks counts as its
    `<unk>`; without one, the paths through that word are dropped.
    """
    unknown = language.index.get(UNKNOWN_WORD, _FORBIDDEN)
    ids = [*(language.index.get(word, unknown) for word in lattice.words), _NO_WORD]
    words = np.array(ids, np.int64)[lattice.arcs["word"]]
    end = language.index[SENTENCE_END] if lattice.complete else _NO_WORD
    source, target = lattice.arcs["source"].copy(), lattice.arcs["target"].copy()
    room, count = 2 * len(words) + 1, -1
    while count < 0:
        room *= 2
        first_copy = np.zeros(len(lattice.frames) + 1, np.int32)
        copy_of = np.zeros(len(language.automaton.backoff), np.int32)
        histories = np.full(room + 1, language.start, np.int64)
        rows, logs = np.empty((room, 3), np.int32), np.empty(room)
        count = _compose(
            language.automaton,
            source,
            target,
            words,
            end,
            first_copy,
            copy_of,
            histories,
            rows,
            logs,
        )
    if first_copy[-1] == first_copy[-2]:
        raise UserError(
            "the language model for rescoring allows no sentence of a lattice. Give it the words "
            "of the first language model, or an <unk>."
        )
    order = np.argsort(rows[:count, 2], kind="stable")
    arcs = lattice.arcs[rows[order, 0]]
    arcs["source"], arcs["target"], arcs["language"] = rows[order, 1], rows[order, 2], logs[order]
    frames = np.repeat(lattice.frames, np.diff(first_copy))
    return replace(lattice, frames=frames, arcs=arcs).restricted(np.ones(count, np.bool_))


@kernel
def _compose(
    automaton: Automaton,
    source: Ints,
    target: Ints,
    words: Ints,
    end: int,
    first_copy: Ints,
    copy_of: Ints,
    histories: Ints,
    rows: Ints,
    logs: Floats,
) -> int:
    """Fill `rows` with the old arc, new source and new target. Returns their number, or -1.

    A node's copies begin at `first_copy[node]`, and `histories` has each copy's n-gram state.
    `copy_of` has the latest copy with a given state.
    """
    count, copies, last = 0, 1, len(first_copy) - 2
    first_copy[1] = 1
    for arc in range(len(source)):
        node = target[arc]
        for copy in range(first_copy[source[arc]], first_copy[source[arc] + 1]):
            log, history = -np.inf if words[arc] == _FORBIDDEN else 0.0, histories[copy]
            if words[arc] >= 0:
                log, history = advance(automaton, history, words[arc])
            if node == last:
                if end >= 0:
                    log += advance(automaton, history, end)[0]
                history = 0
            if log == -np.inf:
                continue
            if count == len(logs):
                return -1
            if copy_of[history] < first_copy[node]:
                copy_of[history], histories[copies] = copies, history
                copies += 1
            rows[count, 0], rows[count, 1], rows[count, 2] = arc, copy, copy_of[history]
            logs[count] = log
            count += 1
        first_copy[node + 1] = copies
    return count
