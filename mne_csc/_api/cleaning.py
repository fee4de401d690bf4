"""What remove_artifacts has done."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import mne

from .._cleaning import Removal
from .._optional import require
from .._trials import Notes
from .atoms import Atoms, model_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COLUMNS = (
    "kind",
    "condition",
    "count",
    "share",
    "before",
    "after",
    "floor",
    "channel",
    "note",
)


class Cleaning:
    """What :func:`remove_artifacts` has done.

    Attributes
    ----------
    atoms : Atoms | None
        The atoms of the eyes and the heart, as they were learned at a low sampling
        rate. Beats and pulses need no atom to be removed. None if ``kinds`` was empty.
    """

    def __init__(
        self, removals: list[list[Removal]], atoms: Atoms | None, several: bool
    ) -> None:
        self.atoms, self._removals, self._several = atoms, removals, several

    def __repr__(self) -> str:
        return f"<Cleaning | {self.describe()}>"

    def describe(self) -> str:
        """Say in one line what was removed.

        Returns
        -------
        text : str
            For each kind, its events, the share of the time that changed, and how much
            of the mean artifact is left.
        """
        parts = []
        for row in self._rows(None):
            name = row["kind"] + f" in recording {row.get('recording')}" * self._several
            text = (
                row["note"] or f"{row['count']} events, {row['share']:.0%} of the time"
            )
            if not row["note"] and row["before"] > 0:
                text += f", {row['after'] / row['before']:.0%} left"
            parts.append(f"{name}: {text}")
        return "; ".join(parts) or "nothing was asked for"

    @property
    def annotations(self) -> Any:
        """The stretches of a Raw that changed, or a list of them for several.

        They are named ``"cleaned_eye"`` and so on, which MNE does not count as bad.
        Their onsets count from the first sample.
        """
        each = [_annotations(removals) for removals in self._removals]
        return each if self._several else each[0]

    def to_data_frame(self, annotations: Notes | None = None) -> Any:
        """Return a row for each kind of artifact, and for each condition.

        Parameters
        ----------
        annotations : mne.Annotations | mne.io.Raw | None
            The conditions of a single Raw, by their descriptions. None is the whole
            recording, as the condition ``"all"``.

        Returns
        -------
        table : pandas.DataFrame
            The ``kind``, the ``condition``, the ``count`` of events and the ``share``
            of the clean time that changed. ``before`` and ``after`` are the root mean
            square of the mean artifact on ``channel``, in V, T or T/m, over the part of
            it that was cleaned. ``floor`` is what noise alone would leave. ``note``
            says why nothing was removed. For a list of recordings, ``recording`` has
            their positions in it.
        """
        if annotations is not None and len(self._removals) > 1:
            raise ValueError(
                f"annotations belong to one Raw, but {len(self._removals)} were "
                "cleaned. Clean them one at a time, or concatenate them."
            )
        columns = [*_COLUMNS, *["recording"] * self._several]
        return require("pandas", "pandas").DataFrame(
            self._rows(annotations), columns=columns
        )

    def _rows(self, annotations: Notes | None) -> list[dict[str, Any]]:
        return [
            row | {"recording": i}
            for i, removals in enumerate(self._removals)
            for removal in removals
            for row in removal.summary(annotations)
        ]

    def plot(self, *, show: bool = True) -> Figure:
        """Plot the mean artifact and the spectrum of each kind, before and after.

        Parameters
        ----------
        show : bool
            Whether to show the figure.

        Returns
        -------
        figure : matplotlib.figure.Figure
            A row for each kind, on the channel from which the most was removed.
        """
        from .._viz import plot_removals

        return plot_removals(self._removals, show)

    def add_to_report(self, report: mne.Report, title: str = "Cleaning") -> None:
        """Add the table, the figure and the removed atoms to a report.

        Parameters
        ----------
        report : mne.Report
            The report.
        title : str
            The title of the section.
        """
        from .._viz import add_cleaning

        model = None if self.atoms is None else model_of(self.atoms)
        add_cleaning(report, self._removals, model, title)


def _annotations(removals: list[Removal]) -> mne.Annotations:
    notes = mne.Annotations([], [], [])
    for removal in removals:
        removal.timeline.require_raw("annotations", "Use to_data_frame().")
        start, stop = removal.changed.T / removal.timeline.sfreq
        notes += mne.Annotations(
            start, stop - start, [f"cleaned_{removal.kind}"] * len(start)
        )
    return notes
