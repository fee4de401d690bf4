"""Rank-1 and full-rank dictionaries, and the operations that serve both."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any, Self, cast
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike

from ._correlate import Correlator, gram_table
from ._types import Floats, Floats32, Ints

_POWER_ITERATIONS = 20


class Dictionary:
    """Atoms as a product of factors. Time is the last axis of the last factor."""

    def __init__(self, *factors: Floats) -> None:
        self._factors = factors

    def __len__(self) -> int:
        """Return the number of atoms."""
        return len(self._factors[0])

    def __getitem__(self, index: Any) -> Self:
        """Return some of the atoms."""
        rows = np.atleast_1d(np.arange(len(self))[index])
        return type(self)(*(factor[rows] for factor in self._factors))

    def __reduce__(self) -> tuple[type[Self], tuple[Floats, ...]]:
        """Rebuild through the constructor, which makes the factors read-only."""
        return type(self), self._factors

    def __repr__(self) -> str:
        """Summarise the dictionary."""
        return (
            f"<{type(self).__name__} | {len(self)} atoms, {self.n_channels} channels, "
            f"{self.n_times_atom} samples>"
        )

    @property
    def n_channels(self) -> int:
        """The number of channels."""
        return int(self._factors[0].shape[1])

    @property
    def n_times_atom(self) -> int:
        """The number of samples in an atom."""
        return int(self._factors[-1].shape[-1])

    def to_array(self) -> Floats:
        """Return the atoms in full.

        Returns
        -------
        D : ndarray, shape (n_atoms, n_channels, n_times_atom)
            A copy of the atoms.
        """
        first, last = self._factors[0], self._factors[-1]
        return first.copy() if first is last else first[:, :, None] * last[:, None]


def _as_factor(name: str, values: ArrayLike, axes: tuple[str, ...]) -> Floats:
    """Return a checked, read-only copy, so that the cached tables stay true."""
    factor = np.array(values, np.float64, order="C")
    if factor.ndim != len(axes) or factor.size == 0:
        raise ValueError(
            f"{name} must have shape ({', '.join(axes)}), got {factor.shape}."
        )
    if not np.isfinite(factor).all():
        raise ValueError(f"{name} has NaN or infinite values.")
    factor.flags.writeable = False
    return factor


class Rank1(Dictionary):
    """Atoms that are each a spatial pattern times a waveform.

    Parameters
    ----------
    u : array-like, shape (n_atoms, n_channels)
        The patterns.
    v : array-like, shape (n_atoms, n_times_atom)
        The waveforms.
    """

    def __init__(self, u: ArrayLike, v: ArrayLike) -> None:
        super().__init__(
            _as_factor("u", u, ("n_atoms", "n_channels")),
            _as_factor("v", v, ("n_atoms", "n_times_atom")),
        )
        if len(self.u) != len(self.v):
            raise ValueError(f"u has {len(self.u)} atoms, but v has {len(self.v)}.")

    @property
    def u(self) -> Floats:
        """The patterns, shape (n_atoms, n_channels)."""
        return self._factors[0]

    @property
    def v(self) -> Floats:
        """The waveforms, shape (n_atoms, n_times_atom)."""
        return self._factors[1]


class FullRank(Dictionary):
    """Atoms with a free time course on every channel.

    Parameters
    ----------
    D : array-like, shape (n_atoms, n_channels, n_times_atom)
        The atoms.
    """

    def __init__(self, D: ArrayLike) -> None:
        super().__init__(_as_factor("D", D, ("n_atoms", "n_channels", "n_times_atom")))

    @property
    def D(self) -> Floats:
        """The atoms, shape (n_atoms, n_channels, n_times_atom)."""
        return self._factors[0]


def factors_of(dictionary: Dictionary) -> tuple[Floats, ...]:
    """Return the arrays that the dictionary was made of."""
    if isinstance(dictionary, Rank1):
        return dictionary.u, dictionary.v
    return (cast(FullRank, dictionary).D,)


def courses_of(dictionary: Dictionary) -> Floats:
    """Return the factor whose last axis is time."""
    return factors_of(dictionary)[-1]


def with_courses(dictionary: Dictionary, courses: Floats) -> Dictionary:
    """Return atoms of the same kind and patterns, with other `courses_of`."""
    if isinstance(dictionary, Rank1):
        return Rank1(dictionary.u, courses)
    return FullRank(courses)


class Tables:
    """The forms of a dictionary that the kernels take, each made on first use."""

    def __init__(self, *factors: Floats) -> None:
        self._factors = factors
        self._gram: Floats32 | None = None

    @cached_property
    def correlate(self) -> Correlator:
        """The function that correlates a block of data with every atom."""
        return Correlator(*self._factors)

    @cached_property
    def time_major(self) -> Floats32:
        """The atoms, shape (n_atoms, n_times_atom, n_channels)."""
        if len(self._factors) == 1:
            return np.ascontiguousarray(self._factors[0].swapaxes(1, 2), np.float32)
        u, v = (factor.astype(np.float32) for factor in self._factors)
        return v[:, :, None] * u[:, None]

    def gram(self, n_threads: int = 1) -> Floats32:
        """Return the inner products of the atoms at every lag."""
        if self._gram is None:
            self._gram = gram_table(*self._factors, n_threads=n_threads)
        return self._gram


_TABLES: WeakKeyDictionary[Dictionary, Tables] = WeakKeyDictionary()


def tables(dictionary: Dictionary) -> Tables:
    """Return a dictionary's tables, which are kept for as long as it lives."""
    return _TABLES.setdefault(dictionary, Tables(*factors_of(dictionary)))


def unit(rows: Floats) -> Floats:
    """Scale each item of the first axis to norm 1. Zeros stay zeros."""
    norms = np.sqrt(np.square(rows).sum(tuple(range(1, rows.ndim)), keepdims=True))
    return rows / np.where(norms > 0, norms, 1)


def normalised(dictionary: Dictionary) -> Dictionary:
    """Scale every factor of every atom to norm 1."""
    return type(dictionary)(*map(unit, factors_of(dictionary)))


def concatenate(dictionaries: Sequence[Dictionary]) -> Dictionary:
    """Join dictionaries of one kind."""
    factors = zip(*(factors_of(d) for d in dictionaries), strict=True)
    return type(dictionaries[0])(*map(np.concatenate, factors))


def substitute(dictionary: Dictionary, index: Ints, atoms: Dictionary) -> Dictionary:
    """Put other atoms at these indices."""
    rows = np.arange(len(dictionary))
    rows[index] = len(dictionary) + np.arange(len(atoms))
    return concatenate([dictionary, atoms])[rows]


def extrapolate(old: Dictionary, new: Dictionary, momentum: float) -> Dictionary:
    """Go on past `new`, away from `old`, and return to the sphere."""
    pairs = zip(factors_of(old), factors_of(new), strict=True)
    return type(new)(*(unit(b + momentum * (b - a)) for a, b in pairs))


def delayed(dictionary: Dictionary, delays: Ints) -> Dictionary:
    """Move each atom later by some samples, filling with zeros."""
    temporal = courses_of(dictionary)
    source = np.arange(dictionary.n_times_atom) - delays[:, None]
    inside = (source >= 0) & (source < dictionary.n_times_atom)
    moved = [
        a[..., s * ok] * ok for a, s, ok in zip(temporal, source, inside, strict=True)
    ]
    return with_courses(dictionary, np.array(moved))


def from_patches(patches: Floats, rank1: bool) -> Dictionary:
    """Make unit atoms of patches, shape (n_atoms, n_channels, n_times_atom)."""
    if not rank1:
        return FullRank(unit(patches))
    strongest = np.square(patches).sum(axis=2).argmax(axis=1)
    v = unit(patches[np.arange(len(patches)), strongest])
    for _ in range(_POWER_ITERATIONS):
        u = unit((patches @ v[:, :, None])[:, :, 0])
        v = unit((u[:, None] @ patches)[:, 0])
    return Rank1(u, v)


def as_rank1(dictionary: Dictionary) -> Rank1:
    """Return rank-1 atoms as they are, and others as their best approximation."""
    if not isinstance(dictionary, Rank1):
        dictionary = from_patches(dictionary.to_array(), rank1=True)
    return cast(Rank1, dictionary)


def similarities(dictionary: Dictionary) -> Floats:
    """Return the largest correlation over lags of each pair of atoms, with its sign.

    Fast waves match best between two samples, so a cosine is laid through each crest of
    the correlation and its two neighbours.
    """
    gram = tables(normalised(dictionary)).gram()[:, :, : len(dictionary)]
    best, middle = gram.max(axis=1).astype(float), gram[:, 1:-1]
    k, lag, other = np.nonzero(
        middle >= np.maximum(gram[:, :-2], gram[:, 2:]).clip(0.1)
    )
    before, crest, after = (gram[k, lag + i, other] for i in range(3))
    squared_sine = np.maximum(1 - ((before + after) / (2 * crest)) ** 2, 0.01)
    tops = np.sqrt(crest**2 + (after - before) ** 2 / (4 * squared_sine))
    np.maximum.at(best, (k, other), tops)
    return np.minimum(best, 1)
