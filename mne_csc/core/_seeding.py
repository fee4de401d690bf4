"""Atoms to start from: random ones, chunks of the data, or what a fit has missed."""

from __future__ import annotations

from typing import Any

import numpy as np

from ._code import Code
from ._dictionary import (
    Dictionary,
    FullRank,
    Rank1,
    concatenate,
    from_patches,
    normalised,
)
from ._parallel import Parts
from ._residual import residual, residual_energies
from ._signals import Signals
from ._types import Floats, Floats32, Ints


def random_atoms(
    n_atoms: int, n_channels: int, length: int, rank1: bool, rng: np.random.Generator
) -> Dictionary:
    """Draw atoms of white noise."""
    if not rank1:
        return normalised(FullRank(rng.normal(size=(n_atoms, n_channels, length))))
    u, v = rng.normal(size=(n_atoms, n_channels)), rng.normal(size=(n_atoms, length))
    return normalised(Rank1(u, v))


def valid_onsets(signals: Signals, length: int) -> Ints:
    """Return every position at which an atom fits."""
    return np.concatenate(
        [np.arange(*block, dtype=np.int64) for block in signals.blocks(length)]
    )


def part_seeds(parts: Parts[Any], rng: np.random.Generator) -> Parts[int]:
    """Draw a seed for each part, so that its draws do not depend on where it runs."""
    return Parts(rng.integers(2**63, size=len(parts)).tolist())


def chunk_atoms(
    data: Parts[Signals],
    n_atoms: int,
    length: int,
    rank1: bool,
    rng: np.random.Generator,
) -> Dictionary:
    """Make atoms of random patches, as the 2018 paper does."""
    sizes = np.array(list(data.gather(_count_samples)))
    counts = Parts[int](rng.multinomial(n_atoms, sizes / sizes.sum()))
    drawn = data.gather(_draw_chunks, counts, length, rank1, part_seeds(data, rng))
    return concatenate([atoms for atoms in drawn if atoms is not None])


def _count_samples(signals: Signals) -> int:
    return len(signals.data)


def _draw_chunks(
    signals: Signals, n_atoms: int, length: int, rank1: bool, seed: int
) -> Dictionary | None:
    if n_atoms == 0:
        return None
    onsets = np.random.default_rng(seed).choice(valid_onsets(signals, length), n_atoms)
    return from_patches(
        np.array([signals.data[t : t + length].T for t in onsets], float), rank1
    )


def residual_atoms(
    data: Parts[Signals],
    codes: Parts[Code],
    dictionary: Dictionary,
    n_atoms: int,
    n_threads: int,
    focus: int | None = None,
) -> Dictionary:
    """Make up to `n_atoms` atoms of the patches that the code explains worst.

    With a `focus`, only that many central samples count, and the rest is tapered off.
    """
    found = data.gather(_worst_patches, codes, dictionary, n_atoms, n_threads, focus)
    energies, atoms = zip(*found, strict=True)
    return concatenate(atoms)[np.argsort(-np.concatenate(energies))[:n_atoms]]


def _worst_patches(
    signals: Signals,
    code: Code,
    dictionary: Dictionary,
    n_atoms: int,
    n_threads: int,
    focus: int | None,
) -> tuple[Floats, Dictionary]:
    length = dictionary.n_times_atom
    width = focus or length
    running = np.cumsum(
        np.r_[0, residual_energies(signals, code, dictionary, n_threads)]
    )
    onsets = valid_onsets(signals, length)
    centre = onsets + (length - width) // 2
    energy = running[centre + width] - running[centre]
    energies, patches = list[float](), list[Floats32]()
    while len(patches) < n_atoms and energy[best := energy.argmax()] > -np.inf:
        start = onsets[best]
        energies.append(energy[best])
        patches.append(residual(signals, code, dictionary, start, start + length).T)
        overlapping = onsets.searchsorted((start - length + 1, start + length))
        energy[slice(*overlapping)] = -np.inf
    offset = (np.arange(length) - (length - 1) / 2) / (focus or np.inf)
    tapered = np.array(patches, float) * np.exp(-((offset / 0.6) ** 4))
    return np.array(energies), from_patches(tapered, isinstance(dictionary, Rank1))
