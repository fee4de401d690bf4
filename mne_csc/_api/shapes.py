"""The shapes of atoms, as a result with intervals."""

from __future__ import annotations

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import mne

from .._logging import listed
from .._model import AtomPicks
from .._optional import require
from .._shapes import MeasuredShapes, single_epochs
from ..core._internal import Floats

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_N_PLOTTED = 6


class Shapes:
    """Each atom's waveform in each condition, with 95% intervals.

    Get it from :meth:`Atoms.compute_shapes`. See :doc:`/shape`.
    """

    def __init__(self, shapes: MeasuredShapes) -> None:
        self._shapes = shapes

    def __repr__(self) -> str:
        conditions = listed([str(each) for each in self.conditions])
        return (
            f"<Shapes | {len(self._shapes.model)} atoms, {self._shapes.counts.sum()} "
            f"events; conditions: {conditions}>"
        )

    @property
    def conditions(self) -> list[Hashable]:
        """The names of the conditions. Data that is not divided is ``"all"``."""
        return list(self._shapes.conditions)

    @property
    def times(self) -> Floats:
        """The seconds of :attr:`Atoms.times`, shape (n_times,)."""
        return self._shapes.model.times

    @property
    def waveforms(self) -> Floats:
        """The mean events, shape (n_atoms, n_conditions, n_times).

        They are the output of the atom's spatial filter without the other atoms'
        events, with the sign and the size of the peak channel, in V, T or T/m.
        """
        return self._shapes.waveforms.value.copy()

    @property
    def low(self) -> Floats:
        """The lower edge of the band, which holds for each moment alone."""
        return self._shapes.waveforms.low.copy()

    @property
    def high(self) -> Floats:
        """The upper edge of the band."""
        return self._shapes.waveforms.high.copy()

    def to_data_frame(self) -> Any:
        """Return one row for each atom and condition.

        Returns
        -------
        table : pandas.DataFrame
            The ``atom``, its ``name``, the ``condition``, the ``count`` of events, and
            the columns below. :func:`compute_group_contrast` takes such tables.

        Notes
        -----
        A transient is measured on its mean event. An atom with cycles is measured on
        one cycle, which is rebuilt from its harmonics. Each of the first five columns
        has its interval beside it, in ``_low`` and ``_high``.

        ``frequency``
            The mean frequency of the cycles, or a transient's strongest one, in Hz.
        ``height``
            From the lowest point to the highest, on the peak channel. A cycle has the
            root mean square of the source's amplitude.
        ``rise_decay_symmetry``, ``peak_trough_sharpness``
            As in :meth:`Atoms.to_data_frame`. A sinusoid has 0.5 and 1.
        ``harmonic_ratio``
            The amplitude of the second harmonic over that of the fundamental. It counts
            only what keeps its phase to the fundamental. A transient has NaN.
        ``peak_channel``, ``polarity``
            Where the atom is largest, and whether its peak is positive there.
        ``reason``
            Why values are missing, such as too few events. It is empty otherwise.
        ``fingerprint``
            Tells the atoms of different fits apart.
        """
        return require("pandas", "pandas").DataFrame(self._shapes.columns())

    def to_epochs(self, atom: int | str) -> mne.EpochsArray:
        """Return an atom's single events, with their peaks at time 0.

        Parameters
        ----------
        atom : int | str
            The atom's index or name, or a label that only it has.

        Returns
        -------
        epochs : mne.Epochs
            One channel, as in :attr:`waveforms`. An event is left out if the end of the
            data cuts it, or if it has no condition. One with several has the first.

        Notes
        -----
        The metadata has each event's ``condition``, its ``recording``, ``epoch`` and
        ``time``, and its ``amplitude``, ``snr``, ``duration`` and ``frequency`` as in
        :class:`Activations`. Its ``height``, ``rise_decay_symmetry`` and
        ``peak_trough_sharpness`` include the noise on it. ``motif_1`` to ``motif_3``
        are its scores, in standard deviations, on what :meth:`plot_motifs` draws.
        """
        return single_epochs(self._shapes, self._shapes.model.pick_one(atom))

    def plot(self, picks: AtomPicks = None, *, show: bool = True) -> Figure:
        """Plot the conditions' mean events, cycles and measures, with their intervals.

        Parameters
        ----------
        picks : int | str | list | slice | None
            The atoms, by index, name or label. None is the first six.
        show : bool
            Whether to show the figure.

        Returns
        -------
        figure : matplotlib.figure.Figure
            A row for each atom. Dashed lines show what a sinusoid has.
        """
        from .._viz import plot_shapes

        atoms = self._shapes.model.pick(slice(_N_PLOTTED) if picks is None else picks)
        return plot_shapes(self._shapes, atoms, show)

    def plot_motifs(self, atom: int | str, *, show: bool = True) -> Figure:
        """Plot the three main ways in which an atom's events differ in shape.

        They are principal components, apart from size, timing and background. One that
        varies no more than noise would make it vary means nothing.

        Parameters
        ----------
        atom : int | str
            The atom's index or name, or a label that only it has.
        show : bool
            Whether to show the figure.

        Returns
        -------
        figure : matplotlib.figure.Figure
            For each motif, the mean event at scores of -2 and +2, and the scores in
            each condition.
        """
        from .._viz import plot_motifs

        return plot_motifs(self._shapes, self._shapes.model.pick_one(atom), show)
