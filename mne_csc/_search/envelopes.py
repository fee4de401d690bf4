"""Find the sources of bursts that are too faint or rare to make a peak in the spectrum.

Each narrow band is unmixed into the directions whose envelope has the most bursts, by
the fixed point of Bingham and Hyvärinen (2000) with real weights. Phase plays no part.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.ndimage import uniform_filter1d

from .._matching import SPEEDS, Kind
from ..core._internal import Floats, Floats32, median, turn_down, unit
from .candidates import Candidate
from .evidence import PROMISE, evidence
from .scale import HIGHEST, Scale
from .seeds import N_SOURCES, inverse_root

_CYCLES = 3, 32  # in an atom. Briefer bursts stand out from a wide band.
SHARPNESS = 8  # a band's frequency over its deviation, as for a burst of five cycles
_STEPS = 8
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
    band = _analytic(spectra, middle)
    rank, colorer = band.shape[2], np.eye(band.shape[2])
    for _ in range(2):  # an instant that is loud everywhere counts as an ordinary one
        band *= np.sqrt(turn_down(np.einsum("ctp,ctp->t", band, band), 1.5 + 32 / rank))
        whitener = inverse_root(_scatter(band, band), 1e-3)
        band, colorer = (
            band @ whitener.astype(np.float32),
            np.linalg.solve(whitener, colorer),
        )
    filters = _unmixed(band)
    power = _relative_power(band @ filters).T
    power *= np.log(2) / (median(power)[:, None] + 1e-30)
    tops = (
        (power > np.roll(power, 1, 1))
        & (power > np.roll(power, -1, 1))
        & (power > _BURST)
    )
    n_places = 2 * len(SPEEDS) * band.shape[1]
    shares = np.array(
        [
            evidence(PROMISE * np.sqrt(2 * p[at]), n_places, rank)
            for p, at in zip(power, tops, strict=True)
        ]
    )
    best = np.argsort(-shares, kind="stable")[:_MOST]
    patterns = unit(filters.T[best[shares[best] > 1]] @ _scatter(band, band) @ colorer)
    return [Candidate.wave(pattern, middle, Kind.OSCILLATION) for pattern in patterns]


def _analytic(spectra: NDArray[np.complex64], middle: float) -> Floats32:
    """Return a band at the low rate that it needs, shape (2, n_times, rank)."""
    centre = 2 * (len(spectra) - 1) * middle
    deviation = centre / SHARPNESS
    n_times = fft.next_fast_len(int(3 * deviation))
    bins = round(centre) + np.arange(-n_times, n_times)
    gain = np.exp(-0.5 * ((bins - centre) / deviation) ** 2).astype(np.float32)
    own = spectra.take(bins, axis=0, mode="clip") * gain[:, None]
    analytic = fft.ifft(own[:n_times] + own[n_times:], axis=0)
    return np.stack([analytic.real, analytic.imag])


def _unmixed(band: Floats32) -> Floats32:
    """Return filters as columns, starting from what the loud instants share."""
    loudness = np.einsum("ctp,ctp->t", band, band)[:, None] / np.float32(band.shape[2])
    filters = np.linalg.eigh(_scatter(band * loudness**2, band))[1][
        :, -N_SOURCES:
    ].astype(np.float32)
    covariance = _scatter(band, band)
    for _ in range(_STEPS if band.shape[2] > 1 else 0):
        sources = band @ filters
        power = _relative_power(sources)
        burst = 1 / (1 + np.exp(_BURST - power))
        slope = np.mean(burst + power * burst * (1 - burst), axis=0)
        step = _scatter(band, sources * burst) - slope * (covariance @ filters)
        filters = (step @ inverse_root(step.T @ step, 1e-9)).astype(np.float32)
    return filters


def _relative_power(sources: Floats32) -> Floats32:
    """Return the power over its mean, or over a raised level around, as of muscle."""
    power = np.square(sources[0]) + np.square(sources[1])
    power /= power.mean(axis=0) + 1e-30
    around = uniform_filter1d(np.minimum(power, _BURST), _AROUND, axis=0)
    return power / np.maximum(around, 1)


def _scatter(first: Floats32, second: Floats32) -> Floats:
    """Return the mean real product of two complex signals."""
    rows, columns = (each.reshape(-1, each.shape[2]) for each in (first, second))
    return (rows.T @ columns).astype(float) / first.shape[1]
