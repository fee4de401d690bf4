"""Name atoms, and resolve a caller's choice of them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import zip_longest
from typing import Any, Protocol, TypeAlias

import numpy as np

from .._labels import LABELS
from .._logging import listed
from .._matching import Kind
from ..core._internal import Ints, quoted

AtomPicks: TypeAlias = int | str | slice | Sequence[int | str] | Ints | None

NUMBERED = re.compile("atom([0-9]+)")
KINDS = tuple(kind.name.lower() for kind in Kind)


def atom_names(n_atoms: int) -> list[str]:
    """Return names that sort as their numbers do."""
    digits = max(len(str(n_atoms - 1)), 2)
    return [f"atom{k:0{digits}d}" for k in range(n_atoms)]


class _Atoms(Protocol):
    """What `Named` reads of its record."""

    @property
    def n_atoms(self) -> int: ...
    @property
    def given_names(self) -> Sequence[str | None]: ...
    @property
    def names(self) -> list[str]: ...
    @property
    def labels(self) -> Sequence[str]: ...
    @property
    def kinds(self) -> Sequence[str]: ...
    def pick(self, picks: AtomPicks, argument: str = ...) -> Ints: ...


class Named:
    """A record whose atoms go by index, name, label or kind."""

    @property
    def names(self: _Atoms) -> list[str]:
        """Each atom's given name, or else that of its position."""
        both = zip_longest(self.given_names, atom_names(self.n_atoms))
        return [given or numbered for given, numbered in both]

    def pick(self: _Atoms, picks: AtomPicks, argument: str = "picks") -> Ints:
        """Return the chosen atoms. A label or kind that none has selects nothing."""
        if _has_words(picks):
            words = np.array(picks, object, ndmin=1)
            picks = [k for word in words for k in _spelled_out(self, word, argument)]
        return pick_atoms(picks, self.n_atoms, argument)

    def pick_one(self: _Atoms, pick: int | str, argument: str = "atom") -> int:
        """Return the index of one atom. A label or kind will do if just one has it."""
        if not isinstance(pick, int | np.integer | str):
            raise TypeError(
                f"{argument} must be the index of one atom, got {quoted(pick)}."
            )
        index = self.pick(pick, argument)
        if len(index) != 1:
            which = f"atoms {index.tolist()} have" if len(index) else "no atom has"
            trait = "kind" if pick in KINDS else "label"
            raise ValueError(
                f"{argument} must be one atom, but {which} the {trait} {quoted(pick)}. "
                "Pass an index or a name such as 'atom00'."
            )
        return int(index[0])


def _spelled_out(atoms: _Atoms, pick: Any, argument: str) -> list[Any]:
    """Return the atoms that a word stands for. A given name goes before a kind."""
    if not isinstance(pick, str) or NUMBERED.fullmatch(pick):
        return [pick]
    if pick in LABELS:
        return [k for k, label in enumerate(atoms.labels) if label == pick]
    if pick in (names := atoms.names):
        return [names.index(pick)]
    if pick not in KINDS:
        raise TypeError(
            f"{argument} must be indices of atoms, their names ({listed(names)}), "
            f"labels ({', '.join(LABELS)}) or kinds ({', '.join(KINDS)}), got "
            f"{quoted(pick)}."
        )
    if len(atoms.kinds) != atoms.n_atoms:
        raise ValueError(
            f"{argument} has the kind {quoted(pick)}, but these activations were saved "
            "without their atoms' kinds. Encode the recording again, or pick by index."
        )
    return [k for k, kind in enumerate(atoms.kinds) if kind == pick]


def pick_atoms(picks: AtomPicks, n_atoms: int, name: str = "picks") -> Ints:
    """Return the chosen positions, once each. None is all of them."""
    every = np.arange(n_atoms)
    if picks is None or isinstance(picks, slice):
        return every[picks or slice(None)]
    given = picks
    if _has_words(picks):
        given = [_position(pick) for pick in np.array(picks, object, ndmin=1)]
    index = np.atleast_1d(given)
    if index.dtype == bool and index.shape == every.shape:
        return every[index]
    if index.ndim > 1 or (index.size and index.dtype.kind not in "iu"):
        raise TypeError(
            f"{name} must be indices of atoms, their names, labels or kinds, got "
            f"{quoted(picks)}."
        )
    if (outside := index[(index < -n_atoms) | (index >= n_atoms)]).size:
        raise IndexError(
            f"{name} has atom {outside[0]}, but there are {n_atoms} atoms, from 0 on."
        )
    return np.array(list(dict.fromkeys(every[index.astype(int)].tolist())), np.int64)


def _has_words(picks: AtomPicks) -> bool:
    """Tell whether any of the picks is a name, a label or a kind."""
    return any(isinstance(pick, str) for pick in np.array(picks, object, ndmin=1))


def _position(pick: Any) -> Any:
    numbered = isinstance(pick, str) and NUMBERED.fullmatch(pick)
    return int(numbered[1]) if numbered else pick
