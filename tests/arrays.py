"""Small problems for the tests of the core."""

import numpy as np
from oracles import synthesise, unit

from mne_csc import core


def random_dictionary(rng, n_atoms, n_channels, length, rank1=True):
    if rank1:
        u, v = (
            rng.normal(size=(n_atoms, n_channels)),
            rng.normal(size=(n_atoms, length)),
        )
        return core.Rank1(unit(u), unit(v))
    atoms = unit(rng.normal(size=(n_atoms, n_channels * length)))
    return core.FullRank(atoms.reshape(n_atoms, n_channels, length))


def planted_segments(rng, dictionary, lengths, density=0.01, noise=0.02):
    segments = []
    for n_times in lengths:
        shape = (len(dictionary), n_times - dictionary.n_times_atom + 1)
        z = (rng.random(shape) < density) * rng.uniform(0.5, 1.5, shape)
        x = synthesise(z, dictionary.to_array())
        segments.append(x + noise * rng.normal(size=x.shape))
    return segments


def square_and_triangle(length=64):
    t = np.linspace(0, 1, length)
    triangle = np.interp(t, [0, 0.25, 0.75, 1], [0, 1, -1, 0])
    return unit(np.array([triangle, np.sign(0.5 - t) * (np.abs(t - 0.5) < 0.45)]))


def corrupted_trials(kind, n_channels, seed=0):
    """The trials of Jas et al. 2017, Fig. 3, with one of several kinds of artifact."""
    rng = np.random.default_rng(seed)
    waveforms = square_and_triangle()
    patterns = unit(rng.normal(size=(2, n_channels)))
    X = 0.01 * rng.normal(size=(100, n_channels, 512))
    for trial in X:
        for pattern, waveform in zip(patterns, waveforms, strict=True):
            onset = rng.integers(512 - 63)
            trial[:, onset : onset + 64] += rng.uniform() * np.outer(pattern, waveform)
    hit = np.zeros(X.shape, bool)
    if kind in ("trials", "huge"):
        hit[::5] = True
    elif kind == "impulses":
        hit |= rng.random((100, 1, 512)) < 0.005
    elif kind == "one channel":
        for trial in hit[::2]:
            onset = rng.integers(512 - 100)
            trial[0, onset : onset + 100] = True
    size = {"clean": 0, "trials": 0.1, "huge": 1, "impulses": 1, "one channel": 0.3}[
        kind
    ]
    X += size * hit * rng.normal(size=X.shape)
    return X, core.Rank1(patterns, waveforms), hit.any(axis=1)
