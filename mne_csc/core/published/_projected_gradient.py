"""The D-step of Dupré la Tour et al. 2018: projected gradient on u, then on v."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import fft

from .._dictionary import Dictionary, FullRank, Rank1
from .._statistics import Statistics
from .._types import Floats

_ARMIJO_SLOPE = 1e-4
_MAX_HALVINGS = 40

# Maps a point to the loss there, without its constant, and to the gradient.
_Quadratic = Callable[[Floats], tuple[float, Floats]]


def _quadratic(hessian: Callable[[Floats], Floats], linear: Floats) -> _Quadratic:
    def evaluate(x: Floats) -> tuple[float, Floats]:
        curved = hessian(x)
        return float(np.vdot(x, curved / 2 - linear)), curved - linear

    return evaluate


def _convolver(psi: Floats) -> Callable[[Floats], Floats]:
    """Return the map from atoms d to ``sum_l psi[k, l] * d[l]``, on the last axis."""
    length = (psi.shape[2] + 1) // 2
    n_fft = fft.next_fast_len(psi.shape[2], real=True)
    spectra = fft.rfft(psi, n_fft)

    def convolve(atoms: Floats) -> Floats:
        mixed = np.einsum("klf,l...f->k...f", spectra, fft.rfft(atoms, n_fft))
        return np.asarray(fft.irfft(mixed, n_fft)[..., length - 1 : 2 * length - 1])

    return convolve


def loss_in_atoms(statistics: Statistics) -> _Quadratic:
    """Return the loss over full atoms. Its gradient is ``Psi * D - Phi``.

    Eq. 9 of the paper has the opposite sign.
    """
    phi, psi = statistics.phi.astype(float), statistics.psi.astype(float)
    return _quadratic(_convolver(psi), phi.swapaxes(1, 2))


def loss_in_u(statistics: Statistics, v: Floats) -> _Quadratic:
    """Return the loss over the patterns, for fixed waveforms."""
    n_fft = statistics.psi.shape[2]
    spectra = fft.rfft(v, n_fft)
    lagged = fft.irfft(spectra[:, None] * spectra.conj(), n_fft)
    overlap = (statistics.psi * fft.fftshift(lagged, axes=2)).sum(axis=2)
    return _quadratic(lambda u: overlap @ u, np.einsum("ktp,kt->kp", statistics.phi, v))


def loss_in_v(statistics: Statistics, u: Floats) -> _Quadratic:
    """Return the loss over the waveforms, for fixed patterns."""
    convolve = _convolver(statistics.psi * (u @ u.T)[:, :, None])
    return _quadratic(convolve, np.einsum("ktp,kp->kt", statistics.phi, u))


def into_ball(atoms: Floats) -> Floats:
    """Project each item of the first axis on the unit ball."""
    squares = np.square(atoms).sum(tuple(range(1, atoms.ndim)), keepdims=True)
    return np.asarray(atoms / np.sqrt(np.maximum(squares, 1)))


def minimise(loss: _Quadratic, x: Floats, tol: float, max_iter: int = 300) -> Floats:
    """Take projected gradient steps, each as long as Armijo's rule allows."""
    value, gradient = loss(x)
    if not gradient.any():
        return x
    step = 1 / np.linalg.norm(gradient)
    for _ in range(max_iter):
        for _ in range(_MAX_HALVINGS):
            trial = into_ball(x - step * gradient)
            trial_value, trial_gradient = loss(trial)
            if trial_value <= value + _ARMIJO_SLOPE * np.vdot(gradient, trial - x):
                break
            step /= 2
        else:
            break
        distance = np.linalg.norm(trial - x)
        x, value, gradient, step = trial, trial_value, trial_gradient, 1.5 * step
        if distance < tol:
            break
    return x


def update(
    statistics: Statistics, dictionary: Dictionary, tol: float = 1e-5
) -> Dictionary:
    """Solve the D-step from the precomputed Phi and Psi."""
    if not isinstance(dictionary, Rank1):
        return FullRank(minimise(loss_in_atoms(statistics), dictionary.to_array(), tol))
    u = minimise(loss_in_u(statistics, dictionary.v), dictionary.u, tol)
    return Rank1(u, minimise(loss_in_v(statistics, u), dictionary.v, tol))
