"""Where the head was among the MEG sensors, which decides every pattern."""

from __future__ import annotations

from collections.abc import Sequence

import mne
import numpy as np
from scipy.spatial.transform import Rotation

from ..core._internal import Floats
from .notices import warn_once

_CORTEX = [0, 0, 0.04] + 0.07 * np.vstack([np.eye(3), -np.eye(3)])  # m, in the head
_TOLERATED = 0.005  # m, about the error of a dipole fit


def check_head_position(
    fitted: mne.Info, info: mne.Info, sides: tuple[str, str]
) -> None:
    """Warn if a shift or a turn has moved some part of the cortex."""
    old, new = _head_to_device(fitted), _head_to_device(info)
    if old is None or new is None:
        return
    places = [mne.transforms.apply_trans(each, _CORTEX) for each in (old, new)]
    if (moved := np.linalg.norm(places[0] - places[1], axis=1).max()) > _TOLERATED:
        warn_once(
            "head position",
            f"The head's position differs by up to {1e3 * moved:.0f} mm between "
            f"{sides[0]} and {sides[1]}. That changes the patterns, so events may be "
            "missed, and sources doubled or misplaced. Bring both to one position, "
            "with the destination of maxwell_filter(), or fit each on its own.",
        )


def mean_head_position(
    infos: Sequence[mne.Info], weights: Sequence[float]
) -> mne.transforms.Transform | None:
    """Return the mean `dev_head_t`, which their shared patterns have, if it varies."""
    known = [m for m in map(_head_to_device, infos) if m is not None]
    if len(known) < len(infos) or not np.ptp(known, axis=0).any():
        return None
    mean = np.average(known, axis=0, weights=weights)
    turns = Rotation.from_matrix(np.array(known)[:, :3, :3])
    mean[:3, :3] = turns.mean(weights).as_matrix()
    return mne.transforms.Transform("meg", "head", np.linalg.inv(mean))


def _head_to_device(info: mne.Info) -> Floats | None:
    to_head = info["dev_head_t"]
    if to_head is None or not np.isfinite(to_head["trans"]).all():
        return None
    return np.linalg.inv(to_head["trans"]) if np.linalg.det(to_head["trans"]) else None
