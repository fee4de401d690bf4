"""Loops over flat arrays, in the form that LLVM vectorises."""

from __future__ import annotations

from ctypes import addressof, c_char
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._types import Floats32, Ints
from .jit import keep_small, kernel
from .simd import LANES, LONG_SUM, NATIVE, half_sum_tile, long_sum_tile, short_sum_tile

_CACHE_LINE = 64  # bytes


@kernel
def add_scaled(
    out: NDArray[Any], at: int, source: NDArray[Any], start: int, n: int, scale: Any
) -> None:
    """Do ``out[at : at + n] += scale * source[start : start + n]``."""
    # Unsigned indices spare the test for negative ones, which stops vectorisation.
    first, second = np.uint64(at), np.uint64(start)
    for i in range(np.uint64(max(n, 0))):
        out[first + i] += scale * source[second + i]


@kernel
def add_slices(out: Floats32, flat: Floats32, offsets: Ints, weights: Floats32) -> None:
    """Add ``weights[i] * flat[offsets[i] : offsets[i] + len(out)]`` for every i."""
    keep_small()
    j = 0
    while j + LONG_SUM <= len(out):
        long_sum_tile(out, flat, offsets, weights, j)
        j += LONG_SUM
    if j + LONG_SUM // 2 <= len(out):
        half_sum_tile(out, flat, offsets, weights, j)
        j += LONG_SUM // 2
    while j + NATIVE <= len(out):
        short_sum_tile(out, flat, offsets, weights, j)
        j += NATIVE
    for last in range(j, len(out)):
        total = np.float32(0)
        for i in range(len(offsets)):
            total += weights[i] * flat[offsets[i] + last]
        out[last] += total


def aligned_matrix(n_rows: int, width: int) -> Floats32:
    """Allocate a matrix at the start of a cache line, so that no vector spans two."""
    room = np.empty(4 * n_rows * width + _CACHE_LINE, np.uint8)
    start = -addressof(c_char.from_buffer(room)) % _CACHE_LINE
    return np.ndarray((n_rows, width), np.float32, room, start)


def pad_lanes(columns: NDArray[Any]) -> Floats32:
    """Return a float32 copy whose width is a multiple of the vector length."""
    n_rows, width = columns.shape
    padded = aligned_matrix(n_rows, width + -width % LANES)
    padded[:, :width], padded[:, width:] = columns, 0
    return padded


@kernel
def dot(a: NDArray[Any], b: NDArray[Any]) -> float:
    """Return the inner product, summed in float64."""
    total = 0.0
    for i in range(len(a)):
        total += np.float64(a[i]) * np.float64(b[i])
    return total
