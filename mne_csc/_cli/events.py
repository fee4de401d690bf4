"""What ``fit`` and ``encode`` make of a dataset: events, their table and a report."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import mne
import numpy as np
from matplotlib.figure import Figure

from .._api import Atoms, read_atoms
from .._logging import quietly
from .columns import Column, Row
from .product import Outcome, WithAtoms, as_html
from .quality import as_quality
from .steps import Item
from .table import KIND, atom_rows, write_events

_COLUMNS = {
    "atom": Column("Its name. It compares across subjects only if they share atoms."),
    "label": Column("What the atom seems to be, or was labelled as."),
    "excluded": Column("Whether the atom is marked for exclusion."),
    "peak_frequency": Column("The strongest frequency of the atom's waveform.", "Hz"),
    "threshold": Column("The least snr of an event."),
    "count": Column("The number of events."),
    "seconds": Column("The clean time of the recording.", "s"),
    "rate": Column("The events for each second of clean time.", "1/s"),
    "amplitude": Column("The events' mean size. The median training event has 1."),
    "snr": Column("The events' mean height over the background, in deviations."),
    "duration": Column("The events' mean duration.", "s"),
    "frequency": Column("The events' mean frequency.", "Hz"),
    "kind": Column(KIND),
}


def _write(item: Item, stem: Path, args: Namespace) -> list[Row]:
    """Write a recording's events, and return a row for each atom."""
    found = item.encode(args)
    write_events(Path(f"{stem}_events.tsv"), item, found, args.threshold)
    found.save(f"{stem}_activations.npz")
    measures = found.summarize().to_dict("records")
    quality = item.quality or [{}] * len(measures)
    each = zip(measures, atom_rows(item.atoms, args.threshold), quality, strict=True)
    return [measured | atom | judged for measured, atom, judged in each]


def _report(outcome: Outcome) -> mne.Report:
    """Show who was analysed and who not, and their atoms."""
    subjects, files, failures = outcome.rows, outcome.atoms, outcome.failures
    overview = [{"Subject": name, **_overview(rows)} for name, rows in subjects.items()]
    left_out = [{"Subject": name, "Cause": cause} for name, cause in failures.items()]
    with quietly():
        report = mne.Report(title="Convolutional sparse coding")
        report.add_html(as_html(overview), "Subjects", tags=("csc",))
        if left_out:
            report.add_html(as_html(left_out), "Subjects that failed", tags=("csc",))
        if not outcome.shares_atoms:
            for name, file in files.items():
                atoms = read_atoms(file)
                quality = as_quality(subjects[name], atoms)
                atoms.add_to_report(report, title=f"Atoms of {name}", quality=quality)
            return report
        atoms = read_atoms(next(iter(files.values())))
        if len(atoms):
            caption = (
                "A dot is a subject, over all its recordings. A bar is the median."
            )
            figure = _plot_rates(subjects, atoms)
            report.add_figure(figure, "Rates", caption=caption, tags=("csc",))
        quality = as_quality([row for own in subjects.values() for row in own], atoms)
        atoms.add_to_report(report, title="Atoms of all subjects", quality=quality)
    return report


def _overview(rows: list[Row]) -> dict[str, str]:
    seconds = {row["recording"]: row["seconds"] for row in rows}
    return {
        "Atoms": str(len({row["atom"] for row in rows})),
        "Events": str(sum(row["count"] for row in rows)),
        "Recordings": str(len(seconds)) if rows else "",
        "Clean minutes": f"{sum(seconds.values()) / 60:.1f}" if rows else "",
    }


def _plot_rates(subjects: Mapping[str, list[Row]], atoms: Atoms) -> Figure:
    def totals(column: str) -> Any:
        each = ([row[column] for row in rows] for rows in subjects.values())
        return np.array([np.reshape(own, (-1, len(atoms))).sum(axis=0) for own in each])

    rates, places = 60 * totals("count") / totals("seconds"), np.arange(len(atoms))
    figure = Figure((7, 1 + 0.3 * len(atoms)), layout="constrained")
    axes = figure.subplots()
    spread = np.linspace(-0.3, 0.3, len(rates) + 2)[1:-1, None]
    axes.scatter(rates, places + spread, 14, alpha=0.7, linewidths=0, clip_on=False)
    axes.vlines(np.median(rates, axis=0), places - 0.35, places + 0.35, "black")
    names = [
        f"{n} ({label})" for n, label in zip(atoms.names, atoms.labels, strict=True)
    ]
    axes.set_yticks(places, names, parse_math=False)
    axes.set(xlabel="Events per minute", xlim=(0, None), ylim=(len(atoms) - 0.5, -0.5))
    axes.spines[["top", "right"]].set_visible(False)
    return figure


EVENTS = WithAtoms(
    name="events",
    folder="mne-csc",
    table="summary",
    columns=_COLUMNS,
    write=_write,
    report=_report,
)
