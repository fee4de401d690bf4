"""Where the atoms are in the head."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import mne

from .._model import AtomPicks, Model
from .._optional import require
from .._places import Places, as_dipole, as_table, distributed_estimate, locate
from .._recording import Instance, as_list, counted_once
from ..core._internal import Seed, check_option

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Locations:
    """One dipole or two for each atom. Get it from :meth:`Atoms.localize`."""

    def __init__(self, places: Places) -> None:
        self._places = places

    def __len__(self) -> int:
        """Return the number of atoms."""
        return len(self._places.places)

    def __repr__(self) -> str:
        sizes = [len(place) * place.fits for place in self._places.places]
        return (
            f"<Locations | {len(self)} atoms: {sizes.count(1)} with one dipole, "
            f"{sizes.count(2)} with two, {sizes.count(0)} that none fits>"
        )

    @property
    def dipoles(self) -> list[mne.Dipole]:
        """Each atom's one or two dipoles, at time 0. One without events has none."""
        return list(map(as_dipole, self._places.places, self._places.model.names))

    def to_data_frame(self) -> Any:
        """Return one row for each dipole, an atom's stronger one first.

        Returns
        -------
        table : pandas.DataFrame
            An atom without events has one row of NaN. The columns are:

            atom, name
                The atom's index and name.
            x, y, z
                The position in head coordinates, in m.
            amplitude
                The moment at the peak of the median event, in Am.
            gof
                The percentage of the whitened field's power that the atom's dipoles
                explain together. Noise lowers it.
            radius
                The distance, in m, within which noise leaves the dipole 95% of the
                time. Errors of the head model come on top of it.
            fits
                Whether the dipoles explain 80% of what is not noise, from inside the
                brain. If not, their places and radii mean little.
        """
        return require("pandas", "pandas").DataFrame(as_table(self._places))

    def to_stc(
        self, atom: int | str, forward: mne.Forward, method: str = "dSPM"
    ) -> Any:
        """Return a distributed estimate of an atom's median event.

        Parameters
        ----------
        atom : int | str
            The atom's index or name, or a label that only it has.
        forward : mne.Forward
            The forward solution, on a surface or in a volume.
        method : "MNE" | "dSPM" | "sLORETA" | "eLORETA"
            As in :func:`mne.minimum_norm.apply_inverse`. The noise is that which was
            measured for the atom's field.

        Returns
        -------
        stc : mne.SourceEstimate | mne.VolSourceEstimate
            On the time axis of :meth:`Atoms.to_evoked`.
        """
        check_option("method", method, ("MNE", "dSPM", "sLORETA", "eLORETA"))
        if not isinstance(forward, mne.Forward):
            raise TypeError(
                f"forward must be an mne.Forward, got {type(forward).__name__}. Make "
                "one with mne.make_forward_solution, or use mne.read_forward_solution."
            )
        k = self._places.model.pick_one(atom)
        return distributed_estimate(self._places, k, forward, method)

    def plot(
        self, picks: AtomPicks = None, *, axes: Any = None, show: bool = True
    ) -> Figure:
        """Plot each atom's dipoles and their radii in three views of the head.

        Dipoles that do not fit are hollow and grey.

        Parameters
        ----------
        picks : int | str | list | slice | None
            The atoms, by index, name or label. None is all.
        axes : array-like of matplotlib.axes.Axes | None
            Where to draw, three for each atom.
        show : bool
            Whether to show the figure.

        Returns
        -------
        figure : matplotlib.figure.Figure
            The figure.
        """
        from .._viz import plot_places

        return plot_places(self._places, self._places.model.pick(picks), axes, show)


def places_of(locations: Locations) -> Places:
    """Return the record behind some locations, for the methods that take them."""
    return locations._places  # noqa: SLF001


class Localization:
    """A part of :class:`Atoms`."""

    _model: Model

    def localize(
        self,
        inst: Instance | Sequence[Instance],
        bem: Any = None,
        trans: Any = None,
        *,
        rng: Seed = None,
    ) -> Locations:
        """Place each atom in the head, as one dipole or, if the data asks for it, two.

        The atom's field is measured at its events in ``inst``, and the noise between
        them, so no covariance is needed. See :doc:`/places`.

        Parameters
        ----------
        inst : Raw | Epochs | list
            The recording, or several of one head in one position.
        bem : mne.bem.ConductorModel | path-like | None
            The head model. None is a sphere fitted to the digitised head.
        trans : mne.transforms.Transform | path-like | None
            The transform from head to MRI, which a BEM needs.
        rng : int | numpy.random.Generator | numpy.random.RandomState | None
            The seed of the draws from which the radii are taken.

        Returns
        -------
        locations : Locations
            The dipoles, with the radius that noise leaves open around each.
        """
        model = self._model
        given = [model.open(each) for each in as_list(inst)]
        # Samples that two epochs share would seem to be more evidence than they are.
        joined = counted_once([each.inst for each in given], model.ch_names)
        recordings = [
            given[i] if each is given[i].inst else model.open(each)
            for i, each in joined.items()
        ]
        return Locations(locate(model, recordings, bem, trans, rng))
