"""From the records of a search to a lattice's arcs, and sweeps over those arcs."""

import math

import numpy as np

from vtlnkit.arrays import Floats, Ints
from vtlnkit.compiled import kernel
from vtlnkit.decoder.lexical_tree import Table
from vtlnkit.language.ngrams import Automaton, advance


@kernel
def collect_records(records: Table, beam: float, places: Ints) -> int:
    """Drop the records that lie on no path within `beam`, and return how many are left.

    On entry, `slack` is set where paths end, and infinite elsewhere. `places` receives the new
    index of each record that is kept.
    """
    for index in range(len(records) - 1, 0, -1):
        record = records[index]
        if record["slack"] < beam:
            before = records[record["link"]]
            before["slack"] = min(before["slack"], record["slack"])
            if record["frame"] < 0:
                loser = records[record["other"]]
                loser["slack"] = min(loser["slack"], record["slack"] + record["score"])
    places[0], kept = 0, 1
    for index in range(1, len(records)):
        record = records[index]
        if not record["slack"] < beam:
            continue
        record["link"] = places[record["link"]]
        if record["frame"] < 0:
            if not np.float32(record["slack"] + record["score"]) < beam:
                places[index] = record["link"]
                continue
            record["other"] = places[record["other"]]
        records[kept], places[index] = record, kept
        kept += 1
    return kept


@kernel
def trace_merges(records: Table, beam: float, deficits: Floats, ends: Ints, losses: Floats) -> int:
    """Find the boundaries at which each word may have begun, and how much worse each is.

    `deficits` (records,) is infinite on entry and on return. Fills `ends` (arcs, 2) and `losses`
    (arcs,) as far as they reach, and returns the number of arcs.
    """
    count = 0
    for target in range(1, len(records)):
        if records[target]["frame"] < 0:
            continue
        budget = beam - records[target]["slack"]
        index = lowest = records[target]["link"]
        deficits[index] = 0.0
        while index >= lowest:
            deficit = deficits[index]
            if deficit < np.inf:
                record, deficits[index] = records[index], np.inf
                if record["frame"] >= 0:
                    if count < len(losses):
                        ends[count, 0], ends[count, 1], losses[count] = index, target, deficit
                    count += 1
                else:
                    winner, loser, lost = record["link"], record["other"], deficit + record["score"]
                    deficits[winner], lowest = min(deficits[winner], deficit), min(lowest, winner)
                    if lost < budget:
                        deficits[loser], lowest = min(deficits[loser], lost), min(lowest, loser)
            index -= 1
    return count


@kernel
def advance_all(automaton: Automaton, states: Ints, words: Ints, logs: Floats) -> None:
    """Move each state on by its word, and note the log probability. A word of -1 is none."""
    for i in range(len(states)):
        logs[i] = 0.0
        if words[i] >= 0:
            logs[i], states[i] = advance(automaton, int(states[i]), int(words[i]))


@kernel
def sweep(source: Ints, target: Ints, weights: Floats, adds: bool, totals: Floats) -> None:
    """Carry log scores along the arcs in order, keeping each node's maximum, or its sum."""
    for arc in range(len(source)):
        new, old = totals[source[arc]] + weights[arc], totals[target[arc]]
        if adds and min(new, old) > -np.inf:
            totals[target[arc]] = max(new, old) + math.log1p(math.exp(-abs(new - old)))
        elif new > old:
            totals[target[arc]] = new
