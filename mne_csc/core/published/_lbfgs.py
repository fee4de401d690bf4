"""The weighted M-step of Jas et al. 2017: L-BFGS-B on the code and the atoms' dual."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import fft, linalg, sparse
from scipy.optimize import Bounds, minimize

from .._code import Code
from .._dictionary import Dictionary, FullRank, Rank1, factors_of
from .._signals import Signals
from .._types import Floats
from ._projected_gradient import into_ball
from ._segments import solve_segments

# The least multiplier, over the curvature. It keeps the dual's matrix invertible.
_MIN_MULTIPLIER = 1e-9


def encode(
    signals: Signals,
    code: Code,
    dictionary: Dictionary,
    penalty: float,
    tol: float,
    n_threads: int = 1,
    weights: Floats | None = None,
) -> tuple[Code, bool]:
    """Solve the Z-step. With z >= 0 the penalty is linear, so a box suffices."""

    def solve(samples: slice, z: Floats) -> bool:
        x = signals.data[samples].astype(np.float64) / penalty
        w = 1.0 if weights is None else weights[samples, None]
        model = _Convolution(dictionary, len(x))

        def objective(flat: Floats) -> tuple[float, Floats]:
            residual = x - model.synthesise(flat.reshape(z.shape))
            weighted = w * residual
            value = 0.5 * np.vdot(weighted, residual) + flat.sum()
            return value, 1 - model.analyse(weighted)[: len(z)].ravel()

        result = minimize(
            objective,
            z.ravel() / penalty,
            jac=True,
            method="L-BFGS-B",
            bounds=Bounds(0, np.inf),
            options={"gtol": tol, "ftol": 1e-15},
        )
        z[:] = penalty * result.x.reshape(z.shape)
        return bool(result.status != 1)  # 1 is the iteration limit

    return solve_segments(solve, code, n_threads)


class _Convolution:
    """The linear map from a code to a signal, both time-major, and its adjoint."""

    def __init__(self, dictionary: Dictionary, n_times: int) -> None:
        self.n_times, self.n_fft = n_times, fft.next_fast_len(n_times, real=True)
        self.u = dictionary.u if isinstance(dictionary, Rank1) else None
        self.spectra = fft.rfft(factors_of(dictionary)[-1].T, self.n_fft, axis=0)

    def synthesise(self, z: Floats) -> Floats:
        code = fft.rfft(z, self.n_fft, axis=0)
        if self.u is None:
            return self._invert(np.einsum("fk,fpk->fp", code, self.spectra))
        return self._invert(code * self.spectra) @ self.u

    def analyse(self, x: Floats) -> Floats:
        if self.u is None:
            signal = fft.rfft(x, self.n_fft, axis=0)
            return self._invert(np.einsum("fp,fpk->fk", signal, self.spectra.conj()))
        return self._invert(
            fft.rfft(x @ self.u.T, self.n_fft, axis=0) * self.spectra.conj()
        )

    def _invert(self, spectra: np.ndarray) -> Floats:
        return np.asarray(fft.irfft(spectra, self.n_fft, axis=0)[: self.n_times])


@dataclass(frozen=True, eq=False)
class NormalEquations:
    """``Z' W Z`` and ``Z' W X``, where Z holds the code at every delay."""

    hessian: Floats  # (n_atoms * n_times_atom, n_atoms * n_times_atom)
    linear: Floats  # (n_atoms * n_times_atom, n_channels)

    def __add__(self, other: NormalEquations) -> NormalEquations:
        return NormalEquations(self.hessian + other.hessian, self.linear + other.linear)


def normal_equations(
    signals: Signals, code: Code, weights: Floats | None
) -> NormalEquations:
    """Set up the weighted least squares of the atoms."""
    delays = np.arange(code.n_times_atom)
    rows = (code.position[:, None] + delays).ravel()
    columns = (code.atom[:, None] * len(delays) + delays).ravel()
    shape = (len(signals.data), code.n_atoms * len(delays))
    delayed = sparse.csr_array(
        (np.repeat(code.value, len(delays)), (rows, columns)), shape
    )
    weighted = (delayed if weights is None else delayed.multiply(weights[:, None])).T
    return NormalEquations((weighted @ delayed).toarray(), weighted @ signals.data)


def solve_dual(hessian: Floats, linear: Floats, start: Floats) -> Floats:
    """Minimise ``<d, H d> / 2 - <d, b>`` with each atom in the unit ball.

    For multipliers mu >= 0 the minimiser is ``d = (H + diag(mu))^-1 b``, and the dual's
    gradient is half of ``1 - ||d_k||^2``. Unused atoms keep their value in `start`.
    """
    curvature = hessian.diagonal().reshape(len(start), -1)
    scale, size = curvature.mean(axis=1), curvature.shape[1]
    used, rows = scale > 0, np.repeat(scale > 0, size)
    if not used.any():
        return start
    hessian, linear, scale = hessian[np.ix_(rows, rows)], linear[rows], scale[used]

    def atoms_at(mu: Floats) -> Floats:
        factor = linalg.cho_factor(hessian + np.diag(np.repeat(mu * scale, size)))
        return np.asarray(linalg.cho_solve(factor, linear)).reshape(len(mu), -1)

    def negative_dual(mu: Floats) -> tuple[float, Floats]:
        atoms, share = atoms_at(mu), scale / scale.sum()
        value = np.vdot(atoms, linear) / scale.sum() + mu @ share
        return value / 2, share * (1 - np.square(atoms).sum(axis=1)) / 2

    result = minimize(
        negative_dual,
        np.ones(len(scale)),
        jac=True,
        method="L-BFGS-B",
        bounds=Bounds(_MIN_MULTIPLIER, np.inf),
        options={"gtol": 1e-9, "ftol": 1e-14},
    )
    atoms = start.copy()
    atoms[used] = into_ball(atoms_at(result.x)).reshape(-1, *start.shape[1:])
    return atoms


def update(equations: NormalEquations, dictionary: Dictionary) -> Dictionary:
    """Solve the D-step.

    The paper's dual is for unfactored atoms. With either factor of rank-1 atoms fixed
    the problem has the same form, so the dual is solved once for u and once for v.
    """
    n_atoms, length = len(dictionary), dictionary.n_times_atom
    if not isinstance(dictionary, Rank1):
        start = dictionary.to_array().swapaxes(1, 2)
        return FullRank(
            solve_dual(equations.hessian, equations.linear, start).swapaxes(1, 2)
        )
    hessian = equations.hessian.reshape(n_atoms, length, n_atoms, length)
    linear, v = equations.linear.reshape(n_atoms, length, -1), dictionary.v
    overlap = np.einsum("ks,kslt,lt->kl", v, hessian, v)
    u = solve_dual(overlap, np.einsum("ktp,kt->kp", linear, v), dictionary.u)
    coupled = (hessian * (u @ u.T)[:, None, :, None]).reshape(v.size, v.size)
    return Rank1(u, solve_dual(coupled, np.einsum("ktp,kp->kt", linear, u).ravel(), v))
