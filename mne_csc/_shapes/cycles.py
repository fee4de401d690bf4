"""The cycle of a rhythm, rebuilt from its harmonics so that noise does not flatten it.

Let a source be ``A (cos p + Re sum c_h exp(i h p))`` plus noise, where the amplitude A
and the phase p may wander. With z the analytic signal of its fundamental, and x that of
all that is faster, the mean of ``x conj(z)**h`` is ``c_h`` times the mean of
``A**(h + 1)``. Noise that is independent of the rhythm adds nothing to the first mean.
It does add to the powers of ``|z|``, by an amount that follows from its own power, and
that is read off the spectrum on both sides of the rhythm.
"""

from __future__ import annotations

from dataclasses import dataclass
from math import factorial, gamma
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d, uniform_filter1d
from scipy.special import binom

from .._description import measure_morphology
from ..core._internal import Floats, Ints
from .bands import BAND, Analytic, Bands
from .resampling import (
    FEWEST_BLOCKS,
    N_ROWS,
    Estimate,
    Resampling,
    UnmeasurableError,
    block_sums,
)
from .source import Source

_PER_CYCLE = 96
PHASES = np.linspace(-3 * np.pi, 3 * np.pi, 3 * _PER_CYCLE + 1)
_CYCLES_PER_BLOCK = 5  # at least
_HIGHEST = 4  # harmonic
_FLANKS = (0.6, 0.7), (1.45, 1.65)  # times the frequency; clear of its half and double
_FASTER = 1.25, 8.0
# The deviations, down and up, of the noise under a peak from what its flanks say. They
# differ since another rhythm in the band can only add to it.
_LESS_NOISE, _MORE_NOISE = 0.1, 0.3
_EDGE = 1.5  # cycles at the end of a span, in which the filters lack data
_DOUBTFUL = 0.025  # of the resamplings may find no rhythm above the noise
_GLITCH = 10  # times the usual power above the rhythm


@dataclass(frozen=True, eq=False)
class Cycle:
    """A rhythm's shape in one condition. Its measures are of the atom's own peak."""

    wave: Estimate | None  # at PHASES of the peak channel; the fundamental has size 1
    measures: dict[str, Estimate]  # with the frequency in cycles per sample


@dataclass(frozen=True)
class _Noise:
    """The background in the band of the fundamental."""

    power: float
    turn: complex  # its covariance with the sample before


class Rhythm:
    """The bands of one source. Frequencies are in cycles per sample."""

    def __init__(self, source: Source) -> None:
        atom, layout = source.atom, source.layout
        frequency = self._frequency = atom.peak_frequencies[0] / atom.sfreq
        lowpass = min(each.inst.info["lowpass"] for each in layout.recordings)
        highest = min(lowpass / atom.sfreq, 0.5) / frequency
        self._orders = range(2, min(int(highest), _HIGHEST) + 1)
        glitches, edge = _glitches(source, frequency), round(_EDGE / frequency)
        self._usable = (layout.room > edge) & ~maximum_filter1d(glitches, 2 * edge + 1)
        bands = Bands(source.course, layout.span_of * ~glitches)
        gain = bands.gain(frequency / BAND, frequency * BAND)
        self._first, self._faster = _first_and_faster(bands, frequency)
        self._densities = []
        for low, high in _FLANKS:
            own = bands.gain(low * frequency, high * frequency)
            power = np.abs(bands.analytic(own)) ** 2
            self._densities.append(power / max(np.sum(own**2), 1e-30))
        self._freqs, self._passed = bands.freqs[gain > 0.01], gain[gain > 0.01] ** 2

    def cycle(
        self, condition: Ints, active: Ints, sizes: Floats, rng: np.random.Generator
    ) -> Cycle:
        """Measure the `active` samples, against the noise of their whole condition.

        `sizes` are those of `Source.sizes`.
        """
        active = active[self._usable[active]]
        n_cycles = len(active) * self._frequency
        if (n_blocks := int(n_cycles / _CYCLES_PER_BLOCK)) < FEWEST_BLOCKS:
            needed = FEWEST_BLOCKS * _CYCLES_PER_BLOCK
            raise UnmeasurableError(
                f"{int(n_cycles)} of the {needed} cycles that are needed"
            )
        noise = self._noise(condition[self._usable[condition]])
        sums = _Moments(self._first[active], noise, n_blocks, rng)
        power, estimate = sums.of_amplitude(2), sums.resampling.estimate
        if np.isinf(power[0]) or np.isinf(sums.of_amplitude(3)[0]):
            raise UnmeasurableError("the rhythm does not stand clear of the noise")
        harmonics = np.array(
            [sums.harmonic(self._faster[active], h) for h in self._orders]
        ).reshape(-1, len(power))
        waves = _waves(harmonics, PHASES)
        rows = {
            "frequency": sums.frequency(self._first[active - 1]),
            "height": np.ptp(waves, axis=1) * np.sqrt(power) * np.abs(sizes),
        }
        wave = None
        if len(harmonics):
            rows |= vars(measure_morphology(waves, slice(_PER_CYCLE, 2 * _PER_CYCLE)))
            rows["harmonic_ratio"] = np.abs(harmonics[0])
            wave = estimate(
                waves if sizes[0] > 0 else -_waves(harmonics, PHASES + np.pi)
            )
        return Cycle(wave, {name: estimate(own) for name, own in rows.items()})

    def _noise(self, samples: Ints) -> _Noise:
        """Draw a power law through the two flanks."""
        below, above = (each[samples].mean(dtype=float) for each in self._densities)
        low, high = self._frequency * np.mean(_FLANKS, axis=1)
        share = np.log(self._freqs / low) / np.log(high / low)
        power = self._passed * max(below, 1e-30) ** (1 - share)
        power *= max(above, 1e-30) ** share
        return _Noise(power.sum(), power @ np.exp(2j * np.pi * self._freqs))


def _first_and_faster(bands: Bands, frequency: float) -> list[Analytic]:
    both = (1 / BAND, BAND), _FASTER
    return [bands.analytic(bands.gain(a * frequency, b * frequency)) for a, b in both]


def _glitches(source: Source, frequency: float) -> NDArray[np.bool_]:
    """Mark what is too large for a harmonic, and would rule the means."""
    bands = Bands(source.course, source.layout.span_of)
    first, faster = (
        uniform_filter1d(np.abs(band) ** 2, round(2 / frequency))
        for band in _first_and_faster(bands, frequency)
    )
    usual = np.median(faster[source.layout.room > 0])
    return np.asarray(faster > np.maximum(_GLITCH * usual, first))


class _Moments:
    """Means over the fundamental: one for the data, and one for each resampling."""

    def __init__(
        self, first: Analytic, noise: _Noise, n_blocks: int, rng: np.random.Generator
    ) -> None:
        self._first = first.astype(complex)
        self._noise = noise
        self._n_blocks = n_blocks
        self._size = np.abs(self._first)
        self.resampling = Resampling(block_sums(self._size**3, n_blocks), rng)
        self._counts = self.resampling.sums(block_sums(np.ones(len(first)), n_blocks))
        draws = np.r_[0, rng.normal(size=N_ROWS - 1)]
        self._doubt = draws * np.where(draws < 0, _LESS_NOISE, _MORE_NOISE)

    def _means(self, terms: NDArray[Any]) -> NDArray[Any]:
        return self.resampling.sums(block_sums(terms, self._n_blocks)) / self._counts

    def of_amplitude(self, order: int) -> Floats:
        """Return the means of a power of A. They are infinite if it may well be 0."""
        said, more = (
            self._means(_without_noise(self._size, order, factor * self._noise.power))
            for factor in (1, 1 + _MORE_NOISE)
        )
        rows = said + self._doubt / _MORE_NOISE * (more - said)
        least = np.quantile(rows, _DOUBTFUL)
        return np.maximum(rows, least if least > 0 else np.inf)

    def harmonic(self, faster: Analytic, order: int) -> NDArray[np.complex128]:
        """Return ``c_h``, less what chance adds to its size, lest noise be a shape."""
        products = self._means(faster * self._first.conj() ** order)
        # Chance has no direction, whereas the amplitude moves them along their own.
        across = (products * np.exp(-1j * np.angle(products[0]))).imag
        chance = 2 * across.var() / np.maximum(np.abs(products) ** 2, 1e-300)
        kept = np.sqrt(np.maximum(1 - chance, 0))
        return products * (kept / self.of_amplitude(order + 1))

    def frequency(self, before: Analytic) -> Floats:
        """Return the mean turn from the samples before, in cycles."""
        noise = self._noise.turn * (1 + self._doubt)
        return np.angle(self._means(self._first * before.conj()) - noise) / (2 * np.pi)


def _without_noise(size: Floats, order: int, noise: float) -> Floats:
    """Return terms whose mean is that of ``A**order``, from A in Gaussian noise.

    This is Laguerre's polynomial, which is exact for an even order. For an odd one, a
    last term that fades with the size makes it right for noise alone too.
    """
    size, total, offset = size / np.sqrt(noise), np.zeros_like(size), 0.0
    squared = size * size
    for j in range(order // 2 + 1):
        factor = (-1) ** j * factorial(j) * binom(order / 2, j) ** 2
        total = total * squared + factor
        offset += factor * gamma(order / 2 - j + 1)
    if order % 2:
        total = total * size - 2 * offset * np.exp(-squared)
    return np.asarray(total * noise ** (order / 2))


def _waves(harmonics: NDArray[np.complex128], phases: Floats) -> Floats:
    orders = 2 + np.arange(len(harmonics))
    return np.cos(phases) + (harmonics.T @ np.exp(1j * np.outer(orders, phases))).real
