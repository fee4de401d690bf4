"""The mean of an atom's events, on which a transient is measured."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import fft

from .._description import measure_morphology
from ..core._internal import Floats, Floats32
from .resampling import (
    FEWEST_BLOCKS,
    Estimate,
    Resampling,
    UnmeasurableError,
    block_sums,
)

_FINE = 4  # frequencies in a bin


@dataclass(frozen=True, eq=False)
class MeanEvent:
    """The mean of some events, and then that of each resampling."""

    rows: Floats
    resampling: Resampling

    @classmethod
    def of(cls, singles: Floats32, rng: np.random.Generator) -> MeanEvent:
        """Average events that may lack some samples."""
        known = np.isfinite(singles)
        if (n_events := known.sum(axis=0).min()) < FEWEST_BLOCKS:
            raise UnmeasurableError(
                f"{n_events} of the {FEWEST_BLOCKS} events that are needed"
            )
        counts = block_sums(known)
        resampling = Resampling(counts.sum(axis=1), rng)
        sums = resampling.sums(block_sums(np.where(known, singles, 0)))
        return cls(sums / np.maximum(resampling.sums(counts), 1), resampling)

    def band(self, sizes: Floats) -> Estimate:
        """Return the mean and its band, at the size that each row has."""
        return self.resampling.estimate(sizes[:, None] * self.rows)

    def measures(self, around: slice, sizes: Floats) -> dict[str, Estimate]:
        """Measure the peak among these samples. The frequency is per sample."""
        rows = vars(measure_morphology(self.rows, around)) | {
            "height": np.abs(sizes) * np.ptp(self.rows, axis=1),
            "frequency": _strongest(self.rows),
        }
        return {name: self.resampling.estimate(own) for name, own in rows.items()}


def _strongest(waveforms: Floats) -> Floats:
    """Return where each spectrum peaks, by a parabola through its top."""
    n_fft = _FINE * waveforms.shape[1]
    size = np.abs(fft.rfft(waveforms - waveforms.mean(axis=1, keepdims=True), n_fft))
    top = 1 + size[:, 1:-1].argmax(axis=1)
    left, middle, right = (size[np.arange(len(top)), top + step] for step in (-1, 0, 1))
    bend = np.maximum(2 * middle - left - right, 1e-30)
    return (top + np.clip((right - left) / (2 * bend), -1, 1)) / n_fft
