"""Find the pulses of an artifact that repeats like a clock, from its lines.

A stimulator or a scanner is too fast, and too steady, for its pulses to be detected one
by one. But the phase of its fundamental tells where they are, however its rate drifts.
"""

from __future__ import annotations

import numpy as np
from scipy import signal

from .._recording import runs
from ..core._internal import Floats
from .cycles import Cycles
from .excess import smoothed

_FRAME = 4.0  # seconds of a spectrum's frames; in under half, a burst passes for a line
# A line has this many times the median power around it: in this many bins on each side,
# or this share of its frequency.
_SHARP, _FLANK, _WIDE = 100.0, 8, 0.06
_WANDER = 0.003  # the share by which a rate may drift
_HARMONICS = np.arange(1, 65)
_FOLLOW = 0.25, 6.0  # the least seconds, and pulses, over which the phase is averaged
_STEADIER = 16.0, 2.0, 0.0  # seconds over which it may be smoothed further
BETTER = 0.9  # the share of the misfit that a freer timing must leave
_ON = 0.25  # of the fundamental's usual size, from which the train is running
_N_RETIMINGS, _COARSE = 3, 64  # and the knots in a cycle for them


class Lines:
    """The spectrum of a source's longest segment, and the narrow peaks in it."""

    def __init__(self, sources: list[Floats], sfreq: float) -> None:
        source = max(sources, key=len)
        self.size = min(round(_FRAME * sfreq), len(source))
        power = signal.welch(source, nperseg=self.size, detrend="linear")[1] + 1e-300
        peaks = signal.find_peaks(power)[0]
        peaks = peaks[(peaks > _FLANK) & (self.size >= _FRAME / 2 * sfreq)]
        sharpness = np.array([_sharpness(power, peak) for peak in peaks])
        peaks = peaks[sharpness > _SHARP]
        self.heights = np.log(sharpness[sharpness > _SHARP])
        low, top, high = np.log(power[peaks + np.array([[-1], [0], [1]])])
        self.power = power
        self.bins = peaks + (high - low) / (2 * (2 * top - low - high))

    def share_of(self, waveform: Floats) -> float:
        """Return the share that lies in lines, of the power that a waveform passes."""
        passed = self.power * np.abs(np.fft.rfft(waveform, self.size)) ** 2
        near = np.abs(np.arange(len(passed))[:, None] - self.bins) < _FLANK / 2
        return float(passed[near.any(axis=1)].sum() / (passed.sum() or 1))

    def _misses(self, rates: Floats) -> Floats:
        """Return how many bins each line lies from the aliases of some rates."""
        return np.abs(np.abs(rates - rates.round())[:, None] * self.size - self.bins)

    @property
    def fundamental(self) -> float:
        """The line whose lowest harmonics explain the most, in cycles per sample."""

        def explained(line: float) -> float:
            slack = np.minimum(0.5 + _WANDER * _HARMONICS * line, _FLANK / 2)
            hits = self._misses(_HARMONICS * line / self.size) < slack[:, None]
            weights = np.max(hits / np.sqrt(_HARMONICS)[:, None], axis=0)
            # An alias of the fundamental explains as much, so prefer the lowest.
            return float(self.heights @ weights * (1 - line / self.size / 4))

        return float(max(self.bins, key=explained) / self.size)


def _sharpness(power: Floats, peak: int) -> float:
    flank = max(_FLANK, int(_WIDE * peak))
    below, above = power[peak - flank : peak], power[peak + 1 : peak + flank + 1]
    return float(power[peak] / max(np.median(below), np.median(above)))


def follow(sources: list[Floats], rate: float, sfreq: float) -> Cycles:
    """Return the cycles of some levelled segments, at about `rate` per sample."""
    width = max(
        _FOLLOW[0] * sfreq, _FOLLOW[1] / max(abs(rate - round(rate)), 1 / sfreq)
    )
    clocks = [2 * np.pi * rate * np.arange(len(each)) for each in sources]
    lines = [
        _local_mean(source * np.exp(-1j * clock), width)
        for source, clock in zip(sources, clocks, strict=True)
    ]
    sizes = np.sort(np.abs(np.concatenate(lines)))
    usual = sizes[np.cumsum(sizes**2).searchsorted(np.sum(sizes**2) / 2)]
    source, lengths = np.concatenate(sources), [len(s) for s in sources]
    # An alias of a harmonic may lie so near that it makes the phase wobble.
    times, least = [], np.inf
    for seconds in _STEADIER:
        own = [
            _pulses(x, np.abs(x) > _ON * usual, rate, seconds * sfreq) for x in lines
        ]
        if (
            energy := misfit(source, Cycles.around(own, lengths, sfreq, _COARSE))
        ) < least:
            times, least = own, BETTER * energy
    ends = np.cumsum([len(each) for each in times])[:-1]
    # The higher harmonics tell the time more finely than the fundamental. With too many
    # knots, the mean would bend to the errors of timing and not show them.
    for _ in range(_N_RETIMINGS):
        cycles = _running(source, Cycles.around(times, lengths, sfreq, _COARSE))
        mean = cycles.mean(source)
        left = source - cycles.repeated(mean)
        early = cycles.probe(cycles.frames(mean, 1)).drift(left)
        times = np.split(np.concatenate(times) - early.clip(-0.5, 0.5), ends)
    return _running(source, Cycles.around(times, lengths, sfreq))


def _local_mean(values: np.ndarray, width: float) -> np.ndarray:
    """Average under a smooth window, which passes next to nothing of other lines."""
    window = signal.windows.blackman(2 * round(width) + 1)
    return np.asarray(signal.oaconvolve(values, window / window.sum(), "same"))


def misfit(source: Floats, cycles: Cycles) -> float:
    """Return the energy that the mean cycle leaves of a source."""
    return float(np.sum((source - cycles.repeated(cycles.mean(source))) ** 2))


def _pulses(line: np.ndarray, running: np.ndarray, rate: float, width: float) -> Floats:
    """Return the times at which a demodulated line completes a turn, and a few more."""
    found = [np.empty(0)]
    for start, stop in runs(running):
        samples = np.r_[start - 2 / rate, start:stop, stop + 2 / rate]
        phase = np.pad(np.unwrap(np.angle(line[start:stop])), 1, "edge")
        wobble = signal.detrend(phase)
        phase += smoothed(wobble, width) - wobble
        turns = np.maximum.accumulate(rate * samples + phase / (2 * np.pi))
        found.append(np.interp(np.arange(np.ceil(turns[0]), turns[-1]), turns, samples))
    return np.sort(np.concatenate(found))


def _running(source: Floats, cycles: Cycles) -> Cycles:
    """Cut each train to the samples from the one at which it starts to its last.

    Those bound the stretch in which taking the mean away lowers the power the most.
    """
    train = cycles.repeated(cycles.mean(source))
    benefit, kept = train * (2 * source - train), np.zeros(len(source), bool)
    for start, stop in runs(cycles.coverage > 0):
        total = np.r_[0, np.cumsum(benefit[start:stop])]
        last = np.argmax(total - np.minimum.accumulate(total))
        kept[start + total[: last + 1].argmin() : start + last] = True
    return cycles.only(kept[cycles.samples])
