"""The sum of the outer products of some rows, from which covariances are made."""

from __future__ import annotations

import numpy as np

from .._types import Floats, Floats32
from .jit import keep_small, kernel
from .simd import NATIVE, prefetch_rows
from .tiles import OUTER_ROWS, outer_tile
from .vectors import aligned_zeros, copy_rows

_BLOCK = 128  # rows at a time, which stay in the cache
_AHEAD = 12  # rows of the next block that are fetched during a tile


def scatter_matrix(data: Floats32, gains: Floats32 | None = None) -> Floats:
    """Return ``x.T @ x``, where x is the data with each row times its gain.

    BLAS spends most of its time on copying so thin a matrix.
    """
    n_times, width = data.shape
    gains = np.ones(n_times, np.float32) if gains is None else gains.ravel()
    padded = width + -width % (2 * NATIVE)
    out, block = aligned_zeros(padded, padded), aligned_zeros(_BLOCK, padded)
    _add_outer_products(out, block, np.ascontiguousarray(data, np.float32), gains)
    upper = out[:width, :width]
    return np.where(np.tri(width, dtype=bool), upper.T, upper).astype(float)


@kernel
def _add_outer_products(
    out: Floats32, block: Floats32, data: Floats32, gains: Floats32
) -> None:
    """Add the tiles that cover the upper triangle."""
    keep_small()
    for top in range(0, len(data), _BLOCK):
        rows = block[: len(data) - top]
        copy_rows(rows, data, top, 1, gains[top:])
        ahead = top + _BLOCK
        for column in range(0, out.shape[1], 2 * NATIVE):
            for row in range(0, min(column + 2 * NATIVE, data.shape[1]), OUTER_ROWS):
                if ahead < top + 2 * _BLOCK:
                    prefetch_rows(data, ahead, _AHEAD)
                    ahead += _AHEAD
                outer_tile(out, rows, rows, row, column)
