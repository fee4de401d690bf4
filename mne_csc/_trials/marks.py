"""Events as annotations, and against those of a reader: stages and marks."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import mne
import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import min_weight_full_bipartite_matching

from .._logging import listed, logger
from .._model import MEASURES, Events
from .._recording import warn_once
from ..core._internal import Floats, Ints, quoted
from .overlaps import pairs_within
from .stretches import Stretches, clean_time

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
        kept = np.isin(self.description, wanted)
        return Marks(self.onset[kept], self.duration[kept], self.description[kept])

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
    """Put annotations, or those of a Raw, on the time axis of the events."""
    timeline, from_raw = events.timeline, isinstance(notes, mne.io.BaseRaw)
    notes = notes.annotations if from_raw else notes
    if not isinstance(notes, mne.Annotations):
        raise TypeError(
            f"annotations must be mne.Annotations or a Raw, got {type(notes).__name__}."
        )
    texts = np.array(notes.description.tolist(), object)
    marks = Marks(notes.onset, np.nan_to_num(notes.duration), texts)
    shift = 0.0
    if notes.orig_time is not None and timeline.meas_date is not None:
        shift = (notes.orig_time - timeline.meas_date).total_seconds()
    if from_raw or notes.orig_time is not None or _are_a_raws(events, marks):
        shift -= timeline.first_time
    marks = Marks(marks.onset + shift, marks.duration, texts)

    end = timeline.n_times / timeline.sfreq
    inside = (marks.onset + marks.duration >= 0) & (marks.onset < end)
    if len(inside) and not inside.any():
        warn_once(
            "marks",
            f"None of the annotations lies in the {end:g} s that were encoded. Check "
            "that they are this recording's, and their orig_time.",
        )
    chosen = marks.named(description)
    # A reader may well have deleted every mark of an atom.
    asked = set(np.array(description, object, ndmin=1)) - {None, *events.names}
    if asked and len(chosen.onset) == 0:
        warn_once(
            "description",
            f"No annotation has the description {quoted(description)}. They have "
            f"{listed(sorted(set(texts))) or 'none'}.",
        )
    return chosen


def _are_a_raws(events: Events, marks: Marks) -> bool:
    """Tell whether undated annotations were taken from the Raw.

    New ones count from the first sample, but a Raw adds its `first_time` to its own,
    and MNE does not record which is which. A Raw's lie within its data, though, and
    the marks of events lie on those events.
    """
    timeline = events.timeline
    first, end = timeline.first_time, timeline.n_times / timeline.sfreq
    if first == 0 or len(marks.onset) == 0:
        return False
    slack = 1.5 / timeline.sfreq
    low, high = marks.onset.min() + slack, (marks.onset + marks.duration).max() - slack
    if low < first or high > first + end:
        return False
    if high > end:
        return True
    own, peaks = marks.named(events.names), np.sort(events.times)
    as_new, as_a_raws = (
        np.count_nonzero(
            peaks.searchsorted(onset + own.duration + slack / 3)
            - peaks.searchsorted(onset - slack / 3)
        )
        for onset in (own.onset, own.onset - first)
    )
    if as_new == as_a_raws:
        warn_once(
            "origin",
            f"The Raw starts at {first:g} s and these annotations have no orig_time, "
            "so they are taken to count from its first sample. If they came from "
            "raw.annotations, that is wrong: pass the Raw itself.",
        )
    return bool(as_a_raws > as_new)


def match_marks(events: Events, marks: Marks, tolerance: float) -> Ints:
    """Return as many (event, mark) pairs as can be, and among those the closest."""
    times, middle = events.times, marks.onset + marks.duration / 2
    reach = np.maximum(marks.duration / 2, tolerance) + 1e-9
    mark, event = pairs_within(times, middle, reach)
    if len(mark) == 0:
        return np.empty((0, 2), np.int64)
    every = np.arange(len(middle))
    cost = 1 + np.round(np.abs(times[event] - middle[mark]) * events.timeline.sfreq)
    # Each mark can also stay alone, which costs more than any way of pairing it.
    alone = np.full(len(every), cost.max() * len(every) + 1)
    cells = np.r_[mark, every], np.r_[event, len(times) + every]
    graph = csr_array((np.r_[cost, alone], tuple(c.astype(np.int32) for c in cells)))
    mark, event = min_weight_full_bipartite_matching(graph)
    pairs = np.c_[event, mark][event < len(times)].astype(np.int64)
    return pairs[np.argsort(pairs[:, 0])]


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


def summarise_events(events: Events, marks: Marks | None) -> dict[str, Any]:
    """Return the columns of a table with a row for each atom and description."""
    timeline = events.timeline
    # A Raw's edges are too few to bias a total, and its table must hold every event
    # that a reader has accepted.
    clean = clean_time(events, (0, 0) if timeline.kind == "Raw" else None)
    parts = {"all": clean}
    if marks is not None:
        texts = dict.fromkeys(marks.description.tolist())
        parts = {text: marks.named(text).samples(timeline.sfreq) for text in texts}
    counted, atoms = clean.holds(events.position), events.picked
    if not counted.all():
        logger.info("Leaving out %d events at the epochs' edges.", np.sum(~counted))

    values = {"amplitude": events.amplitude}
    values |= dict(zip(MEASURES[1:], events.measures.T[1:], strict=True))
    values["snr"] = events.snr
    inside = [counted & part.holds(events.position) for part in parts.values()]
    cells = [
        np.flatnonzero(each & (events.atom == k)) for k in atoms for each in inside
    ]
    n_samples = [clean.between(part.start, part.stop).sum() for part in parts.values()]
    count = np.array([len(rows) for rows in cells], np.int64)
    seconds = np.tile(n_samples, len(atoms)) / timeline.sfreq
    atom = np.repeat(atoms, len(parts))
    return {
        "atom": atom,
        "description": np.tile(np.array(list(parts), object), len(atoms)),
        "count": count,
        "seconds": seconds,
        "rate": count / np.where(seconds > 0, seconds, np.nan),
        **{
            name: np.array([_known_mean(column[rows]) for rows in cells])
            for name, column in values.items()
        },
        "name": np.array(events.names, object)[atom],
    }


def _known_mean(values: Floats) -> float:
    return np.nan if np.isnan(values).all() else float(np.nanmean(values))
