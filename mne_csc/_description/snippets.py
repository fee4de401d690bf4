"""Cut single events out of a recording."""

from __future__ import annotations

import numpy as np

from .._model import Events, Model
from .._recording import Recording
from ..core._internal import Floats, Ints


def cut_snippets(
    model: Model, recording: Recording, events: Events, rows: Ints
) -> Floats:
    """Return the output of each event's spatial filter, (len(rows), n_times_atom).

    The median event gives the atom's waveform. Samples outside an event's span are NaN.
    """
    filters, length = model.filters, model.n_times_atom
    atom, epoch = events.atom[rows], events.epoch[rows]
    peak = events.sample[rows] - events.timeline.first_samp
    samples = (peak - events.peaks[atom])[:, None] + np.arange(length)
    snippets = np.full(samples.shape, np.nan)
    for chunk in recording.chunks(length):
        for span, own in zip(chunk.spans, chunk.owned, strict=True):
            here = (epoch == own.epoch) & (peak >= own.start) & (peak < own.stop)
            if not here.any():
                continue
            data = recording.read([span]).data
            for i in np.flatnonzero(here):
                inside = (samples[i] >= span.start) & (samples[i] < span.stop)
                window = data[samples[i, inside] - span.start]
                snippets[i, inside] = window @ filters[atom[i]]
    return snippets
