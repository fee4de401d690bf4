"""Correlations of time-major blocks. Weights come padded to a multiple of LANES."""

from __future__ import annotations

import numpy as np

from .._types import Floats32
from .jit import keep_small, kernel
from .simd import LANES, NATIVE, transpose_tile
from .tiles import (
    NARROW_ROWS,
    STRIP,
    WIDE_ROWS,
    narrow_filter_tile,
    narrow_product_tile,
    native_filter_tile,
    native_product_tile,
    wide_product_tile,
)
from .vectors import aligned_matrix

_SQUARES = 8  # side by side, whose rows of the source stay in the cache


def multiply_patches(signal: Floats32, weights: Floats32) -> Floats32:
    """Return ``signal[t : t + n].ravel() @ weights`` for every t at which it fits.

    The patch length n follows from the shapes. With n = 1 this is a matrix product.
    """
    return multiply_with_margins(signal, weights, 0)


def multiply_with_margins(signal: Floats32, weights: Floats32, margin: int) -> Floats32:
    """Return `multiply_patches` between margins of zeros, for a filter to follow."""
    n_out = len(signal) - len(weights) // signal.shape[1] + 1
    signal = _extended(signal, STRIP - n_out)
    out = aligned_matrix(max(n_out, STRIP) + 2 * margin, weights.shape[1])
    multiply_into(out[margin : len(out) - margin], signal, weights)
    if margin:
        out[:margin] = out[margin + n_out :] = 0
    return out[: n_out + 2 * margin]


@kernel
def multiply_into(out: Floats32, signal: Floats32, weights: Floats32) -> None:
    """Write `multiply_patches` into `out`, which has at least STRIP rows."""
    width = weights.shape[1]
    for strip in range(0, len(out), STRIP):
        top = min(strip, len(out) - STRIP)  # the last strip overlaps the one before
        for column in range(0, width - 2 * NATIVE + 1, 2 * NATIVE):
            for row in range(top, top + STRIP, WIDE_ROWS):
                wide_product_tile(out, signal, weights, row, column)
        rest = width % (2 * NATIVE)
        for row in range(top, top + STRIP, NARROW_ROWS):
            if rest >= NATIVE:
                native_product_tile(out, signal, weights, row, width - rest)
            if rest % NATIVE:
                narrow_product_tile(out, signal, weights, row, width - LANES)


def filter_columns(signal: Floats32, taps: Floats32) -> Floats32:
    """Correlate each column of the signal with its own column of taps."""
    n_out = len(signal) - len(taps) + 1
    out = aligned_matrix(max(n_out, NARROW_ROWS), taps.shape[1])
    _filter_into(out, _extended(signal, NARROW_ROWS - n_out), taps)
    return out[:n_out]


@kernel
def _filter_into(out: Floats32, signal: Floats32, taps: Floats32) -> None:
    keep_small()
    for row in range(0, len(out), NARROW_ROWS):
        top = min(row, len(out) - NARROW_ROWS)
        for column in range(0, taps.shape[1] - NATIVE + 1, NATIVE):
            native_filter_tile(out, signal, taps, top, column)
        if taps.shape[1] % NATIVE:
            narrow_filter_tile(out, signal, taps, top, taps.shape[1] - LANES)


def _extended(signal: Floats32, n_rows: int) -> Floats32:
    """Return the signal as tiles read it: contiguous, and with enough rows."""
    if n_rows > 0:
        return np.concatenate([signal, np.zeros((n_rows, signal.shape[1]), np.float32)])
    return np.ascontiguousarray(signal)


def transposed(source: Floats32) -> Floats32:
    """Return a contiguous copy of ``source.T``."""
    out = aligned_matrix(*source.shape[::-1])
    transpose(out, np.ascontiguousarray(source))
    return out


@kernel
def transpose(out: Floats32, source: Floats32) -> None:
    """Fill `out` with as much of ``source.T`` as both hold, and zeros past its rows."""
    n_rows, n_columns = min(len(out), source.shape[1]), min(out.shape[1], len(source))
    tiled = n_columns if min(n_rows, n_columns) >= LANES else 0
    for start in range(0, tiled, _SQUARES * LANES):
        for top in range(0, n_rows, LANES):
            for left in range(start, min(start + _SQUARES * LANES, tiled), LANES):
                # The last squares overlap those before them.
                row, column = min(top, n_rows - LANES), min(left, tiled - LANES)
                transpose_tile(out, source, row, column)
    for j in range(tiled, out.shape[1]):
        column = np.uint64(j)
        for i in range(np.uint64(n_rows)):
            out[i, column] = source[column, i] if j < n_columns else 0
