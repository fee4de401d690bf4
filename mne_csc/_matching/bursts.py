"""A long burst takes several copies of its atom to draw, but is one event."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d

from ..core._internal import Code, Floats, Floats32, descending, tallest
from .matcher import Matcher

LONGEST_BURST = 20  # atom lengths, past which a burst may be several events


def tops_of_bursts(
    matcher: Matcher, response: Floats32, events: Code, thresholds: Floats, longest: int
) -> NDArray[np.bool_]:
    """Mark every transient, and the highest copy of each burst.

    A burst ends where its envelope falls under its threshold, or to half the power of
    the swell on either side.
    """
    tops = np.ones(len(events), bool)
    for k in matcher.oscillating if longest else ():
        if len(own := np.flatnonzero(events.atom == k)) > 1:
            at = events.position[own]
            envelope = maximum_filter1d(response[:, k], matcher.periods[k])
            dips, swells = np.minimum.reduceat(envelope, at)[:-1], envelope[at]
            ends = dips < np.maximum(
                np.minimum(swells[1:], swells[:-1]) * 0.5**0.5,
                thresholds[k] * matcher.noise[k],
            )
            tops[own] = tallest(
                at + longest * np.cumsum(np.r_[0, ends]), descending(swells), longest
            )
    return tops
