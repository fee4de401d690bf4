"""The background that each atom's filter sees, from the spectrum of its source."""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from ..core._internal import (
    LANES,
    Code,
    Floats,
    Floats32,
    Ints,
    add_atoms,
    hann,
    median,
    quantile,
    robust_deviation,
    select,
    thread_map,
    transpose,
)
from .matcher import Matcher

# A peak's flanks lie between these ratios from it, which stop short of its harmonic.
_NEAR, _FAR = 1.35, 1.8
# A rhythm's neighbours in frequency wax and wane with it, by this much energy.
_SWELL = 3.0
_FINER = 3  # times longer frames, which resolve a rhythm of two cycles in an atom
_RAISED = 1.25  # the ratio of two measures of one level, past which they disagree
_N_ONSETS = 2048
_N_FRAMES = 128  # which give a power to about 10%
_LOUD = 4.0  # the energy of a frame over the median
_GAUSSIAN_CREST = 1.645  # deviations, which a tenth of the samples exceed


def event_courses(events: Code, waveforms: Floats) -> Floats32:
    """Return each waveform at its own events, in the frames of `source_spectra`."""
    n_times, length = events.bounds[-1], events.n_times_atom
    own = select(events, (events.position >= 0) & (events.position <= n_times - length))
    courses = np.zeros((len(waveforms), n_times), np.float32)
    places = own.atom * n_times + own.position
    add_atoms(
        courses.reshape(-1, 1),
        waveforms.astype(np.float32),
        places,
        own.atom,
        own.value,
    )
    rows = _frames(n_times, length, _N_FRAMES)
    frames = sliding_window_view(courses, rows.shape[1], axis=1)[:, rows[:, 0]]
    return frames.reshape(len(courses), -1)


def source_spectra(
    sources: Floats32,
    n_sources: int,
    length: int,
    n_frames: int = _N_FRAMES,
    without: Floats32 | None = None,
) -> Floats:
    """Return the usual spectrum of each of the first columns, and the mean one.

    Only the mean holds what comes in bursts. Frames are two atoms long, so the shape is
    (2, n_sources, length + 1). The frames of `without` are subtracted first.
    """
    rows = _frames(len(sources), length, n_frames)
    frames = np.empty((n_sources, rows.size), np.float32)
    transpose(frames, sources.take(rows.ravel(), axis=0))
    if without is not None:
        frames -= without
    return _spectra(frames.reshape(n_sources, len(rows), -1), length)


def _frames(n_times: int, length: int, most: int) -> Ints:
    """Return the samples of evenly spread frames, which overlap by half at most."""
    size = min(2 * length, n_times)
    starts = np.linspace(0, n_times - size, min(2 * n_times // size - 1, most))
    return starts.astype(np.int64)[:, None] + np.arange(size)


def _spectra(frames: Floats32, length: int) -> Floats:
    """Take frames, shape (n_sources, n_frames, size), which are overwritten."""
    size = frames.shape[2]
    frames *= hann(size)
    sizes = np.abs(fft.rfft(frames, 2 * length)).swapaxes(1, 2).copy()
    mean = np.einsum("kft,kft->kf", sizes, sizes).astype(float) / sizes.shape[2]
    least = 1e-7 * mean.mean(axis=1, keepdims=True)
    # Artifacts in a third of the frames would double even a median.
    energy = np.einsum("kft,kft->kf", frames, frames)
    loud = energy > _LOUD * median(energy)[:, None]
    sizes.swapaxes(1, 2)[loud] = np.inf
    sizes.sort()
    middle = sizes[np.arange(len(sizes)), :, np.sum(~loud, axis=1) // 2]
    # The median of an exponential is log 2, and a Hann window keeps 3/8 of the power.
    usual = np.square(middle, dtype=float) / np.log(2)
    power = np.array([smoothed(usual), smoothed(mean)]) + least
    return power / (0.375 * size) + 1e-20


def smoothed(spectra: Floats) -> Floats:
    """Average each frequency with its two neighbours."""
    padded = np.hstack([spectra[:, 1:2], spectra, spectra[:, -2:-1]])
    return (padded[:, :-2] + 2 * spectra + padded[:, 2:]) / 4


def aperiodic(spectra: Floats) -> Floats:
    """Return spectra with each peak cut down to the higher of its two flanks."""
    below = _band_means(spectra, 1 / _FAR, 1 / _NEAR)
    above = _band_means(spectra, _NEAR, _FAR)
    return np.minimum(np.maximum(below, above), spectra)


def _band_means(spectra: Floats, lowest: float, highest: float) -> Floats:
    """Average the spectra between two multiples of each frequency."""
    bins, running = np.arange(spectra.shape[1]), np.cumsum(spectra, axis=1)
    low = np.clip(np.rint(bins * lowest).astype(int), 1, bins[-1])
    high = np.clip(np.rint(bins * highest).astype(int), low, bins[-1])
    return (running[:, high] - running[:, low - 1]) / (high - low + 1)


def prominences(sources: Floats32, frequencies: Floats, length: int) -> Floats:
    """Return the amplitude of the first sources' spectral peaks, over their flanks."""
    spectra, _ = source_spectra(sources, len(frequencies), _FINER * length, 64)
    bins = np.rint(2 * _FINER * length * frequencies).astype(int)
    excess = (spectra / aperiodic(spectra))[np.arange(len(bins)), bins]
    return np.sqrt(excess)


def below_events(matcher: Matcher, response: Floats32) -> Matcher:
    """Lower each noise level that an atom's own events have raised in every frame.

    A median over time passes between transients. A rhythm has no gaps, and the steadier
    it is, the less its crests stand out from it. They should still count.
    """
    some = response[:: len(response) // _N_ONSETS | 1, : len(matcher)]
    deviation = robust_deviation(some)
    factor, own = np.full(len(matcher), _RAISED), matcher.rhythms
    if own.any():
        crests = quantile(np.abs(some.T[own]), 0.9)
        factor[own] = np.clip(crests / (_GAUSSIAN_CREST * deviation[own]), 0.5, 1) ** 2
    return matcher.at_levels(np.minimum(matcher.noise, factor * deviation))


def measured_levels(matcher: Matcher, sources: Floats32, n_threads: int = 1) -> Matcher:
    """Give a matcher the levels that it has in these sources, to a few percent."""

    def measure(first: int) -> Floats:
        some = sources[:, first : first + LANES]
        count = min(len(matcher) - first, LANES)
        return np.asarray(source_spectra(some, count, matcher.length, 4 * _N_FRAMES)[0])

    spectra = thread_map(measure, range(0, len(matcher), LANES), n_threads)
    return calibrated(matcher, np.vstack(spectra))


def calibrated(matcher: Matcher, spectra: Floats) -> Matcher:
    """Give a matcher the levels that it has in sources with these spectra."""
    length, own = matcher.length, matcher.oscillating

    def gain(taps: Floats) -> Floats:
        return np.abs(fft.rfft(taps, 4 * length)[..., ::2]) ** 2

    traces = spectra * gain(matcher.filters.v)
    variance = np.mean(traces * gain(matcher.waveforms), axis=1)
    if len(own):
        bank = np.mean(traces[own] * gain(matcher.wavelets), axis=2)
        variance[own] = np.maximum(variance[own], bank.max(axis=0))
        traces[own] *= gain(matcher.flanks)
    power = traces.mean(axis=1) * np.where(matcher.rhythms, _SWELL, 1)
    ordinary = (length + 2 * matcher.context) * power
    return matcher.at_levels(np.sqrt(variance), ordinary)
