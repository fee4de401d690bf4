"""Tell atoms apart across tables and files, whatever their position or name."""

from __future__ import annotations

from hashlib import blake2b

import numpy as np

from ..core._internal import unit
from .model import Model


def fingerprints(model: Model) -> tuple[str, ...]:
    """Return a short digest of each shown atom's shape, regardless of its size.

    It starts with a letter, so that no reader of tables takes it for a number.
    """
    shapes = np.hstack([unit(model.patterns), model.waveforms])
    rounded = np.round(1000 * shapes).astype("<i2")
    return tuple(
        f"x{blake2b(row.tobytes(), digest_size=6).hexdigest()}" for row in rounded
    )
