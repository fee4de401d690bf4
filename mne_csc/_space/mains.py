"""Take the mains out of data that is otherwise left as it was recorded."""

from __future__ import annotations

from itertools import groupby, pairwise
from operator import attrgetter

import numpy as np

from .._recording import Span, split
from ..core._internal import Floats, Signals
from .whitening import Space

_MIN_CYCLES = 4  # of the mains, in a window that is to measure it
_N_TIMES = attrgetter("n_times")


def remove_lines(signals: Signals, space: Space, weights: Floats | None = None) -> None:
    """Subtract the mains in place, by weighted regression on windows of two filters.

    Averaging over events only attenuates it. Regressing it out of the atoms would take
    a gamma burst with it, as a short atom cannot tell the two apart.
    """
    if len(space.lines) == 0:
        return

    windows = [
        window
        for first, end in pairwise(signals.bounds.tolist())
        for window in split(
            Span(0, first, end), max((end - first) // (2 * len(space.taps)), 1)
        )
    ]
    for n_times, alike in groupby(sorted(windows, key=_N_TIMES), _N_TIMES):
        resolved = space.lines[space.lines * n_times >= _MIN_CYCLES]
        phase = 2 * np.pi * np.outer(resolved, np.arange(n_times))
        waves = np.vstack([np.cos(phase), np.sin(phase)])
        starts = np.array([window.start for window in alike])
        rows = starts[:, None, None] + np.arange(n_times)
        trust = np.ones(rows.shape) if weights is None else weights[rows]
        tapered = waves * np.hanning(n_times) * trust
        filters = np.linalg.pinv(tapered @ waves.T, 1e-3) @ tapered
        patches = signals.data[rows[:, 0]]
        patches -= waves.T.astype(np.float32) @ (filters.astype(np.float32) @ patches)
        signals.data[rows[:, 0]] = patches
