"""Compare two sorted trains of events."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from .._types import Floats, Ints
from .jit import kernel


@kernel
def nearest(onsets: Ints, others: Ints) -> Ints:
    """Return the index of the other that is closest to each onset."""
    out, j = np.empty(len(onsets), np.int64), 0
    for i in range(len(onsets)):
        while j + 1 < len(others) and others[j] + others[j + 1] < 2 * onsets[i]:
            j += 1
        out[i] = j
    return out


@kernel
def count_near(onsets: Ints, others: Ints, reach: int) -> int:
    """Count the onsets that have one of the others within reach."""
    n, j = 0, 0
    for onset in onsets:
        while j < len(others) and others[j] < onset - reach:
            j += 1
        n += j < len(others) and others[j] <= onset + reach
    return n


@kernel
def outshone(
    onsets: Ints, values: Floats, others: Ints, other_values: Floats, reach: int
) -> NDArray[np.bool_]:
    """Mark the events whose nearest other is in reach and higher in all values."""
    marked = np.zeros(len(onsets), np.bool_)
    for i, j in enumerate(nearest(onsets, others)):
        marked[i] = abs(others[j] - onsets[i]) <= reach
        for row in range(len(values)):
            marked[i] &= other_values[row, j] > values[row, i]
    return marked
