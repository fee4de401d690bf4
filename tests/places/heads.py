"""Plant dipoles, by MNE's forward model, in a background."""

import mne
import numpy as np

import mne_csc

from ..planted import WAVEFORMS

SINGLE = np.array([[-0.04, 0.015, 0.085]])
PAIR = np.array([[-0.03, -0.04, 0.07], [0.02, -0.035, 0.085]])  # 53 mm apart
MOMENTS = 1e-9 * np.array([[0, 100, -30], [30, 60, 35]])
BURST = WAVEFORMS[0]


def field_of(positions, info, bem, trans=None, moments=MOMENTS):
    """Return the summed field, with zeros on channels that have none."""
    moments, ones = moments[: len(positions)], np.ones(len(positions))
    sizes = np.linalg.norm(moments, axis=1)
    dipoles = mne.Dipole(0 * ones, positions, sizes, moments / sizes[:, None], ones)
    forward, _ = mne.make_forward_dipole(dipoles, bem, info, trans, verbose="error")
    field = np.zeros(info["nchan"])
    rows = [info.ch_names.index(name) for name in forward.ch_names]
    field[rows] = forward["sol"]["data"] @ sizes
    if eeg := mne.pick_types(info, eeg=True).tolist():
        field[eeg] -= field[eeg].mean()
    return field


def planted(background, fields, seed=0):
    """Add bursts of each field, in turns, and return the recording and its atoms."""
    data, rng = background.get_data(), np.random.default_rng(seed)
    slots = rng.permutation(np.arange(50, data.shape[1] - 100, 100))
    for k, field in enumerate(fields):
        for onset in slots[k :: len(fields) + 1]:
            data[:, onset : onset + len(BURST)] += np.outer(field, BURST)
    raw = mne.io.RawArray(data, background.info)
    names = raw.copy().pick(["meg", "eeg"]).ch_names
    rows = [raw.ch_names.index(name) for name in names]
    arrays = np.array(fields)[:, rows, None] * BURST
    return raw, mne_csc.make_atoms(raw, arrays, picks=names)


def errors(locations, atom, truth):
    """Return the distance of each of an atom's dipoles from the nearest true one."""
    found = locations.dipoles[atom].pos
    return np.linalg.norm(found[:, None] - truth, axis=2).min(axis=1)
