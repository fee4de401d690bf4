"""Windows, which NumPy takes longer to make than a fit takes to use them."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from scipy.special import i0

from ._types import Floats, Floats32


@lru_cache(32)
def hann(size: int) -> Floats32:
    """Return a Hann window without the zeros at its ends. It is read-only."""
    window = np.hanning(size + 2)[1:-1].astype(np.float32)
    window.flags.writeable = False
    return window


def kaiser(reach: int, shape: float) -> Floats:
    """Return a Kaiser window with `reach` samples on either side of its centre."""
    lags = np.arange(-reach, reach + 1)
    return np.asarray(i0(shape * np.sqrt(1 - (lags / reach) ** 2)) / i0(shape))
