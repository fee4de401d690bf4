"""Design the filter that best tells each atom from the background of a recording."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import fft

from ..core._internal import (
    Dictionary,
    Floats,
    Floats32,
    Ints,
    Rank1,
    as_rank1,
    hann,
    sources_of,
    unit,
)
from .background import Background
from .kinds import Kind, kinds_of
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
_DEPTH = 0.25  # the least noise at any frequency, over that in the atom's band
_MIN_CYCLES = 16  # per atom, up to which a trace reaches so that its level is steady
_BAND_MARGIN = 1.5  # how far a trace reaches, over the top of its atom's band


def exact_matcher(atoms: Dictionary, background: Background) -> Matcher:
    """Give each atom the filter of a transient whose shape is known exactly."""
    return tune(atoms, np.full(len(atoms), EXACT), background)[0]


def tune(
    dictionary: Dictionary,
    n_events: Floats,
    background: Background,
    kinds: Ints | None = None,
    frequencies: Floats | None = None,
    explained: Callable[[Floats], Floats32] | None = None,
) -> tuple[Matcher, Floats32]:
    """Give each atom a filter and measure its noise. Also return the sources.

    Without `frequencies`, all atoms are transients. With them, an
    oscillation stays one while its template peaks in its band, and any narrow template
    becomes one.

    `n_events` is how many events each atom is the average of, weighted by their
    squared sizes. A rhythm is its own noise, so its filter does
    not suppress the direction and the band in which it stands out. `explained` takes
    the spatial filters, and returns what in their sources' frames is not noise.
    """
    atoms = as_rank1(dictionary)
    n_atoms, length = len(atoms), atoms.n_times_atom
    known = np.zeros(n_atoms) if frequencies is None else frequencies
    rhythmic = np.zeros(n_atoms, bool) if kinds is None else kinds == Kind.RHYTHM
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
    ones = np.ones(n_atoms)
    if frequencies is not None:
        peaks, narrow = peak_frequencies(templates)
        known = np.where(rhythmic | in_band(peaks, known), known, narrow)
    heights = ones.copy()
    if rhythmic.any():
        n = np.flatnonzero(rhythmic)[-1] + 1
        np.copyto(
            heights[:n], prominences(ordinary, known[:n], length), where=rhythmic[:n]
        )
    matcher = Matcher(
        filters=Rank1(spatial, taps),
        waveforms=templates,
        context=length // 2,
        noise=ones,
        ordinary=ones,
        kinds=np.where(rhythmic, Kind.RHYTHM, kinds_of(known)),
        frequencies=known,
        prominence=heights,
    )
    return calibrated(matcher, spectra), sources


def _band_of(power: Floats) -> Floats:
    """Return a gain that shuts out what lies far above an atom's band."""
    running = np.cumsum(power**2, axis=1)  # so that a wide floor of noise counts little
    top = (running < 0.95 * running[:, -1:]).sum(axis=1, keepdims=True)
    edge = np.maximum(_BAND_MARGIN * top, 2 * _MIN_CYCLES)
    return np.clip((1.2 - np.arange(power.shape[1]) / edge) / 0.2, 0, 1)
