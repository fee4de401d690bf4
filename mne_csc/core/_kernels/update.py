"""The D-step: block coordinate descent over atoms, on the statistics alone.

With the others fixed, atom k minimises ``<d, Psi_kk * d> / 2 - <d, target>`` over a
ball, where ``target = Phi_k - sum_{l != k} Psi_kl * d_l``.
"""

from __future__ import annotations

import numpy as np

from .._types import Floats32, Ints
from .jit import keep_small, kernel, subroutine
from .simd import NATIVE
from .vectors import add_slices, dot

_GRADIENT_STEPS = 6


def update_full_rank(
    atoms: Floats32, phi: Floats32, psi: Floats32, radius: float
) -> None:
    """Sweep once over flat atoms, shape (K, L * P) like `phi`, in place."""
    padded, own, room = _workspace(atoms, psi)
    _sweep_full_rank(padded, phi, psi, radius, *room)
    atoms[:] = own


def update_rank1(u: Floats32, v: Floats32, phi: Floats32, psi: Floats32) -> None:
    """Sweep once over the atoms in place: u in closed form, then v."""
    padded, own, room = _workspace(v, psi)
    others = np.empty((len(v), len(room[0])), np.float32)
    _sweep_rank1(u, padded, phi, psi, others, np.empty_like(u[0]), *room)
    v[:] = own


def _workspace(
    atoms: Floats32, psi: Floats32
) -> tuple[Floats32, Floats32, tuple[Floats32, Floats32, Ints, Floats32]]:
    """Return the atoms between zeros, a view of them there, and room for a sweep.

    Every shift of an atom is then a slice of whole vectors, with no ragged ends.
    """
    (n_atoms, size), n_lags = atoms.shape, psi.shape[2]
    margin, whole = size - size // (n_lags // 2 + 1), size + -size % NATIVE
    padded = np.zeros((n_atoms, whole + 2 * margin), np.float32)
    own = padded[:, margin : margin + size]
    own[:] = atoms
    target, step = np.zeros((2, whole), np.float32)
    n_terms = max(n_lags, n_atoms)
    terms = np.empty(n_terms, np.int64), np.empty(n_terms, np.float32)
    return padded, own, (target, step, *terms)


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


@subroutine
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
    atom, inside = padded[(len(padded) - len(step)) // 2 :], step[: len(target)]
    curvature = 0.0
    for entry in psi:
        curvature += entry
    for _ in range(_GRADIENT_STEPS):
        for i in range(len(target)):
            step[i] = atom[i] + target[i] * np.float32(1 / curvature)
        _add_convolution(step, psi, padded, -1 / curvature, offsets, weights)
        shrink = np.float32(min(1.0, radius / np.sqrt(dot(inside, inside))))
        for i in range(len(target)):
            atom[i] = shrink * step[i]


@kernel
def _sweep_full_rank(
    padded: Floats32,
    phi: Floats32,
    psi: Floats32,
    radius: float,
    target: Floats32,
    step: Floats32,
    offsets: Ints,
    weights: Floats32,
) -> None:
    keep_small()
    for k in range(len(phi)):
        if psi[k, k, psi.shape[2] // 2] > 0:
            for i in range(phi.shape[1]):
                target[i] = phi[k, i]
            for other in range(len(phi)):
                if other != k:
                    pair = psi[k, other]
                    _add_convolution(
                        target, pair, padded[other], -1.0, offsets, weights
                    )
            own = target[: phi.shape[1]]
            _minimise_in_ball(padded[k], psi[k, k], own, radius, step, offsets, weights)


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
def _sweep_rank1(
    u: Floats32,
    padded: Floats32,
    phi: Floats32,
    psi: Floats32,
    others: Floats32,
    pull: Floats32,
    target: Floats32,
    step: Floats32,
    offsets: Ints,
    weights: Floats32,
) -> None:
    keep_small()
    length = phi.shape[1]
    for k in range(len(u)):
        if psi[k, k, length - 1] == 0:
            continue
        # The target is phi[k] + others.T @ u, and is never formed.
        for other in range(len(u)):
            row, pair = others[other], psi[k, other]
            for t in range(len(row)):
                row[t] = 0
            if other != k:
                _add_convolution(row, pair, padded[other], -1.0, offsets, weights)
        v, own = padded[k][length - 1 : 2 * length - 1], target[:length]
        for p in range(len(pull)):
            pull[p] = 0
        _times(weights, others, v)
        _add_rows(pull, phi[k], v)
        _add_rows(pull, u, weights)
        norm = np.sqrt(dot(pull, pull))
        if norm == 0:
            continue
        # v carries the atom's norm, so that u can stay on the sphere.
        for p in range(len(pull)):
            u[k, p] = pull[p] / norm
        _times(own, phi[k], u[k])
        _times(weights, u, u[k])
        _add_rows(own, others, weights)
        _minimise_in_ball(padded[k], psi[k, k], own, 1.0, step, offsets, weights)
