"""Several recordings and their epochs on one axis of samples, end to end."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._model import Events
from .._recording import Recording, Span
from ..core._internal import Floats, Floats32, Ints, require_memory


@dataclass(frozen=True, eq=False)
class Layout:
    """Where the clean spans of some recordings lie on the shared axis."""

    recordings: Sequence[Recording]

    @cached_property
    def bounds(self) -> Ints:
        """The first sample of each recording, and the end of the last."""
        return np.cumsum([0, *(r.n_epochs * r.n_times for r in self.recordings)])

    def place(self, recording: int, span: Span) -> slice:
        """Return the samples of a span of one recording."""
        first = self.bounds[recording] + span.epoch * self.recordings[recording].n_times
        return slice(first + span.start, first + span.stop)

    @cached_property
    def room(self) -> Ints:
        """Each sample's distance from the nearer end of its span, or 0 in a gap."""
        room = np.zeros(self.bounds[-1], np.int64)
        for i, recording in enumerate(self.recordings):
            for span in recording.spans:
                count = 1 + np.arange(span.n_times)
                room[self.place(i, span)] = np.minimum(count, count[::-1])
        return room

    @cached_property
    def span_of(self) -> Ints:
        """The number of each sample's span, from 1 on, and 0 in gaps."""
        opens = np.zeros(self.bounds[-1], np.int64)
        for i, recording in enumerate(self.recordings):
            opens[[self.place(i, span).start for span in recording.spans]] = 1
        return np.cumsum(opens) * (self.room > 0)

    def zeros(self, n_rows: int) -> Floats32:
        """Make room for some time courses."""
        size = n_rows, int(self.bounds[-1])
        require_memory(4.0 * size[0] * size[1], "the sources", "Pick fewer atoms.")
        return np.zeros(size, np.float32)


@dataclass(frozen=True, eq=False)
class Occurrences:
    """The events of one atom in all recordings, in order of time."""

    position: Ints  # of the peak, on the shared axis
    extent: Ints  # (n_events, 2), the start and stop there
    columns: dict[str, Floats]  # what else is known of each

    @classmethod
    def of(cls, atom: int, found: Sequence[Events], layout: Layout) -> Occurrences:
        """Gather them from the events of each recording."""
        rows = [events.atom == atom for events in found]

        def joined(name: str) -> Floats:
            parts = zip(found, rows, strict=True)
            return np.concatenate([getattr(events, name)[own] for events, own in parts])

        recording = np.repeat(np.arange(len(found)), [own.sum() for own in rows])
        position = layout.bounds[recording] + joined("position").astype(np.int64)
        onset, duration, frequency, _ = joined("measures").T
        lags = found[0].timeline.sfreq * np.c_[onset, onset + duration]
        window = np.array([0, found[0].code.n_times_atom]) - found[0].peaks[atom]
        lags = np.where(np.isnan(lags).any(axis=1, keepdims=True), window, lags)
        columns = {
            "recording": recording,
            "epoch": joined("epoch"),
            "time": joined("times"),
            "amplitude": joined("amplitude"),
            "snr": joined("snr"),
            "duration": duration,
            "frequency": frequency,
        }
        extent = position[:, None] + np.round(lags).astype(np.int64)
        return cls(position, extent.clip(0, layout.bounds[-1]), columns)
