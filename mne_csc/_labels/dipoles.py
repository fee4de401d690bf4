"""A rough place for each pattern, by which to compare the atoms of different heads."""

from __future__ import annotations

import mne
import numpy as np

from ..core._internal import Floats
from .anatomy import MIN_SENSORS
from .sphere import lead_fields, placed_sensors, removed_directions

_AXIS = np.arange(-0.85, 0.9, 0.1)  # in head radii
_BRAIN = 0.9  # head radii
_DIPOLAR = 0.8  # of a pattern's power


def rough_places(patterns: Floats, info: mne.Info) -> Floats:
    """Return each pattern's best dipole, in head radii from the centre, or NaN.

    The types of channel must be on one scale. A pattern has no place if no dipole
    explains it, or if too few sensors have positions.
    """
    nodes = np.stack(np.meshgrid(_AXIS, _AXIS, _AXIS), axis=-1).reshape(-1, 3)
    nodes = nodes[np.linalg.norm(nodes, axis=1) < _BRAIN]
    types = np.array(info.get_channel_types()[: patterns.shape[1]])
    explained, power = np.zeros((len(nodes), len(patterns))), np.zeros(len(patterns))
    for ch_type in sorted({"eeg", "mag", "grad"} & set(types)):
        rows = np.flatnonzero(types == ch_type)
        rows = rows[placed_sensors(info, rows, ch_type)]
        if len(rows) >= MIN_SENSORS:
            lost = removed_directions(info, rows, ch_type)
            kept = np.eye(len(rows)) - lost @ lost.T
            fields = kept @ lead_fields(info, rows, ch_type, nodes)
            bases, sizes, _ = np.linalg.svd(fields, full_matrices=False)
            bases *= sizes[:, None] > 1e-4 * sizes[:, None, :1]  # MEG has only two
            explained += np.sum((patterns[:, rows] @ bases) ** 2, axis=2)
            power += np.sum((patterns[:, rows] @ kept) ** 2, axis=1)
    is_dipolar = explained.max(axis=0) > _DIPOLAR * power
    return np.where(is_dipolar[:, None], nodes[explained.argmax(axis=0)], np.nan)
