"""Where to look first: directions with heavy tails."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import cycle, islice, pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._matching import Background, Sample, robust_covariance
from ..core._internal import (
    Floats,
    Floats32,
    Ints,
    cubic_pull,
    descending,
    pass_band,
    project,
    robust_deviation,
    row_energies,
    scatter_matrix,
    tallest,
    transposed,
    turn_down,
    unit,
)
from .candidates import Candidate
from .evidence import MIN_EVENTS
from .scale import Scale

_FIRST_BAND = (0.5, 2.5)  # cycles per atom
_BAND_RATIO = 3.5  # of a band's edges
_BAND_STEP = 2.6  # at most, from one band's edge to the next, so that they overlap
_EDGES = (0.85, 1.1)  # where a band's filter passes half, over the band's own edges
_MAX_LENGTH = 96  # samples, which hold some forty cycles of a band
_OVERSAMPLING = 2.6  # a band's rate over its upper edge. With less, its peaks blur.
# ICA only has to point roughly at a source, as refinement uses all of the data.
_MAX_ICA_SAMPLES, _STEP_SAMPLES, _ICA_STEPS = 20_000, 5_000, 14
_N_SEEDS = 24  # so many that artifacts, which have the heaviest tails, leave some over
_N_SOURCES = 32  # that ICA follows. Each may turn anywhere, so more find no more.
_SAMPLES_PER_DIRECTION = 20  # with fewer, ICA finds single samples
# Full steps throw the nearly Gaussian directions about, and those then pass rounding
# errors on to all others, enlarged at every step. Short steps do not, and momentum adds
# up what they have in common. Steps that converge further fit the accidents of one
# recording, and two of one subject then share fewer atoms.
_INERTIA, _MOMENTUM = 0.6, 0.7
_BEND = 3.0  # deviations past which a sample's pull on a direction grows only linearly
_TAIL = (3.5, 9.5)  # deviations, from which and up to which a sample counts for more
_SEED_HEIGHT = 3.0  # deviations
_SEED_PEAKS = 50  # examined for each seed
_SEED_LIKENESS = 0.55  # the correlation of two faint events of one kind


def band_edges(scale: Scale) -> list[tuple[float, float]]:
    """Cover the frequencies to search, in cycles per sample."""
    low, high = np.divide(_FIRST_BAND, scale.length)
    top = min(max(scale.highest, 2 * low), 0.5)
    n_steps = max(int(np.ceil(np.log(top / high) / np.log(_BAND_STEP))), 0)
    highs = np.geomspace(top, high, n_steps + 1)[::-1]
    edges = zip([low, *highs[1:] / _BAND_RATIO], highs, strict=True)
    return [band for band in edges if band[1] > scale.lowest]


def band_of(
    sample: Sample, scale: Scale, low: float, high: float
) -> tuple[Background, Scale]:
    """Return the data between two frequencies, at the rate that those need."""
    step = max(int(1 / (_OVERSAMPLING * high)), 1)
    band = pass_band(sample.data, _EDGES[0] * low, min(_EDGES[1] * high, 0.5), step)
    ordinary = band[: -(-sample.n_ordinary // step)]
    covariance = robust_covariance(ordinary[:: -(-len(ordinary) // _MAX_ICA_SAMPLES)])
    length = min(max(round(scale.length / step), 5), scale.length, _MAX_LENGTH)
    background = Background(band, len(ordinary), np.array([0, 0.5]), covariance[None])
    return background, replace(scale.slowed(step), length=length)


def find_seeds(
    band: Background, length: int, rng: np.random.Generator
) -> list[Candidate]:
    """Return spatial filters, each with some like peaks in its output.

    One direction may hold several waveforms, above all if its tails are heavy or if
    there are few channels. It then gives several seeds.
    """
    filters = _heavy_tailed(band.data, band.covariances[0], rng)[:_N_SEEDS]
    n_seeds = np.where(np.arange(len(filters)) < _N_SEEDS // 3, 2, 1)
    n_seeds = np.maximum(n_seeds, _N_SEEDS // len(filters) // 2)
    peaks = _peaks(transposed(project(band.data, filters.T)), length)
    return [
        Candidate(spatial, np.sort(group), np.ones(len(group)), np.ones(len(group)))
        for spatial, (onsets, patches), n in zip(filters, peaks, n_seeds, strict=True)
        for group in _like_peaks(onsets, patches, int(n))
    ]


def _heavy_tailed(
    data: Floats32, covariance: Floats, rng: np.random.Generator
) -> Floats:
    """Return independent directions, those with the heaviest tails first."""
    data = data[:: -(-len(data) // _MAX_ICA_SAMPLES)]
    n_kept = max(len(data) // _SAMPLES_PER_DIRECTION, 1)
    values, vectors = np.linalg.eigh(covariance)
    filters = (vectors / np.sqrt(values))[:, -n_kept:]
    data = np.ascontiguousarray(project(data, filters))
    data *= np.sqrt(turn_down(row_energies(data), 10 + 50 / data.shape[1]))
    sphering = inverse_root(scatter_matrix(data) / len(data), 1e-4)
    data = project(data, sphering)
    rotation = _rotation(data, rng)
    sizes = np.abs(project(data, rotation))
    sizes /= robust_deviation(sizes).astype(np.float32)
    beyond = np.clip(sizes, _TAIL[0], _TAIL[1], out=sizes) - np.float32(_TAIL[0])
    tails = np.einsum("tk,tk->k", beyond, beyond)
    return (filters @ sphering @ rotation).T[np.argsort(-tails, kind="stable")]


def _rotation(data: Floats32, rng: np.random.Generator) -> Floats:
    """Unmix sphered data, each step on another share of its samples.

    This is the fixed-point ICA of Hyvärinen (1999), with a cubic that turns linear, so
    that one artifact does not outweigh twenty events. It heeds one side only, as an
    atom's events have one sign, where noise that grows louder has both.
    """
    # Starting from samples makes the result the same in any basis, so that it does not
    # hang on eigenvectors, which rounding turns around.
    samples = data[rng.choice(len(data), min(data.shape[1], _N_SOURCES), replace=False)]
    rotation = previous = np.linalg.qr(samples.T.astype(float))[0]
    n_shares = -(-len(data) // _STEP_SAMPLES)
    shares = [data[i::n_shares].copy() for i in range(n_shares)]
    pairs = zip(shares, map(transposed, shares), strict=True)
    for rows, columns in islice(cycle(pairs), _ICA_STEPS):
        ahead = rotation + _MOMENTUM * (rotation - previous)
        ahead /= np.linalg.norm(ahead, axis=0)
        step = cubic_pull(rows, columns, ahead, _BEND) + _INERTIA * ahead
        previous, rotation = rotation, step @ inverse_root(step.T @ step, 1e-12)
    return rotation


def inverse_root(matrix: Floats, ridge: float) -> Floats:
    """Return what whitens a covariance, with a share of its top eigenvalue added."""
    values, vectors = np.linalg.eigh(matrix)
    return (vectors / np.sqrt(np.abs(values) + ridge * values[-1] + 1e-30)) @ vectors.T


def _peaks(sources: Floats32, length: int) -> Iterator[tuple[Ints, Floats]]:
    """Yield the onsets and unit patches of each row's peaks, the largest first."""
    sizes = np.abs(sources[:, length // 2 : sources.shape[1] - (length - 1) // 2])
    high = np.flatnonzero(sizes > _SEED_HEIGHT * robust_deviation(sizes.T)[:, None])
    row, onset = np.divmod(high, sizes.shape[1])
    order = descending(sizes.take(high))
    # Each row gets a stretch of its own, in which its peaks are neighbours.
    order = order[tallest(high + row * length, order, 3 * length // 4)[order]]
    order = order[np.argsort(row[order], kind="stable")]
    row, onset = row[order], onset[order]
    windows = sliding_window_view(sources, length, axis=1)
    patches = unit(windows[row, onset].astype(float))
    for first, end in pairwise(row.searchsorted(range(len(sources) + 1))):
        yield onset[first:end], patches[first:end]


def _like_peaks(onsets: Ints, patches: Floats, n_groups: int) -> Iterator[Ints]:
    """Group the largest peaks around the most typical. Go on with those unlike it."""
    # The more groups there are, the closer the first can be. Faint events come last.
    for n_left in range(n_groups, 0, -1):
        least, n = 1 - (1 - _SEED_LIKENESS) / n_left**0.25, _SEED_PEAKS * n_left
        largest = patches[:n]
        counts = np.sum(largest @ largest.T > least, axis=1)
        if counts.max(initial=0) >= MIN_EVENTS:
            alike = patches @ largest[counts.argmax()] > least
            yield onsets[:n][alike[:n]]
            onsets, patches = onsets[~alike], patches[~alike]
