"""The D-step: block coordinate descent over atoms, on the statistics alone.

With the others fixed, atom k minimises ``<d, Psi_kk * d> / 2 - <d, target>`` over a
ball, where ``target = Phi_k - sum_{l != k} Psi_kl * d_l``.
"""

from __future__ import annotations

import numpy as np

from .._types import Floats32
from .jit import kernel, subroutine
from .simd import NATIVE
from .vectors import add_scaled, add_slices, dot

_GRADIENT_STEPS = 6


@subroutine
def _add_convolution(
    out: Floats32, psi: Floats32, atom: Floats32, scale: float
) -> None:
    """Add ``scale * (psi * atom)`` for flat, time-major atoms. Most of psi is zero."""
    reach, n = len(psi) // 2, 0
    width = len(atom) // (reach + 1)
    offsets, weights = np.empty(len(psi), np.int64), np.empty(len(psi), np.float32)
    for i in range(len(psi)):
        offsets[n], weights[n] = len(psi) - 1 - i, scale * psi[i]
        n += psi[i] != 0
    if width > 1 or n == 0:
        for i in range(n):
            shift = (reach - offsets[i]) * width
            count = len(atom) - abs(shift)
            add_scaled(out, max(shift, 0), atom, max(-shift, 0), count, weights[i])
        return
    # One channel is so short that padding costs less than ragged ends.
    size = len(atom) + -len(atom) % NATIVE
    room = np.zeros(2 * size + len(psi), np.float32)
    total, padded = room[:size], room[size:]
    for t in range(len(atom)):
        padded[np.uint64(reach + t)] = atom[t]
    add_slices(total, padded, offsets[:n], weights[:n])
    for t in range(len(atom)):
        out[t] += total[t]


@kernel
def _minimise_in_ball(
    atom: Floats32, psi: Floats32, target: Floats32, radius: float
) -> None:
    """Take projected gradient steps. The sum of psi bounds the curvature."""
    curvature = 0.0
    for entry in psi:
        curvature += entry
    step = np.empty(len(atom), np.float32)
    for _ in range(_GRADIENT_STEPS):
        for i in range(len(atom)):
            step[i] = atom[i] + target[i] * np.float32(1 / curvature)
        _add_convolution(step, psi, atom, -1 / curvature)
        shrink = np.float32(min(1.0, radius / np.sqrt(dot(step, step))))
        for i in range(len(atom)):
            atom[i] = shrink * step[i]


@kernel
def update_full_rank(
    atoms: Floats32, phi: Floats32, psi: Floats32, radius: float
) -> None:
    """Sweep once over flat atoms, shape (K, L * P) like `phi`, in place."""
    target = np.empty(atoms.shape[1], np.float32)
    for k in range(len(atoms)):
        if psi[k, k, psi.shape[2] // 2] > 0:
            for i in range(len(target)):
                target[i] = phi[k, i]
            for other in range(len(atoms)):
                if other != k:
                    _add_convolution(target, psi[k, other], atoms[other], -1.0)
            _minimise_in_ball(atoms[k], psi[k, k], target, radius)


@subroutine
def _add_rows(out: Floats32, matrix: Floats32, weights: Floats32) -> None:
    """Do ``out += weights @ matrix``."""
    for i in range(len(matrix)):
        weight = weights[i]
        for j in range(len(out)):
            out[j] += weight * matrix[i, j]


@subroutine
def _times(matrix: Floats32, vector: Floats32) -> Floats32:
    """Return ``matrix @ vector``."""
    out = np.empty(len(matrix), np.float32)
    for i in range(len(matrix)):
        total = np.float32(0)
        for j in range(len(vector)):
            total += matrix[i, j] * vector[j]
        out[i] = total
    return out


@kernel
def update_rank1(u: Floats32, v: Floats32, phi: Floats32, psi: Floats32) -> None:
    """Sweep once over the atoms in place: u in closed form, then v."""
    for k in range(len(u)):
        if psi[k, k, psi.shape[2] // 2] == 0:
            continue
        # The target is phi[k] + others.T @ u, and is never formed.
        others = np.zeros(v.shape, np.float32)
        for other in range(len(u)):
            if other != k:
                _add_convolution(others[other], psi[k, other], v[other], -1.0)
        pull = np.zeros(u.shape[1], np.float32)
        _add_rows(pull, phi[k], v[k])
        _add_rows(pull, u, _times(others, v[k]))
        norm = np.sqrt(dot(pull, pull))
        if norm == 0:
            continue
        # v carries the atom's norm, so that u can stay on the sphere.
        for p in range(len(pull)):
            u[k, p] = pull[p] / norm
        target = _times(phi[k], u[k])
        _add_rows(target, others, _times(u, u[k]))
        _minimise_in_ball(v[k], psi[k, k], target, 1.0)
