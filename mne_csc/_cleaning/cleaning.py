"""Take some atoms' events out of a recording, in place."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain

import mne
import numpy as np

from .._description import Piece, baseline_samples
from .._model import Model, detector_for, encode_recording
from .._recording import Instance, Recording, Span, check_instance, runs
from ..core._internal import Floats, Ints
from .occurrences import find_occurrences, noticeable_sizes
from .subspace import artifact_subspace, read_sources
from .windows import covered, removal_gain

_STEP = 2**14  # samples written at a time


def require_loaded(inst: Instance) -> None:
    """Refuse a recording that cannot be changed in place."""
    check_instance(inst)
    if not inst.preload:
        raise RuntimeError(
            "apply() works in place, so the data must be loaded. Call load_data()."
        )


def clean(recording: Recording, model: Model, atoms: Ints, method: str) -> None:
    """Remove some atoms. What goes depends only on the model and the data nearby.

    The atoms take turns, the largest first, and each sees what the others have left. So
    several atoms of one artifact, with nearly one topography, do not remove it twice.
    """
    rows = model.rows[atoms]
    rows = rows[np.argsort(-model.explained_variance[atoms], kind="stable")]
    rows = rows[model.learned.shapes.to_array()[rows].any(axis=(1, 2))]
    if len(rows) == 0:
        return
    # An event of any other atom, shown or not, is no match of these.
    model = replace(model, rows=np.arange(len(model.learned.shapes)))
    gain = detector_for(model, recording).gain
    events = encode_recording(model, recording)
    found = find_occurrences(recording, events, model, rows, gain)
    faintest = noticeable_sizes(model, gain)
    # Around a faint event, projection would take more of the background than of it.
    least = faintest if method == "project" else np.full(len(model), np.inf)
    shapes = model.data
    with _keeping_baseline(recording.inst, recording.picks):
        for atom, amplitude, span, lags in chain(*found.values()):
            if amplitude < least[atom]:
                _take_away(recording, span, amplitude * shapes[atom, :, lags])
        for row in rows.tolist() if method == "project" else ():
            _project(recording, found, model, row, faintest[row])


def _project(
    recording: Recording,
    found: dict[Span, list[Piece]],
    model: Model,
    atom: int,
    faintest: float,
) -> None:
    """Project out an atom's topographies, in tapered windows around its occurrences."""
    subspace, waveform = artifact_subspace(model, atom), model.waveforms[atom]
    for span, every in found.items():
        own = (p for p in every if p.atom == atom and p.amplitude >= faintest)
        marks = covered(own, waveform, span)
        sources = read_sources(recording, subspace.filters, span)
        share = removal_gain(sources[0], marks, waveform, faintest)
        for start, stop in runs(share > 0).tolist():
            # Windows may merge into one as long as the recording, so go step by step.
            for low in range(start, stop, _STEP):
                part = slice(low, min(low + _STEP, stop))
                artifact = subspace.patterns.T @ (share[part] * sources[:, part])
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
def _keeping_baseline(inst: Instance, picks: list[int]) -> Iterator[None]:
    """Give each epoch back the mean that it had in its baseline period.

    An artifact in that period has shifted the whole epoch, and the shift goes with it.
    """
    samples = baseline_samples(inst)
    if samples is None:
        if getattr(inst, "baseline", None) is not None:
            warnings.warn(
                "The baseline period has been cropped away, so an offset that an "
                "artifact in it caused stays in the data. Clean before cropping.",
                stacklevel=5,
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
