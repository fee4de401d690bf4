"""Take some atoms out of a recording, in place."""

from __future__ import annotations

from dataclasses import dataclass, replace

import mne
import numpy as np
from scipy import linalg

from .._model import (
    Ambient,
    Events,
    Model,
    detector_for,
    encode_recording,
    measure_ambient,
)
from .._recording import Instance, Recording, Span
from ..core._internal import Floats, Ints, Parts
from .clipping import declipped
from .copies import as_fitted
from .excess import ExcessFilter, loaded
from .occurrences import Occurrences, missed, windows
from .sheet import Sheet
from .subtraction import Subtraction
from .templates import Templates
from .timed import remove_steady

METHODS = ("auto", "project", "subtract")

# The filter alone removes an atom with this many times the usual power, unless it is
# this regular and has this many events a second: what never stops is part of the usual.
_CLEAR, _REGULAR, _BEATING = 30.0, 0.3, 0.5
_FEWEST_DIRECTIONS = 3  # of the data, under which the filter cannot spare the brain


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
        return cls(
            model, replace(events, amplitude=events.amplitude / gain), scale, ambient
        )

    @property
    def heights(self) -> Floats:
        """Each atom's median event, over the usual deviation of its peak channel."""
        usual = np.einsum("bpp->p", self.ambient.covariances)[self.model.peak_channels]
        peaks = np.abs(self.model.patterns / self.model.type_scale).max(
            axis=1, initial=0
        )
        return peaks / np.sqrt(usual + 1e-30)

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
        rest = np.setdiff1d(chosen, remove_steady(sheet, templates))
        if len(rest):
            remover = _Remover.plan(
                sheet, detected, replace(templates, chosen=rest), method
            )
            found = [
                remover.clean(sheet, span, detected.events) for span in sheet.spans
            ]
    return found


def _is_average(inst: Instance) -> bool:
    return isinstance(inst, mne.Evoked) and inst.nave > 1


def _rank(model: Model) -> int:
    return int(model.learned.detector.space.whitener.shape[1])


def _require_room(inst: Instance, model: Model, method: str) -> None:
    if _rank(model) >= 2:
        return
    if _is_average(inst):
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


@dataclass(frozen=True, eq=False)
class _Remover:
    """How some atoms go. That depends only on the fit and on the data nearby."""

    templates: Templates
    excess: ExcessFilter
    subtraction: Subtraction
    subtracted: Ints  # the atoms whose shapes are taken away first
    filters: bool  # whether the excess then goes, around the events of all
    n_whole: int  # bands in which all that the filter passes goes
    precision: Floats  # the inverse covariance of background and artifact

    @classmethod
    def plan(
        cls, sheet: Sheet, detected: Detected, templates: Templates, method: str
    ) -> _Remover:
        """Choose how to remove each of the chosen atoms."""
        model, ambient = detected.model, detected.ambient
        chosen, rank = templates.chosen, _rank(model)
        excess = ExcessFilter.design(
            templates, ambient, max(rank // 2, 1), sheet.drifts
        )
        beating = (model.regularity >= _REGULAR) & (model.rates >= _BEATING)
        clear = (excess.clearness >= _CLEAR) & ~beating[chosen]
        clear &= rank >= _FEWEST_DIRECTIONS
        alone = clear if method == "auto" else np.full(len(chosen), method == "project")
        subtraction = Subtraction(replace(templates, chosen=chosen[~alone]), ambient)
        fields = templates.patterns[chosen]
        covariance = (
            loaded(ambient.covariances.sum(axis=0, dtype=float)) + fields.T @ fields
        )
        return cls(
            templates=templates,
            excess=excess,
            subtraction=subtraction,
            subtracted=chosen[~alone],
            filters=method != "subtract",
            # The slowest band has no lull between clear events, to show the usual.
            n_whole=int(clear.any()),
            precision=linalg.inv(covariance),
        )

    def clean(self, sheet: Sheet, span: Span, events: Events) -> Floats:
        """Clean a span, and return the samples at which an artifact peaked."""
        data, found = sheet.read(span), Occurrences.of(events, span, sheet.sfreq)
        if _is_average(sheet.inst):  # whose artifacts are smeared over all times
            artifact = self.excess.estimate(data, n_whole=len(self.excess.centres))
        else:
            artifact, found = self._estimate(data, found)
        del data
        sheet.take_away(span, artifact)
        return found.distinct(self.templates)

    def _estimate(
        self, data: Floats, events: Occurrences
    ) -> tuple[Floats, Occurrences]:
        templates, whole = self.templates, declipped(data, self.precision)
        artifact = self.excess.estimate(whole, self.n_whole)
        found = events.only(templates.chosen) + missed(
            whole, artifact, events, templates
        )
        around = windows(found, templates, data.shape[1])
        if len(self.subtracted):
            artifact = self.subtraction.estimate(whole, found.only(self.subtracted))
            if self.filters:
                artifact += around * self.excess.estimate(
                    whole - artifact, self.n_whole
                )
        else:
            artifact *= around
        if whole is not data:
            artifact += around * (data - whole)
        return artifact, found
