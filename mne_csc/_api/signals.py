"""The methods of Atoms that turn events into signals, or take them out of data."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal

from .._cleaning import clean, find_bads, require_loaded
from .._description import event_sources, filter_sources, reconstruction
from .._model import AtomPicks, Model, encode_recording
from .._recording import Instance
from ..core._internal import Floats, check_option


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
        method: Literal["subtract", "project"] = "subtract",
        *,
        reject_by_annotation: bool = True,
    ) -> Instance:
        """Remove some atoms' events from a recording, in place.

        Samples away from those events do not change, and the data keeps its rank.

        Parameters
        ----------
        inst : Raw | Epochs | Evoked
            The recording, loaded. If it is baseline-corrected it stays so, which
            shifts the whole of an epoch that had an event in its baseline.
        exclude : int | str | list | slice | None
            The atoms to remove, by index, name or label, such as ``"eye"``. None is
            :attr:`exclude`.
        method : "subtract" | "project"
            ``"subtract"`` takes away the atom's shape at each event, and works on one
            channel. ``"project"`` takes away all that has the atom's topography, in
            tapered windows around its events. It needs several channels, and is the
            better one for blinks, which differ in shape. Both also remove clear
            matches that the detector passed over. See :doc:`/cleaning`.
        reject_by_annotation : bool
            Whether to leave alone the spans of a Raw that are annotated as bad.

        Returns
        -------
        inst : Raw | Epochs | Evoked
            The same object.
        """
        check_option("method", method, ("subtract", "project"))
        model = self._model
        atoms = model.pick(model.excluded if exclude is None else exclude, "exclude")
        require_loaded(inst)
        clean(model.open(inst, reject_by_annotation), model, atoms, method)
        return inst

    def find_bads_eog(
        self,
        inst: Instance,
        ch_name: str | Sequence[str] | None = None,
        threshold: float = 0.5,
    ) -> tuple[list[int], Floats]:
        """Find the atoms whose events go with the blinks on a channel.

        Parameters
        ----------
        inst : Raw | Epochs
            The recording.
        ch_name : str | list of str | None
            The channel that shows the blinks, or several, of which the clearest is
            used. None is the EOG channels.
        threshold : float
            The score from which an atom is returned.

        Returns
        -------
        indices : list of int
            The atoms, best first, for :meth:`apply`.
        scores : ndarray, shape (n_atoms,)
            The share of each atom's energy that is locked to blinks, beyond chance.
        """
        recording = self._model.open(inst)
        return find_bads(
            "eog",
            recording,
            encode_recording(self._model, recording),
            ch_name,
            threshold,
        )

    def find_bads_ecg(
        self,
        inst: Instance,
        ch_name: str | Sequence[str] | None = None,
        threshold: float = 0.5,
    ) -> tuple[list[int], Floats]:
        """Find the atoms whose events go with the heartbeats on a channel.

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
        recording = self._model.open(inst)
        return find_bads(
            "ecg",
            recording,
            encode_recording(self._model, recording),
            ch_name,
            threshold,
        )
