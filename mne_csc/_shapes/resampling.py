"""Intervals from resampled blocks of time, since neighbouring events are alike.

A statistic is computed on rows of sums. The first row is of the data as it is, and each
of the others is of one resampling.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, stdtrit

from ..core._internal import Floats

FEWEST_BLOCKS = 10
_MOST_BLOCKS = 40
N_ROWS = 401
_TAIL = 0.025
_DEFINED = 0.9  # of the resamplings must give a value, or there is no interval


class UnmeasurableError(Exception):
    """The data cannot give a shape. The message is the reason in the table."""


@dataclass(frozen=True, eq=False)
class Estimate:
    """A value and its 95% interval, all of one shape."""

    value: Floats
    low: Floats
    high: Floats

    @classmethod
    def unknown(cls, *shape: int) -> Estimate:
        """Return NaN, to be filled in where something can be measured."""
        return cls(*np.full((3, *shape), np.nan))

    def __getitem__(self, index: Any) -> Estimate:
        return Estimate(self.value[index], self.low[index], self.high[index])

    def __setitem__(self, index: Any, other: Estimate) -> None:
        for name, array in vars(self).items():
            array[index] = getattr(other, name)


def block_sums(terms: NDArray[Any], most: int = _MOST_BLOCKS) -> NDArray[Any]:
    """Add up rows that are in order of time, in at most so many blocks."""
    n_blocks = min(len(terms), most, _MOST_BLOCKS)
    starts = len(terms) * np.arange(n_blocks) // n_blocks
    return np.add.reduceat(terms, starts, dtype=np.result_type(terms, float))


class Resampling:
    """Draws of blocks. Their `weights` say how much each has to say in the result."""

    def __init__(self, weights: Floats, rng: np.random.Generator) -> None:
        n_blocks = len(weights)
        draws = rng.multinomial(n_blocks, np.full(n_blocks, 1 / n_blocks), N_ROWS - 1)
        self._counts = np.vstack([np.ones(n_blocks), draws])
        # Percentiles of few blocks lie too close. Those taken are as far out as
        # Student's t asks (Hesterberg 2015), for the blocks that carry the weight.
        n = max(weights.sum() ** 2 / np.sum(weights**2), 2)
        self._tail = ndtr(np.sqrt(n / (n - 1)) * stdtrit(n - 1, _TAIL))

    def sums(self, blocks: NDArray[Any]) -> NDArray[Any]:
        """Return the rows of sums."""
        return self._counts @ blocks

    def estimate(self, rows: Floats) -> Estimate:
        """Return the first row of a statistic, and its interval from the others."""
        ordered, known = np.sort(rows, axis=0), np.isfinite(rows).sum(axis=0)
        skipped = (self._tail * known).astype(int)
        low, high = np.take_along_axis(
            ordered, np.array([skipped, known - 1 - skipped]), axis=0
        )
        value = np.where(known >= _DEFINED * len(rows), rows[0], np.nan)
        return Estimate(value, np.minimum(low, value), np.maximum(high, value))
