"""Copies of a recording at the rate and in the band at which events are detected."""

from __future__ import annotations

import mne
import numpy as np

from .._logging import quietly
from .._recording import Instance


def as_fitted(inst: Instance, fitted: mne.Info) -> Instance:
    """Return the recording, or a copy that is resampled and filtered like the fit's."""
    return narrowed(inst, fitted["sfreq"], fitted["highpass"], fitted["lowpass"])


def narrowed(inst: Instance, sfreq: float, highpass: float, lowpass: float) -> Instance:
    """Return the recording, or else a copy, with this rate and at most this band."""
    info = inst.info
    same_rate = np.isclose(info["sfreq"], sfreq, rtol=1e-6, atol=0)
    low = highpass if highpass > info["highpass"] + 1e-3 else None
    high = lowpass if lowpass < min(info["lowpass"], sfreq / 2) - 1e-3 else None
    if same_rate and low is None and high is None:
        return inst
    with quietly():
        copy = inst.copy()
        if not same_rate:
            copy.resample(sfreq, method="polyphase")
        if low or high:
            copy.filter(low, high, picks="all")
    return copy
