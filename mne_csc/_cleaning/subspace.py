"""An artifact's topographies, and the filters that isolate them.

Both come from the model. Nothing is estimated from the data that is cleaned, so a
sample is cleaned alike in a Raw and in an epoch.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from .._model import Model
from .._recording import Recording, Span
from ..core._internal import Floats

_LEVEL_WINDOW = 6  # atom lengths


@dataclass(frozen=True)
class Subspace:
    """An artifact's directions. ``patterns.T @ filters`` is a projection."""

    patterns: Floats  # (n_directions, n_channels)
    filters: Floats

    @classmethod
    def spanning(cls, patterns: Floats, model: Model) -> Subspace:
        """Pass the patterns whole, and as little as possible of the fit's data.

        These are the filters of a minimum-variance beamformer.
        """
        space = model.learned.detector.space
        whitened = patterns @ space.whitener
        filters = space.whitener @ np.linalg.pinv(whitened)
        return cls(whitened @ space.colorer, filters.T)


def artifact_subspace(model: Model, atom: int) -> Subspace:
    """Return an atom's pattern and its further ones, as many as leave half the data."""
    rank = model.learned.detector.space.whitener.shape[1]
    if rank < 2:
        raise ValueError(
            "method='project' needs at least 2 independent channels, or it would "
            f"remove everything around each event, but the data has {rank}. Use "
            "method='subtract'."
        )
    patterns = model.patterns[[atom]]
    if (further := model.learned.further_patterns) is not None:
        own = further[model.rows[atom]]
        patterns = np.vstack([patterns, own[own.any(axis=1)]])
    return Subspace.spanning(patterns[: rank // 2], model)


def read_sources(recording: Recording, filters: Floats, span: Span) -> Floats:
    """Return the filters' outputs in a span, less any offset and drift.

    A running median passes over one-sided events. But a high-pass filter gives them
    flanks of the other sign, which it would take for drift. Such data has no offset,
    unless a baseline correction gave it one.
    """
    sources, inst = recording.mix(filters, span), recording.inst
    size = _LEVEL_WINDOW * recording.n_times_atom + 1
    if inst.info["highpass"] * size < inst.info["sfreq"]:
        size = min(size, 2 * span.n_times - 1)
        return sources - np.array([ndimage.median_filter(s, size) for s in sources])
    if getattr(inst, "baseline", None) is not None:
        return sources - sources.mean(axis=1, keepdims=True)
    return sources
