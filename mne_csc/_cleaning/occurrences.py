"""Where an artifact is: at its events, and where the detector passed over it.

The detector is strict, since a false event spoils a result. For cleaning, a missed one
is worse: a blink that is small, slow or clipped, or that an edge has cut.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, signal

from .._model import Events
from .._recording import Span
from ..core._internal import Floats, Ints, unit
from .excess import smoothed
from .templates import Templates

_SMALLEST = 0.15  # of the median event
_ALIKE = 0.4  # correlation with the waveform, which a slow or step-like blink reaches
# Of the power of a topography, by the artifact's directions. An edge shows no waveform.
_EXPLAINED, _EXPLAINED_AT_EDGE = 0.5, 0.7
_SEEN = 0.05  # of a waveform's energy, which an edge must leave
# From this cosine and this share of a match's size, another atom's event stands for it.
_SAME_FIELD, _SAME_SIZE = 0.9, 0.5
_FLANK = 0.7  # of a larger event within two atom lengths, up to which one is its flank
_REACH, _TAPER = 1.0, 0.25  # atom lengths by which a window outlasts its atom


@dataclass(frozen=True, eq=False)
class Occurrences:
    """Some events in one span, which they may overhang."""

    atom: Ints
    peak: Ints  # samples from the start of the span
    amplitude: Floats

    @classmethod
    def of(cls, events: Events, span: Span, sfreq: float) -> Occurrences:
        """Take the events in a span of a recording with this sampling rate."""
        rows = slice(*events.epoch.searchsorted([span.epoch, span.epoch + 1]))
        samples = events.sample[rows] - events.timeline.first_samp
        peaks = np.round(samples * sfreq / events.timeline.sfreq).astype(np.int64)
        found = cls(events.atom[rows], peaks - span.start, events.amplitude[rows])
        return found.take((peaks >= span.start) & (peaks < span.stop))

    def take(self, rows: np.ndarray) -> Occurrences:
        """Keep some of them."""
        return Occurrences(self.atom[rows], self.peak[rows], self.amplitude[rows])

    def only(self, atoms: Ints) -> Occurrences:
        """Keep those of some atoms."""
        return self.take(np.isin(self.atom, atoms))

    def sizes(self, templates: Templates) -> Floats:
        """Return the norm of each one's field at its peak."""
        norms = np.linalg.norm(templates.patterns, axis=1)
        return np.asarray(np.abs(self.amplitude) * norms[self.atom])

    def distinct(self, templates: Templates) -> Floats:
        """Return one peak for each artifact, whose flanks may have events too."""
        sizes = self.sizes(templates)
        first, length = self.peak.min(initial=0), templates.length
        line = np.zeros(self.peak.max(initial=0) - first + 1)
        np.maximum.at(line, self.peak - first, sizes)
        near, far = (ndimage.maximum_filter1d(line, n * length) for n in (2, 4))
        return (first + np.flatnonzero((line == near) & (line > _FLANK * far))).astype(
            float
        )

    def __add__(self, other: Occurrences) -> Occurrences:
        return Occurrences(
            np.r_[self.atom, other.atom],
            np.r_[self.peak, other.peak],
            np.r_[self.amplitude, other.amplitude],
        )


def windows(found: Occurrences, templates: Templates, n_times: int) -> Floats:
    """Return 1 around some occurrences and 0 away from them, with a slope between."""
    length = templates.length
    middles = found.peak - templates.peaks[found.atom] + length // 2
    marks = np.zeros(n_times)
    marks[middles.clip(0, n_times - 1)] = 1
    marks = ndimage.maximum_filter1d(marks, round((1 + 2 * _REACH) * length))
    return smoothed(marks, _TAPER * length).round(9)


def flanks(data: Floats, artifact: Floats, templates: Templates) -> Occurrences:
    """Return the edges at which an event that lies outside may reach in.

    A high-pass filter gives an event flanks that outlast its atom. They are smaller
    than it is, and have its topography.
    """
    sizes = np.linalg.norm(templates.patterns[templates.chosen], axis=1)
    reach, peaks = templates.length // 4 + 1, []
    for peak, edge in ((0, slice(reach)), (data.shape[1] - 1, slice(-reach, None))):
        whole, own = data[:, edge].mean(axis=1), artifact[:, edge].mean(axis=1)
        is_small = np.linalg.norm(own) < _FLANK * sizes.max()
        if is_small and _explains(own, whole, _EXPLAINED_AT_EDGE):
            peaks.append(peak)
    atoms = np.full(len(peaks), templates.chosen[sizes.argmax()])
    return Occurrences(atoms, np.array(peaks, np.int64), np.zeros(len(peaks)))


def _explains(part: Floats, whole: Floats, share: float = _EXPLAINED) -> bool:
    return bool(np.sum((whole - part) ** 2) < (1 - share) * np.sum(whole**2))


def missed(
    data: Floats, artifact: Floats, events: Occurrences, templates: Templates
) -> Occurrences:
    """Return the matches of the chosen atoms that no event stands for.

    `artifact` is what exceeds the usual in `data` along their topographies. A match has
    an atom's time course there, and little else goes on with that course.
    """
    length, n_times, chosen = templates.length, data.shape[1], templates.chosen
    fields = unit(templates.patterns)
    best, atom = np.zeros(n_times + length), np.zeros(n_times + length, np.int64)
    amplitude = np.zeros(len(best))
    for k in chosen.tolist():
        size = np.linalg.norm(templates.patterns[k])
        own, height = _matches(fields[k] @ artifact / size, templates, k)
        better = size * height > best
        best[better], atom[better] = size * height[better], k
        amplitude[better] = own[better]
    at = np.flatnonzero((best > 0) & (best == ndimage.maximum_filter1d(best, length)))
    found = Occurrences(atom[at], at - length // 2, amplitude[at])
    rivals = np.abs(fields @ fields.T) > _SAME_FIELD
    sizes = np.where(np.isin(events.atom, chosen), np.inf, events.sizes(templates))

    def stands(k: int, peak: int, size: float) -> bool:
        near = (np.abs(events.peak - peak) <= length // 2) & (sizes > _SAME_SIZE * size)
        if rivals[k, events.atom[near]].any():
            return False
        samples, lags = templates.place(k, peak, n_times)
        course = templates.waveforms[k, lags] - templates.waveforms[k, lags].mean()
        return _explains(artifact[:, samples] @ course, data[:, samples] @ course)

    standing = map(stands, found.atom, found.peak, found.sizes(templates))
    return found.take(np.fromiter(standing, bool))


def _matches(source: Floats, templates: Templates, atom: int) -> tuple[Floats, Floats]:
    """Return the amplitude and the height, which is 0 for no match, of each peak.

    They run from half an atom before the source to half an atom after it. Each is
    measured from its own level, since it may ride on a larger event's flank.
    """
    waveform, length = templates.waveforms[atom], templates.length
    before = templates.peaks[atom] + length // 2
    onsets = np.arange(len(source) + length) - before
    samples = np.clip([onsets, onsets + length], 0, len(source))
    lags = samples - onsets

    def summed(values: Floats, bounds: Ints) -> Floats:
        first, last = np.r_[0, np.cumsum(values)].take(bounds, mode="clip")
        return np.asarray(last - first)

    count, total = np.maximum(lags[1] - lags[0], 1), summed(source, samples)
    mean = summed(waveform, lags) / count
    seen = summed(waveform**2, lags) - count * mean**2
    enough = seen > _SEEN * length * waveform.var()
    padded = np.pad(source, (before, 2 * length - 1 - before))
    overlap = signal.oaconvolve(padded, waveform[::-1], "valid")
    amplitude = (overlap - mean * total) / np.where(enough, seen, 1)
    energy = amplitude**2 * seen
    alike = energy > _ALIKE**2 * (summed(source**2, samples) - total**2 / count)
    sign = np.sign(amplitude) if templates.reversible[atom] else 1
    matches = enough & alike & (sign * overlap > 0) & (sign * amplitude > _SMALLEST)
    return amplitude, np.sqrt(np.where(matches, energy, 0))
