"""Small compiled pieces that the scoring and both searches use."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from vtlnkit.arrays import Floats, Ints
from vtlnkit.compiled import kernel, vector_kernel

WIDENINGS = (1.0, 4.0, 16.0, np.inf)
"""A search that does not reach the end is tried again, with its beam times each of these."""


@kernel
def doubled(array: NDArray[Any]) -> NDArray[Any]:
    grown = np.empty(2 * len(array), array.dtype)
    for i in range(len(array)):
        grown[i] = array[i]
    return grown


@vector_kernel
def exp_of_negative(x: np.float32) -> np.float32:
    """exp(x) for x <= 0, to single precision. The C library's would stop a loop vectorising."""
    power = max(x, np.float32(-60)) * np.float32(1.4426950408889634)
    whole = np.floor(power + np.float32(0.5))
    rest = (power - whole) * np.float32(0.6931471805599453)
    series = np.float32(1 / 120) + rest * np.float32(1 / 720)
    series = np.float32(1 / 24) + rest * series
    series = np.float32(1 / 6) + rest * series
    series = np.float32(1 / 2) + rest * series
    series = np.float32(1) + rest * (np.float32(1) + rest * series)
    return series * np.int32((np.int32(whole) + 127) << 23).view(np.float32)


@vector_kernel
def rough_exp(x: np.float32) -> np.float32:
    """exp(x) for x <= 0, to 4 parts in a million: as fine as single precision holds a score."""
    power = max(x * np.float32(1.4426950408889634), np.float32(-80))
    whole = np.rint(power)
    rest = power - whole
    # A least-squares fit to 2^rest.
    series = np.float32(0.05591731) + rest * np.float32(0.00960046)
    series = np.float32(0.69312194) + rest * (np.float32(0.24023719) + rest * series)
    bits = np.float32(np.float32(1) + rest * series).view(np.int32)
    return np.int32(bits + (np.int32(whole) << 23)).view(np.float32)


@vector_kernel
def log_of_sum(x: np.float32) -> np.float32:
    """log(x) for x >= 1, to single precision, in a form that vectorises."""
    # x is 2^power times a number within a factor of sqrt(2) of 1, whose log is 2 artanh(z).
    bits = np.float32(x).view(np.int32)
    power = np.int32((bits - np.int32(0x3F3504F3)) >> 23)
    rest = np.int32(bits - (power << 23)).view(np.float32)
    z = (rest - np.float32(1)) / (rest + np.float32(1))
    square = z * z
    series = np.float32(2 / 5) + square * np.float32(2 / 7)
    series = np.float32(2) + square * (np.float32(2 / 3) + square * series)
    return np.float32(power) * np.float32(0.6931471805599453) + z * series


@kernel
def lay_out(
    state: Ints, exit_: Ints, transitions: Floats, impossible: float
) -> tuple[Floats, Floats, Ints, Ints]:
    """Each node's score for staying, that for arriving from the node before, and its chain.

    The fourth result is the last node of each chain.
    """
    nodes, chains = len(state), 0
    stay, arrive = np.empty(nodes), np.empty(nodes)
    chain, last_nodes = np.empty(nodes, np.int32), np.empty(nodes, np.int32)
    for node in range(nodes):
        stay[node], chain[node] = transitions[state[node], 0], chains
        follows = node > 0 and exit_[node - 1] < 0
        arrive[node] = transitions[state[node - 1], 1] if follows else impossible
        if exit_[node] >= 0:
            last_nodes[chains] = node
            chains += 1
    return stay, arrive, chain, last_nodes
