"""A section of an `mne.Report`."""

from __future__ import annotations

import matplotlib.pyplot as plt
import mne
import numpy as np
from matplotlib.figure import Figure

from .._analysis import describe, fit_dipoles, summarise
from .._logging import quietly
from .._model import Model, encode_recording
from .._recording import Instance
from ..core._internal import Ints
from .atoms import plot_atoms
from .events import plot_activations
from .fit import plot_convergence, plot_reconstruction
from .properties import can_localise, plot_one
from .tables import as_html

_TAGS = ("csc",)
_STRETCH = 10.0  # s of reconstruction


def add_section(
    report: mne.Report, atoms: Model, inst: Instance | None, title: str, picks: Ints
) -> None:
    """Add the table and the figures, and leave no figure open."""
    if not isinstance(report, mne.Report):
        raise TypeError(f"report must be an mne.Report, got {type(report).__name__}.")
    activations = None if inst is None else encode_recording(atoms, atoms.open(inst))
    every = np.arange(len(atoms))

    def add(figure: Figure, name: str, caption: str) -> None:
        with quietly():
            report.add_figure(figure, name, caption=caption, section=title, tags=_TAGS)
        plt.close(figure)

    report.add_html(
        as_html(describe(atoms), summarise(atoms)), "Summary", section=title, tags=_TAGS
    )
    add(
        plot_atoms(atoms, every, None, False),
        "Topographies and waveforms",
        "Titles give the peak frequency and the explained variance. Under each pattern "
        "is its largest value at the peak of the median event.",
    )
    if inst is not None and activations is not None:
        add(
            plot_activations(activations, every, None, False),
            "Events",
            "Taller ticks are larger events.",
        )
        epoch, start, _ = activations.timeline.spans[0]
        seconds = (epoch * activations.timeline.n_times + start) / inst.info["sfreq"]
        figure = plot_reconstruction(
            atoms, inst, None, every, (seconds, _STRETCH), None, False
        )
        add(figure, "Reconstruction", "The data is shown without offsets and drift.")
        fitted = (
            fit_dipoles(atoms.patterns[picks], atoms.info)
            if len(picks) and can_localise(atoms.info)
            else None
        )
        for row, k in enumerate(picks):
            figure = plot_one(atoms, activations, k, fitted, row)
            add(figure, f"Atom {k}", "Any dipole is fitted in a spherical head.")
    if len(objective := atoms.learned.objective):
        caption = "The objective can step up where atoms were merged or centred."
        add(plot_convergence(objective, None, False), "Convergence", caption)
