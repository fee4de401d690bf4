"""The D-step: block coordinate descent over atoms, on the statistics alone.

With the others fixed, atom k minimises ``<d, Psi_kk * d> / 2 - <d, target>`` over a
ball, where ``target = Phi_k - sum_{l != k} Psi_kl * d_l``.
"""

from __future__ import annotations

import math

import numpy as np

from .._types import Floats32, Ints
from .jit import keep_small, kernel, subroutine
from .simd import NATIVE
from .vectors import add_slices

_GRADIENT_STEPS = 6


def update_full_rank(
    atoms: Floats32, phi: Floats32, psi: Floats32, radius: float
) -> None:
    """Sweep once over flat atoms, shape (K, L * P) like `phi`, in place."""
    padded, own, step, offsets, weights = _workspace(atoms, psi)
    wide = np.zeros((1, len(step)), np.float32)
    target = wide[0, : phi.shape[1]]
    for k in _used(psi):
        target[:] = phi[k]
        _subtract_others(wide, padded, psi, k, offsets, weights)
        _minimise_in_ball(padded[k], psi[k, k], target, radius, step, offsets, weights)
    atoms[:] = own


def update_rank1(u: Floats32, v: Floats32, phi: Floats32, psi: Floats32) -> None:
    """Sweep once over the atoms in place: u in closed form, then v."""
    padded, own, step, offsets, weights = _workspace(v, psi)
    others = np.empty((len(v), len(step)), np.float32)
    target, pull, overlaps = map(np.empty_like, (v[0], u[0], v[:, 0]))
    for k in _used(psi):
        # The whole target is phi[k] + others.T @ u, and is never formed.
        others.fill(0)
        _subtract_others(others, padded, psi, k, offsets, weights)
        if _turn_pattern(u, k, own[k], phi[k], others, target, pull, overlaps):
            _minimise_in_ball(padded[k], psi[k, k], target, 1.0, step, offsets, weights)
    v[:] = own


def _used(psi: Floats32) -> list[int]:
    energies = psi[:, :, psi.shape[2] // 2].diagonal().tolist()
    return [k for k, energy in enumerate(energies) if energy > 0]


def _workspace(
    atoms: Floats32, psi: Floats32
) -> tuple[Floats32, Floats32, Floats32, Ints, Floats32]:
    """Return the atoms between zeros, a view of them there, and room for a convolution.

    Every shift of an atom is then a slice of whole vectors, with no ragged ends.
    """
    (n_atoms, size), n_lags = atoms.shape, psi.shape[2]
    margin, whole = size - size // (n_lags // 2 + 1), size + -size % NATIVE
    padded = np.zeros((n_atoms, whole + 2 * margin), np.float32)
    own = padded[:, margin : margin + size]
    own[:] = atoms
    offsets, weights = np.empty(n_lags, np.int64), np.empty(n_lags, np.float32)
    return padded, own, np.zeros(whole, np.float32), offsets, weights


@subroutine
def _add_convolution(
    out: Floats32,
    psi: Floats32,
    padded: Floats32,
    scale: float,
    offsets: Ints,
    weights: Floats32,
) -> None:
    """Add ``scale * (psi * atom)`` for flat, time-major atoms. Most of psi is zero."""
    keep_small()
    n, width = 0, (len(padded) - len(out)) // max(len(psi) - 1, 1)
    for i in range(len(psi)):
        offsets[n], weights[n] = (len(psi) - 1 - i) * width, scale * psi[i]
        n += psi[i] != 0
    if n:
        add_slices(out, padded, offsets[:n], weights[:n])


@kernel
def _subtract_others(
    out: Floats32,
    padded: Floats32,
    psi: Floats32,
    k: int,
    offsets: Ints,
    weights: Floats32,
) -> None:
    """Subtract each ``Psi_kl * d_l`` from row l of `out`, or all from its only row."""
    keep_small()
    for other in range(len(padded)):
        if other != k:
            row = out[other if len(out) > 1 else 0]
            _add_convolution(row, psi[k, other], padded[other], -1.0, offsets, weights)


@kernel
def _minimise_in_ball(
    padded: Floats32,
    psi: Floats32,
    target: Floats32,
    radius: float,
    step: Floats32,
    offsets: Ints,
    weights: Floats32,
) -> None:
    """Take projected gradient steps. The sum of psi bounds the curvature."""
    keep_small()
    atom = padded[(len(padded) - len(step)) // 2 :]
    curvature = 0.0
    for entry in psi:
        curvature += entry
    for _ in range(_GRADIENT_STEPS):
        for i in range(len(target)):
            step[i] = atom[i] + target[i] * np.float32(1 / curvature)
        _add_convolution(step, psi, padded, -1 / curvature, offsets, weights)
        norm = _norm(step[: len(target)])
        shrink = np.float32(radius / norm if norm > radius else 1.0)
        for i in range(len(target)):
            atom[i] = shrink * step[i]


@subroutine
def _norm(vector: Floats32) -> float:
    keep_small()
    total = 0.0
    for i in range(len(vector)):
        total += np.float64(vector[i]) * vector[i]
    return math.sqrt(total)


@subroutine
def _add_rows(out: Floats32, matrix: Floats32, weights: Floats32) -> None:
    """Do ``out += weights @ matrix``. The rows may be longer than `out`."""
    for i in range(len(matrix)):
        weight = weights[i]
        for j in range(len(out)):
            out[j] += weight * matrix[i, j]


@subroutine
def _times(out: Floats32, matrix: Floats32, vector: Floats32) -> None:
    """Start `out` with ``matrix @ vector``. The rows may be longer than the vector."""
    for i in range(len(matrix)):
        total = np.float32(0)
        for j in range(len(vector)):
            total += matrix[i, j] * vector[j]
        out[i] = total


@kernel
def _turn_pattern(
    u: Floats32,
    k: int,
    v: Floats32,
    phi: Floats32,
    others: Floats32,
    target: Floats32,
    pull: Floats32,
    overlaps: Floats32,
) -> bool:
    """Set ``u[k]``, and the target of its waveform. Say if anything pulled at it."""
    keep_small()
    for p in range(len(pull)):
        pull[p] = 0
    _times(overlaps, others, v)
    _add_rows(pull, phi, v)
    _add_rows(pull, u, overlaps)
    norm = _norm(pull)
    if norm == 0:
        return False
    # v carries the atom's norm, so that u can stay on the sphere.
    for p in range(len(pull)):
        pull[p] = u[k, p] = pull[p] / norm
    _times(target, phi, pull)
    _times(overlaps, u, pull)
    _add_rows(target, others, overlaps)
    return True
