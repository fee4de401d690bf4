"""How far the edges of the data may change a rate, with no change in the events.

Of the matches within an atom's length of each other, only the best becomes an event.
Near an edge its rivals may lie outside the data, so lesser ones win, and an occurrence
that is cut off may be missed. Epochs have their edges at fixed times from the stimulus,
so this looks like a response. It fades over an atom's length, which in short epochs is
more than a margin can leave out.
"""

from __future__ import annotations

import numpy as np

from ..core._internal import Floats
from .trials import Trials

# The factor on the rate that is allowed for at the very edge. With it, 5,000 epochs of
# real EEG that are cut at random times show no locking.
_AT_THE_EDGE = 2.0
# In this share of an atom's length the filters themselves ring, as with mains, which
# can multiply a rate many times.
_RINGING, _WHILE_RINGING = 0.25, 50.0


def edge_factor(trials: Trials) -> Floats:
    """Return by what factor the mean rate may be too high at each time."""
    reach, index = trials.n_times_atom, np.arange(len(trials.times))
    kinds, counts = np.unique(
        np.minimum(trials.clearance, reach), axis=0, return_counts=True
    )
    trust = np.zeros(len(index))
    for (before, after), count in zip(kinds, counts, strict=True):
        distances = np.array([before + index, after + index[::-1]])
        nearness = np.maximum(1 - distances / reach, 0).sum(axis=0)
        ringing = distances.min(axis=0) < _RINGING * reach
        trust += count / np.where(ringing, _WHILE_RINGING, _AT_THE_EDGE**nearness)
    return trials.n_trials / trust


def true_range(counts: Floats, factor: Floats) -> tuple[Floats, Floats]:
    """Return the least and most that counts are. Edges add more than they take."""
    return counts / factor, counts * np.sqrt(factor)
