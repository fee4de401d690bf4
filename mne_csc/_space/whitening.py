"""Into the space in which atoms are fitted, where the background is white, and back."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import mne
import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from .._logging import listed, logger, quietly
from .._recording import Recording, indices
from ..core._internal import (
    LANES,
    ColumnFilter,
    Dictionary,
    Floats,
    Floats32,
    Parts,
    Signals,
    factors_of,
    median,
    multiply_with_margins,
    pad_lanes,
    project,
    row_energies,
    thread_map,
    turn_down,
)
from .flattening import (
    Spectrum,
    bandwidth,
    design_filter,
    find_lines,
    frame_length,
    median_spectrum,
)
from .gain import Gain, compare_profiles, power_profile
from .glitches import (
    bridged,
    glitch_limits,
    longest_glitch,
    usual_sizes,
    without_glitches,
)
from .impulses import clip_impulses, impulse_limit, roughness, without_bursts

_FEWEST_VALUES, _MOST_VALUES = 2**20, 2**23  # that the estimates look at
_SAMPLE_WINDOW = 16  # atom lengths
_NOISE_SAMPLE = 256  # atom lengths, which give a deviation to a few percent
_GAIN_SAMPLE, _GAIN_WINDOW = 128, 4  # atom lengths
_BLOCK = 1024  # samples
MIN_ATOM_LENGTHS = 50  # atom lengths
_NO_WEIGHT = 1e-12  # 0 itself marks where there is no data
_SHRINKAGE = 0.1  # of the mean eigenvalue
_RANK_TOL = 1e-8  # of the largest eigenvalue
_FLAT = 1e-7  # of the median amplitude of the channel's type
_OUTLIER = 9.0  # power over the median, past which a sample loses weight
_N_STRONGEST = 64
_CEILING = 12.0  # power over the median


@dataclass(frozen=True, eq=False)
class Space:
    """A spatial map, and one temporal filter for all channels: atoms stay rank 1."""

    whitener: Floats  # (n_channels, rank)
    colorer: Floats  # (rank, n_channels)
    taps: Floats  # (n_taps,), symmetric
    lines: Floats  # the mains frequencies that the taps remove, in cycles per sample
    type_scale: Floats  # (n_channels,), the typical amplitude of each channel's type
    bandwidth: float  # the share of the frequencies that hold the power
    glitch_limits: Floats  # (n_channels,), the size from which a sample may be a glitch
    longest_glitch: int  # samples; 0 bridges none
    ceiling: float = np.inf  # the power to which `limit` brings louder stretches
    impulse_limit: float | None = None  # under alpha-stable noise only
    profile: Floats | None = None  # the `power_profile` of the fit, from version 3 on

    @property
    def linear(self) -> Space:
        """The same space, with no artifact treated apart."""
        return replace(self, impulse_limit=None, longest_glitch=0)

    def transform(
        self, signals: Signals, weights: Floats | None = None, n_threads: int = 1
    ) -> Signals:
        """Whiten and flatten each segment. Lower `weights` at glitches and impulses."""
        rank, reach = self.whitener.shape[1], len(self.taps) // 2
        out = Signals.allocate(np.diff(signals.bounds), rank)
        whitener = pad_lanes(self.whitener)
        flatten = ColumnFilter(np.tile(self.taps, (LANES, 1)))

        def fill(rows: slice) -> None:
            glitches = self.glitch_limits, self.longest_glitch
            mended, lost = bridged(signals.data[rows], *glitches)
            if weights is not None:
                weights[rows][lost] = _NO_WEIGHT
            wide = multiply_with_margins(mended, whitener, reach)
            white = wide[reach : len(wide) - reach]
            if self.impulse_limit is not None:
                factor = clip_impulses(white, self.impulse_limit)
                if weights is not None:
                    weights[rows] *= factor
            mirrored = np.arange(reach) % (2 * len(white))
            mirrored = np.minimum(mirrored, 2 * len(white) - 1 - mirrored)
            wide[:reach] = white[mirrored[::-1]]
            wide[len(wide) - reach :] = white[-1 - mirrored]
            out.data[rows] = flatten(wide)[:, :rank]

        thread_map(fill, [slice(*pair) for pair in pairwise(signals.bounds)], n_threads)
        return out

    def scaled(self, signals: Signals) -> Floats32:
        """Return a copy of sensor data with the channel types on one scale."""
        return signals.data * (1 / self.type_scale).astype(np.float32)

    def scaled_atoms(self, atoms: Dictionary) -> Dictionary:
        """Put the channel types of sensor atoms on one scale."""
        spatial, *temporal = factors_of(atoms)
        scale = self.type_scale if temporal else self.type_scale[:, None]
        return type(atoms)(spatial / scale, *temporal)

    def transform_atoms(self, atoms: Floats) -> Floats:
        """Whiten and flatten atoms, shape (n_atoms, n_channels, n_times_atom)."""
        length = atoms.shape[2]
        padded = np.pad(atoms, [(0, 0), (0, 0), (length, length)], "linear_ramp")
        whitened = self.linear.transform(Signals.join(list(padded.swapaxes(1, 2))))
        return np.array(whitened.segments, float)[:, length:-length].swapaxes(1, 2)

    def gain(self, recording: Recording) -> Gain:
        """Return how large a recording is. That of the fit was 1."""
        length = recording.n_times_atom
        spans = recording.windows(_GAIN_SAMPLE * length, _GAIN_WINDOW * length)
        return self.gain_of(recording.read(spans), length)

    def gain_of(self, sample: Signals, n_times_atom: int) -> Gain:
        """Return the gain of some sensor data."""
        whitened = self.linear.transform(sample)
        if self.profile is not None:
            return compare_profiles(power_profile(whitened, n_times_atom), self.profile)
        power = np.median(_nonzero(_power(whitened, n_times_atom)))
        return compare_profiles(np.array([power]), np.ones(1))

    def over(self, gain: float) -> Space:
        """Return the space of a recording with this gain."""
        whitener, colorer = self.whitener / gain, self.colorer * gain
        limits = self.glitch_limits * gain
        return replace(self, whitener=whitener, colorer=colorer, glitch_limits=limits)

    def strongest_directions(self, whitened: Floats32) -> Floats | None:
        """Return a basis of what is strongest at the sensors, if there are many.

        Whitening lifts sensor noise to the size of all else, and among hundreds of
        such directions a search finds chance.
        """
        if whitened.shape[1] <= _N_STRONGEST:
            return None
        some, colorer = (
            whitened[:: len(whitened) // 2**14 + 1],
            self.colorer / self.type_scale,
        )
        some = some * turn_down(row_energies(some), _OUTLIER)
        vectors = np.linalg.eigh(colorer.T @ (some.T @ some) @ colorer)[1]
        return np.linalg.qr(colorer @ vectors[:, : -_N_STRONGEST - 1 : -1])[0]

    def limit(self, whitened: Signals, n_times_atom: int) -> Floats:
        """Return the factor on each sample's power that keeps it under the ceiling.

        The factor is level across a loud event, which therefore keeps its shape but
        cannot outweigh the rest of the recording.
        """
        level = _power(whitened, n_times_atom)
        if level.max() <= self.ceiling:
            return np.ones(len(level))
        excess = np.log(np.maximum(level / self.ceiling, 1))
        excess = maximum_filter1d(excess, n_times_atom)
        return np.exp(-uniform_filter1d(excess, max(n_times_atom // 2, 1)))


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
        spectra = list(calm.gather(median_spectrum, n_fft))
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
        whitener, colorer = _from_covariance(whiten, info, names)
        space = replace(space, whitener=whitener, colorer=colorer)
    elif whiten:
        space = _decorrelated(
            space, samples.map(space.transform, None, n_threads), n_threads
        )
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
    levels = np.concatenate(
        list(samples.gather(_levels, clipped, n_times_atom, n_threads))
    )
    typical = float(np.median(_nonzero(levels)))
    return replace(
        space,
        whitener=space.whitener / np.sqrt(typical),
        colorer=space.colorer * np.sqrt(typical),
        ceiling=_CEILING,
        impulse_limit=limit and limit / typical,
    )


def _nonzero(levels: Floats) -> Floats:
    return levels[levels > 1e-6 * levels.mean()] if levels.any() else np.ones(1)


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
    return recording.read(
        recording.windows(n_samples, _SAMPLE_WINDOW * length), n_threads
    )


def has_enough_data(n_samples: int, n_times_atom: int) -> bool:
    """Tell whether data is long enough to tell what recurs from its background."""
    return n_samples >= MIN_ATOM_LENGTHS * n_times_atom


def _power(signals: Signals, n_times_atom: int) -> Floats:
    power = row_energies(signals.data) / signals.data.shape[1]
    return np.asarray(uniform_filter1d(power, n_times_atom))


def _levels(sample: Signals, space: Space, n_times_atom: int, n_threads: int) -> Floats:
    whitened = space.transform(sample, None, n_threads)
    return _power(whitened, n_times_atom)[:: max(n_times_atom // 4, 1)]


def _profile(
    sample: Signals, space: Space, n_times_atom: int, n_threads: int
) -> Floats:
    windows = [s[: 2 * _GAIN_WINDOW * n_times_atom] for s in sample.segments]
    some = Signals.join(windows[:: -(-len(windows) // _GAIN_SAMPLE)])
    return power_profile(space.linear.transform(some, None, n_threads), n_times_atom)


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


def _decorrelated(space: Space, flattened: Parts[Signals], n_threads: int) -> Space:
    """Whiten with the data's covariance, shrunk and cut to its rank."""
    scale = np.maximum(_amplitudes(flattened), 1e-12)
    covariance = flattened.sum(_scatter, scale, n_threads)
    values, vectors = np.linalg.eigh(covariance)
    kept = values > _RANK_TOL * values[-1]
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
    data *= turn_down(row_energies(data), _OUTLIER, len(scale))

    def scatter(block: Floats32) -> Floats:
        # Double precision is what shows the rank. Blocks keep its copies in the cache.
        wide = block.astype(float)
        return wide.T @ wide

    blocks = np.array_split(data, len(data) // _BLOCK + 1)
    return np.asarray(sum(thread_map(scatter, blocks, n_threads)))


def _from_covariance(
    cov: mne.Covariance, info: mne.Info, names: Sequence[str]
) -> tuple[Floats, Floats]:
    if missing := [n for n in names if n not in cov.ch_names or n in cov["bads"]]:
        raise ValueError(
            f"Channels {listed(missing)} are missing or bad in the covariance given as "
            "whiten. Leave them out with picks, or use whiten='auto'."
        )
    with quietly():
        # MNE would also apply inactive projectors, which the data has not been through.
        probe = mne.EvokedArray(np.zeros((info["nchan"], 1)), info)
        probe.del_proj([i for i, p in enumerate(info["projs"]) if not p["active"]])
        cov = cov.copy()
        cov["projs"] = [p for p in cov["projs"] if p["active"]]
        whitener, order, colorer = mne.cov.compute_whitener(
            cov, probe.info, picks=list(names), pca=True, return_colorer=True
        )
    rows = [order.index(name) for name in names]
    return whitener.T[rows], colorer.T[:, rows]
