"""Locally greedy coordinate descent: Algorithm 1 of Dupré la Tour et al. 2018."""

from __future__ import annotations

import numpy as np

from .._code import Code
from .._dictionary import Dictionary, tables
from .._kernels.jit import allocating_kernel, kernel
from .._kernels.vectors import add_scaled
from .._signals import Signals
from .._types import Floats, Floats32
from ._segments import solve_segments

# The compiled loop hands back control after this many passes, so that Ctrl-C works.
_PASSES_PER_CALL = 50
_MAX_CALLS = 4000


@kernel
def _move(beta: Floats, gram: Floats32, t0: int, k0: int, change: float) -> None:
    """Update beta for a change of z[t0, k0] (Eq. 6). Its own entry stays."""
    n_lags, width = gram.shape[1:]
    top, own = t0 - n_lags // 2, beta[t0, k0]
    first, last = max(top, 0), min(top + n_lags, len(beta))
    start, n = (first - top) * width, (last - first) * width
    add_scaled(beta.reshape(-1), first * width, gram[k0].reshape(-1), start, n, -change)
    beta[t0, k0] = own


@allocating_kernel
def _passes(
    z: Floats, beta: Floats, gram: Floats32, penalty: float, epsilon: float
) -> bool:
    """Update the best coordinate of each sub-segment in turn, until none moves."""
    n_valid, n_atoms = z.shape
    n_lags = gram.shape[1]
    n_subsegments = max(n_valid // n_lags, 1)
    inverse_norm = np.zeros(n_atoms)
    for k in range(n_atoms):
        if gram[k, n_lags // 2, k] > 0:
            inverse_norm[k] = 1 / gram[k, n_lags // 2, k]
    # A sub-segment that has converged is skipped until a neighbour moves.
    active = np.ones(n_subsegments + 2, np.bool_)
    for _ in range(_PASSES_PER_CALL):
        moved = False
        for m in range(n_subsegments):
            if not active[m + 1]:
                continue
            t0, k0, change = 0, 0, 0.0
            start = m * n_valid // n_subsegments
            for t in range(start, (m + 1) * n_valid // n_subsegments):
                for k in range(n_atoms):
                    best = max((beta[t, k] - penalty) * inverse_norm[k], 0.0)  # Eq. 5
                    if abs(best - z[t, k]) > abs(change):  # Eq. 7
                        t0, k0, change = t, k, best - z[t, k]
            active[m + 1] = abs(change) >= epsilon
            if active[m + 1]:
                _move(beta, gram, t0, k0, change)
                z[t0, k0] += change
                moved = active[m] = active[m + 2] = True
        if not moved:
            return True
    return False


def encode(
    signals: Signals,
    code: Code,
    dictionary: Dictionary,
    penalty: float,
    tol: float,
    n_threads: int = 1,
) -> tuple[Code, bool]:
    """Solve the Z-step until no coordinate can move by `tol` times the penalty."""
    gram = tables(dictionary).gram()

    def solve(samples: slice, z: Floats) -> bool:
        beta = tables(dictionary).correlate(signals.data[samples]).astype(np.float64)
        for t, k in zip(*np.nonzero(z), strict=True):
            _move(beta, gram, t, k, z[t, k])
        calls = range(_MAX_CALLS)
        return any(_passes(z, beta, gram, penalty, tol * penalty) for _ in calls)

    return solve_segments(solve, code, n_threads)
