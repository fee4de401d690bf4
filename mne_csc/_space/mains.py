"""Take the mains out of data that is otherwise left as it was recorded."""

from __future__ import annotations

from functools import cache
from itertools import pairwise

import numpy as np

from .._recording import Span, split
from ..core._internal import Floats, Signals
from .whitening import Space

_MIN_CYCLES = 4  # of the mains, in a window that is to measure it


def remove_lines(signals: Signals, space: Space, weights: Floats | None = None) -> None:
    """Subtract the mains in place, by weighted regression on windows of two filters.

    Averaging over events only attenuates it. Regressing it out of the atoms would take
    a gamma burst with it, as a short atom cannot tell the two apart.
    """
    if len(space.lines) == 0:
        return

    @cache
    def waves_of(n_times: int) -> tuple[Floats, Floats]:
        resolved = space.lines[space.lines * n_times >= _MIN_CYCLES]
        phase = 2 * np.pi * np.outer(resolved, np.arange(n_times))
        waves = np.vstack([np.cos(phase), np.sin(phase)])
        return waves, waves * np.hanning(n_times)

    for first, end in pairwise(signals.bounds.tolist()):
        n_windows = max((end - first) // (2 * len(space.taps)), 1)
        for _, start, stop in split(Span(0, first, end), n_windows):
            (waves, tapered), data = waves_of(stop - start), signals.data[start:stop]
            if weights is not None:
                tapered = tapered * weights[start:stop]
            matches = tapered.astype(np.float32) @ data
            amplitudes = np.linalg.lstsq(tapered @ waves.T, matches, 1e-3)[0]
            data -= waves.T.astype(np.float32) @ amplitudes.astype(np.float32)
