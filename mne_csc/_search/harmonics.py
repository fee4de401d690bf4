"""Tell a wave of its own from the harmonic of a slower one that is not a sine."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from ..core._internal import Floats32, project, transposed
from .candidates import Candidate
from .envelopes import SHARPNESS, narrow_band

_N_SAMPLES = 2**14  # which measure a coherence to a few percent


def find_harmonics(candidates: Sequence[Candidate], data: Floats32) -> list[bool]:
    """Mark the waves whose phase mostly follows that of one a half or third as fast."""
    if not candidates:
        return []
    filters = np.array([each.spatial for each in candidates])
    spectra = fft.rfft(transposed(project(data[:_N_SAMPLES], filters.T)))
    return [
        each.frequency > 0 and _follows(spectrum[:, None], each.frequency)
        for each, spectrum in zip(candidates, spectra, strict=True)
    ]


def _follows(spectrum: NDArray[np.complex64], frequency: float) -> bool:
    # A bin whose half and third are bins too.
    centre = 6 * int(np.ceil(frequency * len(spectrum) / 3))
    n_times = fft.next_fast_len(4 * centre // SHARPNESS)
    own = narrow_band(spectrum, centre, n_times)
    for multiple in 2, 3:
        wave = narrow_band(spectrum, centre // multiple, n_times)
        sizes = np.abs(wave) + 1e-30
        locked = sizes * (wave / sizes) ** multiple
        # A much smaller wave is only the skirt of a brief burst.
        size = max(np.linalg.norm(sizes), np.linalg.norm(own))
        if 2 * abs(np.vdot(locked, own)) > size * np.linalg.norm(own):
            return True
    return False
