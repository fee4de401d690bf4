"""Sums over the nonzeros of a code."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from .._types import Floats, Floats32, Ints
from .jit import keep_small, kernel
from .vectors import add_scaled, add_slices

# Terms summed in float32 before they move to a float64 total.
_RUN = 256
# Coefficients per atom in a stretch of data. All atoms read it from the cache.
_STRETCH = 32


def sum_patches(
    phi: Floats32,
    chosen: Ints,
    data: Floats32,
    position: Ints,
    atom: Ints,
    value: Floats,
) -> None:
    """Set ``phi[k]``, for the chosen k, to the sum of atom k's weighted patches."""
    runs, starts = phi.reshape(len(phi), -1), position * data.shape[1]
    totals = np.empty((len(chosen), runs.shape[1]))  # touched for busy atoms only
    pending, busy = np.zeros((2, len(chosen)), np.int64)
    size = _STRETCH * len(runs)
    queue, weights = np.empty(size, np.int64), np.empty(size, np.float32)
    _sum_runs(
        runs,
        chosen,
        data.reshape(-1),
        starts,
        atom,
        value,
        totals,
        pending,
        busy,
        queue,
        weights,
    )


@kernel
def _sum_runs(
    runs: Floats32,
    chosen: Ints,
    flat: Floats32,
    starts: Ints,
    atom: Ints,
    value: Floats,
    totals: Floats,
    pending: Ints,
    busy: Ints,
    offsets: Ints,
    weights: Floats32,
) -> None:
    keep_small()
    size = len(offsets)
    for start in range(0, max(len(atom), 1), size):
        for row, k in enumerate(chosen):
            run, total, n = runs[k], totals[row], 0
            for i in range(start, min(start + size, len(atom))):
                offsets[n], weights[n] = starts[i], value[i]
                n += atom[i] == k
            if start == 0:
                for j in range(len(run)):
                    run[j] = 0
            if n:
                add_slices(run, flat, offsets[:n], weights[:n])
            pending[row] += n
            if pending[row] > _RUN:
                kept = busy[row]
                for j in range(len(run)):
                    total[j], run[j] = run[j] + (total[j] if kept else 0), 0
                pending[row], busy[row] = 0, 1
    for row, k in enumerate(chosen):
        if busy[row]:
            for j in range(runs.shape[1]):
                runs[k, j] += totals[row, j]


def sum_pairs(
    psi: Floats32, chosen: Ints, position: Ints, atom: Ints, value: Floats
) -> None:
    """Set ``psi[k, l, L - 1 + lag]`` to the sum of atom k times atom l, `lag` later.

    A chosen k gets its lags from zero on, and gives each l their mirror images.
    """
    total = np.empty(len(psi) * (psi.shape[2] // 2 + 1))
    _sum_pairs(psi, total, chosen, position, atom, value)


@kernel
def _sum_pairs(
    psi: Floats32,
    total: Floats,
    chosen: Ints,
    position: Ints,
    atom: Ints,
    value: Floats,
) -> None:
    n_atoms, length = len(psi), psi.shape[2] // 2 + 1
    for k in chosen:
        for i in range(len(total)):
            total[i] = 0
        for i in range(len(atom)):
            if atom[i] != k:
                continue
            j = i
            while j > 0 and position[j - 1] == position[i]:
                j -= 1
            while j < len(position) and position[j] < position[i] + length:
                place = np.uint64(atom[j] * length + position[j] - position[i])
                total[place] += value[i] * value[j]
                j += 1
        for other in range(n_atoms):
            sums, centre = total[other * length :], np.uint64(length - 1)
            for lag in range(np.uint64(length)):
                psi[k, other, centre + lag] = sums[lag]
            for lag in range(centre):
                psi[other, k, lag] = sums[centre - lag]


def add_atoms(
    block: Floats32, atoms: Floats32, onset: Ints, atom: Ints, value: Floats
) -> None:
    """Add scaled atoms, shape (K, L, P), to a block. They may overhang its ends."""
    rows = atoms.reshape(len(atoms), -1)
    _add_at(block.reshape(-1), rows, onset * block.shape[1], atom, value)


@kernel
def _add_at(
    flat: Floats32, rows: Floats32, starts: Ints, atom: Ints, value: Floats
) -> None:
    keep_small()
    for i in range(len(starts)):
        first, last = max(starts[i], 0), min(starts[i] + rows.shape[1], len(flat))
        scale = np.float32(value[i])
        add_scaled(flat, first, rows[atom[i]], first - starts[i], last - first, scale)


def match_patches(
    data: Floats32, atoms: Floats32, position: Ints, atom: Ints
) -> Floats:
    """Return the inner product of each atom, shape (K, L, P), with its patch."""
    out, rows = np.empty(len(position)), atoms.reshape(len(atoms), -1)
    _match_rows(out, data.reshape(-1), rows, position * data.shape[1], atom)
    return out


@kernel
def _match_rows(
    out: Floats, flat: Floats32, rows: Floats32, starts: Ints, atom: Ints
) -> None:
    for i in range(len(out)):
        k, start, total = np.uint64(atom[i]), np.uint64(starts[i]), np.float32(0)
        for j in range(np.uint64(rows.shape[1])):
            total += rows[k, j] * flat[start + j]
        out[i] = total


def row_energies(block: Floats32) -> Floats:
    """Return the sum of squares of each row."""
    out = np.empty(len(block))
    _sum_squares(out, np.ascontiguousarray(block))
    return out


@kernel
def _sum_squares(out: Floats, block: Floats32) -> None:
    for t in range(len(block)):
        total = 0.0
        for p in range(block.shape[1]):
            total += np.float64(block[t, p]) * block[t, p]
        out[t] = total


def row_excess(block: Floats32, limits: Floats32) -> Floats32:
    """Return the largest size in each row, as a multiple of its column's limit."""
    out, scaled = np.empty(len(block), np.float32), np.empty_like(limits)
    inverse = np.reciprocal(limits)
    _largest_bits(out.view(np.int32), block, inverse, scaled, scaled.view(np.int32))
    return out


@kernel
def _largest_bits(
    out: NDArray[np.int32],
    block: Floats32,
    factors: Floats32,
    scaled: Floats32,
    bits: NDArray[np.int32],
) -> None:
    """Scale each row into `scaled`, and take the maximum of its view `bits`."""
    for t in range(len(block)):
        for p in range(len(scaled)):
            scaled[p] = abs(block[t, p]) * factors[p]
        # Positive floats are ordered as their bits are, whose maximum vectorises.
        largest = np.int32(0)
        for p in range(len(bits)):
            largest = max(largest, bits[p])
        out[t] = largest


def sum_over_lags(psi: Floats32, gram: Floats32) -> Floats:
    """Return the symmetric ``sum_lag psi[k, l, lag] * gram[k, lag, l]``."""
    out = np.empty(psi.shape[:2])
    _sum_over_lags(out, psi, gram)
    return out


@kernel
def _sum_over_lags(out: Floats, psi: Floats32, gram: Floats32) -> None:
    keep_small()
    for k in range(len(psi)):
        for other in range(k + 1):
            total = 0.0
            for lag in range(psi.shape[2]):
                if psi[k, other, lag] != 0:  # seldom
                    total += np.float64(psi[k, other, lag]) * gram[k, lag, other]
            out[k, other] = out[other, k] = total
