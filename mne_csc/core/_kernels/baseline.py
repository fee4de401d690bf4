"""Bring a stretch of a recording into the solver's layout."""

from __future__ import annotations

import numpy as np

from .._types import Floats, Floats32
from .jit import kernel

_TILE = 32  # samples transposed at a time


@kernel
def subtract_baseline(out: Floats32, data: Floats, knots: Floats) -> None:
    """Write ``(data - baseline).T``, subtracting before precision is lost.

    The baseline is linear through `knots`, shape (n_channels, n_knots), which sit at
    the centres of equal windows.
    """
    n_channels, n_times = data.shape
    last = knots.shape[1] - 1
    left, fraction = np.empty(_TILE, np.uint64), np.empty(_TILE)
    for start in range(0, n_times, _TILE):
        n = min(_TILE, n_times - start)
        for i in range(n):
            at = (start + i + 0.5) * (last + 1) / n_times - 0.5
            left[i] = max(min(int(at), last - 1), 0)
            fraction[i] = at - left[i]
        step = np.uint64(min(last, 1))
        for p in range(n_channels):
            row, levels = data[p, start : start + n], knots[p]
            for i in range(n):
                low, high = levels[left[i]], levels[left[i] + step]
                out[start + i, p] = row[i] - low - fraction[i] * (high - low)
