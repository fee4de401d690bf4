"""The methods of Atoms that turn events into signals, or take them out of data."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal

import numpy as np

from .._cleaning import (
    METHODS,
    best_first,
    clean,
    ecg_scores,
    eog_scores,
    require_loaded,
)
from .._description import event_sources, filter_sources, reconstruction
from .._labels import LABELS, why_no_label
from .._model import AtomPicks, Model, encode_recording
from .._recording import Instance, warn_once
from ..core._internal import Floats, check_option, check_positive


class Synthesis:
    """A part of :class:`Atoms`."""

    _model: Model

    def get_sources(
        self, inst: Instance, method: Literal["events", "filter"] = "events"
    ) -> Instance:
        """Return each atom's time course.

        Parameters
        ----------
        inst : Raw | Epochs | Evoked
            The recording.
        method : "events" | "filter"
            ``"events"`` is the atom's waveform at each of its events, and zero
            elsewhere. ``"filter"`` is the continuous output of its spatial filter, like
            a source of ICA: every sample, background and bad spans included.

        Returns
        -------
        sources : Raw | Epochs | Evoked
            One misc channel per atom, on the time base of ``inst``. The median event
            peaks at 1. Epochs keep their events, metadata and baseline period.
        """
        check_option("method", method, ("events", "filter"))
        model, recording = self._model, self._model.open(inst)
        if method == "filter":
            return filter_sources(recording, model)
        events = encode_recording(model, recording)
        return event_sources(recording, events, model.waveforms)

    def reconstruct(self, inst: Instance, include: AtomPicks = None) -> Instance:
        """Return the part of a recording that the atoms' events explain.

        Parameters
        ----------
        inst : Raw | Epochs | Evoked
            The recording.
        include : int | str | list | slice | None
            The atoms, by index, name or label. None is all.

        Returns
        -------
        reconstruction : Raw | Epochs | Evoked
            The fitted channels, on the time base of ``inst`` and with its baseline
            correction.
        """
        atoms = self._model.pick(include, "include")
        recording = self._model.open(inst)
        activations = encode_recording(self._model, recording)
        return reconstruction(recording, activations, self._model.data, atoms)

    def apply(
        self,
        inst: Instance,
        exclude: AtomPicks = None,
        method: Literal["auto", "project", "subtract"] = "auto",
        *,
        reject_by_annotation: bool = True,
    ) -> Instance:
        """Remove some atoms' events from a recording, in place.

        Samples away from those events do not change, and the data keeps its rank.

        Parameters
        ----------
        inst : Raw | Epochs | Evoked
            The recording, loaded. It may have another sampling rate or a wider pass
            band than that of the fit. If it is baseline-corrected it stays so, which
            shifts the whole of an epoch that had an event in its baseline. An average
            shows no single events, so the topographies go from all of its samples.
        exclude : int | str | list | slice | None
            The atoms to remove, by index, name or label, such as ``"eye"``. None is
            :attr:`exclude`.
        method : "auto" | "project" | "subtract"
            ``"project"`` takes what exceeds the usual power along the atom's
            topography, in each frequency band and around each event. It suits blinks,
            which differ in shape. ``"subtract"`` fits the atom's shape to each event,
            and works on one channel. ``"auto"`` projects, and first subtracts the atoms
            that are faint, regular or in few channels. See :doc:`/cleaning`.
        reject_by_annotation : bool
            Whether to leave alone the spans of a Raw that are annotated as bad.

        Returns
        -------
        inst : Raw | Epochs | Evoked
            The same object.
        """
        check_option("method", method, METHODS)
        model = self._model
        atoms = model.pick(model.excluded if exclude is None else exclude, "exclude")
        require_loaded(inst)
        clean(inst, model, atoms, method, reject_by_annotation)
        _warn_of_missing_labels(model, exclude)
        return inst

    def find_bads_eog(
        self,
        inst: Instance,
        ch_name: str | Sequence[str] | None = None,
        threshold: float = 0.5,
    ) -> tuple[list[int], Floats]:
        """Find the atoms whose events go with blinks or eye movements.

        A burst of a rhythm is never returned, however frontal it is. Nor is an atom
        with the label ``"brain"``, or one that is largest far from the channels.

        Parameters
        ----------
        inst : Raw | Epochs
            The recording.
        ch_name : str | list of str | None
            The channels that show the eyes. None is all EOG channels.
        threshold : float
            The score from which an atom is returned.

        Returns
        -------
        indices : list of int
            The atoms, best first, for :meth:`apply`.
        scores : ndarray, shape (n_atoms,)
            The share of each atom's energy that is locked to the peaks of a channel,
            beyond chance.
        """
        threshold = check_positive("threshold", threshold, at_most=1)
        model, recording = self._model, self._model.open(inst)
        scores = eog_scores(
            recording, model, encode_recording(model, recording), ch_name
        )
        return best_first(scores, threshold), scores

    def find_bads_ecg(
        self,
        inst: Instance,
        ch_name: str | Sequence[str] | None = None,
        threshold: float = 0.5,
    ) -> tuple[list[int], Floats]:
        """Find the atoms whose events go with the heartbeats, at any heart rate.

        Parameters
        ----------
        inst : Raw | Epochs
            The recording.
        ch_name : str | list of str | None
            The channel that shows the heart, or several to average. None is the ECG
            channel or, without one, the mean of the MEG sensors.
        threshold : float
            The score from which an atom is returned.

        Returns
        -------
        indices : list of int
            The atoms, best first, for :meth:`apply`.
        scores : ndarray, shape (n_atoms,)
            The share of each atom's energy that is locked to the beats, beyond chance.
        """
        threshold = check_positive("threshold", threshold, at_most=1)
        recording = self._model.open(inst)
        scores = ecg_scores(
            recording, encode_recording(self._model, recording), ch_name
        )
        return best_first(scores, threshold), scores


def _warn_of_missing_labels(model: Model, exclude: AtomPicks) -> None:
    for label in np.array(exclude, object, ndmin=1) if len(model) else ():
        unused = label in LABELS and label not in model.labels
        if unused and (lack := why_no_label(model.info, label)):
            warn_once(
                label,
                f"Nothing was removed for {label!r}, since {lack}. Call set_montage on "
                "the atoms, or choose them with find_bads_eog or find_bads_ecg.",
            )
