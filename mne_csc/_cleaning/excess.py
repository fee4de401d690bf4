"""Estimate an artifact as what exceeds the usual power along its topographies.

Each band has its own beamformers. Of their output, only the share by which it exceeds
its usual power is artifact. That is a multichannel Wiener filter (Somers et al. 2018)
whose gain follows the time.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from .._model import Ambient, band_weights
from ..core._internal import Floats
from .templates import Templates

_PRESENT = 1.0  # the median event's peak power over the usual, for a band to count
_DOUBT = 4.0  # times the usual power, up to which all is taken for background
_CYCLES = 1.0  # of a band's centre, over which its power is averaged
_LOADING = 1e-3  # of the mean power, so that a filter bears a pattern that is a bit off
_LEVEL = 6  # atom lengths, over which the drift is measured


def excess_share(power: Floats, usual: Floats | float) -> Floats:
    """Return the share of a signal that is artifact, from 0 to 1."""
    return 1 - (_DOUBT * usual / np.maximum(power, _DOUBT * usual + 1e-300)) ** 2


def smoothed(values: Floats, width: float) -> Floats:
    """Average along the last axis, under a triangle that is `width` wide halfway up."""
    size = 2 * int(width / 2) + 1
    once = ndimage.uniform_filter1d(values, size)
    return np.asarray(ndimage.uniform_filter1d(once, size))


def loaded(covariance: Floats) -> Floats:
    """Return a covariance that can be inverted, whatever the rank of the data."""
    load = _LOADING * np.trace(covariance) / len(covariance) or 1.0
    return covariance + load * np.eye(len(covariance))


def clearness(templates: Templates, ambient: Ambient) -> Floats:
    """Return each chosen atom's peak power over the usual, in its best band."""
    own = _fields(templates, ambient)[:, :, 0]
    powers = [
        np.sum(fields * np.linalg.solve(loaded(covariance), fields.T).T, axis=1)
        for fields, covariance in zip(own, ambient.covariances, strict=False)
    ]
    return np.asarray(np.max(powers, axis=0))


def _fields(templates: Templates, ambient: Ambient) -> Floats:
    """Return the chosen atoms' directions, at their size in each band of the fit."""
    length = templates.length
    n_bands = ambient.centres.searchsorted(templates.lowpass) + 1
    padded = np.pad(templates.waveforms, [(0, 0), (length, length)])
    weights = band_weights(ambient.centres, 3 * length, templates.sfreq)[:n_bands]
    heights = np.abs(fft.idct(weights[:, None] * fft.dct(padded))).max(axis=2)
    return np.asarray(heights[:, :, None, None] * templates.directions)[
        :, templates.chosen
    ]


@dataclass(frozen=True, eq=False)
class _Band:
    """The artifact's directions in one band. ``patterns.T @ filters`` projects."""

    index: int
    patterns: Floats  # (n_directions, n_channels)
    filters: Floats
    usual: Floats  # (n_directions, 1), the power of their output


@dataclass(frozen=True, eq=False)
class ExcessFilter:
    """The filter of the chosen atoms, for data with the channel types on one scale."""

    bands: list[_Band]
    centres: Floats
    sfreq: float
    level_window: int  # samples; 0 for data that has no drift

    @classmethod
    def design(
        cls, templates: Templates, ambient: Ambient, n_directions: int, drifts: bool
    ) -> ExcessFilter:
        """Find the few directions in which the atoms stand out, in each band."""
        bands = []
        for index, fields in enumerate(_fields(templates, ambient)):
            covariance = ambient.covariances[index].astype(float)
            fields = fields.reshape(-1, len(covariance))
            filters = np.linalg.solve(loaded(covariance), fields.T).T
            power, mixes = np.linalg.eigh(filters @ fields.T)
            if len(kept := np.flatnonzero(power > _PRESENT)[-n_directions:]):
                mixes = (mixes[:, kept] / np.sqrt(power[kept])).T
                filters = mixes @ filters
                usual = np.sum(filters @ covariance * filters, axis=1, keepdims=True)
                bands.append(_Band(index, mixes @ fields, filters, usual.clip(0)))
        window = (_LEVEL * templates.length + 1) * drifts
        return cls(bands, ambient.centres, templates.sfreq, window)

    def estimate(self, data: Floats, n_whole: int = 0) -> Floats:
        """Return the excess in (n_channels, n_times), and all of the first bands."""
        if not self.bands:
            return np.zeros_like(data)
        n_times, courses = data.shape[1], []
        n_fft = fft.next_fast_len(n_times, real=True)
        weights = band_weights(self.centres, n_fft, self.sfreq)
        for band in self.bands:
            sources = band.filters @ data
            if band.index == 0 and self.level_window:
                # A running median passes over one-sided events.
                size = min(self.level_window, 2 * n_times - 1)
                sources -= [ndimage.median_filter(each, size) for each in sources]
            sources = np.pad(sources, [(0, 0), (0, n_fft - n_times)], "symmetric")
            sources = fft.idct(weights[band.index] * fft.dct(sources))[:, :n_times]
            if band.index >= n_whole:
                width = _CYCLES * self.sfreq / self.centres[max(band.index, 1)]
                sources *= excess_share(smoothed(sources**2, width), band.usual)
            courses.append(sources)
        return np.vstack([band.patterns for band in self.bands]).T @ np.vstack(courses)
