"""The methods of Atoms that draw."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import mne

from .._model import AtomPicks, Model, encode_recording, pick_atoms
from .._recording import Instance
from ..core._internal import Ints

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Figures:
    """A part of :class:`Atoms`."""

    _model: Model

    def plot(
        self, picks: AtomPicks = None, *, axes: Any = None, show: bool = True
    ) -> Figure:
        """Plot each atom's topography and waveform.

        Parameters
        ----------
        picks : int | list of int | slice | None
            The atoms. None is all.
        axes : array-like of matplotlib.axes.Axes | None
            Where to draw: for each atom, one axes per channel type and then one for
            the waveform. One channel needs the waveform's only. None makes a figure.
        show : bool
            Whether to show the figure.

        Returns
        -------
        figure : matplotlib.figure.Figure
            The figure.
        """
        from .._viz import plot_atoms

        return plot_atoms(self._model, self._pick(picks), axes, show)

    def plot_properties(
        self,
        inst: Instance,
        picks: AtomPicks = None,
        *,
        dipoles: mne.Dipole | bool = True,
        show: bool = True,
    ) -> list[Figure]:
        """Plot an atom's waveform, topography, spectrum, dipole and events.

        Parameters
        ----------
        inst : Raw | Epochs | Evoked
            The recording whose events to show.
        picks : int | list of int | slice | None
            The atoms. None is the first five.
        dipoles : mne.Dipole | bool
            The result of :meth:`fit_dipoles`, True to fit in a sphere where the
            channels allow it, or False for none.
        show : bool
            Whether to show the figures.

        Returns
        -------
        figures : list of matplotlib.figure.Figure
            One per atom.
        """
        from .._viz import plot_properties

        atoms = self._pick(slice(5) if picks is None else picks)
        events = encode_recording(self._model, self._model.open(inst))
        return plot_properties(self._model, events, atoms, dipoles, show)

    def plot_reconstruction(
        self,
        inst: Instance,
        *,
        picks: Sequence[str] | str | None = None,
        include: AtomPicks = None,
        start: float = 0.0,
        duration: float = 10.0,
        axes: Axes | None = None,
        show: bool = True,
    ) -> Figure:
        """Plot a stretch of data under its reconstruction.

        Parameters
        ----------
        inst : Raw | Epochs | Evoked
            The recording. Epochs are laid end to end.
        picks : str | list of str | None
            The names of the channels. None is those on which the first atoms peak.
        include : int | list of int | slice | None
            The atoms. None is all.
        start, duration : float
            The stretch, in seconds from the first sample.
        axes : matplotlib.axes.Axes | None
            Where to draw. None makes a figure.
        show : bool
            Whether to show the figure.

        Returns
        -------
        figure : matplotlib.figure.Figure
            The figure.
        """
        from .._viz import plot_reconstruction

        atoms = self._pick(include, "include")
        return plot_reconstruction(
            self._model, inst, picks, atoms, (start, duration), axes, show
        )

    def plot_convergence(
        self, *, axes: Axes | None = None, show: bool = True
    ) -> Figure:
        """Plot the objective over the iterations of the fit.

        Parameters
        ----------
        axes : matplotlib.axes.Axes | None
            Where to draw. None makes a figure.
        show : bool
            Whether to show the figure.

        Returns
        -------
        figure : matplotlib.figure.Figure
            The figure.
        """
        from .._viz import plot_convergence

        return plot_convergence(self._model.learned.objective, axes, show)

    def add_to_report(
        self,
        report: mne.Report,
        inst: Instance | None = None,
        *,
        title: str = "Atoms",
        picks: AtomPicks = None,
    ) -> None:
        """Add a section with the summary table and the figures to a report.

        Parameters
        ----------
        report : mne.Report
            The report.
        inst : Raw | Epochs | Evoked | None
            With a recording, also show its events, its reconstruction and the
            properties of some atoms.
        title : str
            The name of the section.
        picks : int | list of int | slice | None
            The atoms whose properties to show. None is the first five.
        """
        from .._viz import add_section

        atoms = self._pick(slice(5) if picks is None else picks)
        add_section(report, self._model, inst, title, atoms)

    def _pick(self, picks: AtomPicks, name: str = "picks") -> Ints:
        return pick_atoms(picks, len(self._model), name, self._model.labels)
