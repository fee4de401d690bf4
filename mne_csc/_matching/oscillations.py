"""What sets an oscillation apart from a transient.

An oscillation or a rhythm comes at any phase, a little faster or slower each time, and
for any length of time. It has a frequency, in cycles per sample. The functions here
leave alone a waveform whose frequency is 0, as a transient's is.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from ..core._internal import Dictionary, Floats, Rank1, courses_of, unit, with_courses

SPEEDS = (0.9, 1.0, 1.1)  # of the wavelets that are matched, over the frequency
_CYCLES = 12  # in a wavelet, if they fit. Neighbouring speeds then still overlap.
FEWEST_CYCLES = 2  # per atom
_BAND = 1.3  # from an oscillation's frequency to either end of its band
_IN_BAND = 0.8  # the share of a template's energy that makes it an oscillation
_FLANK = 1.8  # to the far end of a flank, which stops short of the harmonic
# Of the frequency. Twice this is kept, as an arch may be detected by its harmonic.
_SLOW = 0.2
_FINE = 8  # frequencies in a bin


def in_band(freqs: Floats, middles: Floats) -> NDArray[np.bool_]:
    """Tell which frequencies lie in the band of an oscillation."""
    return (freqs > middles / _BAND) & (freqs < middles * _BAND)


def peak_frequencies(templates: Floats) -> tuple[Floats, Floats]:
    """Return where each spectrum peaks, and again where that is an oscillation."""
    length = templates.shape[1]
    power, freqs = _spectra(templates)
    peaks = freqs[power.argmax(axis=1)]
    own = np.sum(power, axis=1, where=in_band(freqs, peaks[:, None]))
    narrow = own > _IN_BAND * power.sum(axis=1)
    return peaks, peaks * (narrow & (peaks * length >= FEWEST_CYCLES))


def band_shares(waveforms: Floats, frequencies: Floats) -> Floats:
    """Return the share of each waveform's energy in the band of each frequency."""
    power, freqs = _spectra(unit(waveforms))
    return (
        power
        @ in_band(freqs[:, None], frequencies)
        / (power.sum(axis=1, keepdims=True) + 1e-30)
    )


def retuned(waveforms: Floats, frequencies: Floats) -> Floats:
    """Return the middle of each spectrum's peak, within the band of a frequency."""
    power, freqs = _spectra(waveforms)
    return unit(power * in_band(freqs, frequencies[:, None])) ** 2 @ freqs


def wavelets(frequencies: Floats, length: int, like: Floats | None = None) -> Floats:
    """Return bursts of norm 1, (n_speeds, n, length), in phase with some waveforms."""
    frequencies, t = frequencies[:, None], np.arange(length) - length // 2
    width = np.minimum(_CYCLES / frequencies, length)
    window = np.cos(np.pi * np.clip(t / width, -0.5, 0.5)) ** 2
    turns = 2 * np.pi * frequencies * t
    phase = (
        0.0 if like is None else np.angle((like * window * np.exp(-1j * turns)).sum(1))
    )
    phase = np.reshape(phase, (-1, 1))
    bursts = window * np.cos(np.multiply.outer(SPEEDS, turns) + phase)
    return unit(bursts.reshape(-1, length)).reshape(bursts.shape)


def flank_filters(frequencies: Floats, length: int) -> Floats:
    """Return taps that pass what lies on both sides of each band."""
    ratios = np.array([1 / _FLANK, 1 / _BAND, _BAND, _FLANK])[:, None, None]
    edges, lags = np.minimum(ratios * frequencies[:, None], 0.5), np.arange(length + 1)
    low_passes = 2 * edges * np.sinc(2 * edges * lags)
    half = low_passes[1] - low_passes[0] + low_passes[3] - low_passes[2]
    half *= np.cos(np.pi / 2 * lags / length) ** 2
    return half[:, np.abs(np.arange(-length, length + 1))]


def without_slow_waves(atoms: Dictionary, frequencies: Floats) -> Dictionary:
    """Take out of each oscillation what lies far below its band."""
    temporal = courses_of(atoms)
    length, own = atoms.n_times_atom, frequencies > 0
    if not own.any():
        return atoms
    ratio = fft.rfftfreq(2 * length) / frequencies[own, None]
    gain = np.clip(ratio / _SLOW - 1, 0, 1)
    gain = gain if temporal.ndim == 2 else gain[:, None]
    spectra = fft.rfft(temporal[own], 2 * length)
    temporal = temporal.copy()
    temporal[own] = fft.irfft(spectra * gain)[..., :length]
    return with_courses(atoms, temporal)


def in_own_band(atoms: Rank1, frequencies: Floats) -> Floats:
    """Return the waveforms that events are timed by, free of slow waves."""
    return courses_of(without_slow_waves(atoms, frequencies))


def _spectra(waveforms: Floats) -> tuple[Floats, Floats]:
    n_fft = _FINE * waveforms.shape[1]
    return np.abs(fft.rfft(waveforms, n_fft)) ** 2, fft.rfftfreq(n_fft)
