"""When to project an artifact out: tapered windows that last as long as it does."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from .._description import Piece
from .._recording import Span
from ..core._internal import Floats

Mask: TypeAlias = NDArray[np.bool_]

_FAINT = 0.05  # of an atom's peak: what lies outside this is no part of the event
_CUT_OFF = 0.3  # of the median event: the size of its flanks, which an edge may leave
_REACH = 1.0  # atom lengths by which an event may outlast its atom, on each side
_LULL = 0.25  # atom lengths of quiet that end an event: more than a zero crossing
_TAPER = 0.5  # atom lengths, so that a window closes no faster than the event itself


def covered(found: Iterable[Piece], waveform: Floats, span: Span) -> Mask:
    """Mark the samples of a span that some occurrences of a waveform take up."""
    strong = np.flatnonzero(np.abs(waveform) >= _FAINT)
    extent, marks = np.zeros(len(waveform), bool), np.zeros(span.n_times, bool)
    extent[strong[0] : strong[-1] + 1] = True
    for piece in found:
        marks[piece.within(span)] |= extent[piece.lags]
    return marks


def removal_gain(
    source: Floats, marks: Mask, waveform: Floats, faintest: float
) -> Floats:
    """Return how much of a source to remove at each sample, from 0 to 1.

    A window opens at the `marks`, and at an edge that has cut an event off from its
    peak. It stays open while the source has more power than an event of the `faintest`
    amplitude, and closes along half a cosine.
    """
    length = len(waveform)
    power = ndimage.uniform_filter1d(source**2, max(round(_LULL * length), 1))
    power /= np.mean(waveform**2)
    opened = marks.copy()
    opened[[0, -1]] |= power[[0, -1]] > max(_CUT_OFF, faintest) ** 2
    if not opened.any():
        return np.zeros(len(source))
    reach = round(_REACH * length)
    opened = ndimage.binary_dilation(opened, iterations=reach, mask=power > faintest**2)
    taper = max(round(_TAPER * length), 2)
    distance = ndimage.distance_transform_cdt(~opened) / (taper + 1)
    return np.where(distance < 1, np.cos(np.pi / 2 * distance) ** 2, 0)
