"""Pair and cluster the atoms of several models, regardless of shift and sign."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import mne
import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import squareform

from .._model import Model, peak_at_one
from .._recording import anonymous_info, indices
from ..core._internal import (
    Floats,
    Ints,
    Rank1,
    cross_correlations,
    delayed,
    factors_of,
    unit,
)


@dataclass(frozen=True, eq=False)
class Pairs:
    """One row for each pair of like atoms."""

    first: Ints
    second: Ints
    pattern_correlation: Floats
    waveform_correlation: Floats
    lag: Floats  # s


@dataclass(frozen=True, eq=False)
class Groups:
    """The group of each model's atoms, and one row for each group."""

    labels: list[Ints]
    patterns: Floats
    waveforms: Floats
    n_subjects: Ints
    info: mne.Info


def pair_up(two: Sequence[Model], threshold: float) -> Pairs:
    """Find the one-to-one pairing with the largest sum of likenesses."""
    first, second = two
    pool = _Pool(two)
    a, b = np.arange(len(first)), len(first) + np.arange(len(second))
    spatial, (temporal, lag) = np.abs(pool.spatial(a, b)), pool.temporal(a, b)
    temporal = np.abs(temporal)
    alike = np.minimum(spatial, temporal) >= threshold
    worth = alike * spatial * temporal
    pairs = np.array(linear_sum_assignment(worth, maximize=True))
    pairs = pairs[:, alike[*pairs]]
    i, j = pairs[:, np.argsort(-worth[*pairs], kind="stable")]
    return Pairs(i, j, spatial[i, j], temporal[i, j], lag[i, j] / pool.info["sfreq"])


def group_up(dictionaries: Sequence[Model], threshold: float) -> Groups:
    """Cluster by average linkage on the product of the two correlations."""
    pool = _Pool(dictionaries)
    every = np.arange(len(pool.subject))
    likeness = np.zeros((len(every), len(every)), np.float32)
    for i in every:
        # Row by row: all pairs at all lags would not fit in memory for a cohort.
        row, rest = every[i : i + 1], every[i:]
        pair = np.abs(pool.spatial(row, rest) * pool.temporal(row, rest)[0])
        likeness[i, i:] = likeness[i:, i] = pair[0]
    labels = np.zeros(len(every), np.int64)
    if len(every) > 1:
        distance = np.maximum(squareform(1 - likeness, checks=False), 0)
        labels = fcluster(linkage(distance, "average"), 1 - threshold, "distance")
    groups = [np.flatnonzero(labels == label) for label in np.unique(labels)]
    groups.sort(key=lambda g: (-len(set(pool.subject[g])), -pool.variance[g].sum()))
    patterns = np.empty((len(groups), pool.patterns.shape[1]))
    waveforms = np.empty((len(groups), pool.waveforms.shape[1]))
    for label, group in enumerate(groups):
        labels[group] = label
        centrality = likeness[np.ix_(group, group)].sum(axis=1, dtype=float).round(5)
        centre = group[np.lexsort((pool.variance[group], centrality))[-1]]
        patterns[label], waveforms[label] = pool.mean(group, centre)
    if groups:
        shapes = peak_at_one(Rank1(patterns, waveforms), pool.scale)
        patterns, waveforms = shapes.u.copy(), shapes.v.copy()
    return Groups(
        labels=[
            labels[pool.subject == s].astype(np.int64) for s in range(len(dictionaries))
        ],
        patterns=patterns,
        waveforms=waveforms,
        n_subjects=np.array([len(set(pool.subject[group])) for group in groups], int),
        info=pool.info,
    )


class _Pool:
    """The atoms of several dictionaries, on their shared channels."""

    def __init__(self, dictionaries: Sequence[Model]) -> None:
        names = _shared_names(dictionaries)
        self.info = anonymous_info(dictionaries[0].info, names)
        columns = [indices(atoms.info, names) for atoms in dictionaries]
        pairs = list(zip(dictionaries, columns, strict=True))
        self.patterns = np.concatenate([a.patterns[:, c] for a, c in pairs])
        self.scale = np.median([a.type_scale[c] for a, c in pairs], 0)
        length = max(len(atoms.times) for atoms in dictionaries)
        self.waveforms = np.concatenate(
            [
                np.pad(a.waveforms, [(0, 0), (0, length - len(a.times))])
                for a in dictionaries
            ]
        )
        self.variance = np.concatenate([a.explained_variance for a in dictionaries])
        self.subject = np.repeat(
            np.arange(len(dictionaries)), list(map(len, dictionaries))
        )
        # Without their mean, EEG patterns do not depend on the reference.
        scaled = self.patterns / self.scale
        eeg = np.array(self.info.get_channel_types()[: len(names)]) == "eeg"
        if eeg.sum() > 2:
            scaled[:, eeg] -= scaled[:, eeg].mean(axis=1, keepdims=True)
        self._directions = unit(scaled)

    def spatial(self, first: Ints, second: Ints) -> Floats:
        """Return the correlations of the patterns."""
        return self._directions[first] @ self._directions[second].T

    def temporal(self, first: Ints, second: Ints) -> tuple[Floats, Ints]:
        """Return the strongest correlations of the waveforms, and their lags."""
        lagged = cross_correlations(self.waveforms[first], self.waveforms[second])
        best = np.abs(lagged).argmax(axis=2, keepdims=True)
        lag = best[:, :, 0] - (self.waveforms.shape[1] - 1)
        return np.take_along_axis(lagged, best, axis=2)[:, :, 0], lag

    def mean(self, group: Ints, centre: int) -> tuple[Floats, Floats]:
        """Average a group's patterns and waveforms, each aligned with the centre's."""
        (spatial,) = self.spatial(np.array([centre]), group)
        (temporal,), (lag,) = self.temporal(np.array([centre]), group)
        aligned = delayed(Rank1(self.patterns[group], self.waveforms[group]), lag)
        signs = (np.where(c < 0, -1, 1) / len(group) for c in (spatial, temporal))
        pattern, waveform = (
            s @ f for s, f in zip(signs, factors_of(aligned), strict=True)
        )
        return pattern, waveform


def _shared_names(dictionaries: Sequence[Model]) -> list[str]:
    for i, atoms in enumerate(dictionaries):
        rates = [each.info["sfreq"] for each in (dictionaries[0], atoms)]
        if not np.isclose(rates[0], rates[1], rtol=1e-3):
            raise ValueError(
                f"Dictionary 0 is at {rates[0]:g} Hz but dictionary {i} at "
                f"{rates[1]:g} Hz. Resample the recordings to one rate before fitting."
            )
    shared = set.intersection(*(set(atoms.ch_names) for atoms in dictionaries))
    if not shared:
        raise ValueError(
            "The dictionaries share no channel. Give the recordings the same channel "
            "names before fitting."
        )
    return [name for name in dictionaries[0].ch_names if name in shared]
