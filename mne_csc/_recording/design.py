"""What Epochs know about their trials: events, conditions and metadata."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import mne
import numpy as np

from .._logging import quietly
from .._optional import require
from ..core._internal import Floats, Ints
from .reader import Recording
from .spans import Span

_PAIRS = 5  # of epochs, whose samples are compared to see whether they overlap


@dataclass(frozen=True)
class Column:
    """A column of metadata in JSON's types, so that it is stored without pandas."""

    name: str
    dtype: str
    values: list[Any]
    categories: list[Any] | None = None
    ordered: bool = False

    def to_series(self) -> Any:
        """Return the column with the type that it had."""
        pandas = require("pandas", "pandas")
        values = pandas.Series(self.values, dtype=object, name=self.name)
        if self.categories is not None:
            return values.astype(pandas.CategoricalDtype(self.categories, self.ordered))
        return values.astype(self.dtype)


@dataclass(frozen=True, eq=False)
class Design:
    """The trials of Epochs, one row each."""

    events: Ints  # (n_epochs, 3)
    event_id: dict[str, int]
    selection: Ints
    raw_sfreq: float  # the rate at which `events` counts, which resampling keeps
    timed: bool  # whether `events` says truly which epochs overlap
    metadata: list[Column]
    drop_log: tuple[tuple[str, ...], ...] = ()  # unknown before version 3

    @classmethod
    def of(cls, recording: Recording) -> Design:
        """Describe a recording of Epochs."""
        epochs = recording.inst
        events, raw_sfreq = np.array(epochs.events, np.int64), events_sfreq(epochs)
        starts = events[:, 0] * epochs.info["sfreq"] / raw_sfreq
        return cls(
            events=events,
            event_id={name: int(code) for name, code in epochs.event_id.items()},
            selection=np.array(epochs.selection, np.int64),
            raw_sfreq=raw_sfreq,
            timed=_overlaps_are_real(recording, starts),
            metadata=_columns(epochs.metadata),
            drop_log=tuple(tuple(map(str, each)) for each in epochs.drop_log),
        )

    def metadata_frame(self, rows: Ints) -> Any:
        """Return the metadata of some epochs, or None if there is none."""
        if not self.metadata:
            return None
        columns = [column.to_series() for column in self.metadata]
        table = require("pandas", "pandas").concat(columns, axis=1)
        return table.iloc[rows].reset_index(drop=True)


def events_sfreq(epochs: mne.BaseEpochs) -> float:
    """Find the rate of `events`, which MNE shows only in the onsets of annotations."""
    last = int(epochs.events[:, 0].argmax())
    if (sample := epochs.events[last, 0]) <= 0:
        return float(epochs.info["sfreq"])
    with quietly():
        probe = epochs[last].set_annotations(mne.Annotations(-1e6, 1e12, "always"))
        onset = probe.get_annotations_per_epoch()[0][0][0]
    ratio = sample / (-1e6 - onset) / epochs.info["sfreq"]
    return float(epochs.info["sfreq"] * (1 if np.isclose(ratio, 1) else ratio))


def _overlaps_are_real(recording: Recording, starts: Floats) -> bool:
    """Check that epochs share the samples that they should, if they start at `starts`.

    Epochs made from arrays often have events that only number them. Epochs that do
    overlap agree far better when shifted by their distance than when not shifted.
    """
    order, n_times = np.argsort(starts, kind="stable"), recording.n_times
    lags = np.round(np.diff(starts[order])).astype(np.int64)
    agree = []
    for i in np.argsort(lags, kind="stable")[:_PAIRS]:
        if (shared := n_times - lags[i]) > 1:
            early, late = (
                recording.get_data(Span(int(epoch), 0, n_times))
                for epoch in order[i : i + 2]
            )
            shifted = np.var(early[:, -shared:] - late[:, :shared], axis=1)
            unshifted = np.var(early[:, :shared] - late[:, :shared], axis=1)
            agree.append(np.mean(shifted <= unshifted / 2))
    return not agree or bool(np.mean(agree) > 0.5)


def _columns(metadata: Any) -> list[Column]:
    if metadata is None:
        return []
    if isinstance(metadata, list):  # how MNE holds it without pandas
        names = dict.fromkeys(name for row in metadata for name in row)
        return [
            Column(str(name), "object", [_plain(row.get(name)) for row in metadata])
            for name in names
        ]
    columns = []
    for name, series in metadata.items():
        values = _plain(series.astype(object).where(series.notna(), None).tolist())
        levels: tuple[Any, ...] = ()
        if (dtype := str(series.dtype)) == "category":
            levels = _plain(series.cat.categories.tolist()), bool(series.cat.ordered)
        elif dtype.startswith(("interval", "Sparse")):
            dtype = "object"  # pandas cannot make these from plain values
        columns.append(Column(str(name), dtype, values, *levels))
    return columns


def _plain(value: Any) -> Any:
    """Return numbers, text and lists as they are, and anything else as text."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value if isinstance(value, bool | int | float | str | None) else str(value)
