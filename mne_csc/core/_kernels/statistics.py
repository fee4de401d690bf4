"""Sums over the nonzeros of a code."""

from __future__ import annotations

import numpy as np

from .._types import Floats, Floats32, Ints
from .jit import kernel
from .vectors import add_scaled, dot

# Terms summed in float32 before they move to a float64 total. A multiple of four.
_RUN = 256


@kernel
def _add_patches(out: Floats32, data: Floats32, position: Ints, value: Floats) -> None:
    """Add the weighted patches, four at a time to spare loads and stores of `out`."""
    flat, width = data.reshape(-1), data.shape[1]
    bulk = len(position) - len(position) % 4
    for i in range(0, bulk, 4):
        a, b = flat[position[i] * width :], flat[position[i + 1] * width :]
        c, d = flat[position[i + 2] * width :], flat[position[i + 3] * width :]
        za, zb = np.float32(value[i]), np.float32(value[i + 1])
        zc, zd = np.float32(value[i + 2]), np.float32(value[i + 3])
        for j in range(len(out)):
            out[j] += za * a[j] + zb * b[j] + zc * c[j] + zd * d[j]
    for i in range(bulk, len(position)):
        add_scaled(out, 0, flat, position[i] * width, len(out), np.float32(value[i]))


@kernel
def _sum_patches(out: Floats32, data: Floats32, position: Ints, value: Floats) -> None:
    """Set ``out = sum_i value[i] * data[position[i] : position[i] + len(out)]``."""
    run = out.reshape(-1)
    total = np.zeros(len(run) if len(position) > _RUN else 0)
    for start in range(0, max(len(position), 1), _RUN):
        for j in range(len(run)):
            run[j] = 0
        stop = start + _RUN
        _add_patches(run, data, position[start:stop], value[start:stop])
        for j in range(len(total)):
            total[j] += run[j]
    for j in range(len(total)):
        run[j] = total[j]


@kernel
def _sum_pairs(
    out: Floats32, members: Ints, position: Ints, atom: Ints, value: Floats
) -> None:
    """Set ``out[l, L - 1 + lag]`` to the sum of members times atom l, `lag` later."""
    reach = out.shape[1] // 2
    total = np.zeros(out.shape)
    for i in members:
        j = i
        while j > 0 and position[j - 1] >= position[i] - reach:
            j -= 1
        while j < len(position) and position[j] <= position[i] + reach:
            total[atom[j], reach + position[j] - position[i]] += value[i] * value[j]
            j += 1
    for k in range(len(out)):
        for lag in range(out.shape[1]):
            out[k, lag] = total[k, lag]


@kernel
def sum_for_atom(
    phi: Floats32,
    psi: Floats32,
    k: int,
    data: Floats32,
    position: Ints,
    atom: Ints,
    value: Floats,
) -> None:
    """Set atom k's part of both tables, in one call that does not need the GIL."""
    members, onsets = np.empty_like(atom), np.empty_like(position)
    values, n = np.empty_like(value), 0
    for i in range(len(atom)):
        if atom[i] == k:
            members[n], onsets[n], values[n] = i, position[i], value[i]
            n += 1
    _sum_patches(phi, data, onsets[:n], values[:n])
    _sum_pairs(psi, members[:n], position, atom, value)


@kernel
def add_atoms(
    block: Floats32, atoms: Floats32, onset: Ints, atom: Ints, value: Floats
) -> None:
    """Add scaled atoms, shape (K, L, P), to a block. They may overhang its ends."""
    length, width = atoms.shape[1:]
    flat_block, flat_atoms = block.reshape(-1), atoms.reshape(-1)
    for i in range(len(onset)):
        first, last = max(onset[i], 0), min(onset[i] + length, len(block))
        start = (atom[i] * length + first - onset[i]) * width
        n = (last - first) * width
        add_scaled(
            flat_block, first * width, flat_atoms, start, n, np.float32(value[i])
        )


@kernel
def match_patches(
    data: Floats32, atoms: Floats32, position: Ints, atom: Ints
) -> Floats:
    """Return the inner product of each atom, shape (K, L, P), with its patch."""
    flat, rows = data.reshape(-1), atoms.reshape(len(atoms), -1)
    out = np.empty(len(position))
    for i in range(len(position)):
        out[i] = dot(rows[atom[i]], flat[position[i] * data.shape[1] :])
    return out


@kernel
def row_energies(block: Floats32) -> Floats:
    """Return the sum of squares of each row."""
    out = np.empty(len(block))
    for t in range(len(block)):
        total = 0.0
        for p in range(block.shape[1]):
            total += np.float64(block[t, p]) ** 2
        out[t] = total
    return out


@kernel
def sum_over_lags(psi: Floats32, gram: Floats32) -> Floats:
    """Return the symmetric ``sum_lag psi[k, l, lag] * gram[k, lag, l]``."""
    out = np.empty(psi.shape[:2])
    for k in range(len(psi)):
        for other in range(k + 1):
            total = 0.0
            for lag in range(psi.shape[2]):
                if psi[k, other, lag] != 0:  # seldom
                    total += np.float64(psi[k, other, lag]) * gram[k, lag, other]
            out[k, other] = out[other, k] = total
    return out
