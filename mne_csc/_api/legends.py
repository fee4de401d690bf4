"""MNE's Spectrum and Evoked with one channel per atom, whose plots name the lines.

MNE tells lines apart by their sensors' positions. Atoms have none, so it would draw
them all in black.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import mne

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class AtomSpectrum(mne.time_frequency.Spectrum):
    """A Spectrum of atoms' waveforms."""

    def plot(self, *, picks: Any = None, show: bool = True, **options: Any) -> Figure:
        """Plot as :meth:`mne.time_frequency.Spectrum.plot` does, with a legend."""
        from .._viz import name_lines

        names = _chosen(self, picks, options.get("exclude", ()))
        options = {"spatial_colors": False} | options
        figure = super().plot(picks=names, show=False, **options)
        named = [] if options.get("average") else names
        return name_lines(figure, options.get("axes"), named, show)


class AtomRates(mne.EvokedArray):
    """An Evoked of atoms' events per second."""

    def plot(
        self,
        picks: Any = None,
        exclude: Any = "bads",
        unit: bool = True,
        show: bool = True,
        *args: Any,
        **options: Any,
    ) -> Figure:
        """Plot as :meth:`mne.Evoked.plot` does, with a legend."""
        from .._viz import name_lines

        names = _chosen(self, picks, exclude)
        options = {"units": {"misc": "Events/s"}, "titles": {"misc": "Rate"}} | options
        figure = super().plot(names, (), unit, False, *args, **options)
        named = [] if options.get("gfp") == "only" else names
        return name_lines(figure, options.get("axes"), named, show)


def with_legend(result: Any) -> Any:
    """Give a new Spectrum or Evoked of atoms the plot that names them."""
    result.__class__ = AtomRates if isinstance(result, mne.Evoked) else AtomSpectrum
    return result


def _chosen(result: Any, picks: Any, exclude: Any) -> list[str]:
    """Return the names in the result's own order, which MNE's lines then have."""
    left_out = result.info["bads"] if exclude == "bads" else exclude
    picked = result.copy().pick("all" if picks is None else picks)
    return [
        name
        for name in result.ch_names
        if name in picked.ch_names and name not in left_out
    ]
