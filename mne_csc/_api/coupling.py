"""The phases of slower waves at which the events of atoms come."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .._model import AtomPicks
from .._optional import require
from .._shapes import Couplings

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Coupling:
    """How each atom's events keep to the phase of each carrier.

    Get it from :meth:`Atoms.compute_coupling`. See :doc:`/shape`.
    """

    def __init__(self, couplings: Couplings) -> None:
        self._couplings = couplings

    def __repr__(self) -> str:
        p_value = self._couplings.p_value
        return (
            f"<Coupling | {p_value.shape[0]} atoms on {p_value.shape[1]} carriers; "
            f"{np.sum(p_value < 0.05)} of {np.isfinite(p_value).sum()} tested pairs "
            "have p < 0.05>"
        )

    def to_data_frame(self) -> Any:
        """Return one row for each atom and carrier.

        Returns
        -------
        table : pandas.DataFrame
            The ``atom``, its ``name``, the band or the name of the ``carrier``, the
            ``count`` of events that were used, and the columns below.

        Notes
        -----
        ``strength``
            The length of the mean of the events' phases, from 0 for no preference to 1.
        ``phase``
            Its angle in radians: 0 at a crest on the carrier's peak channel, pi / 2 on
            the way down, and pi or -pi in a trough. Both have a 95% interval, in
            ``_low`` and ``_high``. That of the phase may pass pi.
        ``p_value``, ``p_uncorrected``
            Of Rayleigh's test on blocks of events, with and without Holm's correction
            for the number of pairs.
        ``harmonic_locking``
            How well the atom's own cycles keep step with the nearest multiple of the
            carrier's frequency, from 0 to 1. It is taken at the events, or all along if
            there are too few. A transient has NaN.
        ``is_harmonic``
            Whether the atom's frequency is such a multiple, with a locking of at least
            0.5 and beyond chance. It is then a part of the carrier's shape.
        ``reason``
            Why a pair was not tested. It is empty otherwise.
        """
        return require("pandas", "pandas").DataFrame(self._couplings.columns())

    def plot(self, picks: AtomPicks = None, *, show: bool = True) -> Figure:
        """Plot histograms of the events' phases, under two cycles of the carrier.

        Parameters
        ----------
        picks : int | str | list | slice | None
            The atoms, by index, name or label. None is all. Of their pairs with a
            carrier, the 12 with the smallest p-values are shown.
        show : bool
            Whether to show the figure.

        Returns
        -------
        figure : matplotlib.figure.Figure
            The figure.
        """
        from .._viz import plot_coupling

        return plot_coupling(self._couplings, self._couplings.model.pick(picks), show)
