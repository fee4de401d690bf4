"""Pair and cluster the atoms of several models, regardless of shift and sign."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import median_low

import mne
import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist, squareform

from .._labels import rough_places
from .._model import Groups, Members, Model, align, peak_at_one
from .._recording import anonymous_info, indices, warn_once
from ..core._internal import (
    Floats,
    Floats32,
    Ints,
    Rank1,
    cross_correlations,
    quoted,
    unit,
)

_FEW_CHANNELS = 8  # on fewer, the patterns of unrelated sources often correlate
# In head radii, about 2.4 cm: how far one source's dipole strays between two subjects.
_SCATTER = 0.25


@dataclass(frozen=True, eq=False)
class Pairs:
    """One row for each pair of like atoms."""

    first: Ints
    second: Ints
    pattern_correlation: Floats
    waveform_correlation: Floats
    lag: Floats  # s


def pair_up(two: Sequence[Model], threshold: float) -> Pairs:
    """Find the one-to-one pairing with the largest sum of likenesses."""
    first, second = two
    pool = _Pool(two)
    _check_shared(dict(enumerate(two)), pool.patterns.shape[1])
    a, b = np.arange(len(first)), len(first) + np.arange(len(second))
    spatial, temporal, lag = pool.correlate(pool.patterns[a], pool.waveforms[a], b)
    spatial, temporal = np.abs(spatial), np.abs(temporal)
    alike = np.minimum(spatial, temporal) >= threshold
    worth = alike * spatial * temporal
    pairs = np.array(linear_sum_assignment(worth, maximize=True))
    pairs = pairs[:, alike[*pairs]]
    i, j = pairs[:, np.argsort(-worth[*pairs], kind="stable")]
    return Pairs(i, j, spatial[i, j], temporal[i, j], lag[i, j] / pool.info["sfreq"])


def group_up(dictionaries: Mapping[int | str, Model], threshold: float) -> Groups:
    """Cluster by average linkage on the likeness of the patterns and the waveforms."""
    pool = _Pool(list(dictionaries.values()))
    _check_shared(dictionaries, pool.patterns.shape[1])
    places = [
        rough_places(atoms.patterns / atoms.type_scale, atoms.info)
        for atoms in dictionaries.values()
    ]
    likeness = pool.likeness(np.concatenate(places))
    clusters = _linked(likeness, threshold)
    clusters.sort(key=lambda c: (-len(set(pool.subject[c])), -pool.variance[c].sum()))

    patterns = np.empty((len(clusters), pool.patterns.shape[1]))
    waveforms = np.empty((len(clusters), pool.waveforms.shape[1]))
    labels, to_mean = np.empty(len(likeness), np.int64), np.empty(len(likeness))
    alignment = np.empty((len(likeness), 3), np.int64)
    for k, rows in enumerate(clusters):
        centrality = likeness[np.ix_(rows, rows)].sum(axis=1, dtype=float).round(5)
        mean = pool.mean(rows, rows[np.lexsort((pool.variance[rows], centrality))[-1]])
        patterns[k], waveforms[k], labels[rows] = mean.u[0], mean.v[0], k
        to_mean[rows], alignment[rows] = pool.compare(mean, rows)
    members = Members(
        subjects=list(dictionaries),
        subject=pool.subject,
        names=[name for atoms in dictionaries.values() for name in atoms.names],
        cluster=labels,
        likeness=to_mean,
        patterns=pool.patterns,
        waveforms=pool.waveforms,
        alignment=alignment,
    )
    return Groups(patterns, waveforms, pool.info, members)


def mean_pattern(dictionaries: Sequence[Model]) -> tuple[Floats, mne.Info]:
    """Return the mean of some atoms' patterns, signed alike, and its channels."""
    pool = _Pool(dictionaries)
    return pool.mean(np.arange(len(pool.subject)), 0).u[0], pool.info


def _linked(likeness: Floats32, threshold: float) -> list[Ints]:
    """Return the atoms of each cluster."""
    labels = np.zeros(len(likeness), np.int64)
    if len(likeness) > 1:
        distance = np.maximum(squareform(1 - likeness, checks=False), 0)
        labels = fcluster(linkage(distance, "average"), 1 - threshold, "distance")
    return [np.flatnonzero(labels == label) for label in np.unique(labels)]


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
        self._eeg = np.array(self.info.get_channel_types()[: len(names)]) == "eeg"
        self._directions = self._direction(self.patterns)

    def atoms(self, rows: Ints) -> Rank1:
        """Return some of the atoms."""
        return Rank1(self.patterns[rows], self.waveforms[rows])

    def correlate(
        self, patterns: Floats, waveforms: Floats, rows: Ints
    ) -> tuple[Floats, Floats, Ints]:
        """Correlate some atoms with the pool's: patterns, waveforms, and their lags."""
        spatial = self._direction(patterns) @ self._directions[rows].T
        lagged = cross_correlations(waveforms, self.waveforms[rows])
        best = np.abs(lagged).argmax(axis=2, keepdims=True)
        lag = best[:, :, 0] - (self.waveforms.shape[1] - 1)
        return spatial, np.take_along_axis(lagged, best, axis=2)[:, :, 0], lag

    def compare(self, atom: Rank1, rows: Ints) -> tuple[Floats, Ints]:
        """Return how like one atom the pool's are, and their alignment with it."""
        (spatial,), (temporal,), (lag,) = self.correlate(atom.u, atom.v, rows)
        signs = np.where([spatial < 0, temporal < 0], -1, 1)
        return np.abs(spatial * temporal), np.column_stack([*signs, lag])

    def likeness(self, places: Floats) -> Floats32:
        """Return how alike all pairs of atoms are.

        Sources far apart can have like patterns, as mu and occipital alpha do, while
        one source's pattern turns with each subject's folds. So where both atoms have a
        place, their nearness counts as much as the correlation of their patterns.
        """
        every = np.arange(len(self.subject))
        likeness = np.zeros((len(every), len(every)), np.float32)
        for i in every:
            # Row by row: all pairs at all lags would not fit in memory for a cohort.
            atom = self.atoms(every[i : i + 1])
            spatial, temporal, _ = map(
                np.abs, self.correlate(atom.u, atom.v, every[i:])
            )
            nearness = np.exp(-((cdist(places[[i]], places[i:]) / _SCATTER) ** 2) / 2)
            spatial = np.where(np.isnan(nearness), spatial, np.sqrt(spatial * nearness))
            likeness[i, i:] = likeness[i:, i] = (spatial * temporal)[0]
        return likeness

    def mean(self, rows: Ints, centre: int) -> Rank1:
        """Average some atoms, each aligned with the one at the centre."""
        alignment = self.compare(self.atoms(np.array([centre])), rows)[1]
        aligned = align(self.atoms(rows), alignment)
        mean = Rank1(aligned.u.mean(axis=0)[None], aligned.v.mean(axis=0)[None])
        return peak_at_one(mean, self.scale)

    def _direction(self, patterns: Floats) -> Floats:
        # Without their mean, EEG patterns do not depend on the reference.
        scaled = patterns / self.scale
        if self._eeg.sum() > 2:
            scaled[:, self._eeg] -= scaled[:, self._eeg].mean(axis=1, keepdims=True)
        return unit(scaled)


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


def _check_shared(dictionaries: Mapping[int | str, Model], n_shared: int) -> None:
    """Warn if most channels are lost, and refuse if that leaves the others too few."""
    counts = {subject: len(atoms.ch_names) for subject, atoms in dictionaries.items()}
    fewest, most = min(counts, key=counts.__getitem__), max(counts.values())
    message = (
        f"The dictionaries share only {n_shared} of up to {most} channels, on which "
        f"unlike atoms may look alike. Dictionary {quoted(fewest)} has the fewest, "
        f"{counts[fewest]}. Leave it out, or fit all on the same channels, with the "
        "bad ones interpolated."
    )
    if n_shared < min(_FEW_CHANNELS, median_low(counts.values()) / 2):
        raise ValueError(message)
    if n_shared < most / 2:
        warn_once("channels", message)
