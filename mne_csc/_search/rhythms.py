"""Find the sources whose spectrum has a peak, which a search for events passes over.

In each band, the directions with the most power span its rhythms, as in spatio-spectral
decomposition (Nikulin et al. 2011). Those are then told apart by waxing and waning at
different times (Pham and Cardoso 2001).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy.linalg.lapack import dgesv
from scipy.ndimage import uniform_filter1d

from .._matching import FEWEST_CYCLES, Kind
from ..core._internal import (
    Floats,
    Floats32,
    Ints,
    hann,
    project,
    row_energies,
    scatter_matrix,
    turn_down,
    unit,
)
from .candidates import Candidate
from .scale import Scale

_CELLS = 6  # in an octave
# In cells from a band's middle: half an octave, and flanks short of its harmonic.
_BAND, _FLANK = np.arange(-1, 2), np.arange(3, 6)
_N_UNMIXED = 16  # directions of a band, at most
# As in any ICA, n sources take some multiple of n ** 2 frames to be told apart. Weaker
# ones would change from one recording to the next.
_FRAMES_PER_PAIR = 12
_SILENCE = 0.05  # of a source's mean power, which it never quite falls under
_EMPTY = 1e-4  # of the highest power: what a filter leaves of a band
_SWEEPS = 20
_FRAME_VALUES = 2**18  # that are transformed at a time
_LOUD = 2.0  # power over the median, which would draw a rhythm towards artifacts
MUSCLE = 24.0  # Hz, from which humps are so common that a peak must be twice as high
_TRIES = 40  # free numbers that the choice of a band is worth


def find_rhythms(data: Floats32, scale: Scale) -> list[Candidate]:
    """Return the sources that have a peak, as yet without events."""
    spectra = _Spectra.of(data, scale)
    middles = np.arange(_FLANK[-1], len(spectra.starts) - _FLANK[-1])
    # A search can make a peak of chance, the more so the less data it has. A band holds
    # about six independent values in each atom length.
    least = 1 + np.sqrt((data.shape[1] + _TRIES) * scale.length / len(data) / 6)
    power = np.trace(spectra.covariances, axis1=1, axis2=2)
    middles = middles[power[middles] > _EMPTY * power.max()]
    hertz = scale.sfreq * spectra.starts / spectra.size
    peaks = [_Peak.at(m, spectra, least * (1 + (hertz[m] >= MUSCLE))) for m in middles]
    found, taken = [], list[int]()
    for peak in sorted(peaks, key=lambda peak: -peak.weight):
        if peak.weight > 0 and all(abs(peak.middle - m) > _FLANK[0] for m in taken):
            taken.append(peak.middle)
            for pattern in peak.patterns(spectra)[: spectra.n_sources]:
                frequency = spectra.frequency(pattern, peak.middle)
                found.append(Candidate.wave(pattern, frequency, Kind.RHYTHM))
    return found


@dataclass(frozen=True, eq=False)
class _Spectra:
    """A short-time transform, and its covariances in cells of equal relative width."""

    values: Floats32  # (n_bins, n_frames, 2, rank), real and imaginary
    size: int  # of a frame
    centres: Floats  # (n_cells,), in cycles per sample
    starts: Ints  # in bins
    stops: Ints
    covariances: Floats  # (n_cells, rank, rank)

    @classmethod
    def of(cls, data: Floats32, scale: Scale) -> _Spectra:
        """Cover the frequencies to search, and the flanks of the outermost."""
        size, rank = 2 * scale.length, data.shape[1]
        lowest = max(scale.lowest, FEWEST_CYCLES / scale.length)
        n_bands = int(_CELLS * np.log2(scale.highest / lowest)) + 1
        cells = np.arange(-_FLANK[-1], max(n_bands, 0) + _FLANK[-1])
        centres = lowest * 2 ** (cells / _CELLS)
        edges = np.rint(size * np.outer(2 ** (np.array([-0.5, 0.5]) / _CELLS), centres))
        starts = np.clip(edges[0], 1, scale.length).astype(np.int64)
        stops = np.clip(edges[1], starts + 1, scale.length + 1).astype(np.int64)
        power = uniform_filter1d(row_energies(data), scale.length)
        values = _transformed(data, np.sqrt(turn_down(power, _LOUD)), size, stops[-1])
        rows = (
            values[a:b].reshape(-1, rank) for a, b in zip(starts, stops, strict=True)
        )
        covariances = np.array([scatter_matrix(each) / len(each) for each in rows])
        return cls(values, size, centres, starts, stops, covariances)

    @property
    def n_sources(self) -> int:
        """How many sources of a band the frames can tell apart."""
        return int(np.sqrt(self.values.shape[1] / _FRAMES_PER_PAIR))

    def band(self, middle: int) -> Floats32:
        """Return the bins of the band around a cell."""
        return self.values[
            self.starts[middle + _BAND[0]] : self.stops[middle + _BAND[-1]]
        ]

    def frequency(self, pattern: Floats, middle: int) -> float:
        """Return where a source's peak lies, near the middle of a band."""
        bins = np.arange(self.starts[middle - 2], self.stops[middle + 2])
        source = self.values[bins[0] : bins[-1] + 1].reshape(-1, len(pattern))
        power = np.square(source @ pattern.astype(np.float32)).reshape(len(bins), -1)
        power = power.mean(axis=1, dtype=float)
        weights = (power - power.min()) ** 2 + 1e-30
        return float(bins @ weights / weights.sum() / self.size)


def _transformed(data: Floats32, gain: Floats32, size: int, n_bins: int) -> Floats32:
    """Transform half-overlapping frames of the data times a gain."""
    window = hann(size)[:, None]
    frames, gains = (
        sliding_window_view(each, size, axis=0)[:: size // 2].swapaxes(1, 2)
        for each in (data, gain)
    )
    values = np.empty((n_bins, len(frames), 2, data.shape[1]), np.float32)
    n_at_once = max(_FRAME_VALUES // frames[0].size, 1)
    for first in range(0, len(frames), n_at_once):
        some = slice(first, first + n_at_once)
        spectra = fft.rfft(frames[some] * (gains[some] * window), axis=1)[:, :n_bins]
        values[:, some, 0] = spectra.real.swapaxes(0, 1)
        values[:, some, 1] = spectra.imag.swapaxes(0, 1)
    return values


@dataclass(frozen=True, eq=False)
class _Peak:
    """The strongest directions of a band.

    Whitening gave every direction the same total power, so these hold more than their
    share of the band, however weak they are at the sensors.
    """

    middle: int
    directions: Floats  # (rank, n), orthonormal
    sizes: Floats  # (n,), their deviations in the band
    bars: Floats  # (2, n_cells, n, n), the flanks' covariances times a margin

    @classmethod
    def at(cls, middle: int, spectra: _Spectra, least: float) -> _Peak:
        """Examine a band, in which a rhythm has `least` times the power of a flank."""
        band = spectra.covariances[middle + _BAND].mean(axis=0)
        flanks = spectra.covariances[[middle - _FLANK, middle + _FLANK]]
        powers, directions = np.linalg.eigh(band)
        powers = np.maximum(powers, 1e-6 * powers[-1]) + 1e-30
        # Two values in each bin and frame, of which the window makes half redundant.
        n_values = len(spectra.band(middle)) * spectra.values.shape[1]
        # Each direction that is unmixed adds its noise to every pattern.
        strongest = slice(-min(2 * (spectra.n_sources + 1), _N_UNMIXED), None)
        white = (directions / np.sqrt(_out_of_sample(powers, n_values)))[:, strongest]
        sizes, bars = np.sqrt(powers[strongest]), least * white.T @ flanks @ white
        return cls(middle, directions[:, strongest], sizes, bars)

    def excess(self, filters: Floats) -> Floats:
        """Return the logarithm of how far some sources exceed the dip on each side."""
        bars = np.sum(filters @ self.bars * filters, axis=-1)
        return -np.log(bars.min(axis=1).max(axis=0) + 1e-6)

    @property
    def weight(self) -> float:
        """How far the band stands out, summed over its directions."""
        return float(np.maximum(self.excess(np.eye(len(self.sizes))), 0).sum())

    def patterns(self, spectra: _Spectra) -> Floats:
        """Unmix the band. Return the patterns of its rhythms, the likeliest first."""
        band = spectra.band(self.middle)
        n, whitener = len(self.sizes), self.directions / self.sizes
        white = project(band.reshape(-1, len(whitener)), whitener)
        frames = white.reshape(len(band), -1, 2 * n).swapaxes(0, 1)
        frames = frames.reshape(len(frames), -1, n)
        covariances = (frames.swapaxes(1, 2) @ frames) / frames.shape[1]
        filters = _diagonaliser(covariances.astype(np.float32))
        patterns = np.linalg.inv(filters).T * self.sizes @ self.directions.T
        # Above its hump, muscle stays strong where the brain does not.
        above = spectra.covariances[self.middle + _FLANK[-1] :][:_CELLS].mean(axis=0)
        spatial = filters @ whitener.T
        beyond = np.sum(spatial @ above * spatial, axis=1)
        order = np.argsort(beyond, kind="stable")
        return unit(patterns[order[self.excess(filters)[order] > 0]])


def _out_of_sample(powers: Floats, n_values: int) -> Floats:
    """Return the power that a covariance's eigenvectors would find in other data.

    The largest eigenvalues are partly luck (Ledoit and Péché 2011).
    """
    ratio, z = len(powers) / n_values, powers * (1 - 0.5j / len(powers) ** 0.5)
    pull = z * np.mean(1 / (z[:, None] - powers), axis=1)
    return np.asarray(powers / np.maximum(np.abs(1 - ratio + ratio * pull) ** 2, 1))


def _diagonaliser(covariances: Floats32) -> Floats:
    """Return unit rows that make all covariances nearly diagonal.

    This is the iterative projection of Ono (2011), for Gaussian sources whose variance
    changes from frame to frame.
    """
    n_frames, n = covariances.shape[:2]
    rows, own, place = np.eye(n), np.eye(n), np.empty((n, n), np.int64)
    # They are symmetric, so one triangle of each is enough.
    i, j = np.triu_indices(n)
    place[i, j] = place[j, i] = np.arange(len(i))
    flat = covariances[:, i, j]
    for _ in range(_SWEEPS if n > 1 else 0):
        squares = (rows[:, i] * rows[:, j] * (2 - own[i, j])).astype(np.float32)
        weights = np.reciprocal(squares @ flat.T + np.float32(_SILENCE))
        weighted = (weights @ flat).take(place, axis=1) + 1e-6 * n_frames * own
        for k in range(n):
            row = dgesv(rows @ weighted[k], own[k])[2]
            rows[k] = row / np.sqrt(row @ row)
    return rows
