"""The usual power of the channels in a file. Files before version 4 lack it."""

from __future__ import annotations

import numpy as np

from .._model import Ambient
from .archive import Archive


def pack_ambient(ambient: Ambient | None) -> dict[str, np.ndarray]:
    """Return the arrays to store."""
    if ambient is None:
        return {}
    return {"band_centres": ambient.centres, "band_covariances": ambient.covariances}


def unpack_ambient(file: Archive, n_channels: int) -> Ambient | None:
    """Check the arrays, if there are any."""
    if "band_centres" not in file.arrays:
        return None
    centres = file.take("band_centres", None)
    if len(centres) < 2 or centres[0] != 0 or (np.diff(centres) <= 0).any():
        raise ValueError("band_centres does not rise from 0")
    covariances = file.take(
        "band_covariances", len(centres), n_channels, n_channels, dtype=np.float32
    )
    return Ambient(centres, covariances)
