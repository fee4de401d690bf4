"""How a waveform departs from a sinusoid, in the cycle around its peak.

Everything works on many waveforms at once, one in each row, as resampling needs.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import fft

from ..core._internal import Floats, Ints

_FINE = 256  # samples, to which a shorter waveform is interpolated
_RIPPLE = 3  # cycles in the width of the peak, from which a wave only rides on it
_PROMINENCE = 0.1  # of the peak; a smaller turn is no trough
_FOOT = 0.1  # of a flank. Where it truly ends is ill defined on a flat baseline.


@dataclass(frozen=True, eq=False)
class Morphology:
    """The measures of each waveform, or NaN where it has no whole peak or no trough."""

    rise_decay_symmetry: Floats  # the rise time over the rise and decay times together
    peak_trough_sharpness: Floats  # the width of the troughs over that of the peak


@dataclass(frozen=True, eq=False)
class _Side:
    """The samples from each peak to some marks on one side of it."""

    half: Floats  # halfway down the flank
    foot: Floats
    trough_width: Floats  # at half of its depth


def measure_morphology(waveforms: Floats, around: slice = slice(None)) -> Morphology:
    """Measure the highest peak among the samples `around`.

    Widths are taken halfway up each flank, so that a burst's taper hardly counts.
    """
    n_waveforms, length = waveforms.shape
    if length < 3 or n_waveforms == 0:
        return Morphology(*np.full((2, n_waveforms), np.nan))
    factor = -(-_FINE // length)
    start, stop, _ = around.indices(length)
    smooth = _without_ripples(waveforms, _peaks(waveforms, start, stop), factor)
    peaks = _peaks(smooth, factor * start, factor * stop)
    rise, decay = (_measure_side(_outwards(smooth, peaks, step)) for step in (-1, 1))
    widths = np.array([rise.trough_width, decay.trough_width])
    n_troughs = np.isfinite(widths).sum(axis=0)
    trough = np.nansum(widths, axis=0) / np.where(n_troughs, n_troughs, np.nan)
    return Morphology(
        rise.foot / (rise.foot + decay.foot), trough / (rise.half + decay.half)
    )


def _peaks(waveforms: Floats, start: int, stop: int) -> Ints:
    return start + waveforms[:, start:stop].argmax(axis=1)


def _outwards(waveforms: Floats, first: Ints, step: int) -> Floats:
    """Return the samples from one of each row on. The last is repeated to fill up."""
    length = waveforms.shape[1]
    index = np.clip(first[:, None] + step * np.arange(length), 0, length - 1)
    return np.take_along_axis(waveforms, index, axis=1)


def _without_ripples(waveforms: Floats, peaks: Ints, factor: int) -> Floats:
    """Take out what is much faster than the peak, and interpolate by a factor."""
    length, width = waveforms.shape[1], np.zeros(len(waveforms))
    for step in -1, 1:
        side = _outwards(waveforms, peaks, step)
        width += np.nan_to_num(_crossing(side, side.min(axis=1), 0.5))
    cycles = np.arange(length) / (2 * (length - 1)) * width[:, None]
    gain = 1 / (1 + np.square(np.square(np.square(cycles / _RIPPLE))))
    gain[:, -1] /= 1 + (factor > 1)  # the last term counts once, and all others twice
    terms = (fft.dct(waveforms, 1) * gain * factor).astype(np.float32)
    return np.asarray(fft.idct(terms, 1, factor * (length - 1) + 1))


def _measure_side(side: Floats) -> _Side:
    """Follow waveforms from their peaks down to the first trough, and up again."""
    rows, prominence = np.arange(len(side)), _PROMINENCE * np.abs(side[:, :1])
    trough = _first_turn(side, prominence)
    bottom, rest = side[rows, trough], -_outwards(side, trough, 1)
    top = rest[rows, _first_turn(rest, prominence)]
    half = _crossing(side, bottom, 0.5)
    width = trough - half + _crossing(rest, top, 0.5)
    rebounds = -top - bottom > prominence[:, 0]
    return _Side(
        half, _crossing(side, bottom, _FOOT), np.where(rebounds, width, np.nan)
    )


def _first_turn(falling: Floats, prominence: Floats) -> Ints:
    """Return the lowest sample before each row rises again, in its lower half."""
    lowest = np.minimum.accumulate(falling, axis=1)
    middle = (falling[:, :1] + lowest[:, -1:]) / 2
    turned = (falling - lowest > prominence) & (lowest < middle)
    turned[:, -1] = True
    bottom = np.take_along_axis(lowest, turned.argmax(axis=1)[:, None], axis=1)
    return (lowest <= bottom).argmax(axis=1)


def _crossing(falling: Floats, bottom: Floats, share: float) -> Floats:
    """Return when each row has only this share of its way to the bottom left."""
    rows, level = np.arange(len(falling)), bottom + share * (falling[:, 0] - bottom)
    after = (falling <= level[:, None]).argmax(axis=1)
    low, high = falling[rows, after], falling[rows, after - 1]
    return after - (level - low) / np.where(after > 0, high - low, np.nan)
