"""The main ways in which an atom's events differ in shape."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.linalg import solve_triangular, toeplitz

from ..core._internal import Floats
from .resampling import FEWEST_BLOCKS

N_MOTIFS = 3
_ENERGY = 0.995  # of the mean event is slower than half of the fastest cosine used
_FEWEST_COSINES = 16
_RIDGE = 1e-6  # of the background's power, for the bands that a filter has emptied
_SMALLEST = 0.25  # the size below which an event's shape is not magnified any further


@dataclass(frozen=True, eq=False)
class Motifs:
    """They are NaN if there are too few events."""

    mean: Floats  # (n_times,)
    changes: Floats  # (N_MOTIFS, n_times), of the mean event at a score of 1
    scores: Floats  # (n_events, N_MOTIFS), with mean 0 and deviation 1
    variance: Floats  # (N_MOTIFS,), over that of the background
    chance: float  # the variance that background alone would give the first


def find_motifs(singles: Floats, background: Floats) -> Motifs:
    """Take principal components where the background is white.

    It then favours no direction. What a change of size or a small shift in time
    explains is removed first. `background` is an autocovariance.
    """
    n_events, length = singles.shape
    if n_events < FEWEST_BLOCKS or length < N_MOTIFS + 2:
        changes = np.full((N_MOTIFS, length), np.nan)
        scores = np.full((n_events, N_MOTIFS), np.nan)
        return Motifs(changes[0], changes, scores, changes[:, 0], np.nan)
    mean = singles.mean(axis=0)
    basis = _cosines(mean)
    covariance = basis @ toeplitz(background) @ basis.T
    ridge = _RIDGE * (covariance.diagonal().max() or 1) * np.eye(len(basis))
    colourer = np.linalg.cholesky(covariance + ridge)
    whitener = solve_triangular(colourer, basis, lower=True)

    white, known = singles @ whitener.T, whitener @ np.c_[mean, np.gradient(mean)]
    fits = np.linalg.lstsq(known, white.T, rcond=None)[0]
    left = white - (known @ fits).T
    _, singular, directions = np.linalg.svd(left, full_matrices=False)
    directions = directions[:N_MOTIFS]
    scores = left @ directions.T / np.maximum(fits[0], _SMALLEST)[:, None]
    spread = np.maximum(scores.std(axis=0), 1e-30)
    changes = spread[:, None] * directions @ colourer.T @ basis
    signs = np.where(changes.max(axis=1) >= -changes.min(axis=1), 1, -1)
    return Motifs(
        mean,
        signs[:, None] * changes,
        signs * (scores - scores.mean(axis=0)) / spread,
        singular[:N_MOTIFS] ** 2 / n_events,
        (1 + np.sqrt(len(basis) / n_events)) ** 2,  # Marchenko and Pastur's edge
    )


def _cosines(mean: Floats) -> Floats:
    """Return an orthonormal basis up to twice the highest frequency of a waveform."""
    energy = np.cumsum(fft.dct(mean, norm="ortho") ** 2)
    n_cosines = max(2 * energy.searchsorted(_ENERGY * energy[-1]), _FEWEST_COSINES)
    return fft.idct(np.eye(min(n_cosines, len(mean)), len(mean)), norm="ortho")
