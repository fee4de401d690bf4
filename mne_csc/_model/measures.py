"""Measure each event on the data: when it starts, how long, how fast and how large.

An event is read from its atom's spatial filter, within a generous band around the
atom's own. Nothing is fitted, so an event may differ from its atom in every measure.
A rhythm is timed without its harmonics, which would make the envelope dip in every
cycle. Its height includes them.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.ndimage import grey_closing

from .._matching import LONGEST_BURST
from .._space import Space, remove_lines
from ..core._internal import Code, Floats, Ints, Signals
from .events import MEASURES
from .model import Model

_REACH = 2  # atom lengths on each side of a peak; a chunk has that much context
_TAPER = 0.25  # of the reach, which hides the window's ends from the filter
_TAIL = 0.05  # of an atom's energy lies beyond each end of its band
_ROOM = 1.5  # the band is widened by this factor, for faster and slower events
_DIP = 3  # cycles, for which noise may cancel an oscillation
_ORDER = 8  # of the band's slopes: flat inside, with little ringing
# A rhythm's spectral peak is this narrow, as frequency over width at half power: more
# than a cycle lies above half of its envelope.
_NARROW = 1.8
_MAIN_SHARE = 0.25  # of its energy is in that peak, unlike in a heartbeat's ripples


@dataclass(frozen=True, eq=False)
class EventMeasurer:
    """What is needed to measure the events of one atom."""

    row: int  # among the learned atoms
    filter: Floats  # (n_channels,), gives 1 at the peak of the median event
    size: float  # of that peak on the atom's peak channel
    peak: int  # where the waveform peaks
    core: slice  # the part of a window in which an event's own top is sought
    gain: Floats  # of the band in which events are timed
    whole: Floats  # the gain of the band in which their height is read
    one_sided: bool
    bridge: int  # samples, up to which a dip does not end a burst
    reach: int
    sfreq: float
    wider: EventMeasurer | None  # for the bursts that outlast the reach

    def measure(self, source: Signals, onset: Ints) -> Floats:
        """Return the `MEASURES` of the events that begin at these rows."""
        windows = self._cut(source, onset + self.peak)
        analytic = _analytic(windows, self.gain)
        envelope = _envelope(analytic, self.one_sided)
        top = self.core.start + envelope[:, self.core].argmax(axis=1)
        if self.bridge:
            envelope = grey_closing(envelope, (1, self.bridge))
        skip = int(_TAPER * self.reach)
        start, stop = skip + _half_maximum(
            envelope[:, skip : -skip or None], top - skip
        )

        # Where the envelope never halves, the rest is measured on the atom's own core.
        index = np.arange(windows.shape[1])
        first = np.floor(np.nan_to_num(start, nan=self.core.start))
        last = np.ceil(np.nan_to_num(stop, nan=self.core.stop - 1))
        inside = (index >= first[:, None]) & (index <= last[:, None])
        steps = analytic[:, 1:] * analytic[:, :-1].conj()
        turn = np.angle(steps.sum(axis=1, where=inside[:, 1:] & inside[:, :-1]))
        wave = analytic if self.whole is self.gain else _analytic(windows, self.whole)
        measures = np.c_[
            (start - self.reach) / self.sfreq,
            (stop - start) / self.sfreq,
            np.abs(turn) * self.sfreq / (2 * np.pi),
            self.size * wave.real.max(axis=1, where=inside, initial=-np.inf),
        ]
        if self.wider is not None and (endless := np.isnan(stop - start)).any():
            measures[endless] = self.wider.measure(source, onset[endless])
        return measures

    def _cut(self, signals: Signals, peak: Ints) -> Floats:
        """Return the source around peaks, less its local level, and 0 past an edge."""
        source = signals.data[:, 0].copy()
        lags = np.arange(-self.reach, self.reach + 1)
        segment = signals.bounds[1:-1].searchsorted(peak, "right")[:, None]
        rows = peak[:, None] + lags
        inside = (rows >= signals.bounds[segment]) & (
            rows < signals.bounds[segment + 1]
        )
        windows = np.where(inside, source.take(rows, mode="clip"), np.inf)
        middle = inside.sum(axis=1, keepdims=True) // 2
        level = np.take_along_axis(np.sort(windows), middle, axis=1)
        ramp = np.minimum((1 - np.abs(lags) / (self.reach + 1)) / _TAPER, 1)
        return np.where(inside, windows - level, 0) * np.sin(np.pi / 2 * ramp) ** 2


def make_measurers(model: Model) -> list[EventMeasurer]:
    """Prepare to measure the events of the atoms that a model shows."""
    measurers = []
    for k, oscillates in enumerate(model.oscillating):
        wider = (
            _measurer(model, k, round(LONGEST_BURST / (1 - _TAPER)), None)
            if oscillates
            else None
        )
        measurers.append(_measurer(model, k, _REACH * (1 + oscillates), wider))
    return measurers


def _measurer(
    model: Model, k: int, n_lengths: int, wider: EventMeasurer | None
) -> EventMeasurer:
    waveform, reach = model.in_band[k], n_lengths * model.n_times_atom
    frequency = model.peak_frequencies[k] / model.sfreq * model.oscillating[k]
    n_fft, peak = 2 * fft.next_fast_len(reach + 1), int(model.peaks[k])
    window = np.zeros((1, 2 * reach + 1))
    window[0, reach - peak : reach - peak + len(waveform)] = waveform
    fundamental = frequency or _fundamental(waveform)
    # With no trough of half its height, a wave is its own envelope at half maximum.
    one_sided = fundamental is None and bool(waveform.min() > -0.5)
    gain = whole = _whole_band(waveform, n_fft, one_sided)
    if fundamental is not None:
        gain = _band(fundamental / _ROOM, fundamental * _ROOM, n_fft)
    envelope = _envelope(_analytic(window, gain), one_sided)
    ends = _half_maximum(envelope, np.array([reach]))[:, 0]
    ends = np.nan_to_num(ends, nan=reach).clip(reach // 2, reach + reach // 2)
    return EventMeasurer(
        row=model.rows[k],
        filter=model.filters[k],
        size=model.patterns[k, model.peak_channels[k]],
        peak=peak,
        core=slice(int(np.ceil(ends[0])), int(ends[1]) + 1),
        gain=gain,
        whole=whole,
        one_sided=one_sided,
        bridge=round(_DIP / frequency) if frequency else 0,
        reach=reach,
        sfreq=model.sfreq,
        wider=wider,
    )


def measure_events(
    measurers: list[EventMeasurer], physical: Signals, events: Code, space: Space
) -> Floats:
    """Return the `MEASURES` of a chunk's events. Those with no measurer get NaN.

    The events' positions are the rows of `physical` at which their atoms begin.
    """
    measures = np.full((len(events), len(MEASURES)), np.nan)
    if not measurers:
        return measures
    filters = np.array([measurer.filter for measurer in measurers], np.float32)
    sources = Signals(physical.data @ filters.T, physical.bounds)
    remove_lines(sources, space)
    for k, measurer in enumerate(measurers):
        if (own := events.atom == measurer.row).any():
            source = Signals(sources.data[:, k, None], sources.bounds)
            measures[own] = measurer.measure(source, events.position[own])
    return measures


def _fundamental(waveform: Floats) -> float | None:
    """Return a rhythm's frequency in cycles per sample, or None for a transient."""
    n_fft = 16 * len(waveform)
    energy = np.abs(fft.rfft(waveform, n_fft)) ** 2
    top = energy.argmax(keepdims=True)
    start, stop = _half_maximum(energy[None], top)[:, 0]
    if not top[0] >= _NARROW * (stop - start):  # also if the peak has no end
        return None
    share = energy[int(start) + 1 : int(stop) + 1].sum() / energy.sum()
    return top[0] / n_fft if share >= _MAIN_SHARE else None


def _whole_band(waveform: Floats, n_fft: int, one_sided: bool) -> Floats:
    """Return the gain of a filter that leaves such a waveform as it is."""
    energy = np.abs(fft.rfft(waveform, n_fft)) ** 2
    low, high = np.cumsum(energy).searchsorted(energy.sum() * np.r_[_TAIL, 1 - _TAIL])
    # An event half as long as its atom has a band twice as wide.
    top = max(_ROOM * high, high + 2 * (high - low)) + 1
    # A high-pass would carve into a one-sided wave.
    return _band(0 if one_sided else low / _ROOM / n_fft, top / n_fft, n_fft)


def _band(low: float, high: float, n_fft: int) -> Floats:
    """Return the gain of a zero-phase filter. Its edges are in cycles per sample."""
    frequencies = fft.rfftfreq(n_fft)
    gain = 1 / (1 + (frequencies / high) ** _ORDER)
    return gain * (1 - 1 / (1 + (frequencies / low) ** _ORDER)) if low else gain


def _analytic(windows: Floats, gain: Floats) -> NDArray[np.complex64]:
    """Return the filtered windows, with their Hilbert transforms as imaginary parts."""
    n_fft = 2 * (len(gain) - 1)
    spectra = fft.rfft(windows.astype(np.float32), n_fft) * gain.astype(np.float32)
    spectra[:, 1:-1] *= 2
    return fft.ifft(spectra, n_fft)[:, : windows.shape[1]]


def _envelope(analytic: NDArray[np.complex64], one_sided: bool) -> NDArray[Any]:
    return analytic.real if one_sided else np.abs(analytic)


def _half_maximum(envelope: Floats, top: Ints) -> Floats:
    """Return where each row falls to half of its value at `top`, before and after.

    The shape is (2, n_rows), in fractional samples, with NaN where it never does.
    """
    rows, index = np.arange(len(envelope)), np.arange(envelope.shape[1])
    half = envelope[rows, top] / 2
    below = (envelope < half[:, None]) & (half > 0)[:, None]
    before = np.where(below & (index < top[:, None]), index, -1).max(axis=1)
    after = np.where(below & (index > top[:, None]), index, len(index)).min(axis=1)
    ends = np.full((2, len(envelope)), np.nan)
    for end, outer, inward in zip(ends, (before, after), (1, -1), strict=True):
        found = rows[(outer >= 0) & (outer < len(index))]
        at = outer[found]
        low, high = envelope[found, at], envelope[found, at + inward]
        end[found] = at + inward * (half[found] - low) / (high - low)
    return ends
