"""Name atoms, and resolve a caller's choice of them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from ..core._internal import Ints

AtomPicks: TypeAlias = int | slice | Sequence[int] | Ints | None


def atom_names(n_atoms: int) -> list[str]:
    """Return names that sort as their numbers do."""
    digits = max(len(str(n_atoms - 1)), 2)
    return [f"atom{k:0{digits}d}" for k in range(n_atoms)]


def pick_atoms(picks: AtomPicks, n_atoms: int, name: str = "picks") -> Ints:
    """Return the chosen indices, once each. None is all of them."""
    every = np.arange(n_atoms)
    if picks is None or isinstance(picks, slice):
        return every[picks or slice(None)]
    index = np.atleast_1d(picks)
    if index.dtype == bool and index.shape == every.shape:
        return every[index]
    if index.ndim > 1 or (index.size and index.dtype.kind not in "iu"):
        raise TypeError(f"{name} must be indices of atoms, got {picks!r}.")
    if (outside := index[(index < -n_atoms) | (index >= n_atoms)]).size:
        raise IndexError(
            f"{name} has atom {outside[0]}, but there are {n_atoms} atoms, from 0 on."
        )
    return np.array(list(dict.fromkeys(every[index.astype(int)].tolist())), np.int64)


def pick_atom(pick: int, n_atoms: int, name: str) -> int:
    """Return the index of one atom."""
    if not isinstance(pick, int | np.integer):
        raise TypeError(f"{name} must be the index of one atom, got {pick!r}.")
    return int(pick_atoms(pick, n_atoms, name)[0])
