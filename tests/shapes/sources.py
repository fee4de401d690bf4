"""Recordings of one source with a known shape, and atoms that are made for them."""

import mne
import numpy as np
from scipy.ndimage import gaussian_filter1d

import mne_csc
from cases.recordings import coloured, one_channel

SFREQ = 200
LAGS = np.arange(-50, 50) / SFREQ
PATTERN = np.array([-1, -0.6, 0.2, 0.5])


def bell(t, width):
    return np.exp(-0.5 * (t / width) ** 2)


def spike(t):
    return bell(t, 0.015) - 0.4 * bell(t - 0.06, 0.03)


def wander(rng, n_times):
    smooth = gaussian_filter1d(rng.normal(size=n_times), SFREQ / 2)
    return smooth / smooth.std()


def phase_of(rng, frequency, seconds):
    return 2 * np.pi * np.cumsum(frequency + wander(rng, seconds * SFREQ) / 2) / SFREQ


def in_noise(course, rng):
    return one_channel(1e-5 * (course + coloured(rng, course.shape, 1.5)), SFREQ)


def arches(seed, size, ratio=0.3, lag=0.0, seconds=150):
    rng = np.random.default_rng(seed)
    phase = phase_of(rng, 10, seconds)
    wave = np.cos(phase) + ratio * np.cos(2 * phase + lag)
    return in_noise(size * np.exp(0.4 * wander(rng, len(phase))) * wave, rng)


def spikes(seed, widths=1.0, ch_type="eeg", size=8):
    """Return four channels with 80 spikes in 120 s, and their times."""
    rng, t = np.random.default_rng(seed), np.arange(120 * SFREQ) / SFREQ
    times = np.round(1 + 1.45 * np.arange(80) + rng.uniform(0, 0.7, 80), 2)
    each = zip(times, np.broadcast_to(widths, 80), strict=True)
    course = sum(size * spike((t - at) / width) for at, width in each)
    data = np.outer(PATTERN, course) + coloured(rng, (4, len(t)), 1)
    unit = 1e-5 if ch_type == "eeg" else 1e-13
    return mne.io.RawArray(unit * data, mne.create_info(4, SFREQ, ch_type)), times


def spike_atom(raw):
    return mne_csc.make_atoms(raw, np.outer(PATTERN, spike(LAGS))[None])


def burst_atom(raw, frequency, width=0.1):
    wave = np.cos(2 * np.pi * frequency * LAGS) * bell(LAGS, width)
    return mne_csc.make_atoms(raw, wave[None, None])
