"""Seeds for a fit whose data is too short for anything to recur."""

from __future__ import annotations

import numpy as np
from scipy import fft

from ..core._internal import Floats, Floats32, Rank1, hann, unit

_CYCLES = 4  # in a seed, if they fit


def _wavelets(cycles: Floats, length: int) -> Floats:
    """Return short bursts, whose frequencies are given in cycles per atom."""
    cycles, t = cycles[:, None], (np.arange(length) - length // 2) / length
    envelope = np.cos(np.pi * np.clip(t * np.maximum(cycles / _CYCLES, 1), -0.5, 0.5))
    return unit(envelope**2 * np.cos(2 * np.pi * cycles * t))


def rhythm_seeds(
    data: Floats32, n_seeds: int, length: int, lowest: float, highest: float
) -> Rank1:
    """Seed the spatial directions that stand out most in each half-octave band.

    Whitening gave every direction the same total power, so one with more than its
    share in a band holds a rhythm, however weak that is at the sensors.
    """
    # In cycles per atom. The bands are at least one frequency bin wide.
    edges = np.unique(np.round(2 ** np.arange(0, np.log2(length), 0.5))).astype(int)
    edges = np.r_[edges[edges <= length // 2], length // 2 + 1]
    rank, n_frames = data.shape[1], len(data) // length
    frames = data[: n_frames * length].reshape(n_frames, length, rank)
    frames = frames[:: -(-frames.size // 2**22)]
    window = hann(length)[:, None]
    spectra = np.split(fft.rfft(frames * window, axis=1), edges, axis=1)[1:-1]
    rows = (np.concatenate([s.real, s.imag]).reshape(-1, rank) for s in spectra)
    power, directions = np.linalg.eigh([(each.T @ each).astype(float) for each in rows])
    # Divide by the largest eigenvalue that white noise would give (Marchenko-Pastur).
    n_terms = len(frames) * np.diff(edges)[:, None]
    score = power / n_terms / (1 + np.sqrt(rank / n_terms)) ** 2
    score[:, : -max(n_seeds // 3, 2)] = -np.inf  # no band may take all the seeds
    score[(edges[1:] < lowest * length) | (edges[:-1] > highest * length + 1)] = -np.inf
    best = np.argsort(-score, axis=None, kind="stable")[:n_seeds]
    band, index = np.unravel_index(
        best[: max(np.isfinite(score).sum(), 1)], score.shape
    )

    cycles = np.sqrt(edges[band] * (edges[band + 1] - 1))
    return Rank1(directions[band, :, index], _wavelets(cycles, length))
