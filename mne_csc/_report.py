"""A section of an `mne.Report`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import matplotlib.pyplot as plt
import mne
from matplotlib.figure import Figure

from ._logging import quietly
from ._recording import Instance
from ._viz.properties import can_localise, plot_one
from .core._types import Ints

if TYPE_CHECKING:
    from ._atoms import Atoms

_TAGS = ("csc",)


def add_section(
    report: mne.Report, atoms: Atoms, inst: Instance | None, title: str, picks: Ints
) -> None:
    """Add the table and the figures, and leave no figure open."""
    if not isinstance(report, mne.Report):
        raise TypeError(f"report must be an mne.Report, got {type(report).__name__}.")
    activations = None if inst is None else atoms.encode(inst)

    def add(figure: Figure, name: str, caption: str) -> None:
        with quietly():
            report.add_figure(figure, name, caption=caption, section=title, tags=_TAGS)
        plt.close(figure)

    report.add_html(atoms._repr_html_(), "Summary", section=title, tags=_TAGS)
    add(
        atoms.plot(show=False),
        "Topographies and waveforms",
        "Titles give the peak frequency and the explained variance. Under each pattern "
        "is its largest value at the peak of the median event.",
    )
    if inst is not None and activations is not None:
        add(activations.plot(show=False), "Events", "Taller ticks are larger events.")
        epoch, start, _ = activations._timeline.spans[0]
        seconds = (epoch * activations._timeline.n_times + start) / inst.info["sfreq"]
        figure = atoms.plot_reconstruction(inst, start=seconds, show=False)
        add(figure, "Reconstruction", "The data is shown without offsets and drift.")
        fitted = (
            atoms[picks].fit_dipoles()
            if len(picks) and can_localise(atoms.info)
            else None
        )
        for row, k in enumerate(picks):
            figure = plot_one(atoms, activations, k, fitted, row)
            add(figure, f"Atom {k}", "Any dipole is fitted in a spherical head.")
    if len(atoms._model.objective):
        caption = "The objective can step up where atoms were merged or centred."
        add(atoms.plot_convergence(show=False), "Convergence", caption)
