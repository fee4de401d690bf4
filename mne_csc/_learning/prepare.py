"""The steps before the search, as a fit's settings ask for them."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._logging import logger
from .._model import Model
from .._recording import Instance, check_reference, shared_channels
from .._space import Space, estimate_space
from ..core._internal import Dictionary, Floats, from_patches
from .corpus import Corpus, open_corpus
from .settings import INIT_SIDES, Settings


def open_for_fit(insts: Sequence[Instance], settings: Settings, client: Any) -> Corpus:
    """Open the recordings, unless the fit could not be held in memory."""
    names = shared_channels([each.info for each in insts], settings.picks)
    settings.require_memory(insts if client is None else [], len(names))
    length, sfreq = settings.n_times_atom, insts[0].info["sfreq"]
    corpus = open_corpus(
        insts, names, length, settings.reject_by_annotation, client, settings.n_threads
    )
    _warn_if_samples_were_meant(length, sfreq, corpus.n_samples)
    seconds = corpus.n_samples / sfreq
    logger.info("Learning atoms from %.1f s of %d channels.", seconds, len(names))
    return corpus


def whiten_for_fit(corpus: Corpus, settings: Settings) -> Space:
    """Estimate the space in which the atoms are fitted."""
    return estimate_space(
        corpus.recordings,
        corpus.info,
        corpus.names,
        settings.n_times_atom,
        whiten=settings.whiten,
        flatten=settings.flatten,
        robust=settings.noise is not None,
        n_threads=settings.n_threads,
    )


def given_atoms(settings: Settings, corpus: Corpus, space: Space) -> Dictionary | None:
    """Return the caller's atoms in the fitting space, if there are any."""
    if isinstance(init := settings.init, str):
        return None
    check_reference(init.learned.reference, corpus.reference, INIT_SIDES)
    whitened = space.transform_atoms(_on_channels(init, corpus.names))
    return from_patches(whitened, settings.rank1)


def _warn_if_samples_were_meant(length: int, sfreq: float, n_samples: int) -> None:
    """Speak up before a slow and useless fit. Other packages take samples here."""
    if length >= max(10 * sfreq, 1000) and n_samples < 50 * length:
        warnings.warn(
            f"duration={length / sfreq:g} s is {length} samples, and the data is only "
            f"{n_samples / length:.1f} times as long, so little can recur. duration is "
            "in seconds; try 0.5 to 2.",
            stacklevel=5,
        )


def _on_channels(init: Model, names: list[str]) -> Floats:
    """Return the atoms on these channels, with zeros on those that they lack."""
    index = {name: i for i, name in enumerate(init.ch_names)}
    if not index.keys() & set(names):
        raise ValueError("The atoms given as init have none of the picked channels.")
    padded = np.pad(init.data, [(0, 0), (0, 1), (0, 0)])
    return padded[:, [index.get(name, -1) for name in names]]
