"""Change the sampling rate by a whole factor, the `step`, keeping the energy.

An atom's norm, its match with the data and the penalty then mean the same at any rate.
"""

from __future__ import annotations

import numpy as np

from ._dictionary import Dictionary, courses_of, with_courses
from ._kernels.decimate import filter_and_decimate
from ._signals import Signals
from ._types import Floats, Floats32

# A windowed sinc has edges about 1 / reach wide, and leaks 1% of the amplitude.
_KAISER_SHAPE = 3.4
_BAND_REACH = 6  # cycles of a band's upper edge, on either side of the centre
_CUTOFF, _REACH = 0.45, 11  # of the low-pass, in cycles per and in samples, when slow


def pass_band(data: Floats32, low: float, high: float, step: int) -> Floats32:
    """Return every `step`-th row of a band, whose edges are in cycles per sample."""
    reach = int(np.ceil(_BAND_REACH / high))
    taps = _low_pass(high, reach) - _low_pass(low, reach)
    out = np.empty((-(-len(data) // step), data.shape[1]), np.float32)
    filter_and_decimate(out, data, taps.astype(np.float32), step)
    return out


def downsample(signals: Signals, step: int) -> Signals:
    """Return each segment at a lower rate. Its first sample stays in place."""
    if step == 1:
        return signals
    taps = (_low_pass(_CUTOFF / step, _REACH * step) * step**0.5).astype(np.float32)
    slow = Signals.allocate(-(-np.diff(signals.bounds) // step), signals.data.shape[1])
    for out, segment in zip(slow.segments, signals.segments, strict=True):
        filter_and_decimate(out, segment, taps, step)
    return slow


def interpolate(courses: Floats, step: int, n_times: int) -> Floats:
    """Return the first samples of some time courses at a higher rate."""
    lags = np.arange(n_times)[:, None] / step - np.arange(courses.shape[-1])
    window = np.cos(np.pi / 2 * np.clip(lags / _REACH, -1, 1)) ** 2
    return courses @ (np.sinc(lags) * window).T / step**0.5


def upsample(atoms: Dictionary, step: int, n_times_atom: int) -> Dictionary:
    """Return atoms at a higher rate."""
    return with_courses(atoms, interpolate(courses_of(atoms), step, n_times_atom))


def _low_pass(cutoff: float, reach: int) -> Floats:
    lags = np.arange(-reach, reach + 1)
    return 2 * cutoff * np.sinc(2 * cutoff * lags) * np.kaiser(len(lags), _KAISER_SHAPE)
