"""What is read off a waveform alone: whether it has cycles, and which way is up."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from ..core._internal import Dictionary, Floats, Rank1

# A wave has cycles if it is this like its opposite at some lag, and like itself later.
_OPPOSITE, _AGAIN = 0.5, 0.35
_EVEN = 0.6  # of one excursion, from which noise may decide whether the other is less
_SKEW = 0.15  # the skewness of an arch whose harmonic is 0.07
_SLANT = 0.2  # the skewness of the slopes at a rise-decay symmetry of about 0.47


def without_slope(waveforms: Floats) -> Floats:
    """Subtract the straight line that fits each waveform best."""
    line = np.linalg.qr(np.vander(np.arange(waveforms.shape[1]), 2))[0]
    return np.asarray(waveforms - waveforms @ line @ line.T)


def has_cycles(waveforms: Floats) -> NDArray[np.bool_]:
    """Tell which waveforms swing to and fro, be it on a slope."""
    length = waveforms.shape[1]
    power = np.abs(fft.rfft(without_slope(waveforms), 2 * length)) ** 2
    likeness = fft.irfft(power)[:, :length]
    energy = likeness[:, :1]
    swung = np.minimum.accumulate(likeness, axis=1) < -_OPPOSITE * energy
    return np.asarray((swung & (likeness > _AGAIN * energy)).any(axis=1))


def as_one_pattern(shapes: Dictionary, type_scale: Floats) -> Rank1:
    """Return the best rank-1 atoms, with the channel types scaled alike."""
    if isinstance(shapes, Rank1):
        return shapes
    scaled = shapes.to_array() / type_scale[:, None]
    left, size, right = np.linalg.svd(scaled, full_matrices=False)
    return Rank1(left[:, :, 0] * size[:, :1] * type_scale, right[:, 0])


def scaled_to_peak(atoms: Rank1, upright: NDArray[np.bool_]) -> Rank1:
    """Bring the highest sample of the `upright` waveforms to +1, or else the lowest."""
    peak = np.where(upright, atoms.v.max(axis=1), atoms.v.min(axis=1))[:, None]
    return Rank1(atoms.u * peak, atoms.v / np.where(peak == 0, 1, peak))


def peak_at_one(shapes: Dictionary, type_scale: Floats) -> Rank1:
    """Return rank-1 atoms whose waveforms have their peak at +1.

    The peak is the largest excursion, but among cycles noise may decide which that is.
    So an arch's peak is its sharp phase. A sawtooth has none, and the choice turns its
    rise into its decay. Its peak is the one that is positive on the peak channel.
    """
    atoms = as_one_pattern(shapes, type_scale)
    up, down = atoms.v.max(axis=1), -atoms.v.min(axis=1)
    even = has_cycles(atoms.v) & (np.minimum(up, down) > _EVEN * np.maximum(up, down))
    skew = _skewness(without_slope(atoms.v))
    slant = _skewness(np.diff(atoms.v, prepend=atoms.v[:, :1]))
    channel = np.abs(atoms.u / type_scale).argmax(axis=1)
    positive = atoms.u[np.arange(len(atoms)), channel] > 0
    arch, sawtooth = even & (np.abs(skew) > _SKEW), even & (np.abs(slant) > _SLANT)
    upright = np.select([arch, sawtooth], [skew > 0, positive], up >= down)
    return scaled_to_peak(atoms, upright)


def _skewness(rows: Floats) -> Floats:
    """Return it under a taper, so that a cycle which is cut off does not count."""
    weights = np.hanning(rows.shape[1] + 2)[1:-1]
    weights /= weights.sum()
    centred = rows - (rows @ weights)[:, None]
    return np.asarray(centred**3 @ weights / (centred**2 @ weights + 1e-200) ** 1.5)
