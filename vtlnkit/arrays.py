"""Names for array types. Docstrings give the shapes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
Arrays = dict[str, NDArray[Any]]
"""Named arrays: what an `.npz` file holds."""


def single(values: Floats) -> Floats:
    """Return a contiguous float32 array, so that a kernel is compiled for one type alone."""
    return np.ascontiguousarray(values, np.float32)
