"""Why each candidate or atom of a fit was kept or left. None leaves by another way."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import StrEnum

import numpy as np

from .._logging import logger
from ..core._internal import Floats, Ints
from .evidence import worth


class Reason(StrEnum):
    """What a verdict says."""

    TOO_FAST = "dropped, as it is too near half the sampling rate"
    TOO_FEW = "dropped, as it has too few clear events"
    CHANCE = "dropped, as chance could give the events that no other explains"
    HARMONIC = "dropped, as it is the harmonic of a slower wave"
    UNUSED = "dropped, as the sparse code has no use for it"
    MAINS = "dropped, as it is the mains"
    OUT_OF_BAND = "dropped, as it lies outside fmin and fmax"
    NO_ROOM = "dropped, as n_atoms leaves no room for it"
    SAME_EVENTS = "joined to another, which has these events"
    SAME_SHAPE = "joined to another of this shape, or to two that add up to it"
    SPLIT = "split, as its events have two shapes"
    KEPT = "kept, as it recurs and no other explains its events"


@dataclass(frozen=True)
class Verdict:
    """What became of one candidate."""

    hertz: float
    scores: Floats
    reason: Reason

    def __str__(self) -> str:
        if len(self.scores) == 0:
            return f"{self.hertz:.1f} Hz: {self.reason}"
        events = f"{len(self.scores)} events of median snr {np.median(self.scores):.1f}"
        return f"{self.hertz:.1f} Hz, {events}: {self.reason}"


@dataclass
class Verdicts:
    """The verdicts of one fit."""

    given: list[Verdict] = field(default_factory=list)

    def sift(
        self,
        order: Ints,
        reasons: Sequence[Reason | None],
        hertz: Floats,
        scores: Sequence[Floats] | None = None,
        room: int | None = None,
    ) -> Ints:
        """Return the atoms that stay, in this order, and note why each other one goes.

        Those stay against which there is no reason, as long as there is `room`.
        """
        kept = list[int]()
        for k in order:
            if reason := reasons[k] or (Reason.NO_ROOM if len(kept) == room else None):
                own = np.empty(0) if scores is None else scores[k]
                self.given.append(Verdict(hertz[k], own, reason))
            else:
                kept.append(k)
        return np.array(kept, np.int64)

    def log(self) -> None:
        """List them all, for `verbose="debug"`."""
        for verdict in self.given:
            logger.debug("Candidate at %s.", verdict)

    def nearest_miss(self, fmin: float, fmax: float) -> Verdict | None:
        """Return the best of those that were dropped, within a band if there is one."""
        dropped = (v for v in self.given if v.reason.startswith("dropped"))
        return max(
            dropped,
            key=lambda v: (len(v.scores) > 0, fmin <= v.hertz <= fmax, worth(v.scores)),
            default=None,
        )
