"""The window of every short-time transform."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from ._types import Floats32


@lru_cache(32)
def hann(size: int) -> Floats32:
    """Return a Hann window without the zeros at its ends. It is read-only."""
    window = np.hanning(size + 2)[1:-1].astype(np.float32)
    window.flags.writeable = False
    return window
