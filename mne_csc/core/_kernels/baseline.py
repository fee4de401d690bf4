"""Bring a stretch of a recording into the solver's layout."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from .._types import Floats, Floats32, Ints
from .correlate import transpose
from .jit import kernel

_BLOCK_VALUES = 2**16  # at a time, which stay in the second-level cache


def block_means(data: Floats, edges: Ints) -> Floats:
    """Return the mean of each row between every two edges."""
    sums = np.empty((len(data), len(edges) - 1))
    _sum_blocks(sums, data, edges.astype(np.uint64))
    return sums / np.diff(edges)


@kernel
def _sum_blocks(sums: Floats, data: Floats, edges: NDArray[np.uint64]) -> None:
    for p in range(len(sums)):
        for j in range(sums.shape[1]):
            total = 0.0
            for t in range(edges[j], edges[j + 1]):
                total += data[p, t]
            sums[p, j] = total


def subtract_baseline(out: Floats32, data: Floats, knots: Floats) -> None:
    """Write ``(data - baseline).T``, subtracting before precision is lost.

    The baseline is linear through `knots`, shape (n_channels, n_knots), which sit at
    the centres of equal windows.
    """
    (n_channels, n_times), n_knots = data.shape, knots.shape[1]
    spacing = n_times / n_knots
    centres = (np.arange(max(n_knots - 1, 1)) + 0.5) * spacing - 0.5
    edges = np.ceil(np.append(centres, n_times)).astype(np.int64)
    edges[0] = 0
    slopes = np.diff(knots) / spacing if n_knots > 1 else np.zeros_like(knots)
    # Rows that lie a power of two apart would compete for the cache.
    block = np.empty((n_channels, _BLOCK_VALUES // n_channels | 16), np.float32)
    for start in range(0, n_times, block.shape[1]):
        stop = min(start + block.shape[1], n_times)
        _subtract_lines(block, data, edges, centres, knots, slopes, start, stop)
        transpose(out[start:stop], block)


@kernel
def _subtract_lines(
    block: Floats32,
    data: Floats,
    edges: Ints,
    centres: Floats,
    levels: Floats,
    slopes: Floats,
    start: int,
    stop: int,
) -> None:
    """Write the samples from `start` to `stop`, less the line between two edges."""
    for j in range(len(centres)):
        first, last = max(edges[j], start), min(edges[j + 1], stop)
        for p in range(len(data) if first < last else 0):
            level, slope, lag = levels[p, j], slopes[p, j], first - centres[j]
            source, target = np.uint64(first), np.uint64(first - start)
            for i in range(np.uint64(last - first)):
                line = slope * (np.int32(i) + lag)
                block[p, target + i] = data[p, source + i] - level - line
