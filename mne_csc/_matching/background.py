"""A sample of whitened data, and the background that spatial filters must shut out."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import fft

from ..core._internal import (
    Floats,
    Floats32,
    Rank1,
    pass_band,
    row_energies,
    scatter_matrix,
    thread_map,
    turn_down,
    unit,
)

# Of the mean variance. Weak sources are found in the quiet directions, so it is small.
_SHRINKAGE = 0.02
_LOUD = 6.0  # power over the median, past which a sample counts no more
_N_SAMPLES = 2**14  # that are enough for a covariance


@dataclass(frozen=True, eq=False)
class Sample:
    """Data in the fitting space, in one piece."""

    data: Floats32  # (n_times, rank)
    n_ordinary: int  # its first rows; the others were chosen for standing out

    @property
    def ordinary(self) -> Floats32:
        """The rows that show the background."""
        return self.data[: self.n_ordinary]


@dataclass(frozen=True, eq=False)
class Background(Sample):
    """A sample, and its spatial covariance in some frequency bands."""

    edges: Floats  # (n_bands + 1,), in cycles per sample
    covariances: Floats  # (n_bands, rank, rank), each of mean variance 1

    @classmethod
    def of(cls, sample: Sample, length: int, n_threads: int = 1) -> Background:
        """Measure the covariance in octaves, from one cycle per atom on."""
        octaves = 2.0 ** np.arange(1, np.log2(length / 3)) / length
        edges = np.r_[0, octaves, 0.5]

        def measure(band: tuple[float, float]) -> Floats:
            low, high = band
            # A band holds two independent values in each cycle of its width.
            step = max(int(0.5 / (high - low)), sample.n_ordinary // _N_SAMPLES, 1)
            return robust_covariance(pass_band(sample.ordinary, low, high, step))

        covariances = thread_map(measure, list(pairwise(edges)), n_threads)
        return cls(sample.data, sample.n_ordinary, edges, np.array(covariances))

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
