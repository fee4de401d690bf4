"""Choose what to remove from a recording with no help, remove it, and keep a record."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import mne
import numpy as np
from numpy.typing import ArrayLike

from .._labels import why_no_label
from .._model import Model
from .._recording import Instance, Recording, warn_once
from .._space import has_enough_data
from ..core._internal import Floats, check_option, quoted
from .artifacts import LOCKED, beat_scores, best_first, eog_scores
from .cleaning import Detected, remove_atoms
from .evidence import Removal, Witness
from .leads import Leads, NoSignalError, beats, lead_names, regularity
from .sheet import Sheet
from .templates import is_saccade
from .timed import FEWEST_PULSES, remove_locked

KINDS = ("eye", "heart")

# A smaller frontal wave may be the brain's, and needs a lead. These are deviations of
# its channel, and volts between two electrodes.
_LARGE, _LARGE_EEG = 3.0, 5e-5
# The regularity from which peaks are beats without an ECG. On the scalp, periodic
# discharges can have the field of a heart, but they keep time less well.
_REGULAR_MEG, _REGULAR_EEG = 0.6, 0.8
_QRS = 0.1  # cycles on each side of a beat, in which the brain has not yet answered


@dataclass(frozen=True, eq=False)
class Request:
    """What to remove from one recording."""

    kinds: tuple[str, ...]
    eog: list[str]
    ecg: list[str]
    times: dict[str, Floats]  # seconds from the first sample

    @classmethod
    def checked(
        cls,
        inst: Instance,
        kinds: str | Sequence[str],
        eog: str | Sequence[str] | None,
        ecg: str | Sequence[str] | None,
        times: Mapping[str, ArrayLike] | None,
    ) -> Request:
        """Refuse what cannot be done, before anything is changed."""
        if isinstance(inst, mne.Evoked):
            raise ValueError(
                "An Evoked shows no single artifacts. Clean the Raw or the Epochs, and "
                "then average."
            )
        given = _checked_times(inst, {} if times is None else times)
        kinds = [kinds] if isinstance(kinds, str) else kinds
        for kind in kinds:
            check_option("kinds", kind, (*KINDS, *given))
        return cls(
            tuple(kind for kind in KINDS if kind in kinds and kind not in given),
            lead_names("eog", inst.info, eog, "eog"),
            lead_names("ecg", inst.info, ecg, "ecg"),
            given,
        )


def _checked_times(inst: Instance, times: Mapping[str, ArrayLike]) -> dict[str, Floats]:
    if not isinstance(times, Mapping) or not all(isinstance(k, str) for k in times):
        raise TypeError(
            "times must map the name of each kind to its seconds, as in "
            f"{{'stimulator': onsets}}, got {type(times).__name__}."
        )
    if times and not isinstance(inst, mne.io.BaseRaw):
        raise ValueError("times needs the continuous time of a Raw. Clean it first.")
    checked = {kind: np.asarray(own, float) for kind, own in times.items()}
    for kind, own in checked.items():
        end = inst.n_times / inst.info["sfreq"]
        if own.ndim != 1 or not np.isfinite(own).all():
            raise ValueError(
                f"times[{quoted(kind)}] must be a list of finite seconds. Of an array "
                "of events, pass (events[:, 0] - raw.first_samp) / raw.info['sfreq']."
            )
        if len(own) and np.mean((own < 0) | (own > end)) > 0.5:
            raise ValueError(
                f"times[{quoted(kind)}] runs from {own.min():g} to {own.max():g}, but "
                f"the recording from 0 to {end:g} s. Pass seconds on raw.times."
            )
    return {kind: np.unique(own) for kind, own in checked.items()}


def remove_given(inst: Instance, names: list[str], request: Request) -> list[Removal]:
    """Remove the kinds whose times are given, also from the EOG and the ECG."""
    removals, leads = [], request.eog + request.ecg
    for kind, seconds in request.times.items():
        sheet = Sheet.measured(inst, list(dict.fromkeys(names + leads)))
        removals.append(_remove_at(kind, sheet, seconds * sheet.sfreq))
    return removals


def _remove_at(kind: str, sheet: Sheet, positions: Floats) -> Removal:
    times = sheet.within_spans(positions)
    if sum(map(len, times)) < FEWEST_PULSES:
        return Removal.of_nothing(kind, sheet, f"fewer than {FEWEST_PULSES} events")
    witness = Witness(sheet)
    with sheet.keeping_baseline():
        remove_locked(sheet, times, _QRS if kind == "heart" else np.inf)
    return witness.removal(kind, times, "the mean event is no more than noise")


@dataclass(frozen=True, eq=False)
class _Finding:
    """What there is to remove of one kind."""

    kind: str
    atoms: list[int]
    note: str  # what to say if nothing changes
    beats: Floats | None = None  # seconds, with any epochs laid end to end


class Findings:
    """The eyes' atoms and the heart's beats in one recording, before any change."""

    def __init__(
        self, inst: Instance, copy: Instance, model: Model, request: Request
    ) -> None:
        """Judge the atoms of the recording's `search_copy`."""
        recording = model.open(copy)
        self.inst, self.detected, self.found = inst, Detected.of(recording, model), []
        if "eye" in request.kinds:
            self.found.append(_eyes(recording, self.detected, request.eog))
        if "heart" in request.kinds:
            self.found.append(_heart(inst, self.detected, request.ecg))

    def remove(self) -> list[Removal]:
        """Remove the eyes first, since blinks would blur the mean beat."""
        sheet = self.detected.sheet(self.inst)
        return [self._remove(each, sheet) for each in self.found]

    def _remove(self, found: _Finding, sheet: Sheet) -> Removal:
        if found.beats is not None:
            return _remove_at(found.kind, sheet, found.beats * sheet.sfreq)
        if not found.atoms:
            return Removal.of_nothing(found.kind, sheet, found.note)
        witness = Witness(sheet)
        times = remove_atoms(sheet, self.detected, np.array(found.atoms), "auto")
        return witness.removal(found.kind, times, found.note)


def _eyes(recording: Recording, detected: Detected, leads: list[str]) -> _Finding:
    model = detected.model
    if not has_enough_data(recording.n_samples, model.n_times_atom):
        return _Finding("eye", [], "too short to tell blinks from chance")
    atoms = _large_eye_atoms(detected)
    lack = why_no_label(model.info, "eye")
    try:
        if leads:
            scores = eog_scores(recording, model, detected.events, leads)
            atoms |= set(best_first(scores, LOCKED))
            lack = ""
    except NoSignalError as error:
        warn_once("eog", str(error))
    if lack and not atoms:
        warn_once(
            "eye",
            f"No blinks were removed, since {lack}. Call set_montage, or name "
            "a channel near the eyes in eog.",
        )
    return _Finding("eye", sorted(atoms), lack or "none found")


def _large_eye_atoms(detected: Detected) -> set[int]:
    model, large = detected.model, detected.heights >= _LARGE
    types = np.array(model.info.get_channel_types(model.ch_names))
    if "eeg" in types:
        large |= is_saccade(model)  # so frequent that they raise the deviation
        large &= np.ptp(model.patterns[:, types == "eeg"], axis=1) >= _LARGE_EEG
    return {k for k in model.pick("eye").tolist() if large[k]}


def _heart(inst: Instance, detected: Detected, leads: list[str]) -> _Finding:
    times = _beats_on(inst, detected.model, leads[:1]) if leads else np.empty(0)
    if len(times) == 0:
        times = _beats_without_ecg(inst, detected.model)
    if len(times):
        times = times / inst.info["sfreq"]
        atoms = best_first(beat_scores(detected.events, times), LOCKED)
        return _Finding("heart", atoms, "", times)
    if not leads:
        return _Finding("heart", [], "no ECG, and no beats stand out")
    warn_once(
        "ecg",
        f"No heartbeats were removed, since {leads[0]} shows none. Name another "
        "channel in ecg.",
    )
    return _Finding("heart", [], "the ECG shows no beats")


def _beats_without_ecg(inst: Instance, model: Model) -> Floats:
    """Read the source of the heart's atom or, as MNE does, the magnetometers' mean."""
    if len(atoms := model.pick("heart")):
        weights = model.filters[atoms[model.regularity[atoms].argmax()]]
        times = _beats_on(inst, model, model.ch_names, weights)
        if "meg" in inst or regularity(times) >= _REGULAR_EEG:
            return times
    if names := lead_names("mag", model.info, None, "ecg"):
        times = _beats_on(inst, model, names, np.ones(len(names)))
        if regularity(times) >= _REGULAR_MEG:
            return times
    return np.empty(0)


def _beats_on(
    inst: Instance, model: Model, names: list[str], weights: Floats | None = None
) -> Floats:
    recording = Recording(inst, model.ch_names, 2, reject_flat=False)
    try:
        return beats(Leads.read(recording, names, weights))
    except NoSignalError:
        return np.empty(0)


def removed_atoms(findings: Sequence[Findings]) -> Model:
    """Show the atoms that went, under the labels of their kinds, and exclude them."""
    kinds = {
        k: one.kind for each in findings for one in each.found[::-1] for k in one.atoms
    }
    every = findings[0].detected.model.corrected("label", kinds)
    shown = every.take(np.array(sorted(kinds), np.int64))
    shown = shown.take(np.argsort(-shown.explained_variance, kind="stable"))
    return shown.with_excluded(range(len(shown)))
