"""Waveforms that follow given times, which may fall between the samples."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.interpolate import BSpline
from scipy.sparse.linalg import splu

from ..core._internal import Floats, Ints
from .excess import smoothed

_LONGEST = 1.5  # seconds that the artifact of one pulse may last
BEFORE, _FADE = 0.25, 0.1  # of a cycle: how far ahead it starts, and over how long
_PER_KNOT = 100  # pulses for each further knot between two samples
_SLOW, _FEWEST_NEIGHBOURS = 0.25, 5  # seconds and pulses that a drift takes at least
_CHANCE = 4.0  # pulses' worth of noise, which a drift must explain
_SMOOTHING = 1e-5  # enough to bridge the lags at which no sample falls


@dataclass(frozen=True, eq=False)
class Cycles:
    """A frame of samples for each pulse. Each hands over to the next by a crossfade.

    A waveform is a cubic spline of the lag. Pulses that are not locked to the samples
    show it at every lag, so it can hold what lies above the Nyquist frequency.
    """

    samples: Ints  # (n_pulses, width), with the segments laid end to end
    lags: Floats  # of those samples from their pulse
    weights: Floats  # 0 outside the pulse's segment
    n_times: int
    spacing: float  # of the knots
    length: float  # of the usual cycle, in samples
    sfreq: float

    @classmethod
    def around(
        cls,
        times: list[Floats],
        lengths: list[int],
        sfreq: float,
        most_knots: int = 256,
    ) -> Cycles:
        """Frame the pulses of some segments, which are in samples from their starts."""
        intervals = np.concatenate([np.diff(each) for each in times])
        longest = min(_LONGEST * sfreq, max(lengths))
        usual, long = np.quantile(intervals if len(intervals) else longest, [0.5, 0.95])
        cycle = min(usual, longest)
        before, fade = BEFORE * cycle, _FADE * cycle
        extent = min(long, longest, 1.5 * usual)
        gaps = np.concatenate([np.diff(each, append=np.inf) for each in times])
        pulses, counts = np.concatenate(times), [len(each) for each in times]

        first = np.ceil(pulses - before - fade / 2).astype(np.int64)
        samples = first[:, None] + np.arange(int(extent + fade) + 1)
        lags = np.minimum(samples - pulses[:, None], extent - before + fade / 2)
        since, until = lags + before, np.minimum(gaps, extent)[:, None] - before - lags
        weights = np.clip(0.5 + since / fade, 0, 1) * np.clip(0.5 + until / fade, 0, 1)
        sizes, stops = (
            np.repeat(n, counts)[:, None] for n in (lengths, np.cumsum(lengths))
        )
        weights *= (samples >= 0) & (samples < sizes)
        fineness = min(len(pulses) // _PER_KNOT, most_knots // samples.shape[1])
        samples = samples.clip(0, sizes - 1) + stops - sizes
        return cls(
            samples, lags, weights, sum(lengths), 1 / max(fineness, 1), cycle, sfreq
        )

    def only(self, kept: np.ndarray) -> Cycles:
        """Leave out some of the frames' samples, or whole frames."""
        return replace(self, weights=self.weights * kept)

    @cached_property
    def knots(self) -> Floats:
        """The knots of the splines."""
        low = self.lags.min()
        n_steps = int((self.lags.max() - low) / self.spacing) + 1
        return low + self.spacing * np.arange(-3, n_steps + 4)

    @property
    def phases(self) -> Floats:
        """The lag of each of a waveform's values, in cycles."""
        return self.knots[2:-2] / self.length

    @cached_property
    def _basis(self) -> sparse.csr_array:
        return BSpline.design_matrix(self.lags.ravel(), self.knots, 3)

    @cached_property
    def _solver(self) -> sparse.linalg.SuperLU:
        gram = self._basis.T @ (self._basis * self.weights.reshape(-1, 1))
        n = gram.shape[0]
        bend = sparse.diags_array([1.0, -2.0, 1.0], offsets=[0, 1, 2], shape=(n - 2, n))
        penalty = bend.T @ bend + _SMOOTHING * sparse.eye_array(n)
        return splu(sparse.csc_array(gram + _SMOOTHING * gram.max() * penalty))

    @cached_property
    def coverage(self) -> Floats:
        """The weight that each sample has in all frames together, from 0 to 1."""
        return self.joined(np.ones(1))

    @cached_property
    def support(self) -> Floats:
        """The weight of the samples that each of a waveform's values rests on."""
        return np.asarray(self._basis.T @ self.weights.ravel())

    def _layout(self, factors: Floats | float) -> sparse.csr_array:
        """Return the matrix that lays a waveform over the samples, times `factors`."""
        weights = self.weights * np.reshape(factors, (-1, 1))
        places = self.samples.ravel(), np.arange(weights.size)
        shape = self.n_times, weights.size
        return sparse.csr_array((weights.ravel(), places), shape) @ self._basis

    def mean(self, data: Floats, factors: Floats | float = 1.0) -> Floats:
        """Fit the mean cycle of (n_times, ...), each pulse times its factor."""
        return np.asarray(self._solver.solve(self._layout(factors).T @ data))

    def repeated(self, waveform: Floats) -> Floats:
        """Return a waveform at every pulse, shape (n_times, ...)."""
        return np.asarray(self._layout(1.0) @ waveform)

    def frames(self, waveform: Floats, derivative: int = 0) -> Floats:
        """Return one channel's waveform at the samples of each frame."""
        return np.asarray(BSpline(self.knots, waveform, 3)(self.lags, derivative))

    def joined(self, frames: Floats) -> Floats:
        """Return the signal that some frames make up."""
        weighted = (self.weights * frames).ravel()
        return np.bincount(self.samples.ravel(), weighted, self.n_times).astype(float)

    def centred(self, frames: Floats) -> Floats:
        """Return frames less their means."""
        total = np.maximum(self.weights.sum(axis=1, keepdims=True), 1e-9)
        return frames - np.sum(self.weights * frames, axis=1, keepdims=True) / total

    def probe(self, shape: Floats) -> Probe:
        """Prepare to fit a shape to each frame, whatever level the frame lies on."""
        centred = self.centred(shape)
        taps = self.weights * centred
        return Probe(self, taps, np.sum(taps * centred, axis=1) + 1e-300)


@dataclass(frozen=True, eq=False)
class Probe:
    """A shape in each frame. Its least-squares size is its overlap over its energy."""

    cycles: Cycles
    taps: Floats
    energy: Floats  # which is small where the samples miss a pulse, or an edge cuts it

    def overlaps(self, source: Floats, shift: int = 0) -> Floats:
        """Correlate with each frame, or with what lies `shift` samples on."""
        frames = source.take(self.cycles.samples + shift, mode="wrap")
        return np.asarray(np.einsum("il,il->i", self.taps, frames))

    def drift(self, source: Floats) -> Floats:
        """Return the local size that best foretells each pulse from its neighbours."""
        overlaps, energy = self.overlaps(source), self.energy
        best, gain = np.zeros(len(energy)), _CHANCE * np.sum(overlaps**2) / energy.sum()
        width = max(_SLOW * self.cycles.sfreq / self.cycles.length, _FEWEST_NEIGHBOURS)
        while width < len(energy):
            total, seen = smoothed(overlaps, width), smoothed(energy, width)
            seen = np.maximum(seen, energy.mean() / 2)
            others = (total - overlaps / width) / np.maximum(
                seen - energy / width, seen / 2
            )
            if (own := others @ (2 * overlaps - others * energy)) > gain:
                best, gain = total / seen, own
            width *= 3
        return best
