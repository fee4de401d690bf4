"""Correct the amplitudes of large events, by what they leave at the sensors.

Flattening makes a sharp blink look larger than a slow one of the same height. Least
squares at the sensors does not, but it suffers more from the background. Each atom
takes as much of the correction as exceeds what the background alone would give.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ..core._internal import (
    Code,
    Dictionary,
    Floats,
    Floats32,
    Ints,
    Signals,
    descend,
    match_patches,
    select,
    subtract_model,
    tables,
    valid_onsets,
)

_SWEEPS = 5
_LEAST_TRUST, _MOST_TRUST = 0.5, 0.95


@dataclass(frozen=True, eq=False)
class AmplitudeCorrector:
    """The atoms at the sensors, and how far to correct the large ones."""

    shapes: Dictionary  # per unit coefficient, on the channels scaled by type
    large: Ints
    trust: Floats  # (n_atoms,), the share of the correction that is applied

    def correct(self, data: Floats32, events: Code, present: NDArray[np.bool_]) -> Code:
        """Return the events with their amplitudes corrected. `data` is overwritten."""
        change = self.corrections(data, events, present) * self.trust[events.atom]
        return replace(events, value=events.value + change)

    def corrections(
        self, data: Floats32, events: Code, present: NDArray[np.bool_]
    ) -> Floats:
        """Return the least-squares change of each amplitude, and leave the residual."""
        subtract_model(data, 0, events, self.shapes)
        data[~present] = 0
        free = np.isin(events.atom, self.large)
        own, values = select(events, free), events.value.copy()
        slope = match_patches(
            data, tables(self.shapes).time_major, own.position, own.atom
        )
        gram = tables(self.shapes).gram()
        descend(own.position, own.atom, own.value, slope, gram, 0.0, 0.0, _SWEEPS)
        values[free] = own.value
        return values - events.value

    def background(self, residual: Signals) -> Floats:
        """Return the changes that would be made anywhere, shape (n_large, n_places)."""
        length, atoms = self.shapes.n_times_atom, tables(self.shapes).time_major
        onsets = valid_onsets(residual, length)[::length].copy()
        return np.array(
            [
                match_patches(
                    residual.data, atoms, onsets, np.full(len(onsets), k, np.int64)
                )
                / np.square(atoms[k]).sum()
                for k in self.large
            ]
        )

    def calibrated(
        self, atom: Ints, changes: Floats, background: Floats
    ) -> AmplitudeCorrector:
        """Set the trust from the training data's `corrections` and `background`."""
        trust = np.zeros(len(self.shapes))
        for k, chance in zip(self.large, background, strict=True):
            needed = max(np.median(changes[atom == k] ** 2), 1e-30)
            trust[k] = min(1 - np.median(chance**2) / needed, _MOST_TRUST)
        return replace(self, trust=np.where(trust > _LEAST_TRUST, trust, 0))
