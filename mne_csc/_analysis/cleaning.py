"""Take some atoms' events out of a recording, in place."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import mne
import numpy as np

from .._model import Events, Model
from .._recording import Instance, Recording, Span, check_instance, runs
from ..core._internal import Floats, Ints
from .subspace import Background, background_of, find_subspace, occupancy
from .synthesis import pieces
from .windows import removal_gain
from .wrapping import baseline_samples

_STEP = 2**14  # samples written at a time


def require_loaded(inst: Instance) -> None:
    """Refuse a recording that cannot be changed in place."""
    check_instance(inst)
    if not inst.preload:
        raise RuntimeError(
            "apply() works in place, so the data must be loaded. Call load_data()."
        )


def subtract_events(
    recording: Recording, events: Events, model: Model, atoms: Ints
) -> None:
    """Subtract each atom's shape at its events. No other sample is written to."""
    shapes = model.data
    for atom, amplitude, span, lags in pieces(events, atoms):
        _take_away(recording, span, amplitude * shapes[atom, :, lags])


def project_events(
    recording: Recording, events: Events, model: Model, atoms: Ints
) -> None:
    """Project out each atom's topography, in tapered windows around its events.

    The atoms take turns, the largest first, and each sees what the others have left. So
    several atoms of one artifact, with nearly one topography, do not remove it twice.
    """
    order = atoms[np.argsort(-model.explained_variance[atoms], kind="stable")]
    order = order[np.isin(order, events.atom)]
    if len(order) == 0:
        return
    occupied = occupancy(events, model, order)
    background = background_of(recording, occupied, model.type_scale)
    # A filter learns to cancel what is in the background, so events that the detector
    # missed must be found and kept out of it.
    unseen = np.zeros(occupied.shape)
    for atom in order:
        for (epoch, start, stop), _, gain in _trace(
            recording, events, model, atom, background
        )[1]:
            unseen[epoch, start:stop] += gain
    background = background_of(recording, occupied + unseen, model.type_scale)
    for atom in order:
        _remove(recording, *_trace(recording, events, model, atom, background))


class _Course(NamedTuple):
    """An artifact in one span."""

    span: Span
    sources: Floats  # (n_directions, n_times)
    gain: Floats


def _trace(
    recording: Recording, events: Events, model: Model, atom: int, noise: Background
) -> tuple[Floats, list[_Course]]:
    """Return the patterns of an atom's artifact, and its course in each span."""
    subspace = find_subspace(recording, events, model, atom, noise)
    spans, occupied = recording.spans, occupancy(events, model, [atom])
    sources = [recording.read_mix(subspace.filters, span) for span in spans]
    marks = [occupied[epoch, start:stop] > 0 for epoch, start, stop in spans]
    gains = removal_gain([each[0] for each in sources], marks, subspace.waveform)
    return subspace.patterns, list(map(_Course, spans, sources, gains))


def _remove(recording: Recording, patterns: Floats, courses: list[_Course]) -> None:
    for span, sources, gain in courses:
        for start, stop in runs(gain > 0).tolist():
            # Windows may merge into one as long as the recording, so go step by step.
            for low in range(start, stop, _STEP):
                part = slice(low, min(low + _STEP, stop))
                artifact = patterns.T @ (gain[part] * sources[:, part])
                _take_away(recording, span.part(part.start, part.stop), artifact)


def _take_away(recording: Recording, span: Span, values: Floats) -> None:
    inst, samples = recording.inst, slice(span.start, span.stop)
    if isinstance(inst, mne.io.BaseRaw):
        inst[recording.picks, samples] = recording.get_data(span) - values
    else:
        _epoched(inst)[span.epoch, recording.picks, samples] -= values


def _epoched(inst: mne.BaseEpochs | mne.Evoked) -> Floats:
    """Return a view of the data, shape (n_epochs, n_channels, n_times)."""
    return (
        inst.data[None] if isinstance(inst, mne.Evoked) else inst.get_data(copy=False)
    )


@contextmanager
def keeping_baseline(inst: Instance, picks: list[int]) -> Iterator[None]:
    """Give each epoch back the mean that it had in its baseline period.

    An artifact in that period has shifted the whole epoch, and the shift goes with it.
    """
    samples = baseline_samples(inst)
    if samples is None:
        if getattr(inst, "baseline", None) is not None:
            warnings.warn(
                "The baseline period has been cropped away, so an offset that an "
                "artifact in it caused stays in the data. Clean before cropping.",
                stacklevel=4,
            )
        yield
        return
    data = _epoched(inst)
    before = data[:, picks, samples]
    yield
    with np.errstate(invalid="ignore"):
        shifts = np.nan_to_num(before - data[:, picks, samples]).mean(axis=2)
    for epoch in np.flatnonzero(shifts.any(axis=1)):
        data[epoch, picks] += shifts[epoch, :, None]
