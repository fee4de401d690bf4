"""Stretches of a recording, and how to cut them."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from operator import attrgetter
from typing import NamedTuple

import mne
import numpy as np
from numpy.typing import NDArray

from ..core._internal import Ints


class Span(NamedTuple):
    """Samples of one epoch, counted from its first. Raw and Evoked are epoch 0."""

    epoch: int
    start: int
    stop: int

    @property
    def n_times(self) -> int:
        """The number of samples."""
        return self.stop - self.start

    def part(self, start: int, stop: int) -> Span:
        """Return some of its samples, counted from its own first."""
        return Span(self.epoch, self.start + start, self.start + stop)


@dataclass(frozen=True)
class Chunk:
    """Spans to read together, each with the part that no other chunk answers for."""

    spans: list[Span]
    owned: list[Span]

    @cached_property
    def bounds(self) -> Ints:
        """Where the spans start when they are laid end to end."""
        return np.cumsum([0, *(span.n_times for span in self.spans)])

    @property
    def owned_rows(self) -> list[slice]:
        """Where the owned parts lie then."""
        return [
            slice(at + own.start - span.start, at + own.stop - span.start)
            for at, span, own in zip(self.bounds, self.spans, self.owned, strict=False)
        ]

    def locate(self, position: Ints) -> tuple[Ints, Ints, NDArray[np.bool_]]:
        """Return the epoch and sample of positions, and which of them are owned."""
        which = self.bounds.searchsorted(position, "right") - 1
        spans, owned = np.array(self.spans)[which], np.array(self.owned)[which]
        sample = spans[:, 1] + position - self.bounds[which]
        return spans[:, 0], sample, (sample >= owned[:, 1]) & (sample < owned[:, 2])


def split(span: Span, n_parts: int) -> list[Span]:
    """Cut a span into parts of about equal length."""
    edges = [span.start + span.n_times * i // n_parts for i in range(n_parts + 1)]
    return [Span(span.epoch, *edges[i : i + 2]) for i in range(n_parts)]


def even_chunks(
    spans: Sequence[Span], n_chunks: int, shortest: int, margin: int
) -> list[Chunk]:
    """Deal the spans out in order. A cut leaves no part under the `shortest`."""
    total, n_dealt, chunks = total_samples(spans), 0, dict[int, Chunk]()
    cuts = total * np.arange(1, n_chunks, dtype=np.int64) // n_chunks
    for span in spans:
        inside = n_dealt + shortest, n_dealt + span.n_times - shortest
        own_cuts = cuts[slice(*cuts.searchsorted(inside))] - n_dealt
        for first, end in pairwise([0, *own_cuts.tolist(), span.n_times]):
            index = (n_dealt + (first + end) // 2) * n_chunks // total
            chunk = chunks.setdefault(index, Chunk([], []))
            chunk.owned.append(span.part(first, end))
            chunk.spans.append(
                span.part(max(first - margin, 0), min(end + margin, span.n_times))
            )
        n_dealt += span.n_times
    return list(chunks.values())


def runs(mask: NDArray[np.bool_]) -> Ints:
    """Return the start and stop of each run of True, shape (n_runs, 2)."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def without(spans: Iterable[Span], gaps: Iterable[Span]) -> list[Span]:
    """Return what is left of some spans. A gap of no length still cuts one."""
    merged: list[Span] = []
    for gap in sorted(gap._replace(stop=max(gap.start, gap.stop)) for gap in gaps):
        if merged and gap.epoch == merged[-1].epoch and gap.start <= merged[-1].stop:
            merged[-1] = merged[-1]._replace(stop=max(gap.stop, merged[-1].stop))
        else:
            merged.append(gap)
    return [part for span in spans for part in _between(span, merged)]


def _between(span: Span, gaps: list[Span]) -> Iterator[Span]:
    """Yield the parts of a span between gaps that are in order and apart."""
    epoch, start, stop = span
    first = bisect_right(gaps, (epoch, start), key=attrgetter("epoch", "stop"))
    end = bisect_left(gaps, (epoch, stop), key=attrgetter("epoch", "start"))
    for _, low, high in gaps[first:end]:
        if start < low:
            yield Span(epoch, start, low)
        start = high
    if start < stop:
        yield Span(epoch, start, stop)


def total_samples(spans: Iterable[Span]) -> int:
    """Count the samples in some spans."""
    return sum(span.n_times for span in spans)


def unannotated_spans(
    raw: mne.io.BaseRaw, ch_names: Sequence[str], reject_bad: bool
) -> list[Span]:
    """Cut at run boundaries, and at the BAD spans that concern these channels.

    MNE's own rejection ignores the boundaries, which have no length, and joins what is
    left. Boundaries and skips in acquisition are gaps even when BAD spans are kept.
    """
    notes, sfreq, picked = raw.annotations, raw.info["sfreq"], set(ch_names)
    prefixes = ("edge", "bad boundary", "bad_acq_skip")
    gaps = []
    for onset, duration, text, names, extras in zip(
        notes.onset - raw.first_time,
        notes.duration,
        map(str.lower, notes.description.tolist()),
        notes.ch_names,
        notes.extras,
        strict=True,
    ):
        if len(names) and picked.isdisjoint(names):
            continue
        # EEGLAB gives its "boundary" the length of the data that was cut out. An atom
        # may have that name too, but its annotations carry an amplitude.
        cut = text.partition("/")[0].strip() == "boundary" and "amplitude" not in extras
        if cut or text.startswith(prefixes) or (reject_bad and text.startswith("bad")):
            stop = onset if cut or np.isnan(duration) else onset + duration
            gaps.append(Span(0, round(onset * sfreq), round(stop * sfreq)))
    return without([Span(0, 0, int(raw.n_times))], gaps)
