"""The time in which events are counted: what was encoded, less its margins."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from .._model import Events
from ..core._internal import Ints


@dataclass(frozen=True, eq=False)
class Stretches:
    """Sorted runs of samples that do not overlap, with the epochs laid end to end."""

    start: Ints
    stop: Ints

    @classmethod
    def covering(cls, start: Ints, stop: Ints) -> Stretches:
        """Return the samples in any of these runs, which may overlap."""
        order = np.argsort(start)
        start, stop = start[order], np.maximum.accumulate(stop[order])
        return cls(np.maximum(start, np.r_[start[:1], stop[:-1]]), stop)

    def before(self, position: Ints) -> Ints:
        """Count the samples before each position."""
        if len(self.start) == 0:
            return np.zeros_like(position)
        run = np.maximum(self.start.searchsorted(position, "right") - 1, 0)
        return (
            self._ends[run]
            - self.stop[run]
            + np.clip(position, self.start[run], self.stop[run])
        )

    @cached_property
    def _ends(self) -> Ints:
        """The number of samples up to the end of each run."""
        return np.cumsum(self.stop - self.start)

    def between(self, start: Ints, stop: Ints) -> Ints:
        """Count the samples from each start up to its stop."""
        return self.before(stop) - self.before(start)

    def holds(self, position: Ints) -> NDArray[np.bool_]:
        """Tell which positions are among the samples."""
        return self.between(position, position + 1) > 0

    def holds_unbroken(self, start: Ints, stop: Ints) -> NDArray[np.bool_]:
        """Tell which windows lie in a single run."""
        run = self.start.searchsorted(start, "right") - 1
        return (run >= 0) & (stop <= self.stop[run])

    def clearance(self, start: Ints, stop: Ints) -> Ints:
        """Count the samples of its run before and after each window, (n_windows, 2)."""
        run = self.start.searchsorted(start, "right") - 1
        return np.maximum(np.c_[start - self.start[run], self.stop[run] - stop], 0)


def members(low: Ints, high: Ints) -> tuple[Ints, Ints]:
    """Lay ranges end to end. Return the range of each member, and the member."""
    sizes = high - low
    owner = np.repeat(np.arange(len(low)), sizes)
    return owner, np.arange(len(owner)) + (high - np.cumsum(sizes))[owner]


def clean_time(events: Events, margins: tuple[int, int] | None = None) -> Stretches:
    """Return the encoded spans less the events' margins, or less these."""
    timeline, (lead, trail) = events.timeline, margins or events.margins
    epoch, start, stop = timeline.spans.T
    opens = epoch * timeline.n_times + np.minimum(start + lead, stop)
    return Stretches(opens, np.maximum(epoch * timeline.n_times + stop - trail, opens))
