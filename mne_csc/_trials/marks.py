"""Events as annotations, and against those of a reader: stages and marks."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import mne
import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._logging import listed, logger
from .._model import Events
from .._recording import warn_once
from ..core._internal import Floats, Ints, quoted
from .origins import origin_of
from .overlaps import pairs_within
from .pairing import cheapest_pairs
from .stretches import Stretches

Notes: TypeAlias = mne.Annotations | mne.io.BaseRaw
Descriptions: TypeAlias = str | Sequence[str] | None


@dataclass(frozen=True, eq=False)
class Marks:
    """Annotations on the axis of a Raw's `times`."""

    onset: Floats
    duration: Floats
    description: NDArray[np.object_]

    def named(self, description: Descriptions) -> Marks:
        """Keep those with one of these descriptions. None is all."""
        if description is None:
            return self
        wanted = np.array(description, object, ndmin=1)
        if not all(isinstance(each, str) for each in wanted):
            raise TypeError(
                f"description must be text or a list of it, got {quoted(description)}."
            )
        texts = set(wanted)
        return self.take(np.flatnonzero([each in texts for each in self.description]))

    def take(self, rows: Ints) -> Marks:
        """Keep some of them."""
        return Marks(self.onset[rows], self.duration[rows], self.description[rows])

    def by_description(self) -> dict[str, Marks]:
        """Group them, in order of first appearance."""
        rows = defaultdict(list)
        for row, text in enumerate(self.description):
            rows[text].append(row)
        return {text: self.take(np.array(own)) for text, own in rows.items()}

    def cropped(self, end: float) -> Marks:
        """Cut them to the time from 0 to `end`, to the microsecond as MNE does."""
        start, stop = np.round([self.onset, self.onset + self.duration], 6)
        inside = np.flatnonzero((stop >= 0) & (start <= round(end, 6)))
        start, stop = np.clip([start, stop], 0, end)
        return Marks(start, stop - start, self.description).take(inside)

    def samples(self, sfreq: float) -> Stretches:
        """Return what they cover. One without a duration covers its own sample."""
        ends = np.round(sfreq * np.array([self.onset, self.onset + self.duration]))
        start, stop = ends.astype(np.int64)
        return Stretches.covering(start, np.maximum(stop, start + 1))


def as_annotations(events: Events, rows: Ints, extent: bool) -> mne.Annotations:
    """Mark some events of a Raw, at their peaks or over their extents."""
    timeline, atom, names = events.timeline, events.atom[rows], events.names
    start = stop = events.times[rows]
    channels = None
    if extent:
        start, stop = events.extents[:, rows]
        # An annotation ends before its last sample, which may be the peak.
        stop = np.maximum(stop, events.times[rows] + (stop > start) / timeline.sfreq)
        start, stop = np.clip([start, stop], 0, timeline.n_times / timeline.sfreq)
        if events.peak_channels:
            channels = [(events.peak_channels[k],) for k in atom]
    return mne.Annotations(
        start,
        stop - start,
        [names[k] for k in atom],
        ch_names=channels,
        extras=[{"amplitude": size} for size in events.amplitude[rows].tolist()],
    )


def read_marks(events: Events, notes: Notes, description: Descriptions = None) -> Marks:
    """Put annotations, or those of a Raw, where `set_annotations` would."""
    timeline, from_raw = events.timeline, isinstance(notes, mne.io.BaseRaw)
    notes = notes.annotations if from_raw else notes
    if not isinstance(notes, mne.Annotations):
        raise TypeError(
            f"annotations must be mne.Annotations or a Raw, got {type(notes).__name__}."
        )
    texts = np.array(notes.description.tolist(), object)
    onset = notes.onset + origin_of(events, notes, from_raw)
    end = timeline.n_times / timeline.sfreq
    given = Marks(onset, np.nan_to_num(notes.duration), texts).named(description)
    chosen = given.cropped(end)
    if n_outside := len(given.onset) - len(chosen.onset):
        logger.info("Leaving out %d annotations outside the recording.", n_outside)
    if n_outside and len(chosen.onset) == 0:
        warn_once(
            "marks",
            f"None of the annotations lies in the {end:g} s that were encoded. Check "
            "that they are this recording's, and their orig_time.",
        )
    # A reader may well have deleted every mark of an atom.
    asked = set(np.array(description, object, ndmin=1)) - {None, *events.names}
    if asked and len(given.onset) == 0:
        warn_once(
            "description",
            f"No annotation has the description {quoted(description)}. They have "
            f"{listed(sorted(set(texts))) or 'none'}.",
        )
    return chosen


def match_marks(events: Events, marks: Marks, tolerance: float) -> Ints:
    """Return as many (event, mark) pairs as can be, and among those the closest."""
    times, middle = events.times, marks.onset + marks.duration / 2
    reach = np.maximum(marks.duration / 2, tolerance) + 1e-9
    mark, event = pairs_within(times, middle, reach)
    lag = np.round(np.abs(times[event] - middle[mark]) * events.timeline.sfreq)
    return cheapest_pairs(mark, event, lag.astype(np.int64))


def marks_at(events: Events, times: ArrayLike) -> Marks:
    """Check a caller's times, in seconds, and return them as marks."""
    given = np.atleast_1d(times)
    if given.ndim > 1 or given.dtype.kind not in "fiu" or not np.isfinite(given).all():
        raise ValueError(
            "marks must be Annotations, or finite seconds of shape (n_marks,), "
            f"got {given.dtype} of shape {given.shape}."
        )
    end = events.timeline.n_times / events.timeline.sfreq
    if n_outside := np.sum((given < 0) | (given > end)):
        warn_once(
            "marks",
            f"{n_outside} of {len(given)} marks lie outside the recording's {end:g} s, "
            "and count as missed. Marks must be seconds from its first sample.",
        )
    return Marks(given.astype(float), np.zeros(len(given)), given.astype(object))
