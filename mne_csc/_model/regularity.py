"""How evenly an atom's events follow each other."""

from __future__ import annotations

import numpy as np

from ..core._internal import Code, Floats, Ints

# A heart's intervals seldom change by more from one beat to the next, and 1 in 14 pairs
# of intervals between random events are as close.
_ALIKE = 1.15
_DOUBT = 2  # unlike pairs that are added, so that a few events prove nothing


def count_intervals(events: Code) -> Ints:
    """Count each atom's pairs of successive intervals: those alike, and all.

    The result has the shape (2, n_atoms), and adds up over chunks and recordings. No
    interval reaches from one segment into another.
    """
    order = np.lexsort((events.position, events.atom))
    atom, position = events.atom[order], events.position[order]
    segment = events.bounds.searchsorted(position + events.n_times_atom // 2, "right")
    paired = (atom[2:] == atom[:-2]) & (segment[2:] == segment[:-2])
    first, second = np.diff(position)[:-1], np.diff(position)[1:]
    alike = np.maximum(first, second) <= _ALIKE * np.minimum(first, second)
    counted = atom[2:][paired & alike], atom[2:][paired]
    return np.array([np.bincount(each, minlength=events.n_atoms) for each in counted])


def regularity_of(counts: Ints) -> Floats:
    """Return the share of intervals that are like the one before, from 0 to 1."""
    alike, pairs = counts
    return alike / (pairs + _DOUBT)
