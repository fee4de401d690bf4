"""Find the sources of bursts that are too faint or rare to make a peak in the spectrum.

Each narrow band is unmixed into the directions whose envelope has the most bursts, by
the fixed point of Bingham and Hyvärinen (2000) with real weights. Phase plays no part.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from .._matching import SPEEDS, Kind
from ..core._internal import (
    Floats,
    Floats32,
    median,
    multiply_patches,
    project,
    row_energies,
    scatter_matrix,
    sources_of,
    transposed,
    turn_down,
    unit,
    window_energies,
)
from .candidates import Candidate
from .evidence import PER_DIRECTION, PROMISE, evidence
from .scale import HIGHEST, Scale
from .seeds import inverse_root

_CYCLES = 3, 32  # in an atom. Briefer bursts stand out from a wide band.
SHARPNESS = 8  # a band's frequency over its deviation, as for a burst of five cycles
_N_SOURCES, _STEPS = 16, 8
_BURST = 3.0  # the power, over the usual, from which an instant counts as a burst
_AROUND = 15  # samples of a band, or 40 cycles, that give the level around a burst
_MOST = 4  # sources in a band


def narrow_bands(scale: Scale) -> Floats:
    """Return middles a third of an octave apart at most, in cycles per sample."""
    low = max(_CYCLES[0] / scale.length, scale.lowest)
    high = min(max(_CYCLES[1] / scale.length, 3 * low), scale.highest, 0.8 * HIGHEST)
    edges = np.geomspace(low, high, max(int(np.ceil(3 * np.log2(high / low))), 0) + 1)
    return np.sqrt(edges[1:] * edges[:-1])


def find_bursts(spectra: NDArray[np.complex64], middle: float) -> list[Candidate]:
    """Return the sources in one band of some data whose bursts may be beyond chance."""
    centre = 2 * (len(spectra) - 1) * middle
    n_times = fft.next_fast_len(int(3 * centre / SHARPNESS))
    analytic = narrow_band(spectra, round(centre), n_times)
    band, colorer = _sphered(np.concatenate([analytic.real, analytic.imag]))
    filters = _unmixed(band)
    power = _relative_power(sources_of(band, filters)).T[: len(filters)].copy()
    power *= np.log(2) / (median(power)[:, None] + 1e-30)
    tops = power > np.maximum(np.roll(power, 1, 1), np.roll(power, -1, 1)).clip(_BURST)
    scores = [np.sqrt(2 * own[at]) for own, at in zip(power, tops, strict=True)]
    n_places, n_free = 2 * len(SPEEDS) * n_times, PER_DIRECTION * len(colorer)
    shares = np.array([evidence(PROMISE * own, n_places, n_free) for own in scores])
    best = np.argsort(-shares, kind="stable")[: min(_MOST, np.sum(shares > 1))]
    patterns = unit(filters[best] @ colorer)
    return [Candidate.wave(pattern, middle, Kind.OSCILLATION) for pattern in patterns]


def narrow_band(
    spectra: NDArray[np.complex64], centre: int, n_times: int
) -> NDArray[np.complex64]:
    """Return the band around a bin, moved down to 0 Hz, shape (n_times, n_columns)."""
    offsets = np.arange(-n_times, n_times)
    gain = np.exp(-0.5 * (SHARPNESS * offsets / centre) ** 2, dtype=np.float32)
    own = spectra.take(centre + offsets, axis=0, mode="clip")
    own *= gain[:, None]
    return fft.ifft(own[:n_times] + own[n_times:], axis=0, overwrite_x=True)


def _sphered(band: Floats32) -> tuple[Floats32, Floats]:
    """Return a band whitened, and the matrix that undoes that.

    Its rows are the real parts and then the imaginary ones. An instant that is loud
    everywhere is made an ordinary one.
    """
    white, gains = band, np.ones((len(band), 1), np.float32)
    for _ in range(2):
        power = np.tile(_loudness(white), 2)
        gains *= np.sqrt(turn_down(power, 1.5 + 32 / band.shape[1]))
        covariance = 2 * scatter_matrix(band, gains) / len(band)
        ridge = 1e-6 * covariance.trace() + 1e-30
        colorer = np.linalg.cholesky(covariance + ridge * np.eye(len(covariance))).T
        white = project(band, np.linalg.inv(colorer)) * gains
    return white, colorer


def _unmixed(band: Floats32) -> Floats:
    """Return filters as rows, starting from what the loud instants share."""
    loud = scatter_matrix(band, np.tile(_loudness(band) / band.shape[1], 2))
    filters, columns = np.linalg.eigh(loud)[1][:, -_N_SOURCES:].T, transposed(band)
    for _ in range(_STEPS if len(filters) > 1 else 0):
        sources = sources_of(band, filters)
        power = _relative_power(sources)
        cube = power * power * power
        burst = cube / (cube + np.float32(_BURST**3))
        slope = np.einsum("tk,tk->k", burst, 4 - 3 * burst)[: len(filters), None]
        sources.reshape(2, *burst.shape)[:] *= burst
        step = multiply_patches(columns, sources).T[: len(filters)] - slope * filters
        filters = inverse_root(step @ step.T, 1e-9) @ step
    return filters


def _loudness(band: Floats32) -> Floats32:
    return np.asarray(row_energies(band).reshape(2, -1).sum(axis=0))


def _relative_power(sources: Floats32) -> Floats32:
    """Return the power of white sources, over any raised level around, as of muscle."""
    parts = sources.reshape(2, -1, sources.shape[1])
    power = np.einsum("ctk,ctk->tk", parts, parts)
    shares = np.sqrt(np.minimum(power, _BURST) / _AROUND)
    power /= np.maximum(window_energies(shares, 1, _AROUND // 2), 1)
    return np.asarray(power)
