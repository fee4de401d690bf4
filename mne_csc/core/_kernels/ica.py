"""The pass over the data that one step of a fixed-point ICA takes."""

from __future__ import annotations

import numpy as np

from .._types import Floats, Floats32
from .jit import kernel


def cubic_pull(data: Floats32, directions: Floats, bend: float) -> Floats:
    """Return the mean of ``x g(x @ w) - w g'(x @ w)`` over rows x, for columns w.

    The contrast ``g(y) = y ** 3 / (1 + (y / bend) ** 2)`` is a cube that turns linear.
    """
    sources = directions.T.astype(np.float32) @ data.T
    slopes = np.empty(len(sources))
    _apply_contrast(sources, slopes, bend)
    return np.asarray(((sources @ data).T - slopes * directions) / len(data))


@kernel
def _apply_contrast(sources: Floats32, slopes: Floats, bend: float) -> None:
    """Replace each value by ``g``, and set `slopes` to each row's sum of ``g'``."""
    one, scale = np.float32(1), np.float32(1 / bend**2)
    for k in range(len(sources)):
        slope = np.float32(0)
        for t in range(sources.shape[1]):
            squared = sources[k, t] * sources[k, t]
            factor = one / (one + scale * squared)
            slope += squared * factor * (one + factor + factor)
            sources[k, t] *= squared * factor
        slopes[k] = slope
