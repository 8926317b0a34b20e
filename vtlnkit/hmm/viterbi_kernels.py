"""Beam-pruned Viterbi over a `Network`.

Each frame updates one unbroken *window* of nodes, with no branches, which the vector units do ten
times faster than a list of active nodes. The beam decides which chains may be left. In an
alignment it also trims the window's ends, which keeps the window narrow. In a grammar that would
save little, and make the result depend on the order of the words.
"""

import numpy as np

from vtlnkit.arrays import Floats, Ints
from vtlnkit.compiled import kernel, vector_kernel
from vtlnkit.hmm.graph import Network
from vtlnkit.hmm.shared_kernels import doubled, lay_out

_NONE = -np.inf


@vector_kernel
def _step(
    old: Floats,
    old_links: Ints,
    stay: Floats,
    arrive: Floats,
    column: Ints,
    emissions: Floats,
    new: Floats,
    new_links: Ints,
) -> float:
    """Stay, or arrive from the node before. `old` begins one node early. Returns the best score."""
    best = _NONE
    for i in range(len(new)):
        stayed, arrived = old[i + 1] + stay[i], old[i] + arrive[i]
        here, before = old_links[i + 1], old_links[i]
        new_links[i] = before if arrived > stayed else here
        new[i] = arrived if arrived > stayed else stayed
    for i in range(len(new)):
        new[i] += emissions[np.uint32(column[i])]
    for i in range(len(new)):
        best = new[i] if new[i] > best else best
    return best


@kernel
def best_chains(
    network: Network,
    transitions: Floats,
    scores: Floats,
    beam: float,
    trims: bool,
    trace_nodes: bool,
) -> tuple[float, Ints, Ints, Ints]:
    """The best path: its score, each of its chains' last node and end frame, and each frame's node.

    The last is empty without `trace_nodes`.
    """
    state, column, exit_, first_arc, target, weight = network
    frames, nodes, junctions = len(scores), len(state), len(first_arc) - 1
    stay, arrive, chain, last_nodes = lay_out(state, exit_, transitions, _NONE)

    # Node n is at n + 1 in these, and every score outside the window is _NONE.
    old, new = np.full(nodes + 1, _NONE), np.full(nodes + 1, _NONE)
    old_links, new_links = np.zeros(nodes + 1, np.int64), np.zeros(nodes + 1, np.int64)
    # A link records leaving a chain, in three cells: the link before, the node, the next frame.
    links, used = np.empty(3 * (junctions + frames), np.int32), 0
    passing, passing_link = np.full(junctions, _NONE), np.full(junctions, -1, np.int64)
    passing_from = np.full(junctions, -1, np.int64)  # the node that was left, until it has a link
    # For the trace: whether each node of a frame's window was reached from the one before it.
    moved, moved_at = np.empty(nodes + frames, np.bool_), np.zeros(frames + 1, np.int64)
    moved_count = 0

    passing[0] = 0.0
    low, high, first, stop, total, last_link = 0, 0, 0, 0, _NONE, -1
    for t in range(frames + 1):
        best, new_first, new_stop = _NONE, nodes, 0
        if t < frames and first < stop:
            new_first, new_stop = first, min(stop + 1, nodes)
            best = _step(
                old[first : new_stop + 1],
                old_links[first : new_stop + 1],
                stay[first:new_stop],
                arrive[first:new_stop],
                column[first:new_stop],
                scores[t],
                new[first + 1 : new_stop + 1],
                new_links[first + 1 : new_stop + 1],
            )
            if trace_nodes:
                if moved_count + nodes > len(moved):
                    moved = doubled(moved)
                moved_at[t] = moved_count - first
                for node in range(first, new_stop):
                    moved[moved_count] = old[node] + arrive[node] > old[node + 1] + stay[node]
                    moved_count += 1

        if used + 3 * junctions > len(links):
            links = doubled(links)
        junction = low
        while junction <= high:
            score, link = passing[junction], passing_link[junction]
            passing[junction] = _NONE
            if score > _NONE:
                if passing_from[junction] >= 0:
                    links[used], links[used + 1], links[used + 2] = link, passing_from[junction], t
                    link = used
                    used += 3
                if t == frames and junction == junctions - 1:
                    total, last_link = score, link
                for arc in range(first_arc[junction], first_arc[junction + 1]):
                    node, onward = target[arc], score + weight[arc]
                    if node < 0:
                        if onward > passing[~node]:
                            passing[~node], passing_link[~node] = onward, link
                            passing_from[~node] = -1
                            high = max(high, ~node)
                    elif t < frames:
                        onward += scores[t, column[node]]
                        if onward > new[node + 1]:
                            new[node + 1], new_links[node + 1] = onward, link
                            best = max(best, onward)
                            new_first, new_stop = min(new_first, node), max(new_stop, node + 1)
            junction += 1
        if t == frames:
            break

        old[first + 1 : stop + 1] = _NONE
        old, new, old_links, new_links = new, old, new_links, old_links
        first, stop, threshold = new_first, new_stop, best - beam
        lowest = threshold if trims else _NONE
        while first < stop and not old[first + 1] > lowest:
            old[first + 1] = _NONE
            first += 1
        while first < stop and not old[stop] > lowest:
            old[stop] = _NONE
            stop -= 1
        if first >= stop:
            break
        low, high = junctions, -1
        for index in range(chain[first], chain[stop - 1] + 1):
            node = last_nodes[index]
            if old[node + 1] > threshold:
                junction, score = exit_[node], old[node + 1] + transitions[state[node], 1]
                if score > passing[junction]:
                    passing[junction], passing_link[junction] = score, old_links[node + 1]
                    passing_from[junction] = node
                    low, high = min(low, junction), max(high, junction)

    length, link = 0, last_link
    while link >= 0:
        length += 1
        link = links[link]
    left, ends = np.empty(length, np.int32), np.empty(length, np.int32)
    path = np.empty(frames if trace_nodes and length else 0, np.int32)
    link = last_link
    for i in range(length - 1, -1, -1):
        left[i], ends[i] = links[link + 1], links[link + 2]
        link = links[link]
        node, begin = left[i], links[link + 2] if link >= 0 else 0
        for t in range(ends[i] - 1, begin - 1 if trace_nodes else frames, -1):
            path[t] = node
            if t > begin and moved[moved_at[t] + node]:
                node -= 1
    return total, left, ends, path
