"""Part the events of a candidate that fall into two shapes, as spike sorters do."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import eigh

from .._matching import Kind
from ..core._internal import Floats, Floats32, convolve_rows, unit
from .candidates import Candidate

_MIN_EVENTS = 8  # of each shape
_MAX_EVENTS = 200  # that the directions are taken from
_N_DIRECTIONS = 3
_BATCH = 64  # events at a time, which bounds the memory
# Deviations between two means. The halves of a Gaussian are 2.7 apart, and those of a
# uniform spread, such as one shape at every speed, 3.5. Chance adds to that, by up to
# the second number over the root of the count.
_APART, _CHANCE = 3.5, 5.0


def split(candidate: Candidate, taps: Floats, data: Floats32) -> list[Candidate]:
    """Return a candidate for each of two shapes, or none. `taps` whiten its noise."""
    if len(candidate.onsets) < 2 * _MIN_EVENTS or candidate.temporal is None:
        return []
    rows = candidate.onsets[:, None] + np.arange(len(candidate.temporal))
    patches = (data.take(rows[i : i + _BATCH], 0) for i in range(0, len(rows), _BATCH))
    spatial, temporal = (
        f.astype(np.float32) for f in (candidate.spatial, candidate.temporal)
    )
    courses, patterns = map(
        np.vstack, zip(*((p @ spatial, temporal @ p) for p in patches), strict=True)
    )
    traces = convolve_rows(courses, taps.astype(np.float32))
    second = _two_groups(np.hstack([unit(traces), unit(patterns)], dtype=np.float32))
    if second is None:
        return []
    # Each half shows anew whether it is an oscillation.
    whole = replace(candidate, kind=Kind.TRANSIENT, frequency=0.0)
    return [whole.with_events(half) for half in (~second, second)]


def _two_groups(features: Floats32) -> NDArray[np.bool_] | None:
    """Cut along the principal direction in which two groups lie furthest apart."""
    centred = features - features.mean(axis=0)
    some = centred[:: -(-len(centred) // _MAX_EVENTS)]
    loadings = eigh(
        some @ some.T, subset_by_index=(len(some) - _N_DIRECTIONS, len(some) - 1)
    )[1]
    values = loadings.T @ some @ centred.T
    ordered, n = np.sort(values), len(centred)
    first = np.arange(_MIN_EVENTS, n - _MIN_EVENTS + 1)
    # With a mean of zero, the sum of the first group gives both means.
    gap = -np.cumsum(ordered, axis=1)[:, first - 1] * n / (first * (n - first))
    between = gap**2 * first * (n - first) / n**2
    within = np.maximum(values.var(axis=1, keepdims=True) - between, 1e-30)
    cut, rows = between.argmax(axis=1), np.arange(len(values))
    apart = (gap / np.sqrt(within))[rows, cut]
    best = apart.argmax()
    if apart[best] < _APART + _CHANCE / np.sqrt(n):
        return None
    return np.asarray(values[best] >= ordered[best, first[cut[best]]])
