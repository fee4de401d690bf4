"""Put atoms in the order in which a user wants them, if there is no room for all."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import maximum_filter1d

from .._matching import Matcher
from ..core._internal import Floats, Ints
from .evidence import worth


def by_novelty(
    onsets: Sequence[Ints], scores: Sequence[Floats], matcher: Matcher
) -> Ints:
    """Rank each atom by its worth, times the share of its events that are its own.

    Those are not that fall within half an atom of one better atom's, beyond what chance
    gives. A further piece of an artifact thus comes after a new source.
    """
    worths = np.array(list(map(worth, scores, matcher.kinds)))
    step = max(matcher.length // 8, 1)
    counts = np.zeros(
        (len(worths), max(own.max(initial=0) for own in onsets) // step + 1), np.float32
    )
    for row, own in zip(counts, onsets, strict=True):
        row[own // step] = 1 / max(len(own), 1)
    apart = maximum_filter1d(counts, 9) == 0
    shares = counts @ apart.T / (apart.mean(axis=1) + 1e-3)
    novelty = shares.min(axis=1, where=worths > worths[:, None], initial=1)
    return np.argsort(-worths * novelty, kind="stable")
