"""The phase of a slow wave at the events of an atom. Frequencies are per sample."""

from __future__ import annotations

from copy import copy
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from ..core._internal import Floats, Floats32, Ints
from .bands import Bands
from .layout import Layout

N_BINS = 18
_N_PROBES = 4000  # moments that stand for the whole recording
_REACH = 3  # cycles on each side of an event, from which its phase is inferred
_STEEP = 32  # the power of the frequency with which an edge falls
_LEAK = 1e-4  # a gain that is not worth an edge


class Carrier:
    """One band of one source."""

    def __init__(
        self, source: Floats32, layout: Layout, low: float, high: float
    ) -> None:
        bands = self._bands = Bands(source, layout.span_of)
        self._low, self.high, self._middle = low, high, np.sqrt(low * high)
        self.analytic = bands.analytic(bands.gain(low, high))
        self.usable = layout.room > 1 / self._middle
        self._clean = np.flatnonzero(self.usable)
        self.probes = self._clean[:: max(len(self._clean) // _N_PROBES, 1)]

    def below(self, limit: float) -> Carrier | None:
        """Return the carrier with a steep edge at a limit, if its middle is left."""
        if limit < self._middle:
            return None
        gain = self._bands.gain(self._low, self.high)
        edge = expit(_STEEP * np.log(limit / self._bands.freqs))
        if np.max(gain * (1 - edge)) < _LEAK:
            return self
        cut = copy(self)
        cut.analytic = self._bands.analytic(gain * edge)
        return cut

    @cached_property
    def cycle(self) -> Floats:
        """The mean of the source in each bin of phase, harmonics included."""
        bins = bin_of(self.phases(self._clean, None))
        source = self._bands.analytic(self._bands.gain(self._low / 2, 4 * self.high))
        sums = np.bincount(bins, source.real[self._clean], N_BINS)
        return sums / np.maximum(np.bincount(bins, minlength=N_BINS), 1)

    def frequency(self, at: Ints) -> float:
        """Return the mean frequency at some samples."""
        steps = self.analytic[at] * self.analytic[at - 1].conj()
        return float(np.angle(steps.sum()) / (2 * np.pi))

    def phases(self, at: Ints, hidden: range | None) -> Floats:
        """Return the phase at some samples, without a look at the `hidden` lags.

        An event with power in the band makes a phase of its own, the same each time.
        So the phase is then predicted from the data on both sides, by a regression
        that is fitted at the probes.
        """
        if hidden is None:
            return np.angle(self.analytic[at]).astype(float)
        known = self.analytic[self.probes]
        targets = np.c_[known.real, known.imag]
        weights = np.linalg.lstsq(
            self._slopes(self.probes, hidden), targets, rcond=1e-6
        )
        real, imaginary = (self._slopes(at, hidden) @ weights[0]).T
        return np.arctan2(imaginary, real)

    def _slopes(self, at: Ints, hidden: range) -> Floats:
        """Return the steps between the means of short bins, before and after."""
        width = max(round(1 / (4 * self.high)), 1)
        edges = width * np.arange(round(_REACH / self._middle / width) + 2)
        lags = np.array([hidden.start - edges, hidden.stop + edges])
        sums = self._running.take(at[:, None, None] + lags, mode="clip")
        return np.diff(sums, 2).reshape(len(at), -1)

    @cached_property
    def _running(self) -> Floats:
        return np.r_[0, np.cumsum(self._bands.course)]


def bin_of(phases: Floats) -> NDArray[np.int64]:
    """Return the bins of phases, which cover a cycle from minus pi on."""
    return np.floor((phases / (2 * np.pi) + 0.5) * N_BINS).astype(np.int64) % N_BINS
