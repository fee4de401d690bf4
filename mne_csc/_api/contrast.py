"""Test an effect across subjects."""

from __future__ import annotations

import warnings
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import astuple, dataclass
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from .._cohorts import (
    Omission,
    checked_tables,
    compare_between,
    compare_within,
    fingerprints_by_name,
    portray,
    subject_means,
    warn_of_background,
)
from .._model import AtomPicks, Model, pick_atoms
from .._optional import require
from .._trials import check_permutations
from ..core._internal import Floats, Ints, Seed, quoted
from .atoms import Atoms, model_of
from .subjects import by_subject, group_of_each

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_N_PLOTTED = 12
_N_NAMED = 5  # subjects in a warning


@dataclass(frozen=True, eq=False, repr=False)
class GroupContrast:
    """The result of :func:`compute_group_contrast`.

    Attributes
    ----------
    measure : str
        The column that was compared.
    paired : bool
        True for conditions within subjects, and False for groups between them.
    subjects : list
        The keys of the tables, or their positions in the list.
    names : list of str
        The atoms.
    levels : list
        The conditions or the groups that were compared.
    values : ndarray, shape (n_subjects, n_atoms, n_levels)
        Each subject's mean. It is NaN for a subject who was left out, and for the
        groups that a subject is not in.
    effect_size : ndarray, shape (n_atoms,)
        Eta squared, from 0 to 1: the share of the variance that lies between the
        levels. For conditions it is partial, so differences between the subjects'
        own means do not count. ``mean`` gives the direction.
    p_value : ndarray, shape (n_atoms,)
        Two-sided, and corrected for the number of atoms. An atom that too few subjects
        have for any comparison has 1, and an effect size of NaN.
    """

    measure: str
    paired: bool
    subjects: list[Hashable]
    names: list[str]
    levels: list[Hashable]
    values: Floats
    effect_size: Floats
    p_value: Floats
    _omissions: list[Omission]
    _fingerprints: dict[str, set[str]] | None = None  # of the atoms of each name

    def __repr__(self) -> str:
        return (
            f"<GroupContrast | {self.measure} of {len(self.names)} atoms, "
            f"{' against '.join(map(str, self.levels))} "
            f"{'within' if self.paired else 'between'} {self.n_subjects.max()} "
            f"subjects, smallest p = {self.p_value.min():.2g}>"
        )

    @property
    def n_subjects(self) -> Ints:
        """The number of subjects in each atom's test, shape (n_atoms,)."""
        return np.asarray(np.isfinite(self.values).any(axis=2).sum(axis=0))

    @property
    def mean(self) -> Floats:
        """The mean over subjects, shape (n_atoms, n_levels)."""
        return np.asarray(np.ma.masked_invalid(self.values).mean(axis=0).filled(np.nan))

    @property
    def left_out(self) -> Any:
        """A DataFrame of who was left out: ``subject``, atom's ``name``, ``reason``."""
        return require("pandas", "pandas").DataFrame(
            map(astuple, self._omissions), columns=["subject", "name", "reason"]
        )

    def to_data_frame(self) -> Any:
        """Return one row per atom.

        Returns
        -------
        table : pandas.DataFrame
            The columns name, n_subjects, ``<measure>_<level>`` for each condition or
            group, effect_size and p_value.
        """
        columns = {"name": self.names, "n_subjects": self.n_subjects}
        for level, mean in zip(self.levels, self.mean.T, strict=True):
            columns[f"{self.measure}_{level}"] = mean
        columns |= {"effect_size": self.effect_size, "p_value": self.p_value}
        return require("pandas", "pandas").DataFrame(columns)

    def plot(
        self,
        picks: AtomPicks = None,
        *,
        atoms: Atoms | Sequence[Atoms] | Mapping[Any, Atoms] | None = None,
        axes: Any = None,
        show: bool = True,
    ) -> Figure:
        """Plot every subject's values and their mean, in one panel for each atom.

        Parameters
        ----------
        picks : int | str | list | slice | None
            The atoms, by name or by position in ``names``. None is all, or the 12 with
            the smallest p-values if there are more.
        atoms : Atoms | list of Atoms | dict | None
            The atoms that the tables were made with, or each subject's, as from
            :meth:`Clusters.select`. Each panel then has its atom's frequency and map,
            or the mean of the subjects'.
        axes : matplotlib.axes.Axes | array-like of Axes | None
            Where to draw, one for each atom.
        show : bool
            Whether to show the figure.

        Returns
        -------
        figure : matplotlib.figure.Figure
            The figure.
        """
        from .._viz import plot_subjects

        if picks is None:
            picks = np.sort(np.argsort(self.p_value, kind="stable")[:_N_PLOTTED])
        rows = self._pick(picks)
        titles = [
            f"{self.names[k]}\nn = {self.n_subjects[k]}, p = {self.p_value[k]:.2g}"
            for k in rows
        ]
        levels = list(map(str, self.levels))
        portraits = None
        if atoms is not None:
            models, known = _models_of(atoms), self._fingerprints or {}
            names = [self.names[k] for k in rows]
            portraits = [portray(name, known.get(name), models) for name in names]
        return plot_subjects(
            self.values[:, rows], levels, titles, portraits, self.measure, axes, show
        )

    def _pick(self, picks: AtomPicks) -> Ints:
        """Resolve names here: "atom03" need not be the fourth atom of the tables."""
        if isinstance(picks, slice):
            return pick_atoms(picks, len(self.names))
        rows = []
        for pick in np.array(picks, object, ndmin=1):
            if isinstance(pick, str) and pick not in self.names:
                raise ValueError(
                    f"picks has {quoted(pick)}, but the atoms are {quoted(self.names)}."
                )
            rows.append(self.names.index(pick) if isinstance(pick, str) else pick)
        return pick_atoms(rows, len(self.names))


def compute_group_contrast(
    trials: Sequence[Any] | Mapping[Any, Any],
    groups: Sequence[Any] | Mapping[Any, Any] | None = None,
    measure: str = "rate",
    rng: Seed = None,
    *,
    conditions: Sequence[Any] | None = None,
    n_permutations: int = 9999,
) -> GroupContrast:
    """Test whether conditions differ within subjects, or groups between them.

    The subject is the unit, so each counts once, however many trials they have. The
    test is an analysis of variance by permutation, which for two conditions or groups
    is a t-test. Either may differ in their variance, which Welch's test allows for in
    groups, and the correction of Greenhouse and Geisser in conditions. A rhythm that is
    only louder also has a higher rate. See :doc:`/groups`.

    Parameters
    ----------
    trials : list of pandas.DataFrame | dict
        One table of :meth:`Activations.to_trials` or :meth:`Shapes.to_data_frame` for
        each subject. A dict names the subjects. Atoms must come from one fit, or share
        a given name, as those of :meth:`Clusters.select` do. If one fit's atoms are
        numbered differently, the table with the most atoms names them. Without a
        ``fingerprint`` column, the names are taken on trust.
    groups : list | dict | pandas.Series | None
        Each subject's group, in the order of ``trials`` or by its keys. The groups,
        of two or more subjects each, are compared in the mean of each subject's
        conditions. None compares the conditions.
    measure : str
        A column of numbers in the tables. ``"rate"`` is averaged over clean time, the
        measures of events over events, and any other over trials. NaN is passed over.
    rng : int | numpy.random.Generator | numpy.random.RandomState | None
        The seed.
    conditions : list of str | None
        The conditions to use, in this order. None is all that any subject has.
    n_permutations : int
        The number of random permutations, at most a million. If there are no more than
        this in all, each is used once and the test is exact, unless groups are compared
        in atoms that some subjects lack.

    Returns
    -------
    contrast : GroupContrast
        Every subject's values, and for each atom an effect size and a p-value that is
        corrected over the atoms.

    Warns
    -----
    RuntimeWarning
        If a subject is left out of an atom's test, for lack of that atom or of a value
        in some condition; if there are too few subjects for any p below 0.05; and if
        groups that differ significantly also differ in the tables' ``background``.
    """
    tables = by_subject(
        trials, "trials", "tables of Activations.to_trials or Shapes.to_data_frame"
    )
    n_permutations = check_permutations(n_permutations)
    tables = checked_tables(tables, measure)
    means = subject_means(tables, measure, conditions)
    if groups is None:
        effects = compare_within(means, n_permutations, rng)
    else:
        labels = group_of_each(groups, means.subjects, isinstance(trials, Mapping))
        effects = compare_between(means, labels, n_permutations, rng)
        if measure != "background":
            warn_of_background(tables, means.names, effects)
    _warn_of_omissions(means.omissions, len(means.names))
    return GroupContrast(
        measure=measure,
        paired=groups is None,
        subjects=means.subjects,
        names=means.names,
        _omissions=means.omissions,
        _fingerprints=fingerprints_by_name(tables),
        **vars(effects),
    )


def _models_of(atoms: Atoms | Sequence[Atoms] | Mapping[Any, Atoms]) -> list[Model]:
    given = atoms.values() if isinstance(atoms, Mapping) else atoms
    listed = list(given) if isinstance(atoms, list | tuple | Mapping) else [atoms]
    for each in listed:
        if not isinstance(each, Atoms):
            raise TypeError(
                "atoms must be Atoms, or a list or a dict of them, got "
                f"{type(each).__name__}."
            )
    return [model_of(cast(Atoms, each)) for each in listed]


def _warn_of_omissions(omissions: list[Omission], n_atoms: int) -> None:
    lacks: dict[tuple[Hashable, str], list[str]] = {}
    for omission in omissions:
        lacks.setdefault((omission.subject, omission.reason), []).append(omission.name)
    lines = [
        f"subject {quoted(subject)} for "
        f"{quoted(names[0]) if len(names) == 1 else f'{len(names)} of {n_atoms} atoms'}"
        f" ({reason})"
        for (subject, reason), names in lacks.items()
    ]
    if lines:
        more = "; and more" if len(lines) > _N_NAMED else ""
        warnings.warn(
            f"Left out: {'; '.join(lines[:_N_NAMED])}{more}. The result's left_out "
            "lists them all.",
            RuntimeWarning,
            3,
        )
