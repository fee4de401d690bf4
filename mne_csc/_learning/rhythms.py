"""Find the rhythms that seldom stop, which a search for clear events passes over."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.ndimage import uniform_filter1d
from scipy.signal import resample

from .._model import aperiodic, band_means, source_spectra
from ..core._internal import (
    Descent,
    Floats32,
    Parts,
    Rank1,
    Signals,
    as_rank1,
    row_energies,
    unit,
)
from .penalty import Gauge
from .upkeep import tidy

_N_SEEDS = 28  # a head holds a dozen rhythms, and half of the seeds find none
_SAMPLES, _RATE = 80, 120  # per atom and per second: enough for a sustained rhythm
_CYCLES = 5  # in a seed, if they fit
_FEWEST_CYCLES = 2  # per atom, in a rhythm
_LOUD = 2.0  # power over the median
_TRIES = 40  # free numbers that the choice of a band is worth
_SAME = 0.75  # the likeness from which two atoms are phases or speeds of one rhythm
_ITERATIONS = 4  # before and after the atoms are centred
# From this many Hz on, muscle makes broad humps, so a rhythm must have twice the
# power of its flanks.
_MUSCLE, _CLEAR_PEAK = 25.0, 2.0


def find_rhythms(
    data: Floats32, length: int, limits: tuple[float, float], sfreq: float
) -> Rank1 | None:
    """Return the atoms whose band stands out in their source, if there are any.

    A short joint fit turns the seeds, which are orthogonal, towards the sources.
    """
    step = max(
        int(min(length / _SAMPLES, sfreq / _RATE, 0.25 / (limits[0] or 1e-9))), 1
    )
    if step > 1:
        slow = (
            data[: len(data) // step * step]
            .reshape(-1, step, data.shape[1])
            .mean(axis=1)
        )
        limits = limits[0] * step, min(limits[1] * step, 0.5)
        found = find_rhythms(
            slow * np.float32(step**0.5), length // step, limits, sfreq / step
        )
        if found is None:
            return None
        fine = resample(found.v, length // step * step, axis=1)
        return Rank1(found.u, unit(np.pad(fine, [(0, 0), (0, length % step)])))
    lowest = max(limits[0], _FEWEST_CYCLES / length)
    data = _levelled(data, length)
    seeds = rhythm_seeds(data, _N_SEEDS, length, lowest, limits[1])
    signals = Parts[Signals]([Signals(data, np.array([0, len(data)], np.int64))])
    state = Descent(signals, seeds, Gauge(1.0).penalty(signals, seeds))
    state.reseeds = False
    for _ in range(2):
        list(state.run(_ITERATIONS, tol=0))
        tidy(state, _N_SEEDS)
    atoms = as_rank1(state.dictionary)
    kept = np.flatnonzero(are_rhythms(atoms, data, sfreq))
    return atoms[kept] if len(kept) else None


def same_rhythm(first: Rank1, second: Rank1) -> bool:
    """Compare two atoms' patterns and spectra. A rhythm's phase means nothing."""
    spectra = unit(np.abs(fft.rfft([first.v[0], second.v[0]])))
    return bool(abs(first.u[0] @ second.u[0]) * (spectra[0] @ spectra[1]) >= _SAME)


def first_of_each_rhythm(
    atoms: Rank1, data: Floats32, sfreq: float
) -> NDArray[np.bool_]:
    """Mark one atom for each rhythm. Its other atoms must show clear events to stay."""
    marked = are_rhythms(atoms, data, sfreq)
    for k in np.flatnonzero(marked):
        earlier = np.flatnonzero(marked[:k])
        marked[k] = not any(same_rhythm(atoms[k], atoms[j]) for j in earlier)
    return marked


def _levelled(data: Floats32, length: int) -> Floats32:
    """Turn down the loud stretches, which would draw the seeds towards artifacts."""
    power = uniform_filter1d(row_energies(data), length)
    limit = _LOUD * np.median(power) + 1e-30
    return data * np.sqrt(limit / np.maximum(power, limit)).astype(np.float32)[:, None]


def are_rhythms(atoms: Rank1, data: Floats32, sfreq: float) -> NDArray[np.bool_]:
    """Mark the atoms whose source has a spectral peak at their frequency."""
    length = atoms.n_times_atom
    # A peak that is narrower than this may well be chance.
    spectra = band_means(source_spectra(data, atoms.u, length), 0.95, 1.05)
    power = np.abs(fft.rfft(atoms.v, 2 * length)) ** 2
    weights = power**2 / (np.sum(power**2, axis=1, keepdims=True) + 1e-30)
    excess = np.exp(np.sum(weights * np.log(spectra / aperiodic(spectra)), axis=1))
    # A search can make a peak of chance, the more so the less data it has. A band holds
    # about six independent values in each atom length.
    chance = 1 + np.sqrt((atoms.n_channels + _TRIES) * length / len(data) / 6)
    cycles = power.argmax(axis=1) / 2
    least = np.where(cycles * sfreq / length < _MUSCLE, 1, _CLEAR_PEAK)
    return (excess > least * chance) & (cycles >= _FEWEST_CYCLES)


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
    window = np.hanning(length + 2)[1:-1, None].astype(np.float32)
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

    cycles = np.sqrt(edges[band] * (edges[band + 1] - 1))[:, None]
    t = (np.arange(length) - length // 2) / length
    envelope = np.cos(np.pi * np.clip(t * np.maximum(cycles / _CYCLES, 1), -0.5, 0.5))
    return Rank1(
        directions[band, :, index], unit(envelope**2 * np.cos(2 * np.pi * cycles * t))
    )
