"""Recognise the data of a fit, or any part of it, without keeping any of it.

A landmark is one bit for each of 64 bends in a mix of the channels: whether the bend is
an odd or an even number of small steps. Such bits are as good as random, so they say
nothing of the signal or the subject. They outlast cropping, epoching, a baseline, a
linear trend and the rounding in a file, but not a filter or a cleaning.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..core._internal import Floats
from .reader import Recording
from .spans import Span

# These numbers are part of the file format.
_N_BITS = 64
# A step is this share of its bend, so that smooth data has landmarks too, or at least
# of the slightest bend that counts, which is given for a typical amplitude of 1.
_STEP, _SLIGHT = 1 / 16, 1e-3
# For each recording. A part that slips between them has had little say in the fit.
_N_LANDMARKS = 64


def landmarks_of(recording: Recording, type_scale: Floats) -> list[int]:
    """Return evenly spread landmarks."""
    reach = _reach(recording)
    spans = recording.windows(_N_LANDMARKS * reach, reach)
    firsts = (_landmarks(recording, span, type_scale)[:1].tolist() for span in spans)
    # Bits that seldom change come of a silence, which any recording may have.
    return [x for own in firsts for x in own if (x ^ x >> 1).bit_count() > _N_BITS / 4]


def has_landmark(
    recording: Recording, type_scale: Floats, landmarks: Sequence[int]
) -> bool:
    """Tell whether a recording shares data with those that these landmarks are of."""
    known = np.array(landmarks, np.uint64)
    return len(known) > 0 and any(
        np.isin(_landmarks(recording, span, type_scale), known).any()
        for chunk in recording.chunks(_reach(recording))
        for span in chunk.spans
    )


def _lag(recording: Recording) -> int:
    """Spread the bits over about an atom, as neighbouring samples may be alike."""
    return max(recording.n_times_atom // _N_BITS, 1)


def _reach(recording: Recording) -> int:
    return (_N_BITS + 2) * _lag(recording)


def _landmarks(
    recording: Recording, span: Span, type_scale: Floats
) -> NDArray[np.uint64]:
    """Return the landmark that starts at each sample, as far as the span holds it."""
    lag, n_channels = _lag(recording), len(type_scale)
    # Equal weights would cancel under an average reference.
    weights = np.cos(np.arange(n_channels) ** 2) / type_scale / n_channels**0.5
    mix = weights @ recording.get_data(span)
    bends = mix[2 * lag :] - 2 * mix[lag:-lag] + mix[: -2 * lag]
    words = (np.rint(np.arcsinh(bends / _SLIGHT) / _STEP) % 2).astype(np.uint64)
    for n_bits in 1, 2, 4, 8, 16, 32:
        words = words[: -n_bits * lag] << np.uint64(n_bits) | words[n_bits * lag :]
    return words
