"""Read each atom's continuous source, which is the output of its spatial filter."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from .._description import pieces
from .._model import Events, Model
from .._space import remove_lines
from ..core._internal import Floats32, Signals
from .layout import Layout, Occurrences
from .source import Source

_MARGIN = 6  # atom lengths around a chunk, so that its baseline meets the next one's
_LARGE = 0.25  # an event's power, over the mean power of the data


def whole_sources(model: Model, layout: Layout) -> Floats32:
    """Return the sources with all that is slow in them, signed as the peak channels."""
    filters = model.polarities[:, None] * model.filters
    sources = layout.zeros(len(model))
    for i, recording in enumerate(layout.recordings):
        for span in recording.spans:
            mixed = recording.mix(filters, span)
            sources[:, layout.place(i, span)] = mixed - mixed[:, :1]
    return sources


def own_sources(
    model: Model, every: Model, layout: Layout, found: Sequence[Events]
) -> Iterator[Source]:
    """Yield the sources without drift, mains and the events of the other atoms.

    `found` has the events of `every` learned atom. One with cycles is not taken from
    another such: it may be the same rhythm or its harmonic, which is the shape itself.
    """
    channels = np.eye(len(model.ch_names))[model.peak_channels]
    channels /= np.where(model.peak_values == 0, 1, model.peak_values)[:, None]
    filters = np.where(_misleads(model)[:, None], channels, model.filters)
    filters, sources = np.vstack([filters, channels]), layout.zeros(2 * len(model))
    kept = (every.rows[:, None] == model.rows) | np.outer(every.cyclic, model.cyclic)
    crosstalk = filters @ every.data * ~np.tile(kept, 2)[:, :, None]
    for i, (recording, events) in enumerate(zip(layout.recordings, found, strict=True)):
        for chunk in recording.chunks(_MARGIN * model.n_times_atom):
            data = recording.read(chunk.spans).data
            mixed = Signals(data @ filters.T.astype(np.float32), chunk.bounds)
            remove_lines(mixed, model.learned.detector.space)
            for span, rows in zip(chunk.owned, chunk.owned_rows, strict=True):
                sources[:, layout.place(i, span)] = mixed.data[rows].T
        for atom, amplitude, span, lags in pieces(events, every.rows):
            sources[:, layout.place(i, span)] -= amplitude * crosstalk[atom, :, lags]
    for k, row in enumerate(model.rows):
        own, channel = Occurrences.of(row, found, layout), sources[len(model) + k]
        yield Source(model.take(np.array([k])), layout, own, sources[k], channel)


def _misleads(model: Model) -> NDArray[np.bool_]:
    """Mark the atoms that are better seen on their peak channel than through a filter.

    A filter bends what is not of rank 1. For a transient that rules the sensors while
    it lasts, as a blink does, that is a greater error than the background.
    """
    occupied = model.rates * model.n_times_atom / model.sfreq
    large = model.explained_variance > _LARGE * occupied
    return ~model.cyclic & (large | (not model.rank1))
