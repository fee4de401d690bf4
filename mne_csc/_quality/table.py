"""The four measures of each atom's quality, in one table."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._model import Model
from .._recording import Recording
from .._search import worth
from ..core._internal import Floats
from .completeness import presence, share_missed
from .reliability import measure_reliability
from .trains import Trains, find_trains

MEASURES = ("reliability", "missed", "presence", "follows", "overlap")
_MOST = 0.5  # of an atom's events, past which it follows another


def measure_quality(
    model: Model,
    recordings: Sequence[Recording],
    rng: np.random.Generator,
    n_threads: int,
) -> dict[str, Any]:
    """Return the columns of the table. `follows` is None for an atom on its own."""
    trains = find_trains(model, recordings, n_threads)
    shares = _shares_with_better(model, trains)
    return {
        "atom": np.arange(len(model)),
        "name": np.array(model.names, object),
        "reliability": measure_reliability(model, recordings, rng, n_threads)
        if len(model)
        else np.empty(0),
        "missed": _missed(model, recordings, trains, n_threads),
        "presence": np.array([presence(t.times, trains.bounds) for t in trains.atoms]),
        "follows": [
            row.argmax() if row.max(initial=0) > _MOST else None for row in shares
        ],
        "overlap": shares.max(axis=1, initial=0),
    }


def _missed(
    model: Model, recordings: Sequence[Recording], trains: Trains, n_threads: int
) -> Floats:
    """Judge by the fit's thresholds, so as to count what the user's own leave out."""
    fitted = Model(model.learned, model.rows)
    if not np.array_equal(fitted.thresholds, model.thresholds):
        trains = find_trains(fitted, recordings, n_threads)
    snr = (train.snr for train in trains.atoms)
    return np.array(list(map(share_missed, snr, fitted.thresholds, model.thresholds)))


def _shares_with_better(model: Model, trains: Trains) -> Floats:
    """Rank the atoms as the search does, by the clarity and number of their events."""
    kinds = model.learned.detector.matcher.kinds[model.rows]
    worths = np.array(list(map(worth, (train.snr for train in trains.atoms), kinds)))
    return trains.shares_with(trains) * (worths > worths[:, None])
