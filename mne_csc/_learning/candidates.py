"""Candidate atoms: one kind aimed at rhythms, one at transients."""

from __future__ import annotations

import numpy as np
from scipy import fft

from .._model import measure_response
from ..core._internal import (
    Code,
    Dictionary,
    Floats,
    FullRank,
    Ints,
    Parts,
    Rank1,
    Signals,
    concatenate,
    part_seeds,
    residual_atoms,
    unit,
    valid_onsets,
)

_MAX_FRAME_VALUES = 2**23
_FRAME_BATCH = 64
_CYCLES = 5  # in a rhythm's seed, if they fit
_FOCI = (1, 6)  # transients fill the window, or this fraction of it
_SURPLUS = 4  # patches examined for each transient seed


def rhythm_seeds(
    data: Parts[Signals],
    n_seeds: int,
    length: int,
    rank1: bool,
    rng: np.random.Generator,
) -> Dictionary:
    """Seed the spatial directions that stand out most in each half-octave band.

    Whitening gave every direction the same total power, so one with more than its
    share in a band holds a rhythm, however weak that is at the sensors.
    """
    # In cycles per atom. The bands are at least one frequency bin wide.
    edges = np.unique(np.round(2 ** np.arange(0, np.log2(length), 0.5))).astype(int)
    edges = np.r_[edges[edges <= length // 2], length // 2 + 1]
    seeds = part_seeds(data, rng)
    sums, counts = zip(
        *data.gather(_band_scatter, edges, length, len(data), seeds), strict=True
    )
    n_terms = sum(counts) * np.diff(edges)[:, None]
    power, directions = np.linalg.eigh(sum(sums))
    # Divide by the largest eigenvalue that white noise would give (Marchenko-Pastur).
    score = power / n_terms / (1 + np.sqrt(power.shape[1] / n_terms)) ** 2
    score[:, : -max(n_seeds // 4, 2)] = -np.inf  # no band may take all the seeds
    best = np.argsort(-score, axis=None, kind="stable")[:n_seeds]
    band, index = np.unravel_index(best[np.isfinite(score.flat[best])], score.shape)

    u = directions[band, :, index]
    cycles = np.sqrt(edges[band] * (edges[band + 1] - 1))[:, None]
    t = (np.arange(length) - length // 2) / length
    envelope = (
        np.cos(np.pi * np.clip(t * np.maximum(cycles / _CYCLES, 1), -0.5, 0.5)) ** 2
    )
    v = unit(envelope * np.cos(2 * np.pi * cycles * t))
    # Coefficients are positive, so a one-sided event needs a seed of its own sign.
    response = measure_response(data, Rank1(u, v))
    atoms = Rank1(u * np.where(response.highest >= -response.lowest, 1, -1)[:, None], v)
    return atoms if rank1 else FullRank(atoms.to_array())


def _band_scatter(
    signals: Signals, edges: Ints, length: int, n_parts: int, seed: int
) -> tuple[Floats, int]:
    """Return each band's covariance, summed over random frames, and their number."""
    rank = signals.data.shape[1]
    n_frames = min(
        2 * len(signals.data) // length,
        _MAX_FRAME_VALUES // (rank * length * n_parts) + 8,
    )
    onsets = np.random.default_rng(seed).choice(valid_onsets(signals, length), n_frames)
    window = np.hanning(length + 2)[1:-1, None, None].astype(np.float32)
    scatter = np.zeros((len(edges) - 1, rank, rank))
    for batch in np.array_split(onsets, -(-n_frames * rank // (_FRAME_BATCH * 256))):
        spectra = fft.rfft(
            signals.data[np.arange(length)[:, None] + batch] * window, axis=0
        )
        for band, total in zip(np.split(spectra, edges)[1:], scatter, strict=False):
            rows = np.concatenate([band.real, band.imag]).reshape(-1, rank)
            total += rows.T @ rows
    return scatter, n_frames


def transient_seeds(
    data: Parts[Signals],
    codes: Parts[Code],
    dictionary: Dictionary,
    n_seeds: int,
    rng: np.random.Generator,
    n_threads: int,
) -> Dictionary:
    """Seed long and brief stretches that the code leaves unexplained."""
    n_each = -(-n_seeds // len(_FOCI))
    seeds = []
    for focus in _FOCI:
        width = max(dictionary.n_times_atom // focus, 1)
        found = residual_atoms(
            data, codes, dictionary, _SURPLUS * n_each, n_threads, width
        )
        # The loudest patches tend to be one artifact over and over.
        seeds.append(found[np.sort(rng.permutation(len(found))[:n_each])])
    return concatenate(seeds)
