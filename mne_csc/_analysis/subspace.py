"""The topographies of an artifact in one recording, and filters that isolate them.

Both are measured on the recording that is cleaned. The filters are those of a
minimum-variance beamformer: they pass the artifact whole, and as little as they can of
the data between its events.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._model import Events, Model
from .._recording import Recording
from ..core._internal import Floats, Ints
from .synthesis import pieces, render

_FAINT = 0.05  # of an atom's peak: what lies outside this is no part of the event
_QUIET = 0.25  # the share of the samples that serves as background, at least
_NULL = 1e-10  # of the largest variance: a direction that the data does not have
_PRIOR = 3.0  # events that the learned shape counts for, where a recording has few
_RELIABLE = 2.0  # times the noise of an average, which chance does not reach


@dataclass(frozen=True)
class Background:
    """The data between the events. ``whitener @ data`` has unit variance there."""

    whitener: Floats  # (rank, n_channels)
    colourer: Floats  # (n_channels, rank)


@dataclass(frozen=True)
class Subspace:
    """An artifact's directions. ``patterns.T @ filters`` is a projection."""

    patterns: Floats  # (n_directions, n_channels), the strongest first
    filters: Floats
    waveform: Floats  # of the median event, as the first filter gives it


def occupancy(events: Events, model: Model, atoms: Sequence[int] | Ints) -> Floats:
    """Return how strongly these atoms' events cover each sample of each epoch."""
    size = np.linalg.norm(model.data / model.type_scale[:, None], axis=1)
    strong = size >= _FAINT * size.max(axis=1, keepdims=True)
    begun = np.logical_or.accumulate(strong, axis=1)
    unfinished = np.logical_or.accumulate(strong[:, ::-1], axis=1)[:, ::-1]
    size /= np.maximum(size.max(axis=1, keepdims=True), np.finfo(float).tiny)
    cover = np.where(begun & unfinished, size + _FAINT, 0)
    return render(events, cover[:, None], np.asarray(atoms))[:, 0]


def background_of(recording: Recording, occupied: Floats, scale: Floats) -> Background:
    """Measure the samples without an event or, if those are few, the least covered."""
    cover = [occupied[epoch, start:stop] for epoch, start, stop in recording.spans]
    limit = np.quantile(np.concatenate(cover), _QUIET)
    quiet, whole = np.zeros((2, len(scale), len(scale)))
    n_quiet = 0
    for chunk in recording.chunks():
        data = recording.read(chunk.spans).data / scale
        free = np.concatenate([occupied[e, a:b] <= limit for e, a, b in chunk.spans])
        between, during = data[free], data[~free]
        quiet += between.T @ between
        whole += during.T @ during
        n_quiet += len(between)
    variances, axes = np.linalg.eigh(whole + quiet)
    axes = axes[:, variances > _NULL * variances[-1]]
    rank = axes.shape[1]
    if rank < 2:
        raise ValueError(
            "method='project' needs at least 2 independent channels, or it would "
            f"remove everything around each event, but the data has {rank}. Use "
            "method='subtract'."
        )
    variances, rotation = np.linalg.eigh(axes.T @ quiet @ axes / n_quiet)
    # A covariance from few samples for each channel has variances that are too small.
    loading = max(rank / n_quiet * variances.mean(), _NULL * np.trace(whole) / n_quiet)
    deviations, axes = np.sqrt(np.maximum(variances, 0) + loading), axes @ rotation
    return Background((axes / deviations).T / scale, scale[:, None] * axes * deviations)


def find_subspace(
    recording: Recording, events: Events, model: Model, atom: int, noise: Background
) -> Subspace:
    """Take the directions of an atom's average event.

    The first always counts. A heartbeat's field turns, so others count too if they are
    larger than the background and than the noise of the average.
    """
    mean, error = _average(recording, events, model, atom)
    directions, sizes, courses = np.linalg.svd(noise.whitener @ mean, False)
    error = noise.whitener @ error
    error -= np.outer(directions[:, 0], directions[:, 0] @ error)
    large = sizes * np.abs(courses).max(axis=1) > 1
    kept = large & (sizes > _RELIABLE * np.linalg.norm(error, 2))
    kept[len(directions) // 2 :] = False  # most of the data must stay
    kept[0] = True
    chosen = directions[:, kept].T
    return Subspace(
        chosen @ noise.colourer.T, chosen @ noise.whitener, sizes[0] * courses[0]
    )


def _average(
    recording: Recording, events: Events, model: Model, atom: int
) -> tuple[Floats, Floats]:
    """Return the event of amplitude 1, and its noise: odd events less even ones."""
    shape = model.data[atom]
    sums, weights = np.zeros((2, *shape.shape)), np.full(shape.shape[1], _PRIOR)
    found = list(pieces(events, np.array([atom])))
    starts = np.array([p.span.epoch * recording.n_times + p.span.start for p in found])
    for chunk in recording.chunks(recording.n_times_atom):
        segments = recording.read(chunk.spans).segments
        for span, own, data in zip(chunk.spans, chunk.owned, segments, strict=True):
            offset = own.epoch * recording.n_times
            for i in range(
                *starts.searchsorted([offset + own.start, offset + own.stop])
            ):
                _, amplitude, (_, start, stop), lags = found[i]
                # A huge event is often something else, and counts as a typical one.
                weight = min(amplitude, 1 / max(amplitude, 1))
                sums[i % 2, :, lags] += (
                    weight * data[start - span.start : stop - span.start].T
                )
                weights[lags] += weight * amplitude
    return (sums.sum(axis=0) + _PRIOR * shape) / weights, (sums[0] - sums[1]) / weights
