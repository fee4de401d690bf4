"""Into the space in which atoms are fitted, where the background is white, and back."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from .._recording import Recording
from ..core._internal import (
    LANES,
    ColumnFilter,
    Dictionary,
    Floats,
    Floats32,
    Signals,
    factors_of,
    multiply_with_margins,
    pad_lanes,
    row_energies,
    thread_map,
)
from .gain import Gain, compare_profiles, power_profile
from .glitches import bridged
from .impulses import clip_impulses
from .loose import Electrodes

GAIN_SAMPLE, GAIN_WINDOW = 128, 4  # atom lengths
NO_WEIGHT = 1e-12  # 0 itself marks where there is no data
OUTLIER = 9.0  # power over the median, past which a sample loses weight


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
        self,
        signals: Signals,
        weights: Floats | None = None,
        n_threads: int = 1,
        spared: NDArray[np.bool_] | None = None,
    ) -> Signals:
        """Whiten and flatten each segment. Lower `weights` at glitches and impulses.

        The samples that are `spared` are no glitches, however large.
        """
        rank, reach = self.whitener.shape[1], len(self.taps) // 2
        out = Signals.allocate(np.diff(signals.bounds), rank)
        whitener = pad_lanes(self.whitener)
        flatten = ColumnFilter(np.tile(self.taps, (LANES, 1)))

        def fill(rows: slice) -> None:
            own = None if spared is None else spared[rows]
            mended, lost = bridged(
                signals.data[rows], self.glitch_limits, self.longest_glitch, own
            )
            if weights is not None:
                weights[rows][lost] = NO_WEIGHT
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

    def electrodes(
        self, n_times_atom: int, atoms: Dictionary | None = None
    ) -> Electrodes | None:
        """Return what finds loose electrodes, if the fit's background is known."""
        if self.profile is None:
            return None
        variance = self.profile.sum(axis=0)
        return Electrodes(
            self.whitener, self.colorer, self.type_scale, variance, n_times_atom, atoms
        )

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
        spans = recording.windows(GAIN_SAMPLE * length, GAIN_WINDOW * length)
        return self.gain_of(recording.read(spans), length)

    def gain_of(self, sample: Signals, n_times_atom: int) -> Gain:
        """Return the gain of some sensor data."""
        whitened = self.linear.transform(sample)
        gain = self._gain_of_whitened(whitened, n_times_atom)
        # Whitening spreads one noisy channel over all directions, as if it were a gain.
        if gain.is_gross and (electrodes := self.electrodes(n_times_atom)):
            electrodes.rebuild(whitened, electrodes.faults(whitened))
            return self._gain_of_whitened(whitened, n_times_atom)
        return gain

    def _gain_of_whitened(self, whitened: Signals, n_times_atom: int) -> Gain:
        if self.profile is not None:
            return compare_profiles(power_profile(whitened, n_times_atom), self.profile)
        power = typical_level(running_power(whitened, n_times_atom))
        return compare_profiles(np.array([power]), np.ones(1))

    def over(self, gain: float) -> Space:
        """Return the space of a recording with this gain."""
        whitener, colorer = self.whitener / gain, self.colorer * gain
        limits = self.glitch_limits * gain
        return replace(self, whitener=whitener, colorer=colorer, glitch_limits=limits)

    def limit(self, whitened: Signals, n_times_atom: int) -> Floats:
        """Return the factor on each sample's power that keeps it under the ceiling.

        The factor is level across a loud event, which therefore keeps its shape but
        cannot outweigh the rest of the recording.
        """
        level = running_power(whitened, n_times_atom)
        if level.max() <= self.ceiling:
            return np.ones(len(level))
        excess = np.log(np.maximum(level / self.ceiling, 1))
        excess = maximum_filter1d(excess, n_times_atom)
        return np.exp(-uniform_filter1d(excess, max(n_times_atom // 2, 1)))


def running_power(signals: Signals, n_times_atom: int) -> Floats:
    """Return the mean power in an atom's length around each sample."""
    power = row_energies(signals.data) / signals.data.shape[1]
    return np.asarray(uniform_filter1d(power, n_times_atom))


def typical_level(levels: Floats) -> float:
    """Return the median of the levels that are not silence, or 1 if all are."""
    if not levels.any():
        return 1.0
    return float(np.median(levels[levels > 1e-6 * levels.mean()]))
