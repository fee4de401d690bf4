"""How a waveform departs from a sinusoid, in the cycle around its peak."""

from __future__ import annotations

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.signal import find_peaks

from ..core._internal import Floats

_UPSAMPLING = 32
_PROMINENCE = 0.1  # of the peak; a smaller turn is a ripple, and no trough
_FOOT = 0.1  # of a flank. Where it truly ends is ill defined on a flat baseline.


def rise_decay_symmetry(waveform: Floats) -> float:
    """Return the rise time of the peak over its rise and decay times together."""
    rise, decay = (_crossing(_flanks(side)[0], _FOOT) for side in _sides(waveform))
    return rise / (rise + decay)


def peak_trough_sharpness(waveform: Floats) -> float:
    """Return the mean width of the troughs beside the peak, over the peak's width.

    Widths are taken halfway up each flank, so that a burst's taper hardly counts.
    """
    peak, troughs = 0.0, []
    for side in _sides(waveform):
        down, up = _flanks(side)
        half = _crossing(down, 0.5)
        peak += half
        if len(up):
            troughs.append(len(down) - 1 - half + _crossing(-up, 0.5))
    return float(np.mean(troughs) / peak) if troughs else np.nan


def _sides(waveform: Floats) -> tuple[Floats, Floats]:
    """Return the interpolated waveform from its peak backwards, and forwards."""
    samples = np.arange(len(waveform))
    fine = np.arange(samples[-1] * _UPSAMPLING + 1) / _UPSAMPLING
    smooth = CubicSpline(samples, waveform)(fine) if len(waveform) > 1 else waveform
    peak = int(smooth.argmax())
    return smooth[peak::-1], smooth[peak:]


def _flanks(side: Floats) -> tuple[Floats, Floats]:
    """Return the way down to the first trough, and up again. That may be empty."""
    troughs, _ = find_peaks(-side, prominence=_PROMINENCE)
    if len(troughs) == 0:
        return side[: side.argmin() + 1], side[:0]
    rest = side[troughs[0] :]
    peaks, _ = find_peaks(rest, prominence=_PROMINENCE)
    top = peaks[0] if len(peaks) else rest.argmax()
    return side[: troughs[0] + 1], rest[: top + 1]


def _crossing(flank: Floats, share: float) -> float:
    """Return when a falling flank has only this share of its height left."""
    level = flank[-1] + share * (flank[0] - flank[-1])
    after = int(np.argmax(flank <= level))
    if after == 0:  # the peak is at the edge of the atom
        return np.nan
    return float(after - (level - flank[after]) / (flank[after - 1] - flank[after]))
