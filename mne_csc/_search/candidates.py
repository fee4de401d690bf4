"""Refine candidates: average their clearest events, and match the average again."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .._model import Background, Matcher, below_events, retuned, tune
from ..core._internal import (
    Code,
    Floats,
    Floats32,
    Ints,
    Rank1,
    median,
    select,
    subtract_model,
    sum_patches,
    tallest,
    thread_map,
    unit,
)
from .evidence import CLEAR, floors, is_steady, own_threshold

_MIN_AVERAGED = 20  # up to this many, no event can be spared
_MAX_AVERAGED = 200  # more events hardly sharpen an average
_OFF_CENTRE = 0.03  # of the window
_BATCH = 16  # candidates that are matched together, which bounds the memory


@dataclass(frozen=True, eq=False)
class Candidate:
    """A possible atom: a spatial filter, and some like events in its output."""

    spatial: Floats  # (rank,)
    onsets: Ints  # sorted
    scores: Floats  # in local deviations
    sizes: Floats  # the norms of the events, in the fitting space
    temporal: Floats | None = None  # the filter that found them, once there is one
    frequency: float = 0.0  # if it is an oscillation, in cycles per sample
    pattern: Floats | None = None  # if it is a steady rhythm, which keeps its own

    @classmethod
    def wave(cls, pattern: Floats, frequency: float, steady: bool) -> Self:
        """Return an oscillation that has yet to be given events."""
        no_events = np.empty(0, np.int64), np.empty(0), np.empty(0)
        return cls(pattern, *no_events, None, frequency, pattern if steady else None)

    def with_events(self, index: NDArray[Any]) -> Self:
        """Keep some of the events."""
        scores, sizes = self.scores[index], self.sizes[index]
        return replace(self, onsets=self.onsets[index], scores=scores, sizes=sizes)

    def mixed(self, basis: Floats) -> Self:
        """Bring a candidate of a subspace into the whole space."""
        pattern = None if self.pattern is None else basis @ self.pattern
        return replace(self, spatial=basis @ self.spatial, pattern=pattern)


@dataclass(frozen=True, eq=False)
class Matched:
    """Some atoms, with the filter of each and the clear events that it finds."""

    atoms: Rank1  # of norm 1
    matcher: Matcher
    candidates: list[Candidate]
    origins: Ints  # their places among the atoms that were matched

    def take(self, index: Ints) -> Matched:
        """Return some of them."""
        candidates = [self.candidates[k] for k in index]
        return Matched(
            self.atoms[index], self.matcher.take(index), candidates, self.origins[index]
        )


def refine(
    candidates: Sequence[Candidate],
    background: Background,
    length: int,
    n_threads: int,
    oscillations: bool = True,
) -> Matched:
    """Average each candidate's events, and find the events of that average."""
    average = partial(_average, data=background.data, length=length)
    averages = thread_map(average, candidates, n_threads)
    patterns, waveforms, counts, shifts = map(np.array, zip(*averages, strict=True))
    atoms = Rank1(patterns, waveforms)
    left = _without_events(background, atoms, candidates, shifts)
    frequencies = retuned(waveforms, np.array([c.frequency for c in candidates]))
    rhythmic = np.array([c.pattern is not None for c in candidates])
    kind = frequencies if oscillations else None, rhythmic
    matcher = tune(atoms, counts, left, *kind, n_threads)
    return match(atoms, matcher, background, n_threads)


def match(
    atoms: Rank1, matcher: Matcher, background: Background, n_threads: int
) -> Matched:
    """Find each atom's clear events."""
    data, atoms = background.data, Rank1(unit(atoms.u), unit(atoms.v))

    def scan(batch: Ints) -> list[Candidate]:
        own = matcher.take(batch)
        traces = own.traces(data)
        response, bounds = own.respond(traces), np.array([0, len(data)], np.int64)
        own = below_events(own, response)
        energy = own.energies(traces)
        peaks = own.peaks(bounds, response, energy, floors(own, CLEAR))
        return _candidates(atoms[batch], own, peaks, response, energy)

    # Oscillations cost several times as much as transients, and so do their neighbours.
    order = np.argsort(matcher.frequencies == 0, kind="stable")
    batches = np.split(order, range(_BATCH, len(atoms), _BATCH))
    found = [each for batch in thread_map(scan, batches, n_threads) for each in batch]
    candidates = [found[k] for k in np.argsort(order)]
    return Matched(atoms, matcher, candidates, np.arange(len(atoms)))


def clear_events(peaks: Code, matcher: Matcher) -> list[Code]:
    """Return the peaks that each atom should learn from, one for each occurrence."""
    found, length = [], peaks.n_times_atom
    for k, floor in enumerate(floors(matcher, CLEAR)):
        own = np.flatnonzero(peaks.atom == k)
        order = np.argsort(-peaks.value[own], kind="stable")
        own = own[tallest(peaks.position[own], order, 3 * length // 4)]
        scores = peaks.value[own]
        least = own_threshold(scores, floor, peaks.bounds[-1] / length, matcher, k)
        found.append(select(peaks, own[scores >= least]))
    return found


def off_centre(energy: Floats) -> int:
    """Return how far the middle of some energy is from that of its window, if far."""
    lags = np.arange(len(energy)) - (len(energy) - 1) / 2
    offset = float(energy @ lags / (energy.sum() + 1e-30))
    return round(offset) if abs(offset) > max(_OFF_CENTRE * len(energy), 1) else 0


def _candidates(
    atoms: Rank1, matcher: Matcher, peaks: Code, response: Floats32, energy: Floats32
) -> list[Candidate]:
    found, spatial, temporal = [], matcher.filters.u, matcher.temporal_filters
    gains = np.sum(spatial * atoms.u, axis=1) * np.sum(temporal * atoms.v, axis=1)
    for k, own in enumerate(clear_events(peaks, matcher)):
        sizes = response[own.position, k].astype(float) / max(gains[k], 1e-6)
        steady = is_steady(own, response, energy, matcher, k)
        kind = temporal[k], matcher.frequencies[k], atoms.u[k] if steady else None
        found.append(Candidate(spatial[k], own.position, own.value, sizes, *kind))
    return found


def _average(
    candidate: Candidate, data: Floats32, length: int
) -> tuple[Floats, Floats, float, int]:
    """Return a pattern and a waveform, the events behind them, and their shift."""
    # A pattern on hundreds of sensors would fit the noise of a few dozen events.
    fewest = max(_MIN_AVERAGED, data.shape[1] // 3)
    n_best = min(max(2 * len(candidate.onsets) // 3, fewest), _MAX_AVERAGED)
    best = np.sort(np.argsort(-candidate.scores, kind="stable")[:n_best])
    # No event counts for more than the median one.
    sizes, margin = candidate.sizes[best], length // 4
    weights = np.minimum(np.sort(sizes)[len(best) // 2] / sizes, 1) / len(best)
    wide = _mean_patch(
        data, candidate.onsets[best] - margin, weights, length + 2 * margin
    )
    course, window = wide @ candidate.spatial, slice(margin, margin + length)
    # A rhythm's crests would draw its pattern towards any louder neighbour.
    pattern, temporal = candidate.pattern, candidate.temporal
    if pattern is None:
        pattern = (course[window] if temporal is None else temporal) @ wide[window]
    # An oscillation's events are centred on their bursts, whatever comes with those.
    start = margin if candidate.frequency else _best_window(course**2, length)
    # Scaled so that the filter's output is the waveform.
    pattern = pattern / (pattern @ candidate.spatial or 1.0)
    return pattern, course[start : start + length], len(best), start - margin


def _mean_patch(data: Floats32, onsets: Ints, weights: Floats, length: int) -> Floats:
    inside = (onsets >= 0) & (onsets <= len(data) - length)
    mean = np.empty((1, length, data.shape[1]), np.float32)
    first = np.zeros(len(onsets), np.int64)
    sum_patches(mean, first[:1], data, onsets[inside], first[inside], weights[inside])
    return mean[0].astype(float)


def _best_window(energy: Floats, length: int) -> int:
    """Return where a window should start: in the middle, unless a shift does better.

    It first has to hold the whole waveform, and then to have it in its centre. Its ends
    count for less, or it would drift until it held two beats of a regular source.
    """
    held = np.convolve(energy, 1 - np.linspace(-1, 1, length) ** 8, "valid")
    start = (len(energy) - length) // 2
    centred = start + off_centre(energy[start : start + length])
    centred = min(max(centred, 0), len(held) - 1)
    return int(
        centred if held[centred] > (1 - _OFF_CENTRE) * held.max() else held.argmax()
    )


def _without_events(
    background: Background, atoms: Rank1, candidates: Sequence[Candidate], shifts: Ints
) -> Background:
    """Subtract the candidates' events, or frequent ones would count as their own noise.

    Those that claim one moment share it, by their energy. A steady rhythm stays.
    """
    data, length = background.ordinary.copy(), atoms.n_times_atom
    atom = np.repeat(np.arange(len(atoms)), [len(c.onsets) for c in candidates])
    onset = np.concatenate([c.onsets for c in candidates]) + shifts[atom]
    size = np.concatenate(
        [c.sizes / median(c.sizes) * (c.pattern is None) for c in candidates]
    )
    order = np.argsort(onset, kind="stable")
    onset, atom, size = onset[order], atom[order], size[order]
    energy = (np.sum(atoms.u**2, axis=1) * np.sum(atoms.v**2, axis=1))[atom] * size**2
    running = np.cumsum(np.r_[0, energy])
    first, last = (onset.searchsorted(onset + side * length / 3) for side in (-1, 1))
    size *= energy / np.maximum(running[last] - running[first], energy + 1e-30)
    bounds = np.array([0, len(data)], np.int64)
    subtract_model(data, 0, Code(onset, atom, size, bounds, len(atoms), length), atoms)
    return replace(background, data=data)
