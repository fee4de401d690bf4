"""The places at which the joint fit may use each atom: its own clear events."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._model import MatchedDetector
from .._search import clear_events, floors
from ..core._internal import (
    Code,
    Floats,
    Ints,
    Signals,
    select,
    thread_blocks,
    thread_map,
)


def found_places(signals: Signals, rows: Ints, onsets: list[Ints], length: int) -> Code:
    """Return the search's events in one part, which has these `rows` of the sample."""
    onset = np.concatenate(onsets)
    atom = np.repeat(np.arange(len(onsets)), list(map(len, onsets)))
    unknown, position = np.full(len(atom), -np.inf), rows.searchsorted(onset)
    places = Code(position, atom, unknown, signals.bounds, len(onsets), length)
    own = np.flatnonzero(rows.take(position, mode="clip") == onset)
    return select(places, own[np.argsort(position[own], kind="stable")])


def clear_places(signals: Signals, detector: MatchedDetector, n_threads: int) -> Code:
    """Return the events that may shape the atoms, in order of time."""
    matcher, length = detector.matcher, detector.dictionary.n_times_atom
    least = floors(matcher)

    def scan(rows: slice) -> tuple[Ints, Ints, Floats]:
        traces = matcher.traces(signals.data[rows.start : rows.stop + length - 1])
        response, energies = matcher.respond(traces), matcher.energies(traces)
        peaks = matcher.peaks(signals.bounds, response, energies, least)
        peaks = detector.best_peaks(peaks, response)
        return peaks.position + rows.start, peaks.atom, peaks.value

    blocks = thread_blocks(len(signals.data), length)
    found = zip(*thread_map(scan, blocks, n_threads), strict=True)
    position, atom, score = map(np.concatenate, found)
    peaks = Code(position, atom, score, signals.bounds, len(matcher), length)
    clear = np.sort(np.concatenate(clear_events(peaks, matcher)))
    return replace(select(peaks, clear), value=np.full(len(clear), -np.inf))
