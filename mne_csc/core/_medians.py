"""Order statistics: estimates that events and artifacts hardly move.

NumPy's own median and quantile would make a default fit about 15% slower.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._types import Floats, Ints

_N_VALUES = 4096  # whose median gives a deviation to 2%
_MAD_TO_DEVIATION = 1.4826


def median(values: NDArray[Any]) -> Any:
    """Take the median of the last axis, several times faster than NumPy's."""
    ordered, n = np.sort(values), values.shape[-1]
    return (ordered[..., n // 2] + ordered[..., (n - 1) // 2]) / 2


def quantile(values: NDArray[Any], share: float) -> Any:
    """Take a quantile of the last axis, as NumPy does and several times faster."""
    ordered, at = np.sort(values), share * (values.shape[-1] - 1)
    low, high = ordered[..., math.floor(at)], ordered[..., math.ceil(at)]
    return low + (high - low) * (at % 1)


def descending(values: NDArray[Any]) -> Ints:
    """Return the order from the largest value down, with equal ones as they come."""
    return np.argsort(-values, kind="stable")


def robust_deviation(values: NDArray[Any]) -> Floats:
    """Return the deviation around zero along the first axis, from the median size.

    Noise-free data gets a small one.
    """
    sizes = np.abs(values[:: max(len(values) // _N_VALUES, 1)].T, order="C")
    least = 1e-4 * sizes.max(axis=-1).astype(float) + 1e-15
    sizes.partition(sizes.shape[-1] // 2)
    return np.maximum(_MAD_TO_DEVIATION * sizes[..., sizes.shape[-1] // 2], least)


def turn_down(power: NDArray[Any], ratio: float, usual: float = 0) -> NDArray[Any]:
    """Return the factor on each power that keeps it under `ratio` times the usual.

    That is the median, or `usual` if it is larger. The shape is (n_times, 1). Data
    times the factor's root is capped, and data times the factor fades as it grows.
    """
    limit = ratio * max(median(power[:: len(power) // _N_VALUES | 1]), usual) + 1e-30
    return (limit / np.maximum(power, limit)).astype(np.float32)[:, None]
