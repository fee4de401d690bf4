"""How well atoms and events agree with a truth."""

from __future__ import annotations

import numpy as np

import mne_csc


def f1_score(found: np.ndarray, truth: np.ndarray, tolerance: float) -> float:
    """Score events that lie within a tolerance of true ones, each counted once."""
    close = np.abs(found[:, None] - truth) <= tolerance
    hits = min(close.any(axis=0).sum(), close.any(axis=1).sum())
    return float(2 * hits / (len(found) + len(truth)))


def likeness(
    atoms: mne_csc.Atoms, pattern: np.ndarray, waveform: np.ndarray
) -> np.ndarray:
    """Multiply each atom's correlations with a pattern and, over lags, a waveform."""
    lagged = [np.correlate(w, unit(waveform), "full") for w in unit(atoms.waveforms)]
    return np.abs(unit(atoms.patterns) @ unit(pattern)) * np.abs(lagged).max(axis=1)


def unit(rows: np.ndarray) -> np.ndarray:
    """Scale each row to norm 1."""
    return rows / np.linalg.norm(rows, axis=-1, keepdims=True)
