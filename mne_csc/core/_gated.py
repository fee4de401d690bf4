"""The Z-step when only some listed coefficients, the gates, may be nonzero.

They are so few that coordinate descent takes them all at once. Threads share them
at gaps that no atom spans, which does not change the result.
"""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise

import numpy as np

from ._code import Code, select
from ._dictionary import Dictionary, tables
from ._kernels.events import explained
from ._kernels.lasso import descend
from ._kernels.statistics import match_patches
from ._parallel import thread_map
from ._signals import Signals
from ._types import Ints


def solve_gated(
    signals: Signals,
    code: Code,
    dictionary: Dictionary,
    penalty: float,
    gates: Code,
    tol: float,
    max_sweeps: int,
    n_threads: int,
) -> Code:
    """Improve a code over the gates that lie within a segment.

    The gates' values are what is known of the correlations there: the data's count as
    no lower.
    """
    keys, first = np.unique(_keys(gates), return_index=True)
    gates = select(gates, first)
    inside = gates.position + gates.n_times_atom <= gates.bounds[gates.segment + 1]
    gates, keys = select(gates, inside), keys[inside]
    _, old, new = np.intersect1d(_keys(code), keys, True, return_indices=True)
    solved = replace(gates, value=np.zeros(len(gates)))
    solved.value[new] = code.value[old]
    atoms, gram = tables(dictionary).time_major, tables(dictionary).gram(n_threads)

    def solve(some: slice) -> None:
        own = select(solved, some)  # whose values are a view
        matches = match_patches(signals.data, atoms, own.position, own.atom)
        model = explained(own.position, own.atom, own.value, gram)
        slope = np.maximum(matches, gates.value[some]) - model
        descend(
            own.position,
            own.atom,
            own.value,
            slope,
            gram,
            penalty,
            tol * penalty / 2,
            max_sweeps,
        )

    thread_map(solve, _apart(gates, n_threads), n_threads)
    return select(solved, solved.value > 0)


def _apart(gates: Code, n_shares: int) -> list[slice]:
    """Cut the gates into even shares, at gaps that leave those independent."""
    gaps = np.flatnonzero(np.diff(gates.position) >= gates.n_times_atom) + 1
    edges = np.r_[0, gaps, len(gates)]
    wanted = np.linspace(0, len(gates), n_shares + 1)
    cuts = edges[np.abs(edges - wanted[:, None]).argmin(axis=1)]
    return [slice(*pair) for pair in pairwise(cuts) if pair[0] < pair[1]]


def _keys(code: Code) -> Ints:
    return code.position * code.n_atoms + code.atom
