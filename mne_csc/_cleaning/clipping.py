"""Rebuild the clipped tips of an artifact from the channels that did not clip."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..core._internal import Floats

_SHORTEST = 3  # samples on end at a channel's extreme, which chance seldom gives


def declipped(data: Floats, precision: Floats) -> Floats:
    """Return what (n_channels, n_times) is likely to have been, or `data` if whole.

    `precision` is the inverse covariance of background and artifact together. A spatial
    filter would take a clipped tip for another topography, and spread the error.
    """
    top, bottom = data.max(axis=1, keepdims=True), data.min(axis=1, keepdims=True)
    clipped = ((data == top) | (data == bottom)) & (top > bottom)
    rows = np.flatnonzero(clipped.sum(axis=1) > _SHORTEST)
    runs = ndimage.binary_opening(clipped[rows], np.ones((1, _SHORTEST)))
    at = np.flatnonzero(runs.any(axis=0))
    if len(at) == 0:
        return data
    whole, centred = data.copy(), data[:, at] - np.median(data, axis=1, keepdims=True)
    groups, which = np.unique(runs[:, at], axis=1, return_inverse=True)
    for i, group in enumerate(groups.T):
        lost, own = rows[group], which == i
        if 2 * len(lost) <= len(data):
            misfit = precision[lost] @ centred[:, own]
            missing = -np.linalg.solve(precision[np.ix_(lost, lost)], misfit)
            outward = missing * centred[np.ix_(lost, own)] > 0
            whole[np.ix_(lost, at[own])] += missing * outward
    return whole
