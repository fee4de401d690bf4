"""Count and describe events, in a whole recording or in each of its stages."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._logging import logger
from .._model import MEASURES, Events
from ..core._internal import Floats, Ints
from .marks import Marks
from .stretches import clean_time, members


def summarise_events(events: Events, marks: Marks | None) -> dict[str, Any]:
    """Return the columns of a table with a row for each atom and description."""
    timeline, position, atoms = events.timeline, events.position, events.picked
    # A Raw's edges are too few to bias a total, and its table must hold every event
    # that a reader has accepted.
    clean = clean_time(events, (0, 0) if timeline.kind == "Raw" else None)
    parts = {"all": clean}
    if marks is not None:
        stages = marks.by_description()
        parts = {text: own.samples(timeline.sfreq) for text, own in stages.items()}
    counted = np.flatnonzero(clean.holds(position))
    if n_left := len(events) - len(counted):
        logger.info("Leaving out %d events at the epochs' edges.", n_left)

    none = np.empty(0, np.int64)
    start = np.concatenate([none, *(part.start for part in parts.values())])
    stop = np.concatenate([none, *(part.stop for part in parts.values())])
    stage = np.repeat(np.arange(len(parts)), [len(p.start) for p in parts.values()])
    at = position[counted]
    run, inside = members(at.searchsorted(start), at.searchsorted(stop))
    rows, n_cells = counted[inside], len(atoms) * len(parts)
    cell = atoms.searchsorted(events.atom[rows]) * len(parts) + stage[run]

    values = {"amplitude": events.amplitude}
    values |= dict(zip(MEASURES[1:], events.measures.T[1:], strict=True))
    values["snr"] = events.snr
    n_samples = np.bincount(stage, clean.between(start, stop), len(parts))
    count = np.bincount(cell, minlength=n_cells)
    seconds = np.tile(n_samples, len(atoms)) / timeline.sfreq
    atom = np.repeat(atoms, len(parts))
    return {
        "atom": atom,
        "description": np.tile(np.array(list(parts), object), len(atoms)),
        "count": count,
        "seconds": seconds,
        "rate": count / np.where(seconds > 0, seconds, np.nan),
        **{name: _known_means(cell, v[rows], n_cells) for name, v in values.items()},
        "name": np.array(events.names, object)[atom],
    }


def _known_means(cell: Ints, values: Floats, n_cells: int) -> Floats:
    """Average the values in each cell that are not NaN. With none, that is NaN."""
    known = ~np.isnan(values)
    count = np.bincount(cell[known], minlength=n_cells)
    total = np.bincount(cell[known], values[known], n_cells)
    return total / np.where(count > 0, count, np.nan)
