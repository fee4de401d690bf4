"""Average each candidate's clearest events, and centre the waveform in its window."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._matching import Kind
from ..core._internal import Floats, Floats32, Ints, sum_patches
from .candidates import Candidate

_MIN_AVERAGED = 20  # up to this many, no event can be spared
_MAX_AVERAGED = 200  # more events hardly sharpen an average
_OFF_CENTRE = 0.03  # of the window


def average(
    candidates: Sequence[Candidate], data: Floats32, length: int
) -> tuple[Floats, Floats, Floats, Ints]:
    """Return the patterns, the waveforms, their counts and their windows' shifts."""
    margin = length // 4
    wide, counts = _mean_patches(candidates, data, length, margin)
    spatial, window = np.array([c.spatial for c in candidates]), np.arange(length)
    courses = (wide @ spatial[:, :, None].astype(np.float32))[:, :, 0].astype(float)
    patterns, own = np.empty_like(spatial), slice(margin, margin + length)
    for k, each in enumerate(candidates):
        temporal = courses[k, own] if each.temporal is None else each.temporal
        # A rhythm's crests would draw its pattern towards any louder neighbour.
        patterns[k] = (
            each.pattern if each.kind is Kind.RHYTHM else temporal @ wide[k, own]
        )
    # Scaled so that the filter's output is the waveform.
    gains = np.sum(patterns * spatial, axis=1, keepdims=True)
    patterns /= np.where(gains, gains, 1)
    # An oscillation's events are centred on their bursts, whatever comes with those.
    oscillating = [c.kind is not Kind.TRANSIENT for c in candidates]
    starts = np.where(oscillating, margin, _best_windows(courses**2, length))
    waveforms = np.take_along_axis(courses, starts[:, None] + window, axis=1)
    return patterns, waveforms, counts, starts - margin


def off_centre(energy: Floats) -> Ints:
    """Return how far the middle of each row's energy is from the row's, if far."""
    length = energy.shape[1]
    lags = np.arange(length) - (length - 1) / 2
    offsets = energy @ lags / (energy.sum(axis=1) + 1e-30)
    far = np.abs(offsets) > max(_OFF_CENTRE * length, 1)
    return np.rint(offsets * far).astype(np.int64)


def _mean_patches(
    candidates: Sequence[Candidate], data: Floats32, length: int, margin: int
) -> tuple[Floats32, Floats]:
    """Return the mean of the data around the best events, and how many those are."""
    # A pattern on hundreds of sensors would fit the noise of a few dozen events.
    fewest = max(_MIN_AVERAGED, data.shape[1] // 3)
    best = [_best_events(each, fewest) for each in candidates]
    counts = [len(onsets) for onsets, _ in best]
    rows = np.arange(len(best), dtype=np.int64)
    onset, weight = map(np.concatenate, zip(*best, strict=True))
    inside = (onset >= margin) & (onset <= len(data) - length - margin)
    atom = np.repeat(rows, counts)
    means = np.empty((len(best), length + 2 * margin, data.shape[1]), np.float32)
    sum_patches(means, rows, data, onset[inside] - margin, atom[inside], weight[inside])
    return means, np.array(counts, float)


def _best_events(candidate: Candidate, fewest: int) -> tuple[Ints, Floats]:
    """Return the clearest onsets and their weights, none above the median event's."""
    n_best = min(max(2 * len(candidate.onsets) // 3, fewest), _MAX_AVERAGED)
    best = np.sort(np.argsort(-candidate.scores, kind="stable")[:n_best])
    sizes = candidate.sizes[best]
    weights = np.minimum(np.sort(sizes)[len(best) // 2] / sizes, 1) / len(best)
    return candidate.onsets[best], weights


def _best_windows(energy: Floats, length: int) -> Ints:
    """Return where each window should start: in the middle, unless a shift does better.

    It first has to hold the whole waveform, and then to have it in its centre. Its ends
    count for less, or it would drift until it held two beats of a regular source.
    """
    taper = 1 - np.linspace(-1, 1, length) ** 8
    held = np.array([np.convolve(row, taper, "valid") for row in energy])
    start = (energy.shape[1] - length) // 2
    centred = np.clip(
        start + off_centre(energy[:, start : start + length]), 0, 2 * start
    )
    enough = held[np.arange(len(held)), centred] > (1 - _OFF_CENTRE) * held.max(axis=1)
    return np.where(enough, centred, held.argmax(axis=1))
