"""Naive formulas, written without the package, that the tests hold it against."""

import numpy as np
from scipy.optimize import nnls


def unit(rows):
    return rows / np.linalg.norm(rows, axis=-1, keepdims=True)


def synthesise(z, atoms):
    """One segment (P, T) from its code (K, T - L + 1) and atoms (K, P, L)."""
    return sum(
        np.array([np.convolve(z_k, row) for row in atom])
        for z_k, atom in zip(z, atoms, strict=True)
    )


def analyse(x, atoms):
    """The correlation (K, T - L + 1) of one segment with each atom."""
    return np.array(
        [
            sum(np.correlate(row, d, "valid") for row, d in zip(x, atom, strict=True))
            for atom in atoms
        ]
    )


def trimmed(X, z, atoms):
    """Pair each segment with its part of a padded dense code."""
    length = atoms.shape[2]
    return [(x, z_n[:, : x.shape[1] - length + 1]) for x, z_n in zip(X, z, strict=True)]


def objective(X, z, atoms, penalty, weights=None):
    weights = [1.0] * len(X) if weights is None else weights
    loss = sum(
        np.sum(w * (x - synthesise(z_n, atoms)) ** 2)
        for (x, z_n), w in zip(trimmed(X, z, atoms), weights, strict=True)
    )
    return loss / 2 + penalty * z.sum()


def worst_violation(X, z, atoms, penalty):
    """How far a code is from the optimality conditions, over the penalty."""
    worst = 0.0
    for x, z_n in trimmed(X, z, atoms):
        excess = analyse(x - synthesise(z_n, atoms), atoms) / penalty - 1
        worst = max(worst, excess.max(), np.abs(excess[z_n > 0]).max(initial=0))
    return worst


def dense_code(x, atoms, penalty, weights=1.0):
    """The optimal code of one segment, by an active-set method on the full matrix."""
    shape = (len(atoms), x.shape[1] - atoms.shape[2] + 1)
    columns = [synthesise(e.reshape(shape), atoms) for e in np.eye(np.prod(shape))]
    design = np.array([(np.sqrt(weights) * c).ravel() for c in columns]).T
    hessian = design.T @ design + 1e-10 * np.eye(design.shape[1])
    root = np.linalg.cholesky(hessian)
    linear = design.T @ (np.sqrt(weights) * x).ravel() - penalty
    z, _ = nnls(root.T, np.linalg.solve(root, linear), maxiter=100_000)
    return z.reshape(shape)


def best_correlation(a, b):
    """The largest absolute correlation of two waveforms over lags."""
    return np.abs(np.correlate(unit(a), unit(b), "full")).max()


def f1_score(found, truth, tolerance):
    close = np.abs(np.asarray(found)[:, None] - truth) <= tolerance
    hits = min(close.any(axis=0).sum(), close.any(axis=1).sum())
    return 2 * hits / (len(found) + len(truth))
