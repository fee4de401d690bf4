"""Tell which atoms are rhythms: waves that seldom stop, with a peak in the spectrum."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.ndimage import uniform_filter1d

from .._model import aperiodic, band_means, source_spectra
from ..core._internal import (
    Descent,
    Floats,
    Floats32,
    Parts,
    Rank1,
    Signals,
    as_rank1,
    concatenate,
    downsample,
    normalised,
    row_energies,
    unit,
    upsample,
)
from .penalty import Gauge
from .pursuit import Candidate
from .rates import Scale
from .upkeep import tidy

FEWEST_CYCLES = 2  # per atom, in a rhythm
_CYCLES = 4  # in a seed, if they fit
_LOUD = 2.0  # power over the median
_TRIES = 40  # free numbers that the choice of a band is worth
_SAME = 0.75  # the likeness from which two atoms are phases or speeds of one rhythm
# Tense muscle makes broad humps in the spectrum from the first of these frequencies on.
# Above the second they are so common that a rhythm needs a clear peak.
_SOME_MUSCLE, _MUSCLE = 15.0, 25.0  # Hz
_CLEAR_PEAK = 2.0  # power over that of the flanks
_BURSTS = 3.4  # a median score. That of filtered noise is about 2.8.
_FEW_CHANNELS = 16
_N_SPARE = 16  # seeds besides those of the peaks, most of which find nothing
_ITERATIONS = 4  # before and after the atoms are centred


def rhythm_atoms(
    patterns: Floats, frequencies: Floats, data: Floats32, scale: Scale
) -> Rank1 | None:
    """Give each source a waveform, at a frequency in cycles per sample.

    A plain burst is the filter that finds the same events in every recording. But few
    channels do little to tell rhythms apart, so a short joint fit then shapes it.
    Only the atoms that still have a peak come out of that.
    """
    if data.shape[1] >= _FEW_CHANNELS:
        return Rank1(patterns, _wavelets(frequencies * scale.length, scale.length))
    step = scale.step_for(frequencies.max())
    slow, level = scale.slowed(step), Signals.join([levelled(data, scale.length)])
    level, lowest = (
        downsample(level, step),
        max(slow.lowest, FEWEST_CYCLES / slow.length),
    )
    # One peak in the spectrum may stem from several shapes, such as two kinds of beat.
    spare = rhythm_seeds(level.data, _N_SPARE, slow.length, lowest, slow.highest)
    own = Rank1(patterns, _wavelets(frequencies * step * slow.length, slow.length))
    signals, atoms = Parts[Signals]([level]), concatenate([own, spare])
    state = Descent(signals, atoms, Gauge(1.0).penalty(signals, atoms))
    state.reseeds = False
    for _ in range(2):
        list(state.run(_ITERATIONS, tol=0))
        tidy(state, len(atoms))
    fitted = as_rank1(state.dictionary)
    kept = np.flatnonzero(_prominence(fitted, level.data, slow.sfreq) > 1)
    if len(kept) == 0:
        return None
    return as_rank1(normalised(upsample(fitted[kept], step, scale.length)))


def levelled(data: Floats32, length: int) -> Floats32:
    """Turn down the loud stretches, which would draw a rhythm towards artifacts."""
    power = uniform_filter1d(row_energies(data), length)
    limit = _LOUD * np.median(power) + 1e-30
    return data * np.sqrt(limit / np.maximum(power, limit)).astype(np.float32)[:, None]


def beyond_doubt(
    candidates: Sequence[Candidate], data: Floats32, sfreq: float
) -> list[Candidate]:
    """Keep the rhythms that have bursts or a clear peak.

    A low hump without bursts may be muscle, or a blend of sources that the unmixing
    could not part. A slow one in few channels is neither.
    """
    if not candidates:
        return []
    atoms = as_rank1(concatenate([c.atom for c in candidates]))
    hertz = np.abs(fft.rfft(atoms.v)).argmax(axis=1) * sfreq / atoms.n_times_atom
    prominence = _prominence(atoms, data, sfreq)
    bursts = np.array([np.median(c.scores) >= _BURSTS for c in candidates])
    kept = (prominence > _CLEAR_PEAK) | bursts & ((hertz < _MUSCLE) | (prominence > 1))
    if data.shape[1] < _FEW_CHANNELS:
        kept |= hertz < _SOME_MUSCLE
    return [c for c, ok in zip(candidates, kept, strict=True) if ok]


def same_rhythm(first: Rank1, second: Rank1) -> bool:
    """Compare two atoms' patterns and spectra. A rhythm's phase means nothing."""
    spectra = unit(np.abs(fft.rfft([first.v[0], second.v[0]])))
    return bool(abs(first.u[0] @ second.u[0]) * (spectra[0] @ spectra[1]) >= _SAME)


def first_of_each_rhythm(
    atoms: Rank1, data: Floats32, sfreq: float
) -> NDArray[np.bool_]:
    """Mark one atom for each rhythm. Its other atoms must show clear events to stay."""
    marked = _prominence(atoms, data, sfreq) > 1
    for k in np.flatnonzero(marked):
        earlier = np.flatnonzero(marked[:k])
        marked[k] = not any(same_rhythm(atoms[k], atoms[j]) for j in earlier)
    return marked


def least_excess(hertz: Floats, shape: tuple[int, ...], length: int) -> Floats:
    """Return the power over its flanks that a peak needs, in data of this shape."""
    # A search can make a peak of chance, the more so the less data it has. A band holds
    # about six independent values in each atom length.
    chance = 1 + np.sqrt((shape[1] + _TRIES) * length / shape[0] / 6)
    return np.asarray(chance * np.where(hertz < _MUSCLE, 1, _CLEAR_PEAK))


def _prominence(atoms: Rank1, data: Floats32, sfreq: float) -> Floats:
    """Return each source's peak at its atom's frequency, over what a rhythm needs."""
    length = atoms.n_times_atom
    # A peak that is narrower than this may well be chance.
    spectra = band_means(source_spectra(data, atoms.u, length), 0.95, 1.05)
    power = np.abs(fft.rfft(atoms.v, 2 * length)) ** 2
    weights = power**2 / (np.sum(power**2, axis=1, keepdims=True) + 1e-30)
    excess = np.exp(np.sum(weights * np.log(spectra / aperiodic(spectra)), axis=1))
    cycles = power.argmax(axis=1) / 2
    least = least_excess(cycles * sfreq / length, data.shape, length)
    return np.where(cycles >= FEWEST_CYCLES, excess / least, 0)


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

    cycles = np.sqrt(edges[band] * (edges[band + 1] - 1))
    return Rank1(directions[band, :, index], _wavelets(cycles, length))
