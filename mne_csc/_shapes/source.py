"""One atom's source with its events, and the single events that are cut from it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.linalg import solve_toeplitz

from .._model import Model
from ..core._internal import Floats, Floats32, Ints
from .layout import Layout, Occurrences
from .resampling import FEWEST_BLOCKS, N_ROWS, Resampling, block_sums

_GLITCH = 25  # times the power that the median event leaves unexplained
_RIDGE = 0.01  # of the background's power, for the bands that a filter has emptied
_LEAST = 1e-3  # of the pattern's size, so that noise cannot turn a source over
_PEAK = 0.25  # of an atom's peak, down to which an event's own is sought


@dataclass(frozen=True, eq=False)
class Source:
    """In both of its courses, the atom's median event peaks at +1."""

    atom: Model  # which shows only this one
    layout: Layout
    events: Occurrences
    course: Floats32  # on which shapes are measured
    channel: Floats32  # the peak channel alone

    @cached_property
    def singles(self) -> Floats32:
        """The events, (n_events, n_times), with NaN beyond the ends of their spans."""
        return self._cut(self.course)

    @cached_property
    def sound(self) -> NDArray[np.bool_]:
        """Whether each event is free of what is far larger than it and the noise."""
        if len(self.singles) == 0:
            return np.zeros(0, bool)
        misfit = np.nanmean((self.singles - self._fitted) ** 2, axis=1)
        own = np.mean(self._fitted**2, axis=1)
        return misfit <= np.maximum(_GLITCH * np.median(misfit), own)

    @property
    def around(self) -> slice:
        """The samples of the atom's peak."""
        waveform = self.atom.waveforms[0]
        low, peak = np.flatnonzero(waveform < _PEAK), waveform.argmax()
        first = low[low < peak].max(initial=0)
        return slice(first, low[low > peak].min(initial=len(waveform)) + 1)

    @property
    def active(self) -> NDArray[np.bool_]:
        """When the source is on: in its events, or always if it is a rhythm."""
        if self.atom.kinds[0] == "rhythm":
            return np.ones(len(self.course), bool)
        if self.atom.kinds[0] == "transient":  # whose cycles outlast its half height
            samples, inside = self._windows
            return np.bincount(samples[inside], minlength=len(self.course)) > 0
        starts, stops = (
            np.bincount(ends, minlength=len(self.course) + 1)
            for ends in self.events.extent.T
        )
        return np.cumsum(starts - stops)[:-1] > 0

    def sizes(self, rng: np.random.Generator) -> Floats:
        """Return what a course of 1 is on the peak channel, and then its resamplings.

        The pattern says so too, but it has the noise of that channel in it, which is
        far more than a spatial filter lets through.
        """
        usable = self.sound & np.isfinite(self.singles).all(axis=1)
        if usable.sum() < FEWEST_BLOCKS:
            return np.full(N_ROWS, self.atom.peak_values[0])
        noise = self.background(self.channel)
        noise[0] += _RIDGE * (noise[0] or 1)
        matched = solve_toeplitz(noise, self.singles[usable].mean(axis=0, dtype=float))
        both = np.c_[self._cut(self.channel) @ matched, self.singles @ matched]
        blocks = block_sums(both[usable])
        channel, course = Resampling(np.ones(len(blocks)), rng).sums(blocks).T
        return self.atom.peak_values[0] * np.maximum(channel / course, _LEAST)

    def background(self, course: Floats32) -> Floats:
        """Return the autocovariance of what the events leave of a course."""
        left, (samples, inside) = course.astype(float), self._windows
        np.subtract.at(left, samples[inside], self._fitted[inside])
        n_fft = fft.next_fast_len(len(left) + self.atom.n_times_atom, real=True)
        lagged = fft.irfft(np.abs(fft.rfft(left, n_fft)) ** 2, n_fft)
        return lagged[: self.atom.n_times_atom] / np.count_nonzero(self.layout.room)

    @cached_property
    def _fitted(self) -> Floats:
        return np.outer(self.events.columns["amplitude"], self.atom.waveforms[0])

    @cached_property
    def _windows(self) -> tuple[Ints, NDArray[np.bool_]]:
        """The samples of each event, and which are in the span of its peak."""
        peak, span_of = self.events.position[:, None], self.layout.span_of
        samples = peak + np.arange(self.atom.n_times_atom) - self.atom.peaks[0]
        held = samples.clip(0, len(span_of) - 1)
        return held, (held == samples) & (span_of[held] == span_of[peak])

    def _cut(self, course: Floats32) -> Floats32:
        samples, inside = self._windows
        return np.where(inside, course[samples], np.float32(np.nan))
