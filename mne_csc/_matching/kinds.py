"""The three kinds of atom, which are matched in different ways."""

from enum import IntEnum

import numpy as np

from ..core._internal import Floats, Ints


class Kind(IntEnum):
    """What an atom's events are like. Arrays of kinds are arrays of integers."""

    TRANSIENT = 0  # keeps its shape
    OSCILLATION = 1  # comes in bursts, at any phase and for any length of time
    RHYTHM = 2  # an oscillation that seldom stops, and so is its own noise


def kinds_of(frequencies: Floats) -> Ints:
    """Call those atoms oscillations that have a frequency, and the rest transients."""
    return np.where(frequencies > 0, Kind.OSCILLATION, Kind.TRANSIENT)
