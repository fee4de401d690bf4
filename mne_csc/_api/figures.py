"""The methods of Atoms that draw."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal

import mne
from numpy.typing import ArrayLike

from .._logging import quietly
from .._model import AtomPicks, encode_recording
from .._recording import Instance, check_instance
from ..core._internal import Ints, check_count
from .signals import Synthesis

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Figures(Synthesis):
    """A part of :class:`Atoms`."""

    def plot(
        self, picks: AtomPicks = None, *, axes: Any = None, show: bool = True
    ) -> Figure:
        """Plot each atom's topography and waveform.

        The waveform has the sign and the size that it has on its peak channel. A dot
        marks its peak, and the map shows the field at that moment.

        Parameters
        ----------
        picks : int | str | list | slice | None
            The atoms, by index, name or label. None is all.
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

        Under the waveform is an image of the single events, as the atom's spatial
        filter sees them. They were chosen for matching, so look for what the choice
        does not explain: a waveform that stands clear of the background in most rows.

        Parameters
        ----------
        inst : Raw | Epochs | Evoked
            The recording whose events to show.
        picks : int | str | list | slice | None
            The atoms, by index, name or label. None is the first five.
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
        return plot_properties(
            self._model, self._model.open(inst), atoms, dipoles, show
        )

    def plot_events(
        self,
        inst: Instance,
        atom: int | str,
        *,
        page: int = 0,
        picks: Sequence[str] | str | None = None,
        show: bool = True,
    ) -> Figure:
        """Plot an atom's clearest, typical and weakest events on the real channels.

        The lowest trace of each is the output of the atom's spatial filter, in which a
        weak event is easier to judge. It has the sign of the peak channel, and its own
        scale. Under the events is the histogram of ``snr``, with the threshold. If the
        weakest do not look like the others, raise it with :meth:`set_thresholds`.

        Parameters
        ----------
        inst : Raw | Epochs | Evoked
            The recording whose events to show.
        atom : int | str
            The atom's index or name, or a label that only it has.
        page : int
            Each page has the next five events of each kind, until all have been shown.
            In a window, the left and right arrow keys turn the pages.
        picks : str | list of str | None
            The names of the channels. None is the six on which the atom is largest.
        show : bool
            Whether to show the figure.

        Returns
        -------
        figure : matplotlib.figure.Figure
            The figure.
        """
        from .._viz import plot_events

        model = self._model
        k, page = model.pick_one(atom), check_count("page", page, 0)
        recording = model.open(inst)
        events = encode_recording(model, recording)
        return plot_events(model, recording, events, k, picks, page, show)

    def plot_sources(
        self,
        inst: Instance,
        picks: AtomPicks = None,
        *,
        show: bool = True,
        **options: Any,
    ) -> Any:
        """Browse each atom's spatially filtered source, with its events marked.

        The sources are those of :meth:`get_sources` with ``method="filter"``, each with
        the sign that it has on its peak channel. The atoms in :attr:`exclude` are grey.
        With more than five atoms, a channel under each source shows its events in place
        of the marks. Nothing that you change in this browser is kept: to correct
        events, see :doc:`/reviewing`.

        Parameters
        ----------
        inst : Raw | Epochs | Evoked
            The recording.
        picks : int | str | list | slice | None
            The atoms, by index, name or label. None is all.
        show : bool
            Whether to show the browser.
        **options
            For :meth:`mne.io.Raw.plot`, such as ``start``, ``duration`` and ``block``,
            or for :meth:`mne.Epochs.plot`.

        Returns
        -------
        browser : matplotlib.figure.Figure | mne_qt_browser.figure.MNEQtBrowser
            MNE's browser.
        """
        from .._viz import plot_sources

        model, atoms = self._model, self._pick(picks)
        recording = model.open(inst)
        events = encode_recording(model, recording, measure=True, bursts=True)
        return plot_sources(model, recording, events, atoms, options | {"show": show})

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
        include : int | str | list | slice | None
            The atoms, by index, name or label. None is all.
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

    def plot_overlay(
        self,
        inst: Instance,
        exclude: AtomPicks = None,
        picks: Any = None,
        start: float | None = None,
        stop: float | None = None,
        title: str | None = None,
        show: bool = True,
        *,
        method: Literal["subtract", "project"] = "subtract",
    ) -> Figure:
        """Plot a recording before and after :meth:`apply` has removed some atoms.

        Parameters
        ----------
        inst : Raw | Epochs | Evoked
            The recording. A copy is loaded and cleaned. Epochs are cleaned one by one,
            and shown as their average.
        exclude : int | str | list | slice | None
            The atoms to remove, by index, name or label. None is :attr:`exclude`.
        picks : str | array-like | slice | None
            The channels to show, among the fitted ones. None is all of those.
        start, stop : float | None
            The stretch, in seconds on ``inst.times``. A Raw is shown for 3 s unless
            both are given, by default around the largest change. The default for
            Epochs and Evoked is all of them.
        title : str | None
            The title. None names the atoms.
        show : bool
            Whether to show the figure.
        method : "subtract" | "project"
            How to remove the atoms, as in :meth:`apply`.

        Returns
        -------
        figure : matplotlib.figure.Figure
            For each channel type, the channels and their root mean square.
        """
        from .._viz import overlay_channels, plot_overlay

        check_instance(inst)
        atoms = self._excluded(exclude)
        names = overlay_channels(self._model, picks)
        cleaned = inst.copy()
        if not cleaned.preload:
            with quietly():
                cleaned.load_data()
        before = cleaned.copy() if isinstance(inst, mne.BaseEpochs) else inst
        self.apply(cleaned, atoms, method=method)
        if title is None:
            given, labels = self._model.given_names, self._model.labels
            named = ", ".join(f"{given[k] or k} ({labels[k]})" for k in atoms)
            title = f"Atoms removed: {named or 'none'}"
        return plot_overlay(before, cleaned, names, (start, stop), title, show)

    def plot_scores(
        self,
        scores: ArrayLike,
        exclude: AtomPicks = None,
        labels: Sequence[str] | str | None = None,
        axhline: ArrayLike | None = None,
        title: str | None = "Atom scores",
        *,
        axes: Any = None,
        show: bool = True,
    ) -> Figure:
        """Plot a score for each atom, such as those of :meth:`find_bads_eog`.

        Parameters
        ----------
        scores : array-like, shape (n_atoms,) | (n_rows, n_atoms)
            The scores. Each row gets its own axes.
        exclude : int | str | list | slice | None
            The atoms to mark in red, by index, name or label. None is :attr:`exclude`.
        labels : str | list of str | None
            What each row of scores measures, such as ``"eog"``.
        axhline : float | list of float | None
            Where to draw horizontal lines, such as the threshold.
        title : str | None
            The title.
        axes : matplotlib.axes.Axes | list of matplotlib.axes.Axes | None
            Where to draw, one for each row. None makes a figure.
        show : bool
            Whether to show the figure.

        Returns
        -------
        figure : matplotlib.figure.Figure
            The figure.
        """
        from .._viz import plot_scores

        atoms = self._excluded(exclude)
        return plot_scores(
            self._model, scores, atoms, labels, axhline, title, axes, show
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
        quality: Any = None,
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
        picks : int | str | list | slice | None
            The atoms whose properties to show, by index, name or label. None is the
            first five in the report, which leads with the brain atoms.
        quality : pandas.DataFrame | None
            The table of :meth:`compute_quality`, to show its columns too.
        """
        from .._viz import add_section

        atoms = None if picks is None else self._pick(picks)
        add_section(report, self._model, inst, title, atoms, quality)

    def _pick(self, picks: AtomPicks, name: str = "picks") -> Ints:
        return self._model.pick(picks, name)

    def _excluded(self, picks: AtomPicks) -> Ints:
        return self._pick(self._model.excluded if picks is None else picks, "exclude")
