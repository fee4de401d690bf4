"""Make Atoms of arrays that were learned or designed elsewhere."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._learning import measure_atoms, open_corpus
from .._model import Detector, Gauge, Model
from .._recording import Instance, as_list, shared_channels
from .._space import draw_batch, estimate_space
from ..core._internal import FullRank, Rank1, from_patches, single_threaded_blas, unit
from .atoms import Atoms

_CALIBRATION_SAMPLES = 2**16
_RANK1_TOL = 1e-5  # of the second singular value over the first


def make_atoms(
    inst: Instance | Sequence[Instance], data: ArrayLike, *, picks: Any = None
) -> Atoms:
    """Turn arrays, such as alphacsc's atoms or templates, into Atoms.

    The shapes and their order are kept. The recording supplies the rest: the
    whitening, the penalty and the size of each atom's median event.

    Parameters
    ----------
    inst : Raw | Epochs | Evoked | list
        The recording that the atoms belong to.
    data : array-like, shape (n_atoms, n_channels, n_times)
        The atoms, at the recording's sampling rate. Each may have any scale, but its
        channels must be in proportion as they are in the recording's units.
    picks : str | array-like | slice | None
        The channels of ``data``, in order, as in :func:`learn_atoms`.

    Returns
    -------
    atoms : Atoms
        Rank-1 atoms if all of ``data`` is rank 1, and full-rank atoms otherwise.
    """
    insts, arrays = as_list(inst), unit(FullRank(data).D)
    names = shared_channels([each.info for each in insts], picks)
    if arrays.shape[1] != len(names):
        raise ValueError(
            f"data has {arrays.shape[1]} channels, but picks selects {len(names)}."
        )
    if not arrays.any(axis=(1, 2)).all():
        raise ValueError("data has an atom that is all zeros. Leave it out.")
    length = arrays.shape[2]
    with single_threaded_blas():
        corpus = open_corpus(insts, names, length, True)
        space = estimate_space(
            corpus.recordings, corpus.info, names, length, True, True
        )
        scaled = unit(arrays / space.type_scale[:, None])
        _, size, right = np.linalg.svd(scaled, full_matrices=False)
        rank1 = bool((size[:, 1:2] < _RANK1_TOL).all())
        whitened = space.transform_atoms(arrays)
        dictionary = from_patches(whitened, rank1)
        arrays /= np.maximum(
            np.linalg.norm(whitened, axis=(1, 2), keepdims=True), 1e-30
        )
        given: Rank1 | FullRank = FullRank(arrays)
        if rank1:
            given = Rank1((arrays @ right[:, 0, :, None])[:, :, 0], right[:, 0])
        rng = np.random.default_rng(0)
        sample = draw_batch(corpus.recordings, space, _CALIBRATION_SAMPLES, rng)
        gauge = Gauge(space.bandwidth)
        penalty = gauge.penalty(sample, dictionary)
        thresholds = gauge.thresholds(sample, dictionary, penalty)
        detector = Detector(space, dictionary, penalty, thresholds, None)
        learned = measure_atoms(corpus, detector, 1, given)
    return Atoms(Model(learned, np.arange(len(arrays))))
