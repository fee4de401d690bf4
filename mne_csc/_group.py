"""Compare dictionaries that were learned on different recordings."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import mne
import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import squareform

from ._atoms import Atoms
from ._channels import anonymous_info, indices
from ._model import peak_at_one
from ._selection import AtomPicks, pick_atoms
from .core._checks import check_positive
from .core._dictionary import Rank1, delayed, unit
from .core._recovery import cross_correlations
from .core._types import Floats, Ints

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_N_PLOTTED = 20


@dataclass(frozen=True, eq=False)
class Matches:
    """Pairs of like atoms, the most alike first. See :func:`match_atoms`.

    Attributes
    ----------
    first, second : ndarray of int, shape (n_pairs,)
        The index of each pair's atom in either dictionary.
    pattern_correlation : ndarray, shape (n_pairs,)
        The absolute correlation of the patterns.
    waveform_correlation : ndarray, shape (n_pairs,)
        The largest absolute correlation of the waveforms over lags.
    lag : ndarray, shape (n_pairs,)
        The delay, in seconds, that aligns the second waveform with the first.
    """

    first: Ints
    second: Ints
    pattern_correlation: Floats
    waveform_correlation: Floats
    lag: Floats

    def __len__(self) -> int:
        """Return the number of pairs."""
        return len(self.first)


@dataclass(frozen=True, eq=False, repr=False)
class Clusters:
    """Groups of like atoms, the most widely shared first. See :func:`cluster_atoms`.

    Attributes
    ----------
    labels : list of ndarray of int
        For each dictionary, the cluster of each of its atoms.
    patterns : ndarray, shape (n_clusters, n_channels)
        The mean patterns, in V, T or T/m.
    waveforms : ndarray, shape (n_clusters, n_times)
        The means of the aligned waveforms, with the largest excursion +1.
    n_subjects : ndarray of int, shape (n_clusters,)
        The number of dictionaries that have an atom in each cluster.
    info : mne.Info
        The shared channels, placed as in the first dictionary.
    """

    labels: list[Ints]
    patterns: Floats
    waveforms: Floats
    n_subjects: Ints
    info: mne.Info

    def __len__(self) -> int:
        """Return the number of clusters."""
        return len(self.n_subjects)

    def __repr__(self) -> str:
        return (
            f"<Clusters | {len(self)} clusters from {len(self.labels)} subjects, "
            f"{np.sum(self.n_subjects > 1)} of them shared>"
        )

    def plot(
        self, picks: AtomPicks = None, *, axes: Any = None, show: bool = True
    ) -> Figure:
        """Plot each cluster's mean topography and waveform.

        Parameters
        ----------
        picks : int | list of int | slice | None
            The clusters. None is the first 20.
        axes : array-like of matplotlib.axes.Axes | None
            Where to draw, as in :meth:`Atoms.plot`.
        show : bool
            Whether to show the figure.

        Returns
        -------
        figure : matplotlib.figure.Figure
            The figure.
        """
        from ._viz.atoms import plot_grid

        rows = pick_atoms(slice(_N_PLOTTED) if picks is None else picks, len(self))
        titles = [
            f"Cluster {k}: {self.n_subjects[k]}/{len(self.labels)} subjects"
            for k in rows
        ]
        return plot_grid(
            self.info, self.patterns[rows], self.waveforms[rows], titles, axes, show
        )


def match_atoms(first: Atoms, second: Atoms, threshold: float = 0.4) -> Matches:
    """Pair the atoms of two dictionaries, regardless of shift, sign and order.

    Parameters
    ----------
    first, second : Atoms
        Atoms at one sampling rate. They are compared on the channels that they share.
    threshold : float
        The correlation that both the patterns and the waveforms of a pair must reach.
        The default is that of Power et al. 2023.

    Returns
    -------
    matches : Matches
        The one-to-one pairing with the largest sum of the correlations' products.
    """
    threshold = check_positive("threshold", threshold, at_most=1, or_zero=True)
    pool = _Pool([first, second])
    a, b = np.arange(len(first)), len(first) + np.arange(len(second))
    spatial, (temporal, lag) = np.abs(pool.spatial(a, b)), pool.temporal(a, b)
    temporal = np.abs(temporal)
    alike = np.minimum(spatial, temporal) >= threshold
    worth = alike * spatial * temporal
    pairs = np.array(linear_sum_assignment(worth, maximize=True))
    pairs = pairs[:, alike[*pairs]]
    i, j = pairs[:, np.argsort(-worth[*pairs], kind="stable")]
    return Matches(i, j, spatial[i, j], temporal[i, j], lag[i, j] / pool.info["sfreq"])


def cluster_atoms(dictionaries: Sequence[Atoms], threshold: float = 0.4) -> Clusters:
    """Group the atoms of many subjects, regardless of shift, sign and order.

    Two atoms are as alike as the product of their pattern and waveform correlations.
    Clusters merge for as long as their atoms are on average that alike.

    Parameters
    ----------
    dictionaries : list of Atoms
        One per subject, at one sampling rate. They are compared on the channels that
        all of them share.
    threshold : float
        The likeness down to which clusters merge. Power et al. 2023 ask 0.4 of each
        correlation; of their product, it also keeps a mu rhythm from a heartbeat.

    Returns
    -------
    clusters : Clusters
        Every atom is in one cluster, which may have no other.
    """
    threshold = check_positive("threshold", threshold, at_most=1, or_zero=True)
    if not isinstance(dictionaries, list | tuple) or len(dictionaries) < 2:
        raise ValueError("dictionaries must be a list of at least two Atoms.")
    pool = _Pool(dictionaries)
    every = np.arange(len(pool.subject))
    likeness = np.zeros((len(every), len(every)), np.float32)
    for i in every:
        # Row by row: all pairs at all lags would not fit in memory for a cohort.
        row, rest = every[i : i + 1], every[i:]
        pair = np.abs(pool.spatial(row, rest) * pool.temporal(row, rest)[0])
        likeness[i, i:] = likeness[i:, i] = pair[0]
    tree = linkage(np.maximum(squareform(1 - likeness, checks=False), 0), "average")
    labels = fcluster(tree, 1 - threshold, "distance")
    groups = [np.flatnonzero(labels == label) for label in np.unique(labels)]
    groups.sort(key=lambda g: (-len(set(pool.subject[g])), -pool.variance[g].sum()))
    means = []
    for label, group in enumerate(groups):
        labels[group] = label
        centrality = likeness[np.ix_(group, group)].sum(axis=1, dtype=float).round(5)
        means.append(
            pool.mean(group, group[np.lexsort((pool.variance[group], centrality))[-1]])
        )
    patterns, waveforms = map(np.array, zip(*means, strict=True))
    shapes = peak_at_one(Rank1(patterns, waveforms), pool.scale)
    return Clusters(
        labels=[
            labels[pool.subject == s].astype(np.int64) for s in range(len(dictionaries))
        ],
        patterns=shapes.u.copy(),
        waveforms=shapes.v.copy(),
        n_subjects=np.array([len(set(pool.subject[group])) for group in groups]),
        info=pool.info,
    )


class _Pool:
    """The atoms of several dictionaries, on their shared channels."""

    def __init__(self, dictionaries: Sequence[Atoms]) -> None:
        names = _shared_names(dictionaries)
        self.info = anonymous_info(dictionaries[0].info, names)
        columns = [indices(atoms._model.info, names) for atoms in dictionaries]
        pairs = list(zip(dictionaries, columns, strict=True))
        self.patterns = np.concatenate([a.patterns[:, c] for a, c in pairs])
        self.scale = np.median(
            [a._model.encoder.space.type_scale[c] for a, c in pairs], 0
        )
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
            s @ f for s, f in zip(signs, aligned._factors, strict=True)
        )
        return pattern, waveform


def _shared_names(dictionaries: Sequence[Atoms]) -> list[str]:
    for i, atoms in enumerate(dictionaries):
        if not isinstance(atoms, Atoms):
            raise TypeError(
                f"Dictionary {i} must be Atoms, got {type(atoms).__name__}."
            )
        rates = [each._model.info["sfreq"] for each in (dictionaries[0], atoms)]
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
