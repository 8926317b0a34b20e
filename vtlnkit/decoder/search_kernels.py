"""Token passing over a lexical tree and an n-gram, one frame after the other.

A *token* is the best path into one node of the tree with one history, and, once the tree has
narrowed to a single pronunciation, with that label. These hold between frames:

- A token's `score` is that of its path, plus the weighted `ahead`: an upper bound on the log
  probability of its next word (language-model look-ahead, Ortmanns and Ney 2000), plus the
  lookahead of its density (see `acoustic_lookahead`). Scores are relative to `progress["offset"]`,
  so that single precision does for an utterance of any length.
- A token's `history` is the shortest that still matters. Where a history has no n-gram for any
  word of a node's scope, every word there backs off, so the token pays the back-off weight at once
  and joins the tokens of the shorter history. That is exact.
- A token's `link` is a record of how its word began. A *boundary* record marks the end of a word
  or a pause. A *merge* record says that another path lost to this one, and by how much. Records
  point only to earlier ones. They hold the lattice, as Kaldi's forward links do.
- `spelling` is a hash of the words on a token's best path.
"""

from typing import Any, NamedTuple

import numpy as np

from vtlnkit.arrays import Floats, Ints
from vtlnkit.compiled import kernel
from vtlnkit.decoder.lexical_tree import AFTER_PAUSE, LexicalTree, Table
from vtlnkit.decoder.network import LookAhead

TOKEN = np.dtype(
    [
        ("score", "f4"),
        ("ahead", "f4"),
        ("node", "i4"),
        ("history", "i4"),
        ("label", "i4"),  # -1 while the word is open
        ("link", "i4"),
        ("spelling", "u8"),
    ]
)
RECORD = np.dtype(
    [
        ("score", "f8"),  # of the best path to a boundary; in a merge, the loser's deficit
        ("link", "i4"),  # the best way here
        ("other", "i4"),  # a boundary's label, or a merge's losing link
        ("frame", "i4"),  # -1 in a merge
        ("history", "i4"),
        ("spelling", "u4"),
        ("slack", "f4"),  # how far the best path through here is behind
    ]
)
ANTICIPATION = np.dtype(
    [
        ("history", "i4"),
        ("low", "i4"),
        ("high", "i4"),
        ("next_history", "i4"),
        ("total", "f4"),  # what `ahead` gives way to, with back-off weights and a finished word
        ("ahead", "f4"),
    ]
)
PROGRESS = np.dtype(
    [
        ("offset", "f8"),
        ("frame", "i8"),
        ("tokens", "i8"),
        ("records", "i8"),
        ("work", "i8"),  # tokens kept, summed over the frames
        ("best", "f4"),
        ("beam", "f4"),  # narrower than the setting while `max_active` binds
    ]
)
FINISHED, NEEDS_TOKENS, NEEDS_RECORDS, DIED_OUT = range(4)

_NONE: Any = np.float32(-np.inf)
_MIX = np.uint64(0x9E3779B97F4A7C15)
_BINS = 256
_FRONT: Any = np.int64(0)  # A literal 0 would have its kernel compiled a second time.


class Limits(NamedTuple):
    """`Pruning` and the weights, in single precision."""

    beam: np.float32
    max_active: int
    word_end_beam: np.float32
    lattice_beam: np.float32
    boundary_beam: np.float32
    language_weight: np.float32
    insertion_penalty: np.float32


class Workspace(NamedTuple):
    """The memory of one search. `tokens` and `candidates` are equally long."""

    tokens: Table
    candidates: Table
    slots: Ints
    """A hash table over the tokens, at least twice as long, and a power of two."""
    records: Table
    cache: Table
    """Look-ahead scores by a hash of history and scope. Its length is a power of two."""
    emissions: Floats
    """(densities,): one frame's scores plus their lookahead."""
    progress: Table
    """(1,)"""


@kernel
def _anticipate(look_ahead: LookAhead, entry: Any, unigram: float) -> None:
    """Fill in the cache entry for its history and scope."""
    histories, successors, next_history, best_successor = look_ahead
    history, low, high = entry["history"], entry["low"], entry["high"]
    best, backoff, paid, matters = _NONE, np.float32(0), np.float32(0), -1
    at = low  # The empty history has every label, in order.
    while history > 0:
        at, stop = histories[history]["first"], histories[history]["stop"]
        size = stop - at
        while size > 1:
            half = size >> 1
            at += half if successors[at + half - 1]["label"] < low else 0
            size -= half
        if size > 0 and successors[at]["label"] < low:
            at += 1
        if at < stop and successors[at]["label"] < high:
            if high - low == 1:
                break
            if matters < 0:
                matters, paid = history, backoff
            while at < stop and successors[at]["label"] < high:
                best = max(best, backoff + successors[at]["log_probability"])
                at += 1
        backoff += histories[history]["backoff"]
        history, at = histories[history]["shorter"], low
    if high - low == 1:
        entry["next_history"] = next_history[at]
        entry["ahead"] = best_successor[next_history[at]]
        entry["total"] = backoff + successors[at]["log_probability"] + entry["ahead"]
    else:
        entry["next_history"] = max(matters, 0)
        entry["total"] = max(best, backoff + unigram)
        entry["ahead"] = entry["total"] - (backoff if matters < 0 else paid)


@kernel
def _recombine(
    space: Workspace, count: int, cutoff: float, limits: Limits, first: int, used: int
) -> tuple[int, int]:
    """Write the best of each set of alike candidates to `tokens[first:]`, and record the losers.

    Returns where the tokens and the records now end.
    """
    tokens, candidates, slots, records = space.tokens, space.candidates, space.slots, space.records
    bits = 4
    while 1 << bits < 4 * count and 1 << bits < len(slots):
        bits += 1
    mask, shift = np.uint64((1 << bits) - 1), np.uint64(64 - bits)
    for i in range(1 << bits):
        slots[i] = -1
    stop = first
    for i in range(count):
        new = candidates[i]
        if not new["score"] > cutoff:
            continue
        key = (np.int64(new["history"]) << 32) + (np.int64(new["label"]) << 17) + new["node"]
        slot = (np.uint64(key) * _MIX) >> shift
        while True:
            found = slots[slot]
            if found < 0:
                slots[slot] = stop
                tokens[np.uint64(stop)] = new
                stop += 1
                break
            old = tokens[np.uint32(found)]
            if (
                (old["node"] == new["node"])
                & (old["history"] == new["history"])
                & (old["label"] == new["label"])
            ):
                lead = new["score"] - old["score"]
                same_words = old["spelling"] == new["spelling"]
                winner = new["link"] if lead > 0 else old["link"]
                loser = old["link"] if lead > 0 else new["link"]
                if (winner != loser) & (
                    abs(lead) < (limits.boundary_beam if same_words else limits.lattice_beam)
                ):
                    merge = records[used]
                    merge["link"], merge["other"] = winner, loser
                    merge["score"], merge["frame"] = abs(lead), -1
                    winner = used
                    used += 1
                old["spelling"] = new["spelling"] if lead > 0 else old["spelling"]
                old["score"], old["link"] = max(new["score"], old["score"]), winner
                break
            slot = (slot + np.uint64(1)) & mask
    return stop, used


@kernel
def _end_words(
    tree: LexicalTree,
    labels: Table,
    transitions: Floats,
    frame_lookahead: Floats,
    space: Workspace,
    limits: Limits,
) -> tuple[int, int]:
    """Record the words and pauses that end, and make candidates at the junctions after them.

    Returns the number of candidates, and where the records now end.
    """
    nodes, tokens, candidates, records = tree.nodes, space.tokens, space.candidates, space.records
    progress = space.progress[0]
    used, silence = progress["records"], len(labels) - 3
    endings, best, count = 0, _NONE, 0
    for i in range(progress["tokens"]):
        node = nodes[np.uint32(tokens[i]["node"])]
        if node["junction"] >= 0:
            space.slots[endings] = i
            endings += 1
            if tokens[i]["label"] < silence:
                best = max(best, tokens[i]["score"] + transitions[node["state"], 1])
    cutoff = max(best - limits.word_end_beam, progress["best"] - progress["beam"])
    for ending in range(endings):
        token = tokens[space.slots[ending]]
        node, label = nodes[token["node"]], labels[token["label"]]
        score, spelling = token["score"] + transitions[node["state"], 1], token["spelling"]
        if not score > cutoff:
            continue
        score -= frame_lookahead[node["density"]]
        if label["word"] >= 0:
            spelling = (spelling ^ (spelling >> np.uint64(29)) ^ np.uint64(label["word"])) * _MIX
        boundary = records[used]
        boundary["score"] = progress["offset"] + score - limits.language_weight * token["ahead"]
        boundary["link"], boundary["other"] = token["link"], token["label"]
        boundary["frame"], boundary["history"] = progress["frame"], token["history"]
        boundary["spelling"] = spelling >> np.uint64(32)
        for way in range(0 if node["before_pause"] else AFTER_PAUSE, AFTER_PAUSE + 1):
            new = candidates[count]
            new["score"], new["ahead"] = score + label["then"][way], token["ahead"]
            new["history"], new["link"], new["spelling"] = token["history"], used, spelling
            if way == AFTER_PAUSE:
                new["score"] -= limits.insertion_penalty
                new["node"], new["label"] = node["junction"], -1
            else:
                new["node"], new["label"] = tree.pause_junctions[way], silence + way
            count += 1
        used += 1
    return count, used


@kernel
def _expand(
    tree: LexicalTree,
    labels: Table,
    look_ahead: LookAhead,
    transitions: Floats,
    frame_lookahead: Floats,
    emissions: Floats,
    allowed: Ints,
    space: Workspace,
    limits: Limits,
    sources: int,
) -> tuple[int, float]:
    """Move `tokens[:sources]` on by one frame. Returns the number of candidates and their best.

    The number is -1 if they do not fit.
    """
    nodes, arcs = tree.nodes, tree.arcs
    tokens, candidates, cache = space.tokens, space.candidates, space.cache
    base, beam = space.progress[0]["best"], space.progress[0]["beam"]
    weight, mask = limits.language_weight, np.uint64(len(cache) - 1)
    # Staying is cheap to score, and gives a tight cutoff before any look-ahead is computed.
    best, count = _NONE, 0
    for i in range(sources):
        node = nodes[np.uint32(tokens[i]["node"])]
        if node["state"] >= 0:
            score = tokens[i]["score"] - base + transitions[np.uint32(node["state"]), 0]
            score += (
                emissions[np.uint32(node["density"])] - frame_lookahead[np.uint32(node["density"])]
            )
            candidates[np.uint64(count)] = tokens[i]
            candidates[np.uint64(count)]["score"] = score
            best = score if score > best else best
            count += score > best - beam
    for i in range(sources):
        token = tokens[i]
        node = nodes[np.uint32(token["node"])]
        if count + node["stop_arc"] - node["first_arc"] > len(candidates):
            return -1, best
        leaving = token["score"] - base
        if node["state"] >= 0:
            leaving += transitions[np.uint32(node["state"]), 1]
            leaving -= frame_lookahead[np.uint32(node["density"])]
        for index in range(node["first_arc"], node["stop_arc"]):
            arc = arcs[np.uint64(index)]
            score = leaving + emissions[np.uint32(arc["density"])]
            if not score > best - beam:
                continue
            history, ahead, label = token["history"], token["ahead"], token["label"]
            low, high = arc["low"], arc["high"]
            if high > 0 and label < 0:
                if len(allowed) and allowed[low] == allowed[high]:
                    continue
                if history == 0 and high - low > 1:
                    score += weight * (arc["unigram"] - ahead)
                    ahead = arc["unigram"]
                else:
                    key = (np.int64(history) << 36) + (np.int64(high - low) << 20) + low
                    entry = cache[((np.uint64(key) * _MIX) >> np.uint64(40)) & mask]
                    if (
                        (entry["history"] != history)
                        | (entry["low"] != low)
                        | (entry["high"] != high)
                    ):
                        entry["history"], entry["low"], entry["high"] = history, low, high
                        _anticipate(look_ahead, entry, arc["unigram"])
                    score += weight * (entry["total"] - ahead)
                    history, ahead = entry["next_history"], entry["ahead"]
                    if high - low == 1:
                        label = low
                        score += labels[low]["weight"]
            new = candidates[np.uint64(count)]
            new["score"], new["ahead"], new["node"] = score, ahead, arc["target"]
            new["history"], new["label"] = history, label
            new["link"], new["spelling"] = token["link"], token["spelling"]
            best = score if score > best else best
            count += score > best - beam
    return count, best


@kernel
def _keep_best(space: Workspace, count: int, best: float, most: int) -> tuple[int, float]:
    """Histogram pruning (Steinbiss, Tran and Ney 1994): the tokens left, and the beam implied."""
    tokens, worst = space.tokens, best
    for i in range(count):
        worst = min(worst, tokens[i]["score"])
    scale = (_BINS - 1) / max(best - worst, 1e-3)
    histogram = space.slots
    for i in range(_BINS):
        histogram[i] = 0
    for i in range(count):
        histogram[int((best - tokens[i]["score"]) * scale)] += 1
    last, room = 0, most
    while histogram[last] <= room:
        room -= histogram[last]
        last += 1
    # The last bin fills what room is left. One place is held for the best, which may be in it.
    kept, best_waits = 0, last == 0
    for i in range(count):
        place = int((best - tokens[i]["score"]) * scale)
        keep = place < last
        if place == last:
            if tokens[i]["score"] == best:
                best_waits = False
            keep = room > best_waits
            room -= keep
        tokens[kept] = tokens[i]
        kept += keep
    return kept, (last + 1) / scale


@kernel
def pass_tokens(
    tree: LexicalTree,
    labels: Table,
    look_ahead: LookAhead,
    transitions: Floats,
    scores: Floats,
    acoustic_lookahead: Floats,
    allowed: Ints,
    space: Workspace,
    limits: Limits,
) -> int:
    """Search on to the end of `scores`, or say why not. A frame that fails changes no token.

    `allowed` is empty, or counts for each label those before it that the search may enter.
    """
    progress, emissions = space.progress[0], space.emissions
    while progress["frame"] < len(scores):
        live = progress["tokens"]
        if 4 * live > len(space.tokens):
            return NEEDS_TOKENS
        if progress["records"] + 4 * live + len(space.tokens) > len(space.records):
            return NEEDS_RECORDS
        frame = progress["frame"]
        frame_lookahead = acoustic_lookahead[frame]
        for density in range(len(emissions)):
            emissions[density] = scores[frame, density] + acoustic_lookahead[frame + 1, density]
        count, used = _end_words(tree, labels, transitions, frame_lookahead, space, limits)
        sources, used = _recombine(space, count, _NONE, limits, live, used)
        count, best = _expand(
            tree,
            labels,
            look_ahead,
            transitions,
            frame_lookahead,
            emissions,
            allowed,
            space,
            limits,
            sources,
        )
        if count < 0:
            return NEEDS_TOKENS
        cutoff = best - progress["beam"]
        if not best > cutoff:
            return DIED_OUT
        live, used = _recombine(space, count, cutoff, limits, _FRONT, used)
        # The beam follows `max_active`, so that few candidates are made only to be dropped.
        beam = progress["beam"] + 0.05 * limits.beam
        if live > limits.max_active:
            live, beam = _keep_best(space, live, best, limits.max_active)
            beam += 0.02 * limits.beam
        progress["offset"] += progress["best"]
        progress["best"], progress["beam"] = best, min(beam, limits.beam)
        progress["tokens"], progress["records"] = live, used
        progress["work"] += live
        progress["frame"] += 1
    return FINISHED
