"""Whiten with a noise covariance that the caller gives."""

from __future__ import annotations

from collections.abc import Sequence

import mne
import numpy as np
from scipy.linalg import block_diag

from .._logging import listed, quietly
from .._recording import indices
from ..core._internal import Floats

RANK_TOL = 1e-8  # of the largest eigenvalue
# The types that have projectors and references. MNE would drop most of the others.
_WHITENED_BY_MNE = ("mag", "grad", "eeg", "ecog", "seeg", "dbs")


def from_covariance(
    cov: mne.Covariance, info: mne.Info, names: Sequence[str]
) -> tuple[Floats, Floats]:
    """Return the whitener (n_channels, rank) and the colorer (rank, n_channels)."""
    if missing := [n for n in names if n not in cov.ch_names or n in cov["bads"]]:
        raise ValueError(
            f"Channels {listed(missing)} are missing or bad in the covariance given as "
            "whiten. Leave them out with picks, or use whiten='auto'."
        )
    kinds = info.get_channel_types(indices(info, names))
    pairs = list(zip(names, kinds, strict=True))
    brain = [name for name, kind in pairs if kind in _WHITENED_BY_MNE]
    blocks = [_whitened_by_mne(cov, info, brain)] if brain else []
    order = list(brain)
    for other in dict.fromkeys(kind for kind in kinds if kind not in _WHITENED_BY_MNE):
        own = [name for name, kind in pairs if kind == other]
        blocks.append(_whitened_alone(cov, own))
        order += own
    whitener, colorer = (block_diag(*each) for each in zip(*blocks, strict=True))
    rows = [order.index(name) for name in names]
    return whitener[rows], colorer[:, rows]


def _whitened_by_mne(
    cov: mne.Covariance, info: mne.Info, names: list[str]
) -> tuple[Floats, Floats]:
    with quietly():
        # MNE would also apply inactive projectors, which the data has not been through.
        probe = mne.EvokedArray(np.zeros((info["nchan"], 1)), info)
        probe.del_proj([i for i, p in enumerate(info["projs"]) if not p["active"]])
        cov = cov.copy()
        cov["projs"] = [p for p in cov["projs"] if p["active"]]
        whitener, order, colorer = mne.cov.compute_whitener(
            cov, probe.info, picks=names, pca=True, return_colorer=True
        )
    rows = [order.index(name) for name in names]
    return whitener.T[rows], colorer.T[:, rows]


def _whitened_alone(cov: mne.Covariance, names: list[str]) -> tuple[Floats, Floats]:
    """Whiten some channels, which may differ in their units, by their own block."""
    rows = [cov.ch_names.index(name) for name in names]
    block = (np.diag(cov.data) if cov["diag"] else cov.data)[np.ix_(rows, rows)]
    scale = np.sqrt(block.diagonal())
    if silent := [name for name, size in zip(names, scale, strict=True) if size == 0]:
        raise ValueError(
            f"Channels {listed(silent)} have no variance in the covariance given as "
            "whiten. Leave them out with picks, or use whiten='auto'."
        )
    values, vectors = np.linalg.eigh(block / np.outer(scale, scale))
    kept = values > RANK_TOL * values[-1]
    root, vectors = np.sqrt(values[kept]), vectors[:, kept]
    return vectors / root / scale[:, None], (vectors * root).T * scale
