"""Tell a wave of its own from the harmonic of a slower one that is not a sine."""

from __future__ import annotations

import numpy as np
from scipy import fft

from .._matching import Kind
from ..core._internal import Floats32
from .candidates import Candidate
from .envelopes import SHARPNESS

_N_SAMPLES = 2**14  # which measure a coherence to a few percent


def is_harmonic(candidate: Candidate, data: Floats32) -> bool:
    """Tell whether a wave's phase mostly follows that of one a half or third as fast.

    That one must be about as large, or it is only the skirt of a brief burst.
    """
    if candidate.kind is Kind.TRANSIENT:
        return False
    source = data[:_N_SAMPLES] @ candidate.spatial.astype(np.float32)
    multiples = np.arange(1, 4)[:, None]
    distances = SHARPNESS * (
        fft.fftfreq(len(source)) * multiples / candidate.frequency - 1
    )
    own, *slower = fft.ifft(fft.fft(source) * np.exp(-0.5 * distances**2))
    for multiple, wave in enumerate(slower, 2):
        locked = np.abs(wave) * np.exp(1j * multiple * np.angle(wave))
        size = max(np.linalg.norm(locked), np.linalg.norm(own))
        if 2 * abs(np.vdot(locked, own)) > size * np.linalg.norm(own):
            return True
    return False
