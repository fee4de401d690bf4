"""The pass over the data that one step of a fixed-point ICA takes."""

from __future__ import annotations

import numpy as np

from .._types import Floats, Floats32
from .correlate import multiply_patches
from .jit import kernel
from .vectors import pad_lanes


def cubic_pull(
    data: Floats32, transposed: Floats32, directions: Floats, bend: float
) -> Floats:
    """Return the mean of ``x g(x @ w) - w g'(x @ w)`` over rows x, for columns w.

    The contrast ``g(y) = 2 * y ** 3 / (1 + (y / bend) ** 2)`` is a cube that turns
    linear. It is 0 for negative y.
    """
    n, sources = directions.shape[1], multiply_patches(data, pad_lanes(directions))
    slopes = np.zeros(sources.shape[1], np.float32)
    _apply_contrast(sources, slopes, np.float32(bend**-2))
    pull = multiply_patches(transposed, sources)[:, :n]
    return np.asarray(2 * (pull - slopes[:n] * directions) / len(data))


@kernel
def _apply_contrast(sources: Floats32, slopes: Floats32, scale: np.float32) -> None:
    """Replace each value by ``g``, and add each column's ``g'`` to `slopes`."""
    zero, one = np.float32(0), np.float32(1)
    for t in range(len(sources)):
        for k in range(len(slopes)):
            positive = max(sources[t, k], zero)
            squared = positive * positive
            factor = one / (one + scale * squared)
            slopes[k] += squared * factor * (one + factor + factor)
            sources[t, k] = positive * squared * factor
