"""Loops over flat arrays, in the form that LLVM vectorises."""

from __future__ import annotations

from ctypes import addressof, c_char
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._types import Floats32, Ints
from .jit import keep_small, kernel, subroutine
from .simd import CACHE_LINE, LANES, NATIVE, scale_row
from .tiles import LONG_SUM, half_sum_tile, long_sum_tile, short_sum_tile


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


@subroutine
def copy_rows(
    out: Floats32, source: Floats32, start: int, step: int, gains: Floats32
) -> None:
    """Set ``out[i]`` to ``gains[i] * source[start + i * step]``, or zero beyond it.

    Only the columns that both have are copied.
    """
    keep_small()
    width = min(out.shape[1], source.shape[1])
    for row in range(len(out)):
        t, gain = start + row * step, gains[row]
        if not 0 <= t < len(source):
            t, gain = 0, np.float32(0)
        if width >= NATIVE:
            scale_row(out, row, source, t, width, gain)
        else:
            for p in range(np.uint64(width)):
                out[row, p] = gain * source[np.uint64(t), p]


def aligned_zeros(n_rows: int, width: int) -> Floats32:
    """Return an `aligned_matrix` of zeros."""
    out = aligned_matrix(n_rows, width)
    out.fill(0)
    return out


def aligned_matrix(n_rows: int, width: int) -> Floats32:
    """Allocate a matrix at the start of a cache line, so that no vector spans two."""
    room = np.empty(4 * n_rows * width + CACHE_LINE, np.uint8)
    start = -addressof(c_char.from_buffer(room.data)) % CACHE_LINE
    return np.ndarray((n_rows, width), np.float32, room, start)


def pad_lanes(columns: NDArray[Any]) -> Floats32:
    """Return a float32 copy whose width is a multiple of the vector length."""
    n_rows, width = columns.shape
    padded = aligned_matrix(n_rows, width + -width % LANES)
    padded[:, :width], padded[:, width:] = columns, 0
    return padded
