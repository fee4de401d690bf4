"""Atoms whose shapes are given: read from Evoked, and made into a model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import mne
import numpy as np

from .._logging import listed
from .._matching import Background, exact_matcher
from .._model import Detector, Model
from .._recording import (
    Instance,
    Recording,
    check_info,
    check_reference,
    describe_reference,
    indices,
    warn_once,
)
from .._space import (
    estimate_space,
    has_enough_data,
    limited,
    own_space,
    sample_size,
    take_samples,
)
from ..core._internal import Floats, FullRank, Rank1, from_patches, unit
from .calibration import lasso_detector, matched_detector, with_thresholds
from .corpus import open_corpus
from .data import joined
from .finish import measure_atoms
from .penalty import NoiseLevel

_RANK1_TOL = 1e-5  # of the second singular value over the first
_SIDES = ("the template", "this recording")


def is_templates(data: object) -> bool:
    """Tell whether this is an Evoked, or a list that holds one."""
    items = data if isinstance(data, list | tuple) else [data]
    return any(isinstance(item, mne.Evoked) for item in items)


def read_templates(
    templates: Any, inst: Instance, names: list[str], may_narrow: bool
) -> tuple[list[str], Floats, Floats]:
    """Return the channels of some Evoked, their data, and the time of its first sample.

    All are centred in one window. Channels that a template lacks or marks as bad are
    left out if `may_narrow`.
    """
    evokeds = list(templates) if isinstance(templates, list | tuple) else [templates]
    if not all(isinstance(each, mne.Evoked) for each in evokeds):
        raise TypeError("A list of templates must hold only Evoked.")
    good = set.intersection(*(set(e.ch_names) - set(e.info["bads"]) for e in evokeds))
    missing = [name for name in names if name not in good]
    if len(missing) == len(names) or (missing and not may_narrow):
        raise ValueError(
            f"Channels {listed(missing)} are missing or bad in the template. Leave "
            "them out with picks, or give the template the recording's channel names."
        )
    names, length = [n for n in names if n in good], max(len(e.times) for e in evokeds)
    data = np.zeros((len(evokeds), len(names), length))
    reference, tmin = describe_reference(Recording(inst, names, length)), []
    for atom, evoked in zip(data, evokeds, strict=True):
        check_info(evoked.info, names, inst.info, _SIDES)
        _check_reference(describe_reference(Recording(evoked, names, 1)), reference)
        start = (length - len(evoked.times)) // 2
        atom[:, start : start + len(evoked.times)] = evoked.data[
            indices(evoked.info, names)
        ]
        tmin.append(evoked.times[0] - start / evoked.info["sfreq"])
    return names, data, np.array(tmin)


def _check_reference(template: str, recording: str) -> None:
    """Only warn: a template that was drawn or simulated may have no reference."""
    try:
        check_reference(template, recording, _SIDES)
    except ValueError as error:
        warn_once("reference", f"{error} Otherwise, events will be missed.")


def model_of_templates(
    insts: Sequence[Instance], names: list[str], arrays: Floats, tmin: Floats | None
) -> Model:
    """Measure all that a model needs besides its shapes."""
    arrays, length = unit(arrays), arrays.shape[2]
    corpus = open_corpus(insts, names, length, True)
    space = estimate_space(corpus.recordings, corpus.info, names, length, True, True)
    _, singular, right = np.linalg.svd(
        unit(arrays / space.type_scale[:, None]), full_matrices=False
    )
    rank1 = bool((singular[:, 1:2] < _RANK1_TOL).all())
    whitened = space.transform_atoms(arrays)
    atoms = from_patches(whitened, rank1)
    arrays /= np.maximum(np.linalg.norm(whitened, axis=(1, 2), keepdims=True), 1e-30)
    given: Rank1 | FullRank = FullRank(arrays)
    if rank1:
        given = Rank1((arrays @ right[:, 0, :, None])[:, :, 0], right[:, 0])

    spaces = corpus.recordings.map(own_space, space) if len(insts) > 1 else space
    size = sample_size(len(names), length)
    recorded, counts = take_samples(corpus.recordings, spaces, size, 1)
    data = recorded.map(limited, space, length, True)
    detector: Detector
    if has_enough_data(corpus.n_samples, length):
        background = Background.of(joined(data, counts), length)
        lowest = matched_detector(space, atoms, exact_matcher(atoms, background), None)
        detector = with_thresholds(lowest, joined(recorded, counts))[0]
    else:
        level = NoiseLevel(space.bandwidth)
        detector = lasso_detector(
            space, atoms, data, level, level.penalty(data, atoms), None
        )
    learned = replace(measure_atoms(corpus, detector, 1, given), tmin=tmin)
    return Model(learned, np.arange(len(atoms)))
