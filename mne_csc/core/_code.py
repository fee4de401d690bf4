"""The sparse code."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._types import Floats, Ints


@dataclass(frozen=True, eq=False, repr=False)
class Code:
    """The nonzero coefficients of a convolutional code, sorted by time.

    Attributes
    ----------
    position : ndarray of int, shape (n_nonzero,)
        The first sample of each atom, counted along the segments laid end to end.
    atom : ndarray of int, shape (n_nonzero,)
        The atom of each coefficient.
    value : ndarray, shape (n_nonzero,)
        The coefficients, all positive.
    bounds : ndarray of int, shape (n_segments + 1,)
        The position at which each segment starts, and at which the last one ends.
    n_atoms : int
        The number of atoms in the dictionary.
    n_times_atom : int
        Their length.
    """

    position: Ints
    atom: Ints
    value: Floats
    bounds: Ints
    n_atoms: int
    n_times_atom: int

    def __post_init__(self) -> None:
        """Fix the types that the kernels get. NumPy 1 defaults to int32 on Windows."""
        for name in ("position", "atom", "bounds"):
            object.__setattr__(self, name, np.asarray(getattr(self, name), np.int64))

    def __len__(self) -> int:
        """Return the number of nonzero coefficients."""
        return len(self.value)

    def __repr__(self) -> str:
        """Summarise the code."""
        return (
            f"<Code | {len(self)} nonzeros, {self.n_atoms} atoms, "
            f"{len(self.bounds) - 1} segments>"
        )

    @property
    def segment(self) -> Ints:
        """The segment of each coefficient, shape (n_nonzero,)."""
        return np.searchsorted(self.bounds, self.position, "right") - 1

    @property
    def onset(self) -> Ints:
        """The first sample of each atom within its segment, shape (n_nonzero,)."""
        return self.position - self.bounds[self.segment]

    def to_dense(self) -> Floats:
        """Return the code as an array.

        Returns
        -------
        z : ndarray, shape (n_segments, n_atoms, n_times - n_times_atom + 1)
            The coefficients. Shorter segments are padded with zeros to the longest.
        """
        lengths = np.diff(self.bounds)
        z = np.zeros(
            (len(lengths), self.n_atoms, lengths.max() - self.n_times_atom + 1)
        )
        z[self.segment, self.atom, self.onset] = self.value
        return z


def empty_code(bounds: Ints, n_atoms: int, n_times_atom: int) -> Code:
    """Return the code with no coefficient."""
    nothing = np.empty(0, np.int64)
    return Code(nothing, nothing, np.empty(0), bounds, n_atoms, n_times_atom)


def select(code: Code, index: NDArray[Any] | slice) -> Code:
    """Return some of the coefficients."""
    position, atom, value = code.position[index], code.atom[index], code.value[index]
    return replace(code, position=position, atom=atom, value=value)


def keep_atoms(code: Code, kept: Ints, delays: Ints, n_atoms: int) -> Code:
    """Follow a dictionary that keeps some atoms, in that order, and delays them."""
    renumbered = np.full(code.n_atoms, -1, np.int64)
    renumbered[kept] = np.arange(len(kept))
    code = replace(code, atom=renumbered[code.atom], n_atoms=n_atoms)
    code = select(code, code.atom >= 0)
    position, segment = code.position - delays[code.atom], code.segment
    last = code.bounds[segment + 1] - code.n_times_atom
    inside = np.flatnonzero((position >= code.bounds[segment]) & (position <= last))
    order = inside[np.argsort(position[inside], kind="stable")]
    return select(replace(code, position=position), order)
