"""Estimate an artifact as its atoms' shapes, fitted to each event."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import fft

from .._model import Ambient, band_weights
from ..core._internal import Floats
from .excess import excess_share
from .occurrences import Occurrences
from .templates import Templates

_SWEEPS = 2  # the second lets events that overlap settle


@dataclass(frozen=True, eq=False)
class _Variants:
    """The ways in which an atom's events differ: in size, in timing and in width."""

    shapes: Floats  # (n, n_channels, length)
    probes: Floats  # the same less their levels, orthonormal
    usual: Floats  # (n,), the power that the background gives each probe

    @classmethod
    def of(cls, templates: Templates, atom: int, ambient: Ambient) -> _Variants:
        shape, length = templates.shapes[atom], templates.length
        slope = np.gradient(shape, axis=1)
        lags = np.arange(length) - templates.peaks[atom]
        shapes = np.array([shape, slope, slope * lags]).reshape(3, -1)
        centred = shapes.reshape(3, -1, length)
        centred = (centred - centred.mean(axis=2, keepdims=True)).reshape(3, -1)
        basis = np.linalg.qr(centred.T)[0].T
        shapes = basis @ np.linalg.pinv(centred, 1e-6) @ shapes
        probes = basis.reshape(len(basis), -1, length)
        weights = band_weights(ambient.centres, 2 * length, templates.sfreq)
        cosines = fft.dct(probes, n=2 * length, norm="ortho")
        usual = np.zeros(len(probes))
        for weight, covariance in zip(weights, ambient.covariances, strict=True):
            if (own := cosines[:, :, weight > 0]).size:
                power = np.sum(own * (covariance @ own), axis=1)
                usual += power @ weight[weight > 0] / np.mean(weight**2)
        return cls(shapes.reshape(probes.shape), probes, usual)


class Subtraction:
    """Fits events by least squares, so that no penalty shrinks what is removed.

    The detector's amplitude is the best guess for a faint event. It is corrected, and
    the event moved and stretched, as far as the misfit exceeds the background.
    """

    def __init__(self, templates: Templates, ambient: Ambient) -> None:
        self._templates = templates
        self._variants = {
            k: _Variants.of(templates, k, ambient) for k in templates.chosen.tolist()
        }

    def estimate(self, data: Floats, found: Occurrences) -> Floats:
        """Return the sum of some events in (n_channels, n_times)."""
        templates, left, atoms = self._templates, data.copy(), found.atom.tolist()
        places = [
            templates.place(k, peak, data.shape[1])
            for k, peak in zip(atoms, found.peak.tolist(), strict=True)
        ]
        for k, size, (samples, lags) in zip(
            atoms, found.amplitude, places, strict=True
        ):
            left[:, samples] -= size * templates.shapes[k, :, lags]
        for k, (samples, lags) in _SWEEPS * list(zip(atoms, places, strict=True)):
            variants, part = self._variants[k], left[:, samples]
            centred = part - part.mean(axis=1, keepdims=True)
            misfit = np.tensordot(variants.probes[:, :, lags], centred)
            misfit *= excess_share(misfit**2, variants.usual)
            part -= np.tensordot(misfit, variants.shapes[:, :, lags], 1)
        return np.subtract(data, left, out=left)
