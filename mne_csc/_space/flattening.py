"""Design the filter that flattens the aperiodic background and leaves the rhythms."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from ..core._internal import Floats, Floats32, Signals, hann, thread_map

_N_FRAMES = 96
_BATCH = 16  # channels at a time
_BINS_PER_OCTAVE = 6
_MAINS = (50.0, 60.0)
_LINE_EXCESS = 2.0  # power over that of its surroundings
_DRIFT_EXCESS = 4.0  # power over the median
_MIN_NOTCH_REACH = 0.25  # s on either side of the filter's centre
# Brain activity does not fall faster than this power of frequency; filters do.
_STEEPEST = 4.0
_EXPONENTS = np.arange(0, _STEEPEST + 0.1, 0.125)
# The fit lies above this share of the spectrum only, so that peaks do not lift it.
_QUANTILE = 0.3


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Power, with each channel on an equal footing."""

    freqs: Floats  # cycles per sample
    log_power: Floats  # the mean over channels of the logarithm
    power: Floats  # the mean over channels


def frame_length(n_times_atom: int, sfreq: float) -> int:
    """Return the samples in a frame that resolves an atom's spectrum and the mains."""
    return max(4 * n_times_atom, min(round(2 * sfreq), 32 * n_times_atom))


def median_spectrum(sample: Signals, n_fft: int, n_threads: int = 1) -> Spectrum:
    """Take the median over frames, which bursts and artifacts hardly move."""
    size = min(n_fft, int(np.diff(sample.bounds).max()))
    starts = [
        start
        for first, end in zip(sample.bounds[:-1], sample.bounds[1:], strict=True)
        for start in range(first, end - size + 1, max(size // 2, 1))
    ]
    windows = (
        sample.data[s : s + size] for s in starts[:: -(-len(starts) // _N_FRAMES)]
    )
    live = [window for window in windows if (window != window[0]).any()]
    freqs = fft.rfftfreq(n_fft)
    if not live:
        return Spectrum(freqs, np.zeros_like(freqs), np.ones_like(freqs))

    def measure(first: int) -> Floats32:
        frames = np.array([window[:, first : first + _BATCH].T for window in live])
        frames /= np.maximum(np.abs(frames).max(axis=(0, 2)), 1e-36)[:, None]
        frames -= frames.mean(axis=2, keepdims=True)
        frames *= hann(size)
        sizes = np.sort(np.abs(fft.rfft(frames, n_fft)), axis=0)
        return np.array(sizes[len(live) // 2])

    batches = range(0, sample.data.shape[1], _BATCH)
    middle = np.vstack(thread_map(measure, batches, n_threads))
    power = np.square(middle[middle.any(axis=1) | ~middle.any()], dtype=float) + 1e-20
    power /= np.median(power, axis=1, keepdims=True)
    return Spectrum(freqs, np.log(power).mean(axis=0), power.mean(axis=0))


def harmonics_of_mains(sfreq: float) -> Floats:
    """Return the frequencies at which mains may show, in Hz."""
    return np.unique(
        np.concatenate([np.arange(base, sfreq / 2, base) for base in _MAINS])
    )


def find_lines(spectrum: Spectrum, sfreq: float) -> Floats:
    """Return the harmonics of the mains that stand out, in cycles per sample."""
    freqs, width = spectrum.freqs * sfreq, max(spectrum.freqs[1] * sfreq, 0.5)
    lines = []
    for line in harmonics_of_mains(sfreq):
        offset = (freqs - line) / width
        sides = [spectrum.power[np.abs(offset - at) <= 2] for at in (-5, 5)]
        around = max((np.median(side) for side in sides if len(side)), default=np.inf)
        if spectrum.power[np.abs(offset) <= 1].max() > _LINE_EXCESS * around:
            lines.append(line / sfreq)
    return np.array(lines)


def design_filter(
    spectrum: Spectrum, lines: Floats, n_times_atom: int, sfreq: float
) -> Floats:
    """Return symmetric taps that whiten the background, with zeros at `lines`."""
    reach = max(n_times_atom, round(_MIN_NOTCH_REACH * sfreq) if len(lines) else 0)
    freqs, level = _log_binned(spectrum, 1 / n_times_atom)
    n_fft = 8 * reach
    grid = fft.rfftfreq(n_fft)
    gain = np.ones_like(grid)
    if len(freqs) >= _BINS_PER_OCTAVE:
        band = _pass_band(freqs, level)
        freqs, level = freqs[band], level[band]
        # Outside the band the gain stays level, so that no stop band is boosted.
        inside = np.clip(grid, freqs[0] / 2, freqs[-1])
        gain = np.exp(-0.5 * _fit_background(freqs, level, inside))
    lags = np.arange(-reach, reach + 1)
    window = np.hanning(len(lags) + 2)[1:-1]
    taps = fft.irfft(gain, n_fft)[lags] * window
    # Where the background is white, a zero at DC would only smear impulses.
    slow = spectrum.power[spectrum.freqs <= 0.5 / n_times_atom].max()
    drifts = slow > _DRIFT_EXCESS * np.median(spectrum.power)
    waves = np.cos(2 * np.pi * np.outer([*[0.0] * bool(drifts), *lines], lags))
    notches = waves * window
    taps -= np.linalg.lstsq(waves @ notches.T, waves @ taps, rcond=None)[0] @ notches
    return np.asarray(taps / np.linalg.norm(taps))


def bandwidth(spectrum: Spectrum, n_times_atom: int) -> float:
    """Return the share of the frequencies that no low-pass filter has emptied."""
    freqs, level = _log_binned(spectrum, 1 / n_times_atom)
    if len(freqs) < _BINS_PER_OCTAVE:
        return 1.0
    highest = freqs[_pass_band(freqs, level)][-1]
    return float(min(2 * highest * 2 ** (2 / _BINS_PER_OCTAVE), 1))


def _log_binned(spectrum: Spectrum, lowest: float) -> tuple[Floats, Floats]:
    """Smooth the log power on a grid that gives each octave the same weight."""
    n_bins = max(int(_BINS_PER_OCTAVE * np.log2(0.5 / lowest)), 0)
    freqs = lowest * 2 ** (np.arange(n_bins) / _BINS_PER_OCTAVE)
    halves = np.maximum(freqs / _BINS_PER_OCTAVE, spectrum.freqs[1])
    level = [
        np.median(spectrum.log_power[np.abs(spectrum.freqs - freq) <= half])
        for freq, half in zip(freqs, halves, strict=True)
    ]
    return freqs, np.array(level)


def _pass_band(freqs: Floats, level: Floats) -> slice:
    """Find what earlier filters let through. An Info does not always know."""
    plateau = np.median(sliding_window_view(level, _BINS_PER_OCTAVE), axis=1)
    # A rhythm's peak can be the highest plateau, but what lies below it in frequency is
    # then no weaker than what lies above.
    top = int(plateau.argmax())
    above = level[min(top + 2 * _BINS_PER_OCTAVE, len(level) - 1)]
    floor = max(min(plateau[top] - np.log(4), above), plateau[top] - np.log(100))
    start = int((level >= floor).argmax())
    # The running minimum passes under peaks. So tilted, it falls only in a filter.
    tilt = _STEEPEST * np.log(freqs[start:])
    envelope = np.minimum.accumulate(level[start:]) + tilt
    # Unlike the gap between two harmonics, a filter's stop band does not rise again.
    to_come = np.maximum.accumulate(level[start:][::-1])[::-1] + tilt
    fallen = np.flatnonzero(to_come < np.maximum.accumulate(envelope) - np.log(4))
    stop = (
        start + int(envelope[: fallen[0]].argmax()) + 1 if len(fallen) else len(level)
    )
    return slice(start, stop)


def _fit_background(freqs: Floats, level: Floats, grid: Floats) -> Floats:
    """Fit ``1 / (knee ** x + f ** x) + floor`` by search. Return its log on a grid."""
    corners = np.geomspace(freqs[0], freqs[-1], 12)
    knee, floor, exponent = (
        axis.reshape(-1, 1)
        for axis in np.meshgrid([0, *corners[:6]], [np.inf, *corners[4:]], _EXPONENTS)
    )

    def curves(f: Floats, rows: slice) -> Floats:
        x = exponent[rows]
        return np.log(1 / (knee[rows] ** x + f**x) + floor[rows] ** -x)

    excess = level - curves(freqs, slice(None))
    excess -= np.quantile(excess, _QUANTILE, axis=1, keepdims=True)
    best = int((excess * (_QUANTILE - (excess < 0))).sum(axis=1).argmin())
    return np.asarray(curves(grid, slice(best, best + 1))[0])
