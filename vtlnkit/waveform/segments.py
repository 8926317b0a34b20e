"""A waveform cut into segments, each reduced to the scatter matrix that an AR model needs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from vtlnkit.arrays import Floats, Ints

_RELATIVE_FLOOR = 1e-8
_SILENT_FLOOR = 1e-20


@dataclass(frozen=True)
class Segments:
    """The segments of one or more utterances, end to end."""

    scatter: Floats
    """(segments, order + 1, order + 1): the sum of z z' for z = (y[t-1], ..., y[t-order], y[t])."""
    lengths: Ints
    """(segments,) in samples."""
    bounds: Ints
    """(utterances + 1,): where each utterance's segments begin."""

    def squared_errors(self, coefficients: Floats) -> Floats:
        """(segments, states): the sum of (y[t] - c . past)^2 for each row c of `coefficients`."""
        filters = np.column_stack([-coefficients, np.ones(len(coefficients))])
        forms = (filters[:, :, None] * filters[:, None, :]).reshape(len(filters), -1)
        errors: Floats = self.scatter.reshape(len(self.scatter), -1) @ forms.T
        return np.maximum(errors, np.finfo(float).tiny)

    def pooled(self, weights: Floats) -> Floats:
        """(states, order + 1, order + 1): the scatter summed with (segments, states) weights."""
        return np.tensordot(weights.T, self.scatter, 1)


def segment_lengths(samples: int, segment: int) -> Ints:
    """Return the samples in each segment. The last segment holds what is left over."""
    return np.minimum(segment, samples - np.arange(0, samples, segment))


def variance_floor(samples: Floats) -> float:
    """Return the smallest variance allowed, which is 80 dB below the utterance's power."""
    power = float(np.mean(np.square(samples, dtype=np.float64))) if len(samples) else 0.0
    return max(_RELATIVE_FLOOR * power, _SILENT_FLOOR)


def scatter_matrices(samples: Floats, order: int, segment: int) -> Floats:
    """`Segments.scatter` for one utterance, with no floor. Samples before the first are zero."""
    count = -(-len(samples) // segment)
    rows = np.zeros((count * segment, order + 1))
    padded = np.concatenate([np.zeros(order), samples])
    rows[: len(samples), :order] = sliding_window_view(padded, order)[:-1, ::-1]
    rows[: len(samples), order] = samples
    blocks = rows.reshape(count, segment, order + 1)
    return blocks.transpose(0, 2, 1) @ blocks


def cut_segments(utterances: Sequence[Floats], order: int, segment: int) -> Segments:
    """Cut utterances into segments of `segment` samples, for AR models of this `order`.

    Each sample's squared error is raised by `variance_floor`. Digital silence then has a finite
    likelihood, and EM still climbs one fixed objective.
    """
    scatters, lengths = [], []
    for samples in utterances:
        lengths.append(segment_lengths(len(samples), segment))
        scatters.append(scatter_matrices(samples, order, segment))
        scatters[-1][:, order, order] += lengths[-1] * variance_floor(samples)
    bounds = np.cumsum([0, *map(len, lengths)])
    return Segments(np.concatenate(scatters), np.concatenate(lengths), bounds)
