"""What the removal of one kind of artifact did, for the table and the figure."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from .._model import MEASURES, Events
from .._recording import Timeline, runs
from .._trials import Notes, read_marks
from ..core._internal import Code, Floats, Ints
from .sheet import Sheet

_LONGEST, _BEFORE = 1.0, 0.3  # seconds of an event that are kept, and the share ahead
_MOST_FRAMES = 2**22  # values
_SPECTRUM = 2.0  # seconds of its frames


@dataclass(frozen=True, eq=False)
class Example:
    """The channel from which the most was removed, before and after."""

    channel: str
    ch_type: str
    positions: Ints  # of the events that `frames` holds
    lags: Floats  # seconds
    frames: Floats  # (2, n_events, n_lags), less their means
    touched: NDArray[np.bool_]  # the lags that changed, as only a beat's QRS may
    freqs: Floats
    spectra: Floats  # (2, n_freqs)

    @classmethod
    def of(cls, sheet: Sheet, row: int, traces: Floats, at: Ints) -> Example:
        """Cut a cycle, or a second, around events from (2, n_epochs, n_times)."""
        n_times, name = traces.shape[2], sheet.recording.ch_names[row]
        interval = np.median(np.diff(at)) if len(at) > 1 else np.inf
        width = max(round(min(_LONGEST * sheet.sfreq, interval, n_times / 2)), 4)
        lags = np.arange(width) - round(_BEFORE * width)
        at = at[:: len(at) * width // _MOST_FRAMES + 1]
        at = at[(at % n_times + lags[0] >= 0) & (at % n_times + lags[-1] < n_times)]
        frames = traces.reshape(2, -1)[:, at[:, None] + lags]
        whole = np.isfinite(frames).all(axis=(0, 2))
        frames = frames[:, whole] - frames[:, whole].mean(axis=2, keepdims=True)
        counts = sheet.changed.ravel()[at[whole, None] + lags].sum(axis=0)
        freqs, spectra = _spectra(traces, sheet)
        return cls(
            channel=name,
            ch_type=sheet.inst.get_channel_types([name])[0],
            positions=at[whole],
            lags=lags / sheet.sfreq,
            frames=frames,
            touched=counts >= counts.max() / 2,
            freqs=freqs,
            spectra=spectra,
        )

    def sizes(self, inside: NDArray[np.bool_]) -> dict[str, float]:
        """Measure the mean of the events that lie at some samples."""
        frames = self.frames[:, inside[self.positions]][:, :, self.touched]
        if (n_events := frames.shape[1]) < 2:
            return {}
        before, after = np.sqrt(np.mean(frames.mean(axis=1) ** 2, axis=1))
        floor = np.sqrt(frames[1].var(axis=0, ddof=1).mean() / n_events)
        return {"before": before, "after": after, "floor": floor}


@dataclass(frozen=True, eq=False)
class Removal:
    """One kind of artifact in one recording. Any epochs are laid end to end."""

    kind: str
    note: str  # why nothing was removed, or ""
    timeline: Timeline
    positions: Ints  # of the events
    changed: Ints  # (n_stretches, 2), their starts and stops
    example: Example | None  # None if nothing changed

    @classmethod
    def of_nothing(cls, kind: str, sheet: Sheet, note: str) -> Removal:
        """Record that nothing has changed, and why."""
        none = np.empty(0, np.int64)
        return cls(
            kind, note, Timeline.of(sheet.recording), none, none.reshape(0, 2), None
        )

    def summary(self, notes: Notes | None) -> list[dict[str, Any]]:
        """Return a row of the table, or one for each description of `notes`."""
        timeline = self.timeline
        clean = np.zeros((timeline.n_epochs, timeline.n_times), bool)
        for epoch, start, stop in timeline.spans:
            clean[epoch, start:stop] = True
        if notes is None:
            return [self._row("all", clean.ravel())]
        timeline.require_raw("to_data_frame", "Pass no annotations.")
        marks, every = read_marks(_no_events(timeline), notes), np.arange(clean.size)
        return [
            self._row(text, clean[0] & own.samples(timeline.sfreq).holds(every))
            for text, own in marks.by_description().items()
        ]

    def _row(self, condition: str, inside: NDArray[np.bool_]) -> dict[str, Any]:
        total, example = np.r_[0, np.cumsum(inside)], self.example
        row = {
            "kind": self.kind,
            "condition": condition,
            "count": int(inside[self.positions].sum()),
            "share": np.diff(total[self.changed]).sum() / total[-1]
            if total[-1]
            else np.nan,
            **dict.fromkeys(("before", "after", "floor"), np.nan),
            "channel": example.channel if example else "",
            "note": self.note,
        }
        return row | (example.sizes(inside) if example else {})


class Witness:
    """Keeps a recording as it was, to tell what a removal has done to it."""

    def __init__(self, sheet: Sheet) -> None:
        self._sheet = sheet
        sheet.changed[:] = False
        self._before = [sheet.read(span).astype(np.float32) for span in sheet.spans]

    def removal(self, kind: str, times: list[Floats], note: str) -> Removal:
        """Compare around some samples of each span. `note` is for a lack of change."""
        sheet, timeline = self._sheet, Timeline.of(self._sheet.recording)
        if len(changed := runs(sheet.changed.ravel())) == 0:
            return Removal.of_nothing(kind, sheet, note)
        removed = np.zeros(len(sheet.scale))
        for span, before in zip(sheet.spans, self._before, strict=True):
            change = sheet.read(span)
            change -= before
            removed += span.n_times * np.array([row.var() for row in change])
        row = int(np.argmax(removed))
        traces = np.full((2, timeline.n_epochs, timeline.n_times), np.nan)
        positions, pick = [], [sheet.recording.picks[row]]
        for span, before, own in zip(sheet.spans, self._before, times, strict=True):
            part = traces[:, span.epoch, span.start : span.stop]
            part[:] = (
                before[row] * sheet.scale[row],
                sheet.recording.get_data(span, pick)[0],
            )
            own = np.round(own).astype(np.int64).clip(0, span.n_times - 1)
            positions.append(span.epoch * timeline.n_times + span.start + own)
        at = np.concatenate(positions).astype(np.int64)
        return Removal(
            kind, "", timeline, at, changed, Example.of(sheet, row, traces, at)
        )


def _spectra(traces: Floats, sheet: Sheet) -> tuple[Floats, Floats]:
    size = min(round(_SPECTRUM * sheet.sfreq), max(sheet.lengths))
    frames = [
        signal.spectrogram(traces[:, epoch, start:stop], sheet.sfreq, "hann", size)[2]
        for epoch, start, stop in sheet.spans
        if stop - start >= size
    ]
    mean = np.concatenate(frames, axis=2).mean(axis=2)
    return np.arange(mean.shape[1], dtype=float) * (sheet.sfreq / size), mean


def _no_events(timeline: Timeline) -> Events:
    """Return what annotations are placed by."""
    rows, values = np.empty(0, np.int64), np.empty(0)
    return Events(
        atom=rows,
        sample=rows,
        amplitude=values,
        epoch=rows,
        code=Code(rows, rows, values, np.array([0, timeline.n_times]), 0, 1),
        timeline=timeline,
        peaks=rows,
        snr=values,
        measures=np.empty((0, len(MEASURES))),
        margins=(0, 0),
        labels=(),
    )
