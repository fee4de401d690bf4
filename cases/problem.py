"""A benchmark problem, and the one function that scores every solver on it.

NumPy and SciPy only: this module also runs in the peers' environment.
"""

from __future__ import annotations

import hashlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.signal import fftconvolve


@dataclass(frozen=True)
class Problem:
    """Data of unit variance, a start and a penalty."""

    X: np.ndarray  # (n_segments, n_channels, n_times)
    start: np.ndarray  # (n_atoms, n_channels, n_times_atom)
    penalty: float
    rank1: bool

    def save(self, path: Path) -> None:
        """Write the problem for a peer to read."""
        np.savez(path, **vars(self))

    @classmethod
    def load(cls, path: Path) -> Problem:
        """Read what `save` wrote."""
        with np.load(path) as f:
            return cls(f["X"], f["start"], float(f["penalty"]), bool(f["rank1"]))

    @property
    def fingerprint(self) -> str:
        """Name the problem, so that a cached trace is never used for another."""
        facts = (
            self.X.shape,
            self.start.shape,
            self.rank1,
            f"{self.penalty:.4e} {np.abs(self.X).mean():.4e}",
            f"{np.abs(self.start).mean():.4e}",
        )
        return hashlib.sha256(repr(facts).encode()).hexdigest()[:10]

    @property
    def empty_objective(self) -> float:
        """The objective of the empty code."""
        return 0.5 * float(np.sum(self.X**2))

    def objective(self, atoms: np.ndarray, code: np.ndarray) -> float:
        """Score atoms and a dense code (n_segments, n_atoms, n_valid) in float64.

        Atoms outside the unit ball pay for it through the penalty.
        """
        atoms, code = np.asarray(atoms, float), np.asarray(code, float)
        if code.min() < 0:
            raise ValueError("The code has negative coefficients.")
        residual = self.X.copy()
        for n, k, t in zip(*np.nonzero(code), strict=True):
            residual[n, :, t : t + atoms.shape[2]] -= code[n, k, t] * atoms[k]
        excess = np.maximum(np.linalg.norm(atoms, axis=(1, 2)), 1)
        l1_norm = code.sum(axis=(0, 2)) @ excess
        return float(0.5 * np.vdot(residual, residual) + self.penalty * l1_norm)


def factor(atoms: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the leading left and right singular vectors of each atom."""
    u, _, vt = np.linalg.svd(atoms, full_matrices=False)
    return u[:, :, 0], vt[:, 0]


def make_problem(
    X: np.ndarray,
    n_atoms: int,
    n_times_atom: int,
    fraction: float,
    rank1: bool = True,
    seed: int = 0,
) -> Problem:
    """Start from random chunks, with a penalty of `fraction` times lambda_max."""
    X = X / X.std()
    rng = np.random.default_rng(seed)
    segments = rng.integers(len(X), size=n_atoms)
    onsets = rng.integers(X.shape[2] - n_times_atom + 1, size=n_atoms)
    start = np.array(
        [X[n, :, t : t + n_times_atom] for n, t in zip(segments, onsets, strict=True)]
    )
    if rank1:
        u, v = factor(start)
        start = u[:, :, None] * v[:, None]
        pairs = ((u @ x, v) for x in X)
        largest = max(
            fftconvolve(x, w[:, ::-1], "valid", axes=1).max() for x, w in pairs
        )
    else:
        start /= np.linalg.norm(start, axis=(1, 2), keepdims=True)
        largest = max(
            fftconvolve(x, atom[:, ::-1], "valid", axes=1).sum(axis=0).max()
            for x in X
            for atom in start
        )
    return Problem(X, start, fraction * float(largest), rank1)
