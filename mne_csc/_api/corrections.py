"""The methods of Atoms with which a user overrules the fit."""

from __future__ import annotations

from collections.abc import ItemsView, Mapping
from typing import Any, Self

from .._files import pickle_model, unpickle_model
from .._learning import merge_atoms, split_atom
from .._model import AtomPicks, Model, atom_names
from .._recording import Instance
from ..core._internal import Floats, check_positive, quoted, single_threaded_blas


class Corrections:
    """A part of :class:`Atoms`, which holds its model."""

    _held: Model

    def __init__(self, model: Model) -> None:
        self._exclude: list[int] = []
        self._model = model

    @property
    def _model(self) -> Model:
        """The model, with whatever the user has done to the list of `exclude`."""
        self._exclude[:] = self._held.pick(self._exclude, "exclude").tolist()
        if set(self._exclude) != set(self._held.excluded):
            self._held = self._held.with_excluded(self._exclude)
        return self._held

    @_model.setter
    def _model(self, model: Model) -> None:
        self._held = model
        if set(self._exclude) != set(model.excluded):
            self._exclude[:] = model.excluded

    def __getstate__(self) -> dict[str, Any]:
        return pickle_model(self._model)

    def __setstate__(self, state: dict[str, Any]) -> None:
        Corrections.__init__(self, unpickle_model(state))

    def copy(self) -> Self:
        """Return a copy that can be corrected without changing these atoms.

        Returns
        -------
        atoms : Atoms
            The copy.
        """
        return type(self)(self._model)

    @property
    def names(self) -> list[str]:
        """The name that :meth:`rename` gave each atom, or ``"atom00"`` and so on."""
        return self._model.names

    @property
    def thresholds(self) -> Floats:
        """Each atom's least ``snr``, shape (n_atoms,). See :meth:`set_thresholds`."""
        return self._model.thresholds

    @property
    def exclude(self) -> list[int]:
        """The atoms that :meth:`apply` removes by default, marked in figures.

        As in ICA, you can assign to this list or change it in place. It takes indices,
        names and labels, and holds indices. Excluded atoms still have their events.
        """
        return self._exclude

    @exclude.setter
    def exclude(self, picks: AtomPicks) -> None:
        chosen = self._held.pick([] if picks is None else picks, "exclude")
        self._exclude = chosen.tolist()

    def rename(self, mapping: Mapping[int | str, str | None]) -> Self:
        """Name some atoms, in place.

        A name stays with its atom through indexing and saving. It picks the atom, and
        stands for it in tables, annotations and figures.

        Parameters
        ----------
        mapping : dict
            From an atom's index or name, or a label that only it has, to its new name.
            None takes a name away. A name must differ from the other names and from
            every label. It cannot hold a ``/`` or a tab, nor begin with ``bad``,
            ``edge`` or one of ``=+-@"``, which mean something to MNE or a spreadsheet.

        Returns
        -------
        atoms : Atoms
            The same object.
        """
        model = self._model
        numbered = atom_names(len(model))
        names = {model.pick_one(key, "A key"): name for key, name in _items(mapping)}
        given = {k: None if name == numbered[k] else name for k, name in names.items()}
        self._model = model.corrected("name", given)
        return self

    def set_labels(self, mapping: Mapping[int | str, str | None]) -> Self:
        """Overrule the labels of some atoms, in place.

        Parameters
        ----------
        mapping : dict
            From an index, name or label to one of the :attr:`labels`. None brings back
            the package's own.

        Returns
        -------
        atoms : Atoms
            The same object.
        """
        self._model = self._model.corrected("label", self._by_atom(mapping))
        return self

    def set_thresholds(self, mapping: Mapping[int | str, float | None]) -> Self:
        """Set the least ``snr`` of some atoms' events, in place.

        It holds wherever events are found, as in :meth:`encode` and :meth:`apply`.
        :attr:`rates` and the other facts of the training data stay those of the fit.

        Parameters
        ----------
        mapping : dict
            From an index, name or label to a threshold. None brings back the fit's.

        Returns
        -------
        atoms : Atoms
            The same object.
        """
        thresholds = {
            k: None if snr is None else check_positive("The threshold", snr)
            for k, snr in self._by_atom(mapping).items()
        }
        self._model = self._model.corrected("threshold", thresholds)
        return self

    def split(self, atom: int | str, inst: Instance) -> Self:
        """Return new atoms, in which one whose events have two shapes has become two.

        The two take its place, its label and its mark in :attr:`exclude`, and the one
        with more events comes first and takes its name. The other atoms keep their
        shapes and thresholds. All counts and sizes are measured again, on `inst`.

        Parameters
        ----------
        atom : int | str
            An index or name, or a label that only one atom has.
        inst : mne.io.Raw | mne.Epochs
            A recording with at least eight events of each shape.

        Returns
        -------
        atoms : Atoms
            One more than there were.

        Raises
        ------
        ValueError
            If the events have one shape only.
        """
        model = self._model
        with single_threaded_blas():
            return type(self)(split_atom(model, model.pick_one(atom, "atom"), inst))

    def merge(self, picks: AtomPicks, inst: Instance) -> Self:
        """Return new atoms, in which some have become one.

        Its shape is the average of their events, lined up, and an occurrence that
        several found counts once. It takes the name, label and mark in :attr:`exclude`
        of the first pick. The other atoms keep their shapes and thresholds. All counts
        and sizes are measured again, on `inst`.

        Parameters
        ----------
        picks : list of int | list of str | str
            Two or more atoms, by index, name or label.
        inst : mne.io.Raw | mne.Epochs
            A recording in which they occur.

        Returns
        -------
        atoms : Atoms
            With the new atom where the earliest of the old ones was.

        Raises
        ------
        ValueError
            If they are so unlike that the new atom misses most events of one.
        """
        model = self._model
        with single_threaded_blas():
            return type(self)(merge_atoms(model, model.pick(picks, "picks"), inst))

    def _by_atom(self, mapping: Mapping[int | str, Any]) -> dict[int, Any]:
        pick = self._model.pick
        return {int(k): new for key, new in _items(mapping) for k in pick(key, "A key")}


def _items(mapping: Mapping[int | str, Any]) -> ItemsView[int | str, Any]:
    if not isinstance(mapping, Mapping):
        raise TypeError(
            "mapping must be a dict whose keys are atoms, by index, name or label, got "
            f"{quoted(mapping)}."
        )
    return mapping.items()
