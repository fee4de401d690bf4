"""The simulated trials of the two papers."""

from __future__ import annotations

import mne
import numpy as np

from mne_csc import core

from .problem import factor, make_problem
from .scores import unit

ARTIFACTS = ("none", "trials", "huge", "impulses", "one channel")


def triangle_and_square(length: int = 64) -> np.ndarray:
    """Return the two waveforms, with zero mean and norm 1."""
    t = np.linspace(0, 1, length)
    triangle = np.interp(t, [0, 0.25, 0.75, 1], [0, 1, -1, 0])
    return unit(np.array([triangle, np.sign(0.5 - t) * (np.abs(t - 0.5) < 0.45)]))


def corrupted_trials(
    artifact: str, n_channels: int, seed: int = 0, share: float = 0.2
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return 100 trials as in Jas et al. 2017, the patterns, and what was corrupted.

    Noise has a deviation of 0.01. "trials" adds 10 times that to a share of the trials
    and "huge" 100 times. "impulses" adds 100 times to one sample in 200, and "one
    channel" 30 times to 100 samples of the first channel in every other trial.
    """
    rng = np.random.default_rng(seed)
    patterns = unit(rng.normal(size=(2, n_channels)))
    X = 0.01 * rng.normal(size=(100, n_channels, 512))
    for trial in X:
        for pattern, waveform in zip(patterns, triangle_and_square(), strict=True):
            onset = rng.integers(512 - 63)
            trial[:, onset : onset + 64] += rng.uniform() * np.outer(pattern, waveform)
    hit = np.zeros(X.shape, bool)
    if artifact in ("trials", "huge"):
        hit[rng.permutation(100)[: round(100 * share)]] = True
    elif artifact == "impulses":
        hit |= rng.random((100, 1, 512)) < 0.005
    elif artifact == "one channel":
        for trial in hit[::2]:
            onset = rng.integers(512 - 100)
            trial[0, onset : onset + 100] = True
    size = dict(zip(ARTIFACTS, (0, 0.1, 1, 1, 0.3), strict=True))[artifact]
    return X + size * hit * rng.normal(size=X.shape), patterns, hit.any(axis=1)


def as_epochs(X: np.ndarray) -> mne.BaseEpochs:
    """Wrap trials as depth recordings at 128 Hz, so that the atoms last 0.5 s."""
    info = mne.create_info(X.shape[1], 128, "seeg")
    return mne.EpochsArray(X * 1e-3, info, verbose="error")


def overlapping_trials(n_channels: int, variance: float, seed: int = 0) -> np.ndarray:
    """Return the 100 overlapping trials of Dupré la Tour et al. 2018, Fig. 3."""
    rng = np.random.default_rng(seed)
    angle = 2 * np.pi * np.arange(n_channels) / n_channels
    patterns = np.array([np.sin(angle), np.cos(angle)])
    patterns[:, 0] = 1
    z = (rng.random((100, 2, 640)) < 0.05) * rng.random((100, 2, 640))
    waveforms = triangle_and_square()
    courses = [
        [np.convolve(*pair) for pair in zip(z_n, waveforms, strict=True)] for z_n in z
    ]
    X = unit(patterns).T @ np.array(courses)
    return X + np.sqrt(variance) * rng.normal(size=X.shape)


def best_recovery(n_channels: int, variance: float, seed: int = 0) -> float:
    """Return the lowest loss over a grid of penalties, from one start of chunks."""
    X, losses = overlapping_trials(n_channels, variance, seed), []
    for fraction in (0.02, 0.05, 0.1, 0.2, 0.4):
        problem = make_problem(X, 2, 64, fraction, seed=seed)
        start = core.Rank1(*factor(problem.start))
        found = core.learn(problem.X, start, problem.penalty, max_iter=200, tol=0)
        truth = triangle_and_square()
        losses.append(core.recovery_loss(found.dictionary.v, truth, ignore_shifts=True))
    return min(losses)
