"""Bridge brief, huge artifacts before a filter can smear them over their neighbours."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import binary_closing

from .._recording import runs
from ..core._internal import Floats, Floats32, Signals, row_excess

_USUAL = 0.9  # the quantile of a channel's size that glitches must leave alone
_HUGE, _RAISED = 30.0, 4.0  # over that size: a glitch's peak, and its foot
_BRIEF = 0.02  # s. An epileptic spike lasts longer.
_FEWEST = 4  # samples that are brief at any rate


def usual_sizes(sample: Signals) -> Floats:
    """Return the size that each channel seldom exceeds."""
    sizes = np.abs(sample.data[:: max(len(sample.data) // 4096, 1)].T, order="C")
    usual = int(_USUAL * (sizes.shape[1] - 1))
    sizes.partition(usual)
    return sizes[:, usual].astype(float)


def glitch_limits(sizes: Floats, type_scale: Floats) -> Floats:
    """Return each channel's limit, where it has a background to set one by."""
    return _HUGE * np.maximum(sizes, type_scale)


def longest_glitch(sfreq: float, n_times_atom: int) -> int:
    """Return the samples in a glitch, which is brief in time and beside an atom."""
    return int(min(max(_BRIEF * sfreq, _FEWEST), n_times_atom // 10))


def bridged(
    segment: Floats32,
    limits: Floats,
    longest: int,
    spared: NDArray[np.bool_] | None = None,
) -> tuple[Floats32, NDArray[np.bool_]]:
    """Return the segment with a straight line over each glitch, and their samples."""
    lost = np.zeros(len(segment), bool)
    # Most recordings have nothing so large, and never need the kernel compiled.
    if longest == 0 or max(segment.max(), -segment.min()) <= limits.min():
        return segment, lost
    excess = row_excess(segment, limits.astype(np.float32))
    if excess.max() <= 1:
        return segment, lost
    # The half-cycles of a large burst are brief too, but they follow one another.
    raised = binary_closing(excess > _RAISED / _HUGE, np.ones(longest + 1))
    for start, stop in runs(raised | (excess > _RAISED / _HUGE)):
        if stop - start <= longest and excess[start:stop].max() > 1:
            lost[start:stop] = True
    if spared is not None:
        lost &= ~spared
    gaps, good = np.flatnonzero(lost), np.flatnonzero(~lost)
    if len(gaps):
        segment = segment.copy()
        for channel in segment.T:
            channel[gaps] = np.interp(gaps, good, channel[good])
    return segment, lost


def without_glitches(sample: Signals, limits: Floats, longest: int) -> Signals:
    """Bridge the glitches of every segment."""
    segments, lost = zip(
        *(bridged(s, limits, longest) for s in sample.segments), strict=True
    )
    return Signals.join(segments) if any(map(np.any, lost)) else sample
