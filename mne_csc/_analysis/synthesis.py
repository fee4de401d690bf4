"""Turn events back into signals, as MNE objects."""

from __future__ import annotations

from collections.abc import Iterator

import mne
import numpy as np

from .._logging import quietly
from .._model import Events, atom_names
from .._recording import Instance, Recording, check_instance, indices
from ..core._internal import Floats, Ints, require_memory


def placed(activations: Events, atoms: Ints) -> Iterator[tuple[int, int, slice, float]]:
    """Yield the atom, epoch, samples and amplitude of these atoms' events."""
    length = activations.code.n_times_atom
    onsets = activations.sample - activations.timeline.first_samp
    onsets = onsets - activations.peaks[activations.atom]
    for i in activations.of(atoms):
        samples = slice(int(onsets[i]), int(onsets[i]) + length)
        yield (
            activations.atom[i],
            activations.epoch[i],
            samples,
            activations.amplitude[i],
        )


def render(activations: Events, shapes: Floats, atoms: Ints) -> Floats:
    """Sum some atoms' events. `shapes` is (n_atoms, n_rows, n_times_atom)."""
    timeline = activations.timeline
    size = timeline.n_epochs, shapes.shape[1], timeline.n_times
    require_memory(
        8.0 * np.prod(size, dtype=float), "the result", "Crop the recording first."
    )
    data = np.zeros(size)
    for atom, epoch, samples, amplitude in placed(activations, atoms):
        data[epoch, :, samples] += amplitude * shapes[atom]
    return data


def event_sources(
    recording: Recording, activations: Events, waveforms: Floats
) -> Instance:
    """Return one misc channel per atom."""
    n_atoms, info = len(waveforms), recording.inst.info
    data = render(
        activations, np.eye(n_atoms)[:, :, None] * waveforms, np.arange(n_atoms)
    )
    with quietly():
        new = mne.create_info(atom_names(n_atoms), info["sfreq"], "misc")
        return _like(recording.inst, data, new.set_meas_date(info["meas_date"]))


def reconstruction(
    recording: Recording, activations: Events, shapes: Floats, atoms: Ints
) -> Instance:
    """Return the fitted channels, in the recording's order, as the events make them."""
    info, order = recording.inst.info, np.argsort(recording.picks)
    picks = np.array(recording.picks)[order].tolist()
    shapes = shapes[:, order]
    if info["comps"]:  # compensation is lost without its reference channels
        references = set(mne.pick_types(info, ref_meg=True, exclude=[])) - set(picks)
        shapes = np.pad(shapes, [(0, 0), (0, len(references)), (0, 0)])
        picks += sorted(references)
    data = render(activations, shapes, atoms)
    with quietly():
        return _like(recording.inst, data, mne.pick_info(info, picks))


def _like(inst: Instance, data: Floats, info: mne.Info) -> Instance:
    """Wrap data (n_epochs, n_channels, n_times) in the kind and time base of `inst`."""
    if isinstance(inst, mne.Evoked):
        evoked = mne.EvokedArray(data[0], info, inst.times[0], inst.comment, inst.nave)
        return evoked.shift_time(inst.times[0], relative=False)
    if isinstance(inst, mne.BaseEpochs):
        epochs = mne.EpochsArray(
            data,
            info,
            inst.events,
            inst.times[0],
            inst.event_id,
            metadata=inst.metadata,
            selection=inst.selection,
            drop_log=inst.drop_log,
            on_missing="ignore",
            proj=False,
        )
        return epochs.shift_time(inst.times[0], relative=False)
    raw, notes = mne.io.RawArray(data[0], info, inst.first_samp), inst.annotations
    if len(notes):
        raw.annotations.append(
            notes.onset,
            notes.duration,
            notes.description.tolist(),
            [tuple(n for n in names if n in info.ch_names) for names in notes.ch_names],
            extras=[dict(extra) for extra in notes.extras],
        )
    return raw


def require_loaded(inst: Instance) -> None:
    """Refuse a recording that cannot be changed in place."""
    check_instance(inst)
    if not inst.preload:
        raise RuntimeError(
            "apply() works in place, so the data must be loaded. Call load_data()."
        )


def subtract(
    inst: Instance,
    names: list[str],
    activations: Events,
    shapes: Floats,
    atoms: Ints,
) -> None:
    """Subtract some atoms' events in place. No other sample is written to."""
    picks = indices(inst.info, names)
    if isinstance(inst, mne.io.BaseRaw):

        def remove(epoch: int, samples: slice, event: Floats) -> None:
            inst[picks, samples] = (
                inst.get_data(picks, samples.start, samples.stop) - event
            )

    else:
        data = (
            inst.data[None]
            if isinstance(inst, mne.Evoked)
            else inst.get_data(copy=False)
        )

        def remove(epoch: int, samples: slice, event: Floats) -> None:
            data[epoch, picks, samples] -= event

    for atom, epoch, samples, amplitude in placed(activations, atoms):
        remove(epoch, samples, amplitude * shapes[atom])
