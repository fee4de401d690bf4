"""Compare dictionaries that were learned on different recordings."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING, Any, TypeAlias

import mne
import numpy as np

from .._cohorts import group_up, pair_up
from .._files import groups_bytes, read_groups, write_groups
from .._model import AtomPicks, Groups, Members, check_distinct, pick_atoms
from .._optional import require
from ..core._internal import Floats, Ints, check_positive, quoted
from .atoms import Atoms, model_of
from .subjects import by_subject

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Dictionaries: TypeAlias = Sequence[Atoms] | Mapping[Any, Atoms]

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
    _known_members: Members | None = None  # the pickles of earlier releases have none

    def __len__(self) -> int:
        """Return the number of clusters."""
        return len(self.n_subjects)

    def __repr__(self) -> str:
        return (
            f"<Clusters | {len(self)} clusters from {len(self.labels)} subjects, "
            f"{np.sum(self.n_subjects > 1)} of them shared>"
        )

    def __getstate__(self) -> dict[str, Any]:
        if self._known_members is None:
            return vars(self)
        return {"file": groups_bytes(self._groups)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Load a pickle. Those of earlier releases hold the attributes themselves."""
        if "file" in state:
            state = vars(clusters_of(read_groups(state["file"])))
        vars(self).update(state)

    @property
    def _groups(self) -> Groups:
        return Groups(self.patterns, self.waveforms, self.info, self._members)

    @property
    def _members(self) -> Members:
        if self._known_members is None:
            raise ValueError(
                "These clusters are from an earlier release, which kept only their "
                "means. Call cluster_atoms on the dictionaries again."
            )
        return self._known_members

    def to_data_frame(self) -> Any:
        """Return one row for each atom of each subject.

        Returns
        -------
        table : pandas.DataFrame
            Its columns are:

            subject, atom, name
                The dictionary's key or position, and the atom's index and name in it.
            cluster, likeness
                The atom's cluster, and the product of the correlations of its pattern
                and its waveform with the cluster's mean, from 0 to 1.
            selected
                Whether :meth:`select` takes this atom for its subject.
        """
        members = self._members
        columns = {
            "subject": [members.subjects[s] for s in members.subject],
            "atom": members.atom,
            "name": members.names,
            "cluster": members.cluster,
            "likeness": members.likeness,
            "selected": members.selected,
        }
        return require("pandas", "pandas").DataFrame(columns)

    def select(
        self,
        dictionaries: Dictionaries,
        picks: AtomPicks | Mapping[int, str] = None,
    ) -> Any:
        """Return each subject's atoms in some clusters, named after those clusters.

        Their tables of trials can then go to :func:`compute_group_contrast`. Of a
        subject's several atoms in one cluster, that which is most like its mean is
        taken. A subject with none lacks that name, and may be left with no atoms.

        Parameters
        ----------
        dictionaries : list of Atoms | dict
            What :func:`cluster_atoms` was given. They are not changed.
        picks : int | list of int | slice | dict | None
            The clusters, whose atoms are named ``"cluster00"`` and so on. A dict gives
            them other names, as in ``{2: "mu"}``. None is the clusters that more than
            half of the subjects have.

        Returns
        -------
        selected : list of Atoms | dict
            Each subject's atoms, in a dict if ``dictionaries`` is one.
        """
        members, names = self._members, self._names(picks)
        selected, chosen = members.selected, {}
        for subject, atoms in _by_subject(dictionaries).items():
            rows = members.rows_of(atoms.waveforms)
            if rows is None:
                raise ValueError(
                    f"Dictionary {quoted(subject)} is not one that was clustered. Pass "
                    "the same ones with all their atoms, or call cluster_atoms again."
                )
            index = {members.cluster[r]: k for k, r in enumerate(rows) if selected[r]}
            present = [k for k in names if k in index]
            model = model_of(atoms).take(np.array([index[k] for k in present], int))
            chosen[subject] = Atoms(model).rename(
                {position: names[k] for position, k in enumerate(present)}
            )
        return chosen if isinstance(dictionaries, Mapping) else list(chosen.values())

    def _names(self, picks: AtomPicks | Mapping[int, str]) -> dict[int, str]:
        if isinstance(picks, Mapping):
            check_distinct(list(picks.values()))
            return {self._pick_one(k): name for k, name in picks.items()}
        if picks is None:
            picks = np.flatnonzero(2 * self.n_subjects > len(self.labels))
        return {k: f"cluster{k:02d}" for k in pick_atoms(picks, len(self)).tolist()}

    def _pick_one(self, cluster: int) -> int:
        if not isinstance(cluster, int | np.integer):
            raise TypeError(f"A cluster goes by its index, got {quoted(cluster)}.")
        if not -len(self) <= cluster < len(self):
            raise IndexError(
                f"There is no cluster {cluster}: there are {len(self)}, from 0 on."
            )
        return int(cluster) % len(self)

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

    def plot_members(
        self, cluster: int, *, axes: Any = None, show: bool = True
    ) -> Figure:
        """Plot the atoms of one cluster, with the sign and timing of its mean.

        Parameters
        ----------
        cluster : int
            The cluster.
        axes : array-like of matplotlib.axes.Axes | None
            Where to draw, as in :meth:`Atoms.plot`.
        show : bool
            Whether to show the figure.

        Returns
        -------
        figure : matplotlib.figure.Figure
            The figure. It marks the atoms that :meth:`select` passes over as spare.
        """
        from .._viz import plot_members

        rows = np.flatnonzero(self._members.cluster == self._pick_one(cluster))
        return plot_members(self.info, self._members, rows, axes, show)

    def save(self, fname: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Write the clusters for :func:`read_clusters`. Save the dictionaries too.

        Parameters
        ----------
        fname : path-like
            The file, ending in ``.npz``.
        overwrite : bool
            Whether to replace a file that exists.
        """
        write_groups(self._groups, fname, overwrite)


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
    models = [model_of(atoms) for atoms in _by_subject([first, second]).values()]
    return Matches(**vars(pair_up(models, threshold)))


def cluster_atoms(dictionaries: Dictionaries, threshold: float = 0.4) -> Clusters:
    """Group the atoms of many subjects, regardless of shift, sign and order.

    Two atoms are as alike as the product of their pattern and waveform correlations.
    If a dipole explains each, the first is replaced by its geometric mean with the
    nearness of those dipoles, which is 0.6 at about 2.4 cm. Clusters merge for as long
    as their atoms are on average that alike.

    Parameters
    ----------
    dictionaries : list of Atoms | dict
        One per subject, at one sampling rate. A dict names the subjects. They are
        compared on the channels that all of them share. You are warned if those are
        under half, and it is an error if most subjects are then left with under 8.
    threshold : float
        The likeness down to which clusters merge. Power et al. 2023 ask 0.4 of each
        correlation; of their product, it also keeps a mu rhythm from a heartbeat.

    Returns
    -------
    clusters : Clusters
        Every atom is in one cluster, which may have no other.
    """
    threshold = check_positive("threshold", threshold, at_most=1, or_zero=True)
    models = {
        _plain(subject): model_of(atoms)
        for subject, atoms in _by_subject(dictionaries).items()
    }
    return clusters_of(group_up(models, threshold))


def clusters_of(groups: Groups) -> Clusters:
    """Wrap the record of some clusters."""
    members = groups.members
    labels = [
        members.cluster[members.subject == s] for s in range(len(members.subjects))
    ]
    n_subjects = np.bincount(
        members.cluster[members.selected], minlength=len(groups.patterns)
    )
    return Clusters(
        labels, groups.patterns, groups.waveforms, n_subjects, groups.info, members
    )


def _by_subject(dictionaries: Dictionaries) -> dict[Hashable, Atoms]:
    given = by_subject(dictionaries, "dictionaries", "Atoms")
    for subject, atoms in given.items():
        if not isinstance(atoms, Atoms):
            raise TypeError(
                f"Dictionary {quoted(subject)} must be Atoms, got "
                f"{type(atoms).__name__}."
            )
    return given


def _plain(subject: Hashable) -> int | str:
    """Return a subject's key as a file can hold it."""
    return int(subject) if isinstance(subject, int | np.integer) else str(subject)
