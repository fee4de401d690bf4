"""The directions of the fitting space in which a source can be sought."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..core._internal import (
    Floats,
    Parts,
    Signals,
    row_energies,
    scatter_matrix,
    turn_down,
)
from .whitening import OUTLIER, Space

# Fields outside the head are smooth, and about so many patterns make them all.
_OUTSIDE = {("mag", "grad"): 64, ("eeg",): 64}


def strongest_directions(
    space: Space, types: Sequence[str], whitened: Parts[Signals]
) -> Floats:
    """Return an orthonormal basis of what is strongest at the sensors.

    Whitening lifts sensor noise to the size of all else, and among hundreds of such
    directions a search finds chance. Contacts inside the head all count.
    """
    spare = sum(max(np.isin(types, own).sum() - n, 0) for own, n in _OUTSIDE.items())
    n_kept, rank = len(types) - spare, len(space.colorer)
    if n_kept >= rank:
        return np.eye(rank)
    colorer = space.colorer / space.type_scale
    vectors = np.linalg.eigh(colorer.T @ whitened.sum(_scatter) @ colorer)[1]
    return np.linalg.qr(colorer @ vectors[:, : -n_kept - 1 : -1])[0]


def _scatter(whitened: Signals) -> Floats:
    some = whitened.data[:: len(whitened.data) // 2**14 + 1]
    return scatter_matrix(some, turn_down(row_energies(some), OUTLIER) ** 2)
