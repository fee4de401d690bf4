"""The analytic signal of a source in any band. Frequencies are in cycles per sample."""

from __future__ import annotations

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from ..core._internal import Floats, Floats32, Ints

Analytic: TypeAlias = NDArray[np.complex64]

BAND = 1.4  # from a rhythm's frequency to either end of its band


class Bands:
    """One source, whose spans are joined without a step that would ring in a filter."""

    def __init__(self, source: Floats32, span_of: Ints) -> None:
        """`span_of` numbers the span of each sample. Those of 0 are passed over."""
        steps = np.diff(source, prepend=source[0]).astype(float)
        steps[(np.diff(span_of, prepend=0) != 0) | (span_of == 0)] = 0
        self.course = np.cumsum(steps - steps.mean())  # which ends where it began
        self._n_fft = fft.next_fast_len(len(source), real=True)
        self._spectrum = fft.rfft(self.course, self._n_fft)
        self.freqs = fft.rfftfreq(self._n_fft).clip(1e-9)

    def gain(self, low: float, high: float) -> Floats:
        """Return that of a Butterworth filter of order 4, run forth and back."""
        distance = (self.freqs - low * high / self.freqs) / (high - low)
        return 1 / (1 + np.square(np.square(np.square(distance))))

    def analytic(self, gain: Floats) -> Analytic:
        """Return the filtered source, with its Hilbert transform as imaginary part."""
        spectrum = (2 * gain * self._spectrum).astype(np.complex64)
        return fft.ifft(spectrum, self._n_fft)[: len(self.course)]
