"""Name atoms, and resolve a caller's choice of them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from ..core._internal import Ints, quoted
from .labels import LABELS

AtomPicks: TypeAlias = int | str | slice | Sequence[int | str] | Ints | None

_NAME = re.compile("atom([0-9]+)")


def atom_names(n_atoms: int) -> list[str]:
    """Return names that sort as their numbers do."""
    digits = max(len(str(n_atoms - 1)), 2)
    return [f"atom{k:0{digits}d}" for k in range(n_atoms)]


def pick_atoms(
    picks: AtomPicks,
    n_atoms: int,
    name: str = "picks",
    labels: Sequence[str] | None = None,
) -> Ints:
    """Return the chosen indices, once each. None is all of them.

    Atoms go by index, by name, or by label if their `labels` are given. A label that
    no atom has selects nothing.
    """
    every = np.arange(n_atoms)
    if picks is None or isinstance(picks, slice):
        return every[picks or slice(None)]
    if has_words(picks):
        words = np.array(picks, object, ndmin=1)
        picks = [k for pick in words for k in _spelled_out(pick, n_atoms, name, labels)]
    index = np.atleast_1d(picks)
    if index.dtype == bool and index.shape == every.shape:
        return every[index]
    if index.ndim > 1 or (index.size and index.dtype.kind not in "iu"):
        raise TypeError(
            f"{name} must be indices of atoms, their names or labels, got "
            f"{quoted(picks)}."
        )
    if (outside := index[(index < -n_atoms) | (index >= n_atoms)]).size:
        raise IndexError(
            f"{name} has atom {outside[0]}, but there are {n_atoms} atoms, from 0 on."
        )
    return np.array(list(dict.fromkeys(every[index.astype(int)].tolist())), np.int64)


def pick_atom(
    pick: int | str, n_atoms: int, name: str, labels: Sequence[str] | None = None
) -> int:
    """Return the index of one atom. A label will do if exactly one atom has it."""
    if not isinstance(pick, int | np.integer | str):
        raise TypeError(f"{name} must be the index of one atom, got {quoted(pick)}.")
    index = pick_atoms(pick, n_atoms, name, labels)
    if len(index) != 1:
        which = f"atoms {index.tolist()} have" if len(index) else "no atom has"
        raise ValueError(
            f"{name} must be one atom, but {which} the label {quoted(pick)}. Pass "
            "an index "
            "or a name such as 'atom00'."
        )
    return int(index[0])


def has_words(picks: AtomPicks) -> bool:
    """Tell whether any of the picks is a name or a label."""
    return any(isinstance(pick, str) for pick in np.array(picks, object, ndmin=1))


def _spelled_out(
    pick: Any, n_atoms: int, name: str, labels: Sequence[str] | None
) -> list[Any]:
    """Return the indices that a name or a label stands for."""
    if not isinstance(pick, str):
        return [pick]
    if match := _NAME.fullmatch(pick):
        return [int(match[1])]
    if labels is not None and pick in LABELS:
        return [k for k in range(n_atoms) if labels[k] == pick]
    known = "" if labels is None else f" or labels ({', '.join(LABELS)})"
    raise TypeError(
        f"{name} must be indices of atoms, names such as 'atom00'{known}, got "
        f"{quoted(pick)}."
    )
