"""Compare dictionaries that were learned on different recordings."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import mne
import numpy as np

from .._analysis import group_up, pair_up
from .._model import AtomPicks, Model, pick_atoms
from ..core._internal import Floats, Ints, check_positive
from .atoms import Atoms, model_of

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
        from .._viz import plot_grid

        rows = pick_atoms(slice(_N_PLOTTED) if picks is None else picks, len(self))
        titles = [
            f"Cluster {k}\n{self.n_subjects[k]}/{len(self.labels)} subjects"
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
    return Matches(**vars(pair_up(_models([first, second]), threshold)))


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
    return Clusters(**vars(group_up(_models(dictionaries), threshold)))


def _models(dictionaries: Sequence[Atoms]) -> list[Model]:
    for i, atoms in enumerate(dictionaries):
        if not isinstance(atoms, Atoms):
            raise TypeError(
                f"Dictionary {i} must be Atoms, got {type(atoms).__name__}."
            )
    return [model_of(atoms) for atoms in dictionaries]
