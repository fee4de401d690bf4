"""Design the filter that best tells each atom from the background of a recording."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from ..core._internal import (
    Dictionary,
    Floats,
    Floats32,
    Rank1,
    as_rank1,
    hann,
    pass_band,
    row_energies,
    scatter_matrix,
    sources_of,
    thread_map,
    turn_down,
    unit,
)
from .matcher import Matcher
from .noise import (
    aperiodic,
    calibrated,
    prominences,
    smoothed,
    source_spectra,
)
from .oscillations import in_band, peak_frequencies, without_slow_waves

EXACT = 1e12  # the number of events behind an atom that is known exactly
# Of the mean variance. Weak sources are found in the quiet directions, so it is small.
_SHRINKAGE = 0.02
_LOUD = 6.0  # power over the median, past which a sample counts no more
_N_SAMPLES = 2**14  # that are enough for a covariance
_DEPTH = 0.25  # the least noise at any frequency, over that in the atom's band
_MIN_CYCLES = 16  # per atom, up to which a trace reaches so that its level is steady
_BAND_MARGIN = 1.5  # how far a trace reaches, over the top of its atom's band


@dataclass(frozen=True, eq=False)
class Background:
    """Data in the fitting space, and its spatial covariance in some frequency bands."""

    data: Floats32  # (n_times, rank)
    n_ordinary: int  # its first rows; the others were chosen for standing out
    edges: Floats  # (n_bands + 1,), in cycles per sample
    covariances: Floats  # (n_bands, rank, rank), each of mean variance 1

    @classmethod
    def of(
        cls, data: Floats32, n_ordinary: int, length: int, n_threads: int = 1
    ) -> Background:
        """Measure the covariance in octaves, from one cycle per atom on."""
        octaves = 2.0 ** np.arange(1, np.log2(length / 3)) / length
        edges = np.r_[0, octaves, 0.5]

        def measure(band: tuple[float, float]) -> Floats:
            low, high = band
            # A band holds two independent values in each cycle of its width.
            step = max(int(0.5 / (high - low)), n_ordinary // _N_SAMPLES, 1)
            return robust_covariance(pass_band(data[:n_ordinary], low, high, step))

        covariances = thread_map(measure, list(pairwise(edges)), n_threads)
        return cls(data, n_ordinary, edges, np.array(covariances))

    def spatial_filters(self, atoms: Rank1) -> Floats:
        """Weigh the channels against the background of each atom's own band."""
        if len(self.covariances) == 1:
            return unit(np.linalg.solve(self.covariances[0], atoms.u.T).T)
        power = np.abs(fft.rfft(atoms.v, 2 * atoms.n_times_atom)) ** 2
        band = self.edges[1:-1].searchsorted(fft.rfftfreq(2 * atoms.n_times_atom))
        shares = power @ np.eye(len(self.covariances))[band] + 1e-30
        mixed = np.tensordot(
            shares / shares.sum(axis=1, keepdims=True), self.covariances, 1
        )
        return unit(np.linalg.solve(mixed, atoms.u[:, :, None])[:, :, 0])


def robust_covariance(data: Floats32) -> Floats:
    """Return a covariance of mean variance 1 that loud samples hardly move, shrunk."""
    n_times, rank = data.shape
    # With few channels, the power of an ordinary sample varies widely.
    covariance = scatter_matrix(data, turn_down(row_energies(data), _LOUD + 8 / rank))
    covariance /= covariance.diagonal().mean() + 1e-30
    return covariance + (_SHRINKAGE + (rank / n_times)) * np.eye(rank)


def exact_matcher(atoms: Dictionary, background: Background) -> Matcher:
    """Give each atom the filter of a transient whose shape is known exactly."""
    return tune(atoms, np.full(len(atoms), EXACT), background)[0]


def tune(
    dictionary: Dictionary,
    n_events: Floats,
    background: Background,
    frequencies: Floats | None = None,
    rhythmic: NDArray[np.bool_] | None = None,
    explained: Callable[[Floats], Floats32] | None = None,
) -> tuple[Matcher, Floats32]:
    """Give each atom a filter and measure its noise. Also return the sources.

    Without `frequencies`, all atoms are transients. With them, an oscillation stays one
    while its template peaks in its band, and any narrow template becomes one.

    `n_events` is how many events each atom is the average of, weighted by their
    squared sizes. A rhythm is its own noise, so the filter of a `rhythmic` atom does
    not suppress the direction and the band in which it stands out. `explained` takes
    the spatial filters, and returns what in their sources' frames is not noise.
    """
    atoms = as_rank1(dictionary)
    n_atoms, length = len(atoms), atoms.n_times_atom
    known = np.zeros(n_atoms) if frequencies is None else frequencies
    rhythmic = np.zeros(n_atoms, bool) if rhythmic is None else rhythmic
    atoms = as_rank1(without_slow_waves(atoms, known))
    spatial = np.where(
        rhythmic[:, None], unit(atoms.u), background.spatial_filters(atoms)
    )
    sources = sources_of(background.data, spatial)
    ordinary = sources[: background.n_ordinary]
    signal = None if explained is None else explained(spatial)
    spectra, mean = source_spectra(ordinary, n_atoms, length, without=signal)
    shapes = fft.rfft(atoms.v, 2 * length) * np.sum(spatial * atoms.u, axis=1)[:, None]
    # An average keeps a share of the mean noise, bursts of muscle included, and would
    # go on to match those. Keep the frequencies at which it stands out from that.
    snr = smoothed(np.abs(shapes) ** 2 * n_events[:, None] / (length * mean))
    noise_floor = np.minimum(2, snr.max(axis=1, keepdims=True) / 2) + 1e-30
    shapes *= 1 - noise_floor / np.maximum(snr, noise_floor)

    weights = np.abs(shapes) ** 2 + 1e-30
    weights /= weights.sum(axis=1, keepdims=True)
    noise = spectra.copy()
    if rhythmic.any():
        noise[rhythmic] = aperiodic(spectra[rhythmic])
    noise = np.maximum(
        noise, _DEPTH * np.exp((weights * np.log(noise)).sum(axis=1))[:, None]
    )
    band = _band_of(weights / noise * spectra / mean)
    gain = band / np.sqrt(noise / noise.max(axis=1, keepdims=True))
    lags = np.arange(-(length // 2), length // 2 + 1)
    taps = unit(fft.irfft(gain)[:, lags] * hann(len(lags)) ** 0.5)
    centred = np.zeros((n_atoms, 2 * length))
    centred[:, lags] = taps
    templates = unit(fft.irfft(shapes * fft.rfft(centred))[:, :length])
    own, ones = np.eye(n_atoms), np.ones(n_atoms)
    filters = Rank1(spatial, taps), Rank1(own, templates)
    if frequencies is not None:
        peaks, narrow = peak_frequencies(templates)
        known = np.where(rhythmic | in_band(peaks, known), known, narrow)
    heights = ones.copy()
    if rhythmic.any():
        n = np.flatnonzero(rhythmic)[-1] + 1
        np.copyto(
            heights[:n], prominences(ordinary, known[:n], length), where=rhythmic[:n]
        )
    matcher = Matcher(*filters, own, length // 2, ones, ones, rhythmic, known, heights)
    return calibrated(matcher, spectra), sources


def _band_of(power: Floats) -> Floats:
    """Return a gain that shuts out what lies far above an atom's band."""
    running = np.cumsum(power**2, axis=1)  # so that a wide floor of noise counts little
    top = (running < 0.95 * running[:, -1:]).sum(axis=1, keepdims=True)
    edge = np.maximum(_BAND_MARGIN * top, 2 * _MIN_CYCLES)
    return np.clip((1.2 - np.arange(power.shape[1]) / edge) / 0.2, 0, 1)
