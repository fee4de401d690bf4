"""An atom as one of MNE's minimum-norm estimates."""

from __future__ import annotations

from typing import Any

import mne
import numpy as np

from .._description import as_evoked
from .._logging import quietly
from .places import Places

_LAMBDA2 = 1 / 9  # MNE's usual value for an average


def distributed_estimate(
    found: Places, k: int, forward: mne.Forward, method: str
) -> Any:
    """Invert an atom's median event, with the noise of its measured field."""
    model, field = found.model, found.fields[k]
    if field is None:
        raise ValueError(
            f"{model.names[k]!r} has no events in the data that was localized, and so "
            "no field. Call localize on a recording in which it occurs."
        )
    restorer = field.sensors.restorer
    change = restorer @ field.values - model.patterns[k]
    data = model.data[k] + np.outer(change, model.waveforms[k])
    evoked = as_evoked(data, model.info, model.tmin[k], model.names[k], 1)
    noise = restorer @ field.noise @ restorer.T
    fixed = mne.forward.is_fixed_orient(forward)
    with quietly():
        cov = mne.Covariance(noise, model.ch_names, [], evoked.info["projs"], 1)
        inverse = mne.minimum_norm.make_inverse_operator(
            evoked.info,
            forward,
            cov,
            depth=None if fixed else 0.8,
            fixed=fixed or "auto",
        )
        return mne.minimum_norm.apply_inverse(evoked, inverse, _LAMBDA2, method)
