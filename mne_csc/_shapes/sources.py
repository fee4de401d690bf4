"""The continuous source of each atom, which is the output of its spatial filter."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import fft

from .._description import pieces
from .._model import Events, Model
from .._space import remove_lines
from ..core._internal import Floats, Floats32, Ints, Signals
from .layout import Layout, Occurrences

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
) -> Floats32:
    """Return the sources without drift, mains and the events of the other atoms.

    `found` has the events of `every` learned atom. One with cycles is not taken from
    another such: it may be the same rhythm or its harmonic, which is the shape itself.
    """
    filters, sources = _weights(model), layout.zeros(len(model))
    kept = (every.rows[:, None] == model.rows) | np.outer(every.cyclic, model.cyclic)
    crosstalk = filters @ every.data * ~kept[:, :, None]
    for i, (recording, events) in enumerate(zip(layout.recordings, found, strict=True)):
        for chunk in recording.chunks(_MARGIN * model.n_times_atom):
            data = recording.read(chunk.spans).data
            mixed = Signals(data @ filters.T.astype(np.float32), chunk.bounds)
            remove_lines(mixed, model.learned.detector.space)
            for span, rows in zip(chunk.owned, chunk.owned_rows, strict=True):
                sources[:, layout.place(i, span)] = mixed.data[rows].T
        for atom, amplitude, span, lags in pieces(events, every.rows):
            sources[:, layout.place(i, span)] -= amplitude * crosstalk[atom, :, lags]
    return sources


def _weights(model: Model) -> Floats:
    """Return the spatial filters, or the peak channel alone where one would mislead.

    A filter bends what is not of rank 1. For a transient that rules the sensors while
    it lasts, as a blink does, that is a greater error than the background.
    """
    occupied = model.rates * model.n_times_atom / model.sfreq
    large = model.explained_variance > _LARGE * occupied
    weights, alone = model.filters, ~model.cyclic & (large | (not model.rank1))
    channels = np.eye(weights.shape[1])[model.peak_channels[alone]]
    weights[alone] = channels / model.peak_values[alone, None]
    return weights


def cut(source: Floats32, layout: Layout, position: Ints, lags: Ints) -> Floats32:
    """Return a source around some samples, with NaN beyond the ends of their spans."""
    samples = position[:, None] + lags
    inside = (samples >= 0) & (samples < len(source))
    inside &= (
        layout.span_of.take(samples, mode="clip") == layout.span_of[position, None]
    )
    return np.where(inside, source.take(samples, mode="clip"), np.float32(np.nan))


def background_covariance(
    source: Floats32, events: Occurrences, lags: Ints, waveform: Floats
) -> Floats:
    """Return the autocovariance of what an atom's events leave of its source."""
    left, samples = source.copy(), events.position[:, None] + lags
    inside = (samples >= 0) & (samples < len(source))
    fitted = np.outer(events.columns["amplitude"], waveform).astype(np.float32)
    np.subtract.at(left, samples[inside], fitted[inside])
    n_fft = fft.next_fast_len(len(left) + len(lags), real=True)
    power = np.abs(fft.rfft((left * (source != 0)).astype(float), n_fft)) ** 2
    return fft.irfft(power, n_fft)[: len(lags)] / max(np.count_nonzero(source), 1)
