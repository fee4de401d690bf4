"""When to remove an artifact: tapered windows that last as long as it does."""

from __future__ import annotations

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, signal

from ..core._internal import Floats

Mask: TypeAlias = NDArray[np.bool_]

_ALIKE = 0.5  # correlation with the waveform, which a blink of twice its length reaches
_CLEAR = 5.0  # deviations of a match in the background, which chance seldom reaches
_SMALLEST = 0.2  # of the median event
_LOUD = 2.0  # deviations of the background, above which an event has not yet ended
_REACH = 1.0  # atom lengths by which an event may outlast its atom, on each side
_LULL = 0.25  # atom lengths of quiet that end an event: more than a zero crossing
_TAPER = 0.5  # atom lengths, so that a window closes no faster than the event itself
_STRETCH = 2  # atom lengths over which the background's power is measured
_QUIET = 0.25  # the share of those stretches that is taken to hold no event


def removal_gain(
    sources: list[Floats], marks: list[Mask], waveform: Floats
) -> list[Floats]:
    """Return how much of a source to remove at each sample of each span, from 0 to 1.

    `marks` are the samples that the detected events cover. A window also opens at a
    weaker match of the `waveform`, stays open while the source is loud, and closes
    along half a cosine.
    """
    matches = [signal.correlate(each, waveform, "same") for each in sources]
    length = len(waveform)
    least, loud = _CLEAR * _level(matches, length), _LOUD * _level(sources, length)
    gains = []
    for source, match, marked in zip(sources, matches, marks, strict=True):
        windows = marked | _missed(source, match, marked, waveform, least)
        windows = _widened(windows, source, loud, length)
        gains.append(_tapered(windows, max(round(_TAPER * length), 2)))
    return gains


def _missed(
    source: Floats, match: Floats, marked: Mask, waveform: Floats, least: float
) -> Mask:
    """Mark the clear matches of the waveform that are no event."""
    length, size = len(waveform), float(waveform @ waveform)
    energy = length * ndimage.uniform_filter1d(source**2, length, mode="constant")
    alike = match**2 >= _ALIKE**2 * energy * size
    found = alike & (match > max(least, _SMALLEST * size)) & ~marked
    return ndimage.maximum_filter1d(found, length)


def _widened(windows: Mask, source: Floats, loud: float, length: int) -> Mask:
    """Keep each window open for as long as the source is loud."""
    power = ndimage.uniform_filter1d(source**2, max(round(_LULL * length), 1))
    reach = round(_REACH * length)
    return ndimage.binary_dilation(windows, iterations=reach, mask=power > loud**2)


def _level(values: list[Floats], length: int) -> float:
    """Return the background's deviation, even if events fill most of the time."""
    power = ndimage.uniform_filter1d(np.concatenate(values) ** 2, _STRETCH * length)
    return float(np.sqrt(max(np.quantile(power, _QUIET), 0)))


def _tapered(opened: Mask, taper: int) -> Floats:
    """Return 1 in the windows, falling smoothly to exactly 0 beside them."""
    if not opened.any():
        return np.zeros(len(opened))
    distance = ndimage.distance_transform_cdt(~opened) / (taper + 1)
    return np.where(distance < 1, np.cos(np.pi / 2 * distance) ** 2, 0)
