"""The inner steps of the two ICAs that propose candidates."""

from __future__ import annotations

import math

import numpy as np

from .._types import Floats, Floats32
from .correlate import multiply_patches
from .jit import keep_small, kernel, subroutine
from .vectors import pad_lanes


def cubic_pull(
    data: Floats32, transposed: Floats32, directions: Floats, bend: float
) -> Floats:
    """Return the mean of ``x g(x @ w) - w g'(x @ w)`` over rows x, for columns w.

    The contrast ``g(y) = y ** 3 / (1 + (y / bend) ** 2)`` is a cube that turns linear.
    """
    n, sources = directions.shape[1], multiply_patches(data, pad_lanes(directions))
    slopes = np.zeros(sources.shape[1], np.float32)
    _apply_contrast(sources, slopes, np.float32(bend**-2))
    pull = multiply_patches(transposed, sources)[:, :n]
    return np.asarray((pull - slopes[:n] * directions) / len(data))


@kernel
def _apply_contrast(sources: Floats32, slopes: Floats32, scale: np.float32) -> None:
    """Replace each value by ``g``, and add each column's ``g'`` to `slopes`."""
    one = np.float32(1)
    for t in range(len(sources)):
        for k in range(len(slopes)):
            squared = sources[t, k] * sources[t, k]
            factor = one / (one + scale * squared)
            slopes[k] += squared * factor * (one + factor + factor)
            sources[t, k] *= squared * factor


@kernel
def project_rows(rows: Floats, duals: Floats, matrices: Floats) -> None:
    """Replace each row k in turn by the unit x along ``inv(rows @ matrices[k])[:, k]``.

    `duals` is ``inv(rows).T``, and is kept so. The matrices are positive definite, so
    that they need no pivots, and are overwritten.
    """
    keep_small()
    n = len(rows)
    for k in range(n):
        for i in range(n):
            rows[k, i] = duals[k, i]
        _solve(matrices[k], rows[k])
        norm = math.sqrt(_dot(rows[k], rows[k]))
        for i in range(n):
            rows[k, i] /= norm
        own = _dot(rows[k], duals[k])
        for turn in range(1, n + 1):  # the row's own dual changes last
            j = (k + turn) % n
            share = (_dot(rows[k], duals[j]) - (j == k)) / own
            for i in range(n):
                duals[j, i] -= share * duals[k, i]


@subroutine
def _solve(matrix: Floats, x: Floats) -> None:
    """Multiply x by the inverse of a positive definite matrix, in place."""
    keep_small()
    n = len(x)
    for i in range(n):
        for j in range(i + 1, n):
            factor = matrix[i, j] / matrix[i, i]
            x[j] -= factor * x[i]
            for p in range(np.uint64(j), np.uint64(n)):
                matrix[j, p] -= factor * matrix[i, p]
    for i in range(n - 1, -1, -1):
        for j in range(i + 1, n):
            x[i] -= matrix[i, j] * x[j]
        x[i] /= matrix[i, i]


@subroutine
def _dot(a: Floats, b: Floats) -> float:
    keep_small()
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total
