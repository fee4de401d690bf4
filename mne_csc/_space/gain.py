"""Tell a recording that has another gain from one that has other contents.

Closed eyes, deep sleep or a response in every epoch raise the power of some directions
at some frequencies. A gain raises it everywhere.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import fft

from ..core._internal import Floats, Ints, Signals, hann, thread_map

# Conditions of one subject differ by up to a quarter, and are left as they are.
_GROSS = 1.5
_EXCEPTIONS = 0.1  # the share of a profile that need not follow a gain
_N_FRAMES, _BATCH = 256, 64  # in all, and at a time


@dataclass(frozen=True)
class Gain:
    """How large a recording is, over the one of the fit."""

    value: float
    is_gross: bool


def octave_powers(signals: Signals, length: int, starts: Ints) -> Floats:
    """Return the power of frames that are one atom long.

    The shape is (n_frames, n_octaves, n_channels).
    """
    frames = signals.data[starts[:, None] + np.arange(length)]
    frames *= hann(length)[:, None]
    spectra = fft.rfft(frames, axis=1)
    power = np.square(spectra.real) + np.square(spectra.imag)
    edges = 2 ** np.arange(count_octaves(length))
    return np.add.reduceat(power, edges, axis=1).astype(float)


def count_octaves(length: int) -> int:
    """Return how many octaves fit between one cycle per atom and half the rate."""
    return int(np.log2(length / 3)) + 1


def frame_starts(signals: Signals, length: int) -> Ints:
    """Return where half-overlapping frames start, none across two segments."""
    pairs = zip(signals.bounds[:-1], signals.bounds[1:] - length + 1, strict=True)
    return np.concatenate([np.arange(*pair, length // 2) for pair in pairs])


def power_profile(whitened: Signals, length: int, n_threads: int = 1) -> Floats:
    """Return the median power in each octave and direction."""
    starts = frame_starts(whitened, length)
    starts = starts[:: -(-len(starts) // _N_FRAMES)]
    batches = [starts[i : i + _BATCH] for i in range(0, len(starts), _BATCH)]
    measure = partial(octave_powers, whitened, length)
    powers = np.concatenate(thread_map(measure, batches, n_threads))
    totals = powers.sum(axis=(1, 2))
    return np.median(powers[totals >= 1e-6 * totals.mean()], axis=0) + 1e-30


def compare_profiles(profile: Floats, fitted: Floats) -> Gain:
    """Return the gain, which is gross if it is large and nearly all power follows."""
    quantiles = _EXCEPTIONS, 0.5, 1 - _EXCEPTIONS
    low, middle, high = np.quantile(np.log(profile / fitted) / 2, quantiles)
    least, gross = low if middle > 0 else -high, np.log(_GROSS)
    return Gain(float(np.exp(middle)), bool(abs(middle) > gross < 2 * least))
