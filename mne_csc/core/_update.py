"""The D-step."""

from __future__ import annotations

import numpy as np

from ._dictionary import Dictionary, FullRank, Rank1, tables
from ._kernels.update import update_full_rank, update_rank1
from ._statistics import Statistics


def update_dictionary(
    statistics: Statistics, dictionary: Dictionary, n_sweeps: int = 1
) -> Dictionary:
    """Lower the loss over the atoms, in the unit ball. Unused atoms do not move."""
    if isinstance(dictionary, Rank1):
        u, v = dictionary.u.astype(np.float32), dictionary.v.astype(np.float32)
        for _ in range(n_sweeps):
            update_rank1(u, v, statistics.phi, statistics.psi)
        return Rank1(u, v)
    atoms = tables(dictionary).time_major.copy()
    rows, phi = (each.reshape(len(atoms), -1) for each in (atoms, statistics.phi))
    for _ in range(n_sweeps):
        update_full_rank(rows, phi, statistics.psi, 1.0)
    return FullRank(atoms.swapaxes(1, 2))
