"""Refine candidates: average their clearest events, and match the average again."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from .._matching import (
    EXACT,
    Background,
    Kind,
    Matcher,
    below_events,
    event_courses,
    retuned,
    tune,
)
from ..core._internal import (
    Code,
    Floats,
    Floats32,
    Ints,
    Rank1,
    descending,
    median,
    select,
    tallest,
    thread_map,
    unit,
)
from .averages import average
from .candidates import Candidate, Matched
from .evidence import comes_in_bursts, floors, own_threshold

# Candidates are matched together, as many as stay in the cache and at least this many.
_BATCH, _BATCH_VALUES = 16, 2**19


def refine(
    candidates: Sequence[Candidate],
    background: Background,
    length: int,
    n_threads: int,
    distinct: bool = True,
    oscillations: bool = True,
    fitted: Rank1 | None = None,
) -> Matched:
    """Average each candidate's events, and find the events of that average.

    Frequent events must not count as noise. Until the candidates are `distinct`, each
    discounts only its own, as the accidents of one would otherwise spread to all.
    `fitted` atoms of norm 1 take the place of the averages.
    """
    atoms, counts, courses = _averages(
        candidates, background, length, n_threads, fitted
    )
    known = np.array([c.frequency for c in candidates])
    kinds = np.array([c.kind for c in candidates])

    def refined(batch: Ints) -> Matched:
        def explained(spatial: Floats) -> Floats32:
            gains = (spatial @ atoms.u.T).astype(np.float32)
            if distinct:
                return gains @ courses
            return gains[:, batch].diagonal()[:, None] * courses[batch]

        own, frequencies = atoms[batch], retuned(atoms.v[batch], known[batch])
        tuned, sources = tune(
            own,
            counts[batch],
            background,
            kinds[batch],
            frequencies if oscillations else None,
            explained,
        )
        return _scan(own, tuned, sources)

    size = _BATCH * max(_BATCH_VALUES // (_BATCH * len(background.data)), 1)
    return _in_batches(refined, kinds, size, n_threads)


def match(
    atoms: Rank1,
    kinds: Ints,
    frequencies: Floats,
    background: Background,
    n_threads: int,
) -> Matched:
    """Find the events of atoms whose shapes are known."""

    def matched(batch: Ints) -> Matched:
        counts = np.full(len(batch), EXACT)
        tuned, sources = tune(
            atoms[batch], counts, background, kinds[batch], frequencies[batch]
        )
        return _scan(atoms[batch], tuned, sources)

    # These atoms seldom fill more than one batch, so halves give two threads some work.
    return _in_batches(matched, kinds, _BATCH // 2, n_threads)


def clear_events(peaks: Code, matcher: Matcher) -> list[Ints]:
    """Return the peaks that each atom should learn from, one for each occurrence."""
    length, n_times = peaks.n_times_atom, peaks.bounds[-1]
    # Each atom gets a stretch of its own, in which its peaks are neighbours.
    index = np.argsort(peaks.atom, kind="stable")
    place = (peaks.atom * 2 * n_times + peaks.position)[index]
    order = descending(peaks.value[index])
    index = index[tallest(place, order, 3 * length // 4)]
    edges, found = peaks.atom[index].searchsorted(range(len(matcher) + 1)), []
    for k, floor in enumerate(floors(matcher)):
        own = index[edges[k] : edges[k + 1]]
        scores = peaks.value[own]
        least = own_threshold(scores, floor, n_times / length, matcher.kinds[k])
        found.append(own[scores >= least])
    return found


def _averages(
    candidates: Sequence[Candidate],
    background: Background,
    length: int,
    n_threads: int,
    fitted: Rank1 | None,
) -> tuple[Rank1, Floats, Floats32]:
    """Return the averages, the number of events in each, and their `event_courses`."""

    def averaged(first: int) -> tuple[Floats, Floats, Floats, Floats32]:
        some = candidates[first : first + _BATCH]
        if fitted is None:
            patterns, waveforms, counts, shifts = average(some, background.data, length)
        else:
            own = fitted[first : first + _BATCH]
            sizes = [[median(c.sizes)] for c in some]
            patterns, waveforms = own.u, own.v * sizes
            counts = np.array([len(c.onsets) for c in some], float)
            shifts = np.zeros(len(some), np.int64)
        events = _events(some, shifts, background.n_ordinary, length)
        return patterns, waveforms, counts, event_courses(events, waveforms)

    parts = thread_map(averaged, range(0, len(candidates), _BATCH), n_threads)
    patterns, waveforms, counts, courses = map(np.concatenate, zip(*parts, strict=True))
    return Rank1(patterns, waveforms), counts, courses


def _in_batches(
    function: Callable[[Ints], Matched],
    kinds: Ints,
    size: int,
    n_threads: int,
) -> Matched:
    """Treat a few candidates at a time, and put the results back in order."""
    # Oscillations cost several times as much as transients, and so do their neighbours.
    order = np.argsort(kinds == Kind.TRANSIENT, kind="stable")
    batches = [order[i : i + size] for i in range(0, len(order), size)]
    parts = thread_map(function, batches, n_threads)
    return Matched.of(parts, order).take(np.argsort(order))


def _scan(atoms: Rank1, tuned: Matcher, sources: Floats32) -> Matched:
    """Find each atom's clear events."""
    atoms, traces = Rank1(unit(atoms.u), unit(atoms.v)), tuned.whiten(sources)
    response, energy = tuned.respond(traces), tuned.energies(traces)
    matcher = below_events(tuned, response)
    bounds = np.array([0, len(sources)], np.int64)
    peaks = matcher.peaks(bounds, response, energy, floors(matcher))
    found, gains = [], tuned.gains(atoms)
    for k, own in enumerate(clear_events(peaks, matcher)):
        onsets, scores = peaks.position[own], peaks.value[own]
        kind = Kind(tuned.kinds[k])
        if kind is Kind.RHYTHM and comes_in_bursts(
            onsets, scores, response[:, k], tuned.length
        ):
            kind = Kind.OSCILLATION
        candidate = Candidate(
            spatial=tuned.filters.u[k],
            onsets=onsets,
            scores=scores,
            sizes=response[onsets, k].astype(float) / gains[k],
            temporal=tuned.temporal_filters[k],
            kind=kind,
            frequency=tuned.frequencies[k],
            pattern=atoms.u[k],
        )
        found.append(candidate)
    return Matched(
        atoms, tuned, found, np.arange(len(atoms)), [c.onsets for c in found]
    )


def _events(
    candidates: Sequence[Candidate], shifts: Ints, n_times: int, length: int
) -> Code:
    """Return the events that are no part of their own noise, as a rhythm's are."""
    atom = np.repeat(np.arange(len(candidates)), [len(c.onsets) for c in candidates])
    onset = np.concatenate([c.onsets for c in candidates]) + shifts[atom]
    size = np.concatenate(
        [c.sizes / median(c.sizes) * (c.kind is not Kind.RHYTHM) for c in candidates]
    )
    events = Code(onset, atom, size, np.array([0, n_times]), len(candidates), length)
    return select(events, np.argsort(onset, kind="stable"))
