"""Loops over flat arrays, in the form that LLVM vectorises."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .jit import kernel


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
def dot(a: NDArray[Any], b: NDArray[Any]) -> float:
    """Return the inner product, summed in float64."""
    total = 0.0
    for i in range(len(a)):
        total += np.float64(a[i]) * np.float64(b[i])
    return total
