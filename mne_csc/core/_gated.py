"""The Z-step when only some listed coefficients, the gates, may be nonzero.

They are so few that coordinate descent takes them all at once, with no blocks.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import pairwise
from operator import call

import numpy as np

from ._code import Code, select
from ._dictionary import Dictionary, tables
from ._kernels.events import explained
from ._kernels.lasso import descend
from ._kernels.statistics import match_patches
from ._parallel import thread_map
from ._signals import Signals
from ._types import Floats, Ints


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
    value = np.zeros(len(gates))
    value[new] = code.value[old]
    columns, own = (gates.position, gates.atom, value), tables(dictionary)
    # One thread finds what the code explains, and then helps to match the data.
    atoms, n_shares = own.time_major, 2 * n_threads - 1
    jobs: list[Callable[[], Floats]] = [lambda: explained(*columns, own.gram())]
    for first, end in pairwise(len(gates) * np.arange(n_shares + 1) // n_shares):
        places = gates.position[first:end], gates.atom[first:end]
        jobs.append(partial(match_patches, signals.data, atoms, *places))
    model, *matches = thread_map(call, jobs, n_threads)
    slope = np.maximum(np.concatenate(matches), gates.value) - model
    descend(*columns, slope, own.gram(), penalty, tol * penalty / 2, max_sweeps)
    return select(replace(gates, value=value), value > 0)


def _keys(code: Code) -> Ints:
    return code.position * code.n_atoms + code.atom
