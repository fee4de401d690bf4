"""Estimate the fitting space from a sample of the recordings."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import mne
import numpy as np

from .._logging import listed, logger
from .._recording import Recording, indices
from ..core._internal import (
    Floats,
    Floats32,
    Parts,
    Signals,
    median,
    project,
    row_energies,
    thread_map,
    turn_down,
)
from .covariance import RANK_TOL, from_covariance
from .flattening import (
    Spectrum,
    bandwidth,
    design_filter,
    find_lines,
    frame_length,
    median_spectrum,
)
from .gain import power_profile
from .glitches import (
    glitch_limits,
    longest_glitch,
    usual_sizes,
    without_glitches,
)
from .impulses import impulse_limit, roughness, without_bursts
from .whitening import (
    GAIN_SAMPLE,
    GAIN_WINDOW,
    OUTLIER,
    Space,
    running_power,
    typical_level,
)

_FEWEST_VALUES, _MOST_VALUES = 2**20, 2**23  # that the estimates look at
_SAMPLE_WINDOW = 16  # atom lengths
_NOISE_SAMPLE = 256  # atom lengths, which give a deviation to a few percent
_BLOCK = 1024  # samples
MIN_ATOM_LENGTHS = 50  # atom lengths
_SHRINKAGE = 0.1  # of the mean eigenvalue
_FLAT = 1e-7  # of the median amplitude of the channel's type
_CEILING = 12.0  # power over the median


def estimate_space(
    recordings: Parts[Recording],
    info: mne.Info,
    names: Sequence[str],
    n_times_atom: int,
    whiten: mne.Covariance | bool,
    flatten: bool,
    robust: bool = False,
    n_threads: int = 1,
) -> Space:
    """Estimate the space from a sample of each recording, by robust statistics."""
    enough = max(_NOISE_SAMPLE * n_times_atom, _FEWEST_VALUES // len(names))
    budget = min(enough, _MOST_VALUES // (len(names) * len(recordings)))
    samples = _on_one_gain(recordings.map(read_sample, budget, n_threads))
    kinds = np.array(info.get_channel_types(indices(info, names)))
    amplitude = _amplitudes(samples)
    type_scale, live = _type_scales(amplitude, kinds, names)

    sizes = np.median(list(samples.gather(usual_sizes)), axis=0)
    glitches = (
        glitch_limits(sizes, type_scale),
        longest_glitch(info["sfreq"], n_times_atom),
    )
    as_read, samples = samples, samples.map(without_glitches, *glitches)

    taps, lines, band = np.ones(1), np.empty(0), 1.0
    if flatten:
        n_fft = frame_length(n_times_atom, info["sfreq"])
        calm = (
            samples.map(without_bursts, type_scale, n_times_atom) if robust else samples
        )
        spectra = list(calm.gather(median_spectrum, n_fft, n_threads))
        spectrum = Spectrum(
            spectra[0].freqs,
            np.mean([s.log_power for s in spectra], axis=0),
            np.mean([s.power for s in spectra], axis=0),
        )
        lines = find_lines(spectrum, info["sfreq"])
        taps = design_filter(spectrum, lines, n_times_atom, info["sfreq"])
        band = bandwidth(spectrum, n_times_atom)

    whitener, colorer = np.diag(1 / type_scale)[:, live], np.diag(type_scale)[live]
    space = Space(whitener, colorer, taps, lines, type_scale, band, *glitches)
    if isinstance(whiten, mne.Covariance):
        whitener, colorer = from_covariance(whiten, info, names)
        space = replace(space, whitener=whitener, colorer=colorer)
    elif whiten:
        space = _decorrelated(space, samples, n_threads)
    space = _calibrated(space, samples, n_times_atom, robust, n_threads)
    profiles = list(as_read.gather(_profile, space, n_times_atom, n_threads))
    return replace(space, profile=np.median(profiles, axis=0))


def _calibrated(
    space: Space,
    samples: Parts[Signals],
    n_times_atom: int,
    robust: bool,
    n_threads: int,
) -> Space:
    """Scale the space to a typical power of 1, and set its limits."""
    limit = None
    if robust:
        limit = impulse_limit(np.concatenate(list(samples.gather(_roughness, space))))
    clipped = replace(space, impulse_limit=limit)
    levels = list(samples.gather(_levels, clipped, n_times_atom, n_threads))
    typical = typical_level(np.concatenate(levels))
    return replace(
        space,
        whitener=space.whitener / np.sqrt(typical),
        colorer=space.colorer * np.sqrt(typical),
        ceiling=_CEILING,
        impulse_limit=limit and limit / typical,
    )


def _on_one_gain(samples: Parts[Signals]) -> Parts[Signals]:
    """Bring each recording to the median gain, so that all count alike."""
    if len(samples) == 1:
        return samples
    amplitudes = np.array(list(samples.gather(_amplitude)))
    typical = np.median(amplitudes, axis=0)
    if not typical.any():
        return samples
    gains = np.median(amplitudes[:, typical > 0] / typical[typical > 0], axis=1)
    if not gains.all():
        raise ValueError(
            f"Recording {gains.argmin()} is flat on most channels. Leave it out."
        )
    return samples.map(_divided, Parts[float](gains.tolist()))


def _divided(sample: Signals, gain: float) -> Signals:
    return Signals(sample.data / np.float32(gain), sample.bounds)


def _roughness(sample: Signals, space: Space) -> Floats:
    return roughness(project(sample.data, space.whitener))[::4]


def read_sample(
    recording: Recording, n_samples: int | None = None, n_threads: int = 1
) -> Signals:
    """Read evenly spread windows: by default, enough to measure the noise."""
    length = recording.n_times_atom
    if n_samples is None:
        n_samples = min(_NOISE_SAMPLE * length, _MOST_VALUES // len(recording.picks))
    spans = recording.windows(n_samples, _SAMPLE_WINDOW * length)
    return recording.read(spans, n_threads)


def has_enough_data(n_samples: int, n_times_atom: int) -> bool:
    """Tell whether data is long enough to tell what recurs from its background."""
    return n_samples >= MIN_ATOM_LENGTHS * n_times_atom


def _levels(sample: Signals, space: Space, n_times_atom: int, n_threads: int) -> Floats:
    whitened = space.transform(sample, None, n_threads)
    return running_power(whitened, n_times_atom)[:: max(n_times_atom // 4, 1)]


def _profile(
    sample: Signals, space: Space, n_times_atom: int, n_threads: int
) -> Floats:
    windows = [s[: 2 * GAIN_WINDOW * n_times_atom] for s in sample.segments]
    some = Signals.join(windows[:: -(-len(windows) // GAIN_SAMPLE)])
    whitened = space.linear.transform(some, None, n_threads)
    return power_profile(whitened, n_times_atom, n_threads)


def _amplitudes(samples: Parts[Signals]) -> Floats:
    return np.asarray(np.median(list(samples.gather(_amplitude)), axis=0))


def _amplitude(sample: Signals) -> Floats:
    """Return each channel's median magnitude, or its mean if it is mostly silent."""
    magnitude = np.abs(sample.data[:: max(len(sample.data) // 2000, 1)].T, order="C")
    middle, mean = median(magnitude), magnitude.mean(axis=1, dtype=float)
    return np.where(middle > 1e-6 * mean, middle, mean)


def _type_scales(
    amplitude: Floats, kinds: np.ndarray, names: Sequence[str]
) -> tuple[Floats, np.ndarray]:
    """Return the amplitude of each channel's type, and which channels are not flat."""
    scale = np.ones(len(names))
    for kind in set(kinds[amplitude > 0]):
        scale[kinds == kind] = np.median(amplitude[(kinds == kind) & (amplitude > 0)])
    live = amplitude > _FLAT * scale
    if not live.any():
        raise ValueError(
            f"Every picked channel ({listed(list(names))}) is flat. Check picks."
        )
    if not live.all():
        flat = [name for name, ok in zip(names, live, strict=True) if not ok]
        logger.info("Channels %s are flat. Their patterns will be zero.", listed(flat))
    return scale, live


def _decorrelated(space: Space, samples: Parts[Signals], n_threads: int) -> Space:
    """Whiten with the data's covariance, shrunk and cut to its rank."""
    flattened = samples.map(space.transform, None, n_threads)
    scale = np.maximum(_amplitudes(flattened), 1e-12)
    covariance = flattened.sum(_scatter, scale, n_threads)
    values, vectors = np.linalg.eigh(covariance)
    kept = values > RANK_TOL * values[-1]
    values, vectors = values[kept], vectors[:, kept]
    # An eigenvector's sign is arbitrary. Fixing it makes seeded fits repeatable.
    vectors *= np.sign(vectors[np.abs(vectors).argmax(axis=0), np.arange(len(values))])
    root = np.sqrt(values / values.mean() + _SHRINKAGE)
    return replace(
        space,
        whitener=space.whitener / scale @ (vectors / root),
        colorer=(vectors * root).T * scale @ space.colorer,
    )


def _scatter(sample: Signals, scale: Floats, n_threads: int) -> Floats:
    """Sum outer products, with weights that fall faster than an outlier grows."""
    data = sample.data * (1 / scale).astype(np.float32)
    data *= turn_down(row_energies(data), OUTLIER, len(scale))

    def scatter(block: Floats32) -> Floats:
        # Double precision is what shows the rank. Blocks keep its copies in the cache.
        wide = block.astype(float)
        return wide.T @ wide

    blocks = np.array_split(data, len(data) // _BLOCK + 1)
    return np.asarray(sum(thread_map(scatter, blocks, n_threads)))
