"""An atom's field in some recordings, and the error that noise leaves in it."""

from __future__ import annotations

from dataclasses import dataclass

import mne
import numpy as np

from .._description import as_evoked
from .._logging import quietly
from .._model import Model
from ..core._internal import Floats, Floats32
from .readings import Readings

_RANK_TOL = 1e-10  # of the largest variance; the data is read in single precision
_OUTLIER = 4.0  # power over the median, past which a window loses weight
_N_BLOCKS = 8  # of time, which go to the two halves of the noise in turn
_RIDGES = np.logspace(-5, 2, 15)  # of the mean variance
_SELECTION = 3.0  # times the bias that sizes read with noise give a regression


@dataclass(frozen=True, eq=False)
class Sensors:
    """The directions in which the EEG and MEG channels can be compared with a model.

    A reference, a projector, SSS or ICA each take some away.
    """

    basis: Floats  # (rank, n_channels), orthonormal once the types are on one scale
    scale: Floats  # (n_channels,)
    types: list[str]

    @classmethod
    def of(cls, model: Model, samples: Floats32) -> Sensors:
        """Keep the directions that the samples have, and that no projector has."""
        names, scale = model.ch_names, model.type_scale
        info = as_evoked(np.zeros((len(names), 1)), model.info, 0, "", 1).info
        picks = mne.pick_types(info, meg=True, eeg=True, ref_meg=False)
        with quietly():
            whitener, _, colorer = mne.cov.compute_whitener(
                mne.make_ad_hoc_cov(info), info, picks, pca=True, return_colorer=True
            )
        projected = np.zeros(samples.shape)
        projected[:, picks] = samples[:, picks] @ (colorer @ whitener).T / scale[picks]
        variance, directions = np.linalg.eigh(projected.T @ projected)
        basis = directions[:, variance > _RANK_TOL * variance[-1]].T
        return cls(basis, scale, info.get_channel_types()[: len(names)])

    @property
    def reducer(self) -> Floats:
        """The map from the channels to the directions."""
        return self.basis / self.scale

    @property
    def restorer(self) -> Floats:
        """The map from the directions to the channels."""
        return (self.basis * self.scale).T


@dataclass(frozen=True, eq=False)
class Field:
    """The peak of an atom's median event, in the directions of its sensors."""

    sensors: Sensors
    values: Floats  # (rank,)
    noise: Floats  # (rank, rank), the covariance of its error


def measure_field(
    readings: Readings, weights: Floats, sensors: Sensors
) -> Field | None:
    """Regress the events on their sizes. `weights` is the atom's spatial filter.

    An atom that has no events has no field.
    """
    if not readings.sizes.any():
        return None
    events, sizes = readings.events @ sensors.reducer.T, readings.sizes
    background = readings.noise @ sensors.reducer.T
    first = np.median(events, axis=0) / np.median(sizes)
    trust = _trust(events - np.outer(sizes, first))
    total = trust @ sizes**2
    values = (trust * sizes) @ events / total
    covariance = _covariance(background * np.sqrt(_trust(background))[:, None])
    bias = _selection_bias(values, covariance, weights @ sensors.restorer)
    bias *= trust.sum() / total
    return Field(sensors, values, covariance / total + np.outer(bias, bias))


def _selection_bias(values: Floats, covariance: Floats, weights: Floats) -> Floats:
    """Return how far the choice of events may have bent a field, for a size of 1.

    Events are chosen and sized by a filter's output, noise included, so their mean has
    some of the background that goes with that noise. The part that is like the field
    itself only changes its size.
    """
    alongside = covariance @ weights / (weights @ values)
    alike = values / (values @ np.linalg.solve(covariance, values))
    return np.asarray(_SELECTION * (alongside - alike))


def _trust(noise: Floats) -> Floats:
    """Return weights under which no artifact outweighs the other rows."""
    power = np.sum(noise**2, axis=1)
    limit = _OUTLIER * np.median(power)
    return np.divide(limit, power, out=np.ones(len(power)), where=power > limit)


def _covariance(noise: Floats) -> Floats:
    """Estimate a covariance whose whitener also holds for noise that it has not seen.

    A sample's smallest variances are too small, and a fit relies on just those. So the
    ridge is that with which one half best foretells the other, and the result is scaled
    by how large the other half then turns out.
    """
    odd = np.arange(len(noise)) * _N_BLOCKS // len(noise) % 2 == 1
    halves = [part.T @ part / max(len(part), 1) for part in (noise[odd], noise[~odd])]
    ridges = _RIDGES * np.mean(noise**2)
    excess, volume = np.zeros((2, len(ridges)))
    for seen, unseen in (halves, halves[::-1]):
        variance, directions = np.linalg.eigh(seen)
        foretold = variance + ridges[:, None]
        met = np.sum(directions * (unseen @ directions), axis=0)
        excess += np.mean(met / foretold, axis=1) / 2
        volume += np.mean(np.log(foretold), axis=1) / 2
    best = np.argmin(np.log(excess) + volume)
    whole = noise.T @ noise / len(noise) + ridges[best] * np.eye(noise.shape[1])
    return np.asarray(excess[best] * whole)
