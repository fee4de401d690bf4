"""Where an artifact is: at its events, and where the detector passed over it.

The detector is strict, since a false event spoils a result. For cleaning, a missed one
is worse: a blink that is small or slow, or that comes amid others.
"""

from __future__ import annotations

from bisect import bisect
from collections import defaultdict

import numpy as np
from scipy import ndimage, signal

from .._description import Piece, pieces
from .._model import NOTICEABLE, Events, Model
from .._recording import Recording, Span
from ..core._internal import Floats, Ints
from .subspace import Subspace, read_sources

_ALIKE = 0.4  # correlation with the waveform, which a slow or step-like blink reaches
_SMALLEST = 0.5  # of an event at the atom's threshold
_PASSES = 2  # the second finds the matches that a larger neighbour hid


def noticeable_sizes(model: Model, gain: float) -> Floats:
    """Return the amplitude from which each atom shows in the power of the data."""
    occupied = model.rates * model.n_times_atom / model.sfreq
    shares = np.maximum(model.explained_variance, 1e-30)
    return gain * np.sqrt(NOTICEABLE * occupied / shares)


def find_occurrences(
    recording: Recording, events: Events, model: Model, atoms: Ints, gain: float
) -> dict[Span, list[Piece]]:
    """Return these atoms' events in each span, and their matches in what all leave."""
    smallest = np.fmax(
        _SMALLEST * gain * model.thresholds / np.maximum(model.snr, model.thresholds),
        noticeable_sizes(model, gain),
    )
    patterns, waveforms, shapes = model.patterns, model.waveforms, model.data
    filters = np.vstack(
        [Subspace.spanning(patterns[[k]], model).filters for k in atoms]
    )
    courses = np.einsum("fp,kpt->fkt", filters, shapes)
    found = _by_span(recording, events)
    for span in recording.spans:
        sources = read_sources(recording, filters, span)
        for k, source, course in zip(atoms.tolist(), sources, courses, strict=True):
            new = found[span]
            for _ in range(_PASSES):
                for piece in new:
                    shape = course[piece.atom, piece.lags]
                    source[piece.within(span)] -= piece.amplitude * shape
                matches = _matches(source, waveforms[k], smallest[k])
                new = [
                    Piece.clipped(k, size, span.start + onset, len(waveforms[k]), span)
                    for onset, size in matches
                ]
                found[span] += new
    chosen = set(atoms.tolist())
    return {span: [p for p in own if p.atom in chosen] for span, own in found.items()}


def _by_span(recording: Recording, events: Events) -> dict[Span, list[Piece]]:
    spans, found = recording.spans, defaultdict(list)
    for piece in pieces(events, np.arange(events.n_atoms)):
        found[spans[bisect(spans, piece.span[:2], key=_begin) - 1]].append(piece)
    return found


def _begin(span: Span) -> tuple[int, int]:
    return span.epoch, span.start


def _matches(
    source: Floats, waveform: Floats, smallest: float
) -> list[tuple[int, float]]:
    """Return the onset and amplitude of each clear match that peaks in the source.

    Each is measured from its own level, since it may ride on a larger event's flank.
    """
    length, peak = len(waveform), int(waveform.argmax())

    def correlated(values: Floats, kernel: Floats) -> Floats:
        padded = np.pad(values, (peak, length - 1 - peak))
        return np.asarray(signal.oaconvolve(padded, kernel[::-1], "valid"))

    inside, flat = np.ones(len(source)), np.ones(length)
    count, total = correlated(inside, flat), correlated(source, flat)
    mean = correlated(inside, waveform) / count
    seen = np.maximum(correlated(inside, waveform**2) - count * mean**2, 1e-12)
    amplitude = (correlated(source, waveform) - mean * total) / seen
    height = amplitude * np.sqrt(seen)
    peaks = np.flatnonzero(
        (amplitude > smallest)
        & (height == ndimage.maximum_filter1d(height, length))
        & (height**2 > _ALIKE**2 * (correlated(source**2, flat) - total**2 / count))
    )
    return list(zip((peaks - peak).tolist(), amplitude[peaks].tolist(), strict=True))
