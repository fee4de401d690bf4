"""Events that happen together: join them, or count them by their lag."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._model import Events
from ..core._internal import Floats, Ints
from .stretches import clean_time, members


def merge_overlapping(events: Events, gap: float) -> Events:
    """Keep the clearest of each run of overlapping events, with the run's extent."""
    if len(events) == 0:
        return events
    start, stop = events.extents
    # Epochs are set so far apart that no run can reach from one to the next.
    apart = events.epoch * (stop.max() - start.min() + 1)
    order = np.argsort(start + apart, kind="stable")
    reached = np.maximum.accumulate((stop + apart)[order])
    bridged = gap * (np.diff(_span_of(events)[order]) == 0)
    opens = np.r_[True, (start + apart)[order][1:] > reached[:-1] + bridged]
    run, firsts = np.cumsum(opens), np.flatnonzero(opens)

    clarity = np.where(np.isnan(events.snr), events.amplitude, events.snr)
    clearest = order[np.lexsort((-clarity[order], run))[firsts]]
    first, last = start[order][firsts], np.maximum.reduceat(stop[order], firsts)
    joint = (np.diff(firsts, append=len(events)) > 1) & (last > first)
    measures, rows = events.measures.copy(), clearest[joint]
    measures[rows, 0] = first[joint] - events.times[rows]
    measures[rows, 1] = (last - first)[joint]
    return replace(events, measures=measures).take(clearest)


def lags_between(events: Events, first: int, second: int, reach: int) -> Ints:
    """Return the samples from each event of one atom to the nearby ones of another."""
    # Spans are set apart, since time does not run on across a gap.
    position = events.position + _span_of(events) * (reach + 1)
    ours, theirs = position[events.atom == first], position[events.atom == second]
    own, other = pairs_within(theirs, ours, reach)
    return (theirs[other] - ours[own])[(first != second) | (own != other)]


def pairs_within(
    times: Floats | Ints, middles: Floats | Ints, reach: Floats | int
) -> tuple[Ints, Ints]:
    """Index each pair of a middle and one of some sorted times within its reach."""
    low = times.searchsorted(middles - reach)
    return members(low, times.searchsorted(middles + reach, "right"))


def _span_of(events: Events) -> Ints:
    return clean_time(events, (0, 0)).start.searchsorted(events.position, "right")
