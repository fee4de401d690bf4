"""Refine candidates: average their clearest events, and match the average again."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._model import Background, Matcher, below_events, retuned, tune
from ..core._internal import (
    Code,
    Floats32,
    Ints,
    Rank1,
    median,
    subtract_model,
    tallest,
    thread_map,
    unit,
)
from .averages import average
from .candidates import Candidate, Matched
from .evidence import CLEAR, floors, is_steady, own_threshold

_BATCH = 16  # candidates that are matched together, which bounds the memory


def refine(
    candidates: Sequence[Candidate],
    background: Background,
    length: int,
    n_threads: int,
    oscillations: bool = True,
) -> Matched:
    """Average each candidate's events, and find the events of that average."""
    atoms, counts, shifts = average(candidates, background.data, length, n_threads)
    left = _without_events(background, atoms, candidates, shifts)
    frequencies = retuned(atoms.v, np.array([c.frequency for c in candidates]))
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


def clear_events(peaks: Code, matcher: Matcher) -> list[Ints]:
    """Return the peaks that each atom should learn from, one for each occurrence."""
    length, n_times = peaks.n_times_atom, peaks.bounds[-1]
    # Each atom gets a stretch of its own, in which its peaks are neighbours.
    index = np.argsort(peaks.atom, kind="stable")
    place = (peaks.atom * 2 * n_times + peaks.position)[index]
    order = np.argsort(-peaks.value[index], kind="stable")
    index = index[tallest(place, order, 3 * length // 4)]
    edges, found = peaks.atom[index].searchsorted(range(len(matcher) + 1)), []
    for k, floor in enumerate(floors(matcher, CLEAR)):
        own = index[edges[k] : edges[k + 1]]
        scores = peaks.value[own]
        least = own_threshold(scores, floor, n_times / length, matcher, k)
        found.append(own[scores >= least])
    return found


def _candidates(
    atoms: Rank1, matcher: Matcher, peaks: Code, response: Floats32, energy: Floats32
) -> list[Candidate]:
    found, spatial, temporal = [], matcher.filters.u, matcher.temporal_filters
    gains = matcher.gains(atoms)
    for k, own in enumerate(clear_events(peaks, matcher)):
        onsets, scores = peaks.position[own], peaks.value[own]
        sizes = response[onsets, k].astype(float) / gains[k]
        steady = is_steady(onsets, scores, response, energy, matcher, k)
        kind = temporal[k], matcher.frequencies[k], atoms.u[k] if steady else None
        found.append(Candidate(spatial[k], onsets, scores, sizes, *kind))
    return found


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
