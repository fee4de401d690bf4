"""What the channels usually hold, band by band. Cleaning takes only what exceeds it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage

from .._recording import Recording
from ..core._internal import Floats, Floats32, Parts

_LOWEST = 1.5  # cycles in an atom's length, at the centre of the first band above 0
_RATIO = 1.6  # of one band's centre to that of the last
_WINDOW, _SAMPLE = 8, 256  # atom lengths: of one window, and of all that are read
_MOST_SAMPLES = 4096  # of one band
# A moment is quiet up to a few spreads of these quantiles above the upper one, and a
# factor at most. They are low, since some people blink most of the time.
_QUANTILES, _SPREADS, _LOUD = (0.02, 0.1), 4, 3.0
# The power is that of all bands together, so that a rhythm's bursts stay in their band.
# But the slowest go by their own, as a high-pass filter spreads events over them.
_N_SLOW = 2


@dataclass(frozen=True, eq=False)
class Ambient:
    """The covariance of the channels between events, in overlapping bands.

    The bands are in Hz, so they also serve another sampling rate.
    """

    centres: Floats  # (n_bands,), from 0 on
    covariances: Floats32  # (n_bands, n_channels, n_channels), the types on one scale


def band_weights(centres: Floats, n_times: int, sfreq: float) -> Floats:
    """Return each band's share of each cosine of a DCT, up to the last centre."""
    freqs, bands = np.arange(n_times) * sfreq / (2 * n_times), np.arange(len(centres))
    distance = np.abs(np.interp(freqs, centres, bands, right=np.inf) - bands[:, None])
    return np.sin(np.pi / 2 * np.maximum(1 - distance, 0)) ** 2


def measure_ambient(
    recordings: Parts[Recording], type_scale: Floats, sfreq: float, n_times_atom: int
) -> Ambient:
    """Measure the quiet moments in a sample of some recordings."""
    n_bands = max(int(np.log(n_times_atom / 2 / _LOWEST) / np.log(_RATIO)), 0) + 2
    centres = np.r_[0, _LOWEST * sfreq / n_times_atom * _RATIO ** np.arange(n_bands)]
    n_lengths = max(_SAMPLE // len(recordings), 4 * _WINDOW)
    total = recordings.sum(_covariances, centres, type_scale, n_lengths)
    return Ambient(centres, (total / len(recordings)).astype(np.float32))


def _covariances(
    recording: Recording, centres: Floats, type_scale: Floats, n_lengths: int
) -> Floats:
    data = _windows(recording, n_lengths) * (1 / type_scale).astype(np.float32)
    n_windows, length, n_channels = data.shape
    energy = np.einsum("wtp,wtp->wt", data, data)
    energy = ndimage.uniform_filter1d(energy, recording.n_times_atom)
    cosines = fft.dct(data, axis=1, norm="ortho", overwrite_x=True)
    covariances = np.zeros((len(centres), n_channels, n_channels))
    weights = band_weights(centres, length, recording.inst.info["sfreq"])
    for index in np.flatnonzero(weights.any(axis=1)):
        own = np.flatnonzero(weights[index])
        some = slice(None, None, 1 + n_windows * len(own) // _MOST_SAMPLES)
        # The inverse of a band's own cosines is the band at the rate that it needs.
        band = cosines[some, own]
        band *= weights[index, own, None] * np.sqrt(len(own) / length)
        band = fft.idct(band, axis=1, norm="ortho", overwrite_x=True)
        if index < _N_SLOW:
            power = ndimage.uniform_filter1d(np.sum(band**2, axis=2), 3)
        else:
            power = energy[
                some, (2 * np.arange(len(own)) + 1) * length // (2 * len(own))
            ]
        quiet = band[_is_quiet(np.abs(power))]
        covariances[index] = quiet.T @ quiet / len(quiet)
    return covariances


def _is_quiet(power: Floats32) -> NDArray[np.bool_]:
    lowest, low = np.quantile(power, _QUANTILES, method="higher") + np.float64(1e-30)
    return np.asarray(power <= low * min((low / lowest) ** _SPREADS, _LOUD))


def _windows(recording: Recording, n_lengths: int) -> Floats32:
    """Read windows of one length, shape (n_windows, n_times, n_channels)."""
    full = _WINDOW * recording.n_times_atom
    spans = recording.windows(n_lengths * recording.n_times_atom, full)
    length = min(full, sorted(span.n_times for span in spans)[len(spans) // 2])
    spans = [span.part(0, length) for span in spans if span.n_times >= length]
    return recording.read(spans).data.reshape(len(spans), length, -1)
