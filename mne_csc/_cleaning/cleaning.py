"""Take some atoms out of a recording, in place."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .._model import (
    Ambient,
    Events,
    Model,
    detector_for,
    encode_recording,
    measure_ambient,
)
from .._recording import Instance, Recording
from ..core._internal import Floats, Ints, Parts
from .artifacts import LOCKED, beat_scores
from .copies import as_fitted
from .remover import Remover, is_average, is_beating, rank_of
from .sheet import Sheet
from .templates import Templates
from .timed import remove_beats, remove_steady

METHODS = ("auto", "project", "subtract")

_FEWEST_BEATS = 30  # whose mean cycle is better than the atom


@dataclass(frozen=True, eq=False)
class Detected:
    """The events of every learned atom, shown or not, as none may pass for another."""

    model: Model
    events: Events  # with amplitudes that do not hold the gain
    scale: Floats  # of each channel's type in this recording
    ambient: Ambient

    @classmethod
    def of(cls, recording: Recording, model: Model) -> Detected:
        """Encode a recording that has the fit's rate and band."""
        model = replace(model, rows=np.arange(len(model.learned.shapes)))
        gain = detector_for(model, recording).gain
        events, scale = encode_recording(model, recording), gain * model.type_scale
        ambient = model.learned.ambient or measure_ambient(
            Parts([recording]), scale, model.sfreq, model.n_times_atom
        )
        events = replace(events, amplitude=events.amplitude / gain)
        return cls(model, events, scale, ambient)

    @property
    def heights(self) -> Floats:
        """Each atom's median event, over the usual deviation of its peak channel."""
        usual = np.einsum("bpp->p", self.ambient.covariances)[self.model.peak_channels]
        scaled = np.abs(self.model.patterns / self.model.type_scale)
        return scaled.max(axis=1) / np.sqrt(usual + 1e-30)

    def sheet(self, inst: Instance, reject_by_annotation: bool = True) -> Sheet:
        """Open the recording that is to be cleaned."""
        return Sheet(inst, self.model.ch_names, self.scale, reject_by_annotation)


def clean(
    inst: Instance, model: Model, atoms: Ints, method: str, reject_by_annotation: bool
) -> None:
    """Remove some atoms from a recording, which may have another rate or pass band."""
    recording = model.open(as_fitted(inst, model.info), reject_by_annotation)
    if len(atoms):
        _require_room(inst, model, method)
        detected = Detected.of(recording, model)
        del recording
        sheet = detected.sheet(inst, reject_by_annotation)
        remove_atoms(sheet, detected, model.rows[atoms], method)


def remove_atoms(
    sheet: Sheet, detected: Detected, chosen: Ints, method: str
) -> list[Floats]:
    """Remove some atoms. Return the samples of each span at which an artifact peaks."""
    model, found = detected.model, [np.empty(0) for _ in sheet.spans]
    chosen = chosen[model.data[chosen].any(axis=(1, 2))]
    if len(chosen) == 0:
        return found
    templates = Templates.of(model, chosen, sheet.sfreq)
    with sheet.keeping_baseline():
        others = replace(templates, chosen=np.setdiff1d(chosen, model.pick("eye")))
        rest = np.setdiff1d(chosen, remove_steady(sheet, others))
        rest = np.setdiff1d(rest, _remove_beating(sheet, detected, templates, rest))
        if len(rest):
            remover = Remover.plan(
                sheet, model, replace(templates, chosen=rest), detected.ambient, method
            )
            found = [
                remover.clean(sheet, span, detected.events) for span in sheet.spans
            ]
    return found


def _remove_beating(
    sheet: Sheet, detected: Detected, templates: Templates, chosen: Ints
) -> Ints:
    """Remove the largest beating atom by cycles, and return all that go with it."""
    model, events = detected.model, detected.events
    counts = np.bincount(events.atom, minlength=len(model))
    beating = chosen[(is_beating(model) & (counts >= _FEWEST_BEATS))[chosen]]
    if len(beating) == 0:
        return beating
    leader = beating[model.explained_variance[beating].argmax()]
    ratio = sheet.recording.n_times / events.timeline.n_times
    peaks = np.round(ratio * events.position[events.atom == leader]).astype(np.int64)
    times = remove_beats(sheet, templates.patterns[leader], peaks) / ratio
    locked = beat_scores(events, times / events.timeline.sfreq) >= LOCKED
    return np.r_[leader, np.flatnonzero(locked)]


def _require_room(inst: Instance, model: Model, method: str) -> None:
    if rank_of(model) >= 2:
        return
    if is_average(inst):
        raise ValueError(
            f"An average of {inst.nave} epochs shows no single events, and one channel "
            "leaves no room to project. Clean the Epochs, and then average them."
        )
    if method == "project":
        raise ValueError(
            "method='project' needs at least 2 independent channels, or it would "
            "remove the brain around each event, but the data has 1. Use "
            "method='subtract' or 'auto'."
        )
