"""The Z-step when only some listed coefficients, the gates, may be nonzero.

They are so few that coordinate descent takes them all at once, with no blocks.
"""

from __future__ import annotations

from dataclasses import replace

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
    value, gram = np.zeros(len(gates)), tables(dictionary).gram(n_threads)
    value[new] = code.value[old]
    columns = gates.position, gates.atom, value
    matches = np.maximum(_matches(signals, dictionary, gates, n_threads), gates.value)
    slope = matches - explained(*columns, gram)
    descend(*columns, slope, gram, penalty, tol * penalty / 2, max_sweeps)
    return select(replace(gates, value=value), value > 0)


def _keys(code: Code) -> Ints:
    return code.position * code.n_atoms + code.atom


def _matches(
    signals: Signals, dictionary: Dictionary, places: Code, n_threads: int
) -> Floats:
    atoms = tables(dictionary).time_major

    def match(some: Ints) -> Floats:
        return match_patches(
            signals.data, atoms, places.position[some], places.atom[some]
        )

    shares = np.array_split(np.arange(len(places)), n_threads)
    return np.concatenate(thread_map(match, shares, n_threads))
