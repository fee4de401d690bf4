"""The steps before the search, as a fit's settings ask for them."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._logging import logger
from .._model import Model
from .._recording import Instance, check_reference, shared_channels, warn_once
from .._space import MIN_ATOM_LENGTHS, Space, estimate_space, has_enough_data
from ..core._internal import Dictionary, Floats, from_patches
from .corpus import Corpus, open_corpus
from .settings import INIT_SIDES, N_ATOMS, Settings


def open_for_fit(insts: Sequence[Instance], settings: Settings, client: Any) -> Corpus:
    """Open the recordings, unless the fit could not be held in memory."""
    names = shared_channels([each.info for each in insts], settings.picks)
    settings.require_memory(insts if client is None else [], len(names))
    length, sfreq = settings.n_times_atom, insts[0].info["sfreq"]
    options = settings.reject_by_annotation, client, settings.n_threads
    corpus = open_corpus(insts, names, length, *options)
    _warn_if_samples_were_meant(length, sfreq, corpus.n_samples)
    seconds = corpus.n_samples / sfreq
    logger.info("Learning atoms from %.1f s of %d channels.", seconds, len(names))
    return corpus


def settings_for(corpus: Corpus, settings: Settings) -> Settings:
    """Say so if the data is too short to test atoms on, or to choose their number."""
    length, sfreq = settings.n_times_atom, corpus.info["sfreq"]
    if settings.reg is not None or has_enough_data(corpus.n_samples, length):
        return settings
    warn_once(
        "short",
        f"{corpus.n_samples / sfreq:.3g} s of data are too short to tell what recurs "
        "from chance, so the atoms are not tested, and some or all may be noise. Use "
        f"at least {MIN_ATOM_LENGTHS * length / sfreq:.3g} s, or a shorter duration.",
    )
    return (
        replace(settings, n_atoms=min(settings.n_atoms, N_ATOMS))
        if settings.auto
        else settings
    )


def whiten_for_fit(corpus: Corpus, settings: Settings) -> Space:
    """Estimate the space in which the atoms are fitted."""
    options = settings.whiten, settings.flatten, settings.noise is not None
    return estimate_space(
        corpus.recordings,
        corpus.info,
        corpus.names,
        settings.n_times_atom,
        *options,
        settings.n_threads,
    )


def first_atoms(settings: Settings, corpus: Corpus, space: Space) -> Dictionary | str:
    """Return the caller's atoms in the fitting space, or the kind of start."""
    if isinstance(init := settings.init, str):
        return init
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
            stacklevel=4,
        )


def _on_channels(init: Model, names: list[str]) -> Floats:
    """Return the atoms on these channels, with zeros on those that they lack."""
    index = {name: i for i, name in enumerate(init.ch_names)}
    if not index.keys() & set(names):
        raise ValueError("The atoms given as init have none of the picked channels.")
    padded = np.pad(init.data, [(0, 0), (0, 1), (0, 0)])
    return padded[:, [index.get(name, -1) for name in names]]
