"""The methods of Atoms that turn events into signals, or take them out of data."""

from __future__ import annotations

from .._analysis import (
    event_sources,
    find_bads,
    reconstruction,
    require_loaded,
    subtract,
)
from .._model import AtomPicks, Model, encode_recording, pick_atoms
from .._recording import Instance
from ..core._internal import Floats


class Synthesis:
    """A part of :class:`Atoms`."""

    _model: Model

    def get_sources(self, inst: Instance) -> Instance:
        """Return each atom's time course: its waveform at each of its events.

        Parameters
        ----------
        inst : Raw | Epochs | Evoked
            The recording.

        Returns
        -------
        sources : Raw | Epochs | Evoked
            One misc channel per atom, on the time base of ``inst``. The median event
            peaks at 1.
        """
        recording = self._model.open(inst)
        return event_sources(
            recording, encode_recording(self._model, recording), self._model.waveforms
        )

    def reconstruct(self, inst: Instance, include: AtomPicks = None) -> Instance:
        """Return the part of a recording that the atoms' events explain.

        Parameters
        ----------
        inst : Raw | Epochs | Evoked
            The recording.
        include : int | list of int | slice | None
            The atoms. None is all.

        Returns
        -------
        reconstruction : Raw | Epochs | Evoked
            The fitted channels, on the time base of ``inst``.
        """
        atoms = pick_atoms(include, len(self._model), "include")
        recording = self._model.open(inst)
        activations = encode_recording(self._model, recording)
        return reconstruction(recording, activations, self._model.data, atoms)

    def apply(
        self, inst: Instance, exclude: AtomPicks, *, reject_by_annotation: bool = True
    ) -> Instance:
        """Subtract some atoms' events from a recording, in place.

        Samples away from those events do not change, and the data keeps its rank.

        Parameters
        ----------
        inst : Raw | Epochs | Evoked
            The recording, loaded.
        exclude : int | list of int | slice
            The atoms to remove.
        reject_by_annotation : bool
            Whether to leave alone the spans of a Raw that are annotated as bad.

        Returns
        -------
        inst : Raw | Epochs | Evoked
            The same object.
        """
        atoms = pick_atoms(
            [] if exclude is None else exclude, len(self._model), "exclude"
        )
        require_loaded(inst)
        recording = self._model.open(inst, reject_by_annotation)
        if len(atoms):
            activations = encode_recording(self._model, recording)
            subtract(inst, self._model.ch_names, activations, self._model.data, atoms)
        return inst

    def find_bads_eog(
        self, inst: Instance, ch_name: str | None = None, threshold: float = 0.5
    ) -> tuple[list[int], Floats]:
        """Find the atoms whose events go with the blinks that MNE detects.

        Parameters
        ----------
        inst : Raw | Epochs
            The recording.
        ch_name : str | None
            The channel that shows the blinks. None is the EOG channels.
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
        self, inst: Instance, ch_name: str | None = None, threshold: float = 0.5
    ) -> tuple[list[int], Floats]:
        """Find the atoms whose events go with the heartbeats that MNE detects.

        Parameters
        ----------
        inst : Raw | Epochs
            The recording.
        ch_name : str | None
            The channel that shows the heart. None is the ECG channel or, without one,
            the mean of the MEG sensors.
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
