"""A section of an `mne.Report`."""

from __future__ import annotations

from typing import Any

import matplotlib.pyplot as plt
import mne
import numpy as np
from matplotlib.figure import Figure

from .._cleaning import Removal
from .._description import describe, summarise
from .._labels import LABELS
from .._logging import quietly
from .._model import Model, encode_recording
from .._quality import MEASURES
from .._recording import Instance
from ..core._internal import Floats, Ints
from .atoms import plot_atoms
from .events import plot_activations
from .fit import plot_convergence, plot_reconstruction
from .properties import property_figures
from .removals import plot_removals, removals_html
from .tables import as_html
from .titles import heading

_TAGS = ("csc",)
_STRETCH = 10.0  # s of reconstruction
_N_DETAILED = 5


class _Section:
    """A part of a report. It leaves no figure open."""

    def __init__(self, report: mne.Report, title: str) -> None:
        if not isinstance(report, mne.Report):
            raise TypeError(
                f"report must be an mne.Report, got {type(report).__name__}."
            )
        self._report, self._title = report, title

    def add_summary(self, html: str) -> None:
        self._report.add_html(html, "Summary", section=self._title, tags=_TAGS)

    def add_figure(self, figure: Figure, name: str, caption: str) -> None:
        with quietly():
            self._report.add_figure(
                figure, name, caption=caption, section=self._title, tags=_TAGS
            )
        plt.close(figure)


def add_cleaning(
    report: mne.Report, removals: list[list[Removal]], atoms: Model | None, title: str
) -> None:
    """Add what was removed."""
    section = _Section(report, title)
    section.add_summary(removals_html(removals))
    caption = "After a good cleaning, the mean lies within the noise."
    section.add_figure(plot_removals(removals, False), "Before and after", caption)
    if atoms:
        figure = plot_atoms(atoms, np.arange(len(atoms)), None, False)
        section.add_figure(figure, "Removed atoms", "None should look like the brain.")


def add_section(
    report: mne.Report,
    atoms: Model,
    inst: Instance | None,
    title: str,
    picks: Ints | None,
    quality: Any,
) -> None:
    """Add the table and the figures, and leave no figure open."""
    section = _Section(report, title)
    add = section.add_figure
    recording = None if inst is None else atoms.open(inst)
    order = _brain_first(atoms.labels)
    picks = order[:_N_DETAILED] if picks is None else picks

    columns = summarise(atoms) | _quality_columns(atoms, quality)
    table = {name: column[order] for name, column in columns.items()}
    summary = as_html(describe(atoms) + _tally(atoms.labels), table)
    section.add_summary(summary)
    if len(atoms) == 0:
        return
    add(
        plot_atoms(atoms, order, None, False),
        "Topographies and waveforms",
        "Titles give the label, which is a first sorting by rule, the peak frequency "
        "and the explained variance. Under each pattern is its largest value at the "
        "peak of the median event.",
    )
    if inst is not None and recording is not None:
        events = encode_recording(atoms, recording)
        figure = plot_activations(events, order, None, False)
        add(
            figure,
            "Events",
            "Taller ticks are larger events. Too many for ticks are drawn as a rate.",
        )
        epoch, start, _ = events.timeline.spans[0]
        seconds = (epoch * events.timeline.n_times + start) / inst.info["sfreq"]
        figure = plot_reconstruction(
            atoms, inst, None, order, (seconds, _STRETCH), None, False
        )
        add(figure, "Reconstruction", "The data is shown without offsets and drift.")
        figures = property_figures(atoms, recording, events, picks, True)
        for k in picks:
            name = heading(atoms, k)
            add(next(figures), name, "Any dipole is fitted in a spherical head.")
    if len(objective := atoms.learned.objective):
        caption = "The objective can step up where atoms were merged or centred."
        add(plot_convergence(objective, None, False), "Convergence", caption)


def _quality_columns(atoms: Model, quality: Any) -> dict[str, Floats]:
    if quality is None:
        return {}
    if not {"name", *MEASURES} <= set(getattr(quality, "columns", ())):
        raise TypeError(
            "quality must be the table that atoms.compute_quality(inst) returns, got "
            f"{type(quality).__name__}."
        )
    if sorted(quality["name"]) != sorted(atoms.names):
        raise ValueError(
            "quality is the table of other atoms. Call compute_quality on these, after "
            "picking or renaming any."
        )
    rows = quality.set_index("name").loc[atoms.names]
    return {name: rows[name].to_numpy(float, na_value=np.nan) for name in MEASURES}


def _brain_first(labels: list[str]) -> Ints:
    """Order the atoms: brain, then undecided, then the artifacts of each kind."""
    ranking = list(dict.fromkeys(["brain", "other", *LABELS]))
    return np.argsort([ranking.index(label) for label in labels], kind="stable")


def _tally(labels: list[str]) -> str:
    counts = [f"{labels.count(label)} {label}" for label in LABELS if label in labels]
    return f"; labels: {', '.join(counts)}" if counts else ""
