"""Pair marks with events one to one, in a time that follows their number.

This is the Hungarian method with Dijkstra's search, which looks only as far along the
recording as a conflict reaches. SciPy's solver passes over all events for every mark.
"""

from __future__ import annotations

from heapq import heappop, heappush
from itertools import pairwise

import numpy as np

from ..core._internal import Ints


def cheapest_pairs(mark: Ints, event: Ints, cost: Ints) -> Ints:
    """Choose as many of these pairs as can be, and of those choices the cheapest.

    The pairs are sorted by mark. Return (event, mark) rows, sorted by event.
    """
    if len(mark) == 0:
        return np.empty((0, 2), np.int64)
    marks, firsts = np.unique(mark, return_index=True)
    events, costs = event.tolist(), cost.tolist()
    # A mark can stay alone, with an event of its own whose number is negative. That
    # costs more than any way of pairing it.
    alone = max(costs) * len(marks) + 1
    options = [
        dict(zip(events[low:high], costs[low:high], strict=True)) | {~i: alone}
        for i, (low, high) in enumerate(pairwise([*firsts, len(mark)]))
    ]
    pairing = _Pairing(options)
    # In order of time, each mark of a regular train might search all earlier ones.
    for i in np.random.default_rng(0).permutation(len(marks)).tolist():
        pairing.add(i)
    pairs = sorted((e, marks[i]) for e, i in pairing.owner.items() if e >= 0)
    return np.array(pairs, np.int64)


class _Pairing:
    """The cheapest pairing of the marks that were added so far."""

    def __init__(self, options: list[dict[int, int]]) -> None:
        self.options = options  # each mark's events, and their costs
        self.owner: dict[int, int] = {}  # the mark of each event that is taken
        self._price: dict[int, int] = {}  # at which no mark prefers another's event

    def add(self, mark: int) -> None:
        """Give a mark an event, and move others along the cheapest chain for that."""
        reached: dict[int, int] = {}  # the cost of freeing each event
        previous: dict[int, int] = {}  # the event that its new mark leaves
        queue: list[tuple[int, bool, int, int]] = []
        moving, left, spent = mark, ~mark, 0  # it starts out alone
        while True:
            for event, cost in self.options[moving].items():
                if event not in reached:
                    total = spent + cost + self._price.get(event, 0)
                    heappush(queue, (total, event in self.owner, event, left))
            total, taken, event, left = heappop(queue)
            while event in reached:
                total, taken, event, left = heappop(queue)
            reached[event], previous[event] = total, left
            if not taken:
                break
            moving, left = self.owner[event], event
            spent = total - self.options[moving][event] - self._price.get(event, 0)
        for each, cost in reached.items():
            self._price[each] = self._price.get(each, 0) + total - cost
        while (left := previous[event]) != ~mark:
            self.owner[event], event = self.owner[left], left
        self.owner[event] = mark
