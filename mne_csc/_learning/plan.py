"""Resolve the options of a fit, once its recordings are open."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from .._recording import warn_once
from .._search import (
    Proposer,
    Splitter,
    Verdicts,
    bursts,
    like_peaks,
    spectral_peaks,
    split,
)
from .._space import MIN_ATOM_LENGTHS, has_enough_data
from ..core._internal import Descent
from .corpus import Corpus
from .settings import N_ATOMS, Settings


@dataclass(frozen=True)
class Steps:
    """The steps of the search. An ablation passes others."""

    proposers: tuple[Proposer, ...] = (spectral_peaks, like_peaks, bursts)
    splitter: Splitter = split


@dataclass(frozen=True, eq=False)
class Plan:
    """What a fit is to do, and where it reports."""

    settings: Settings
    enough_data: bool  # to tell what recurs from the background
    matched: bool  # whether matched filters find the events, and not the plain lasso
    gated: bool  # whether they also say where the joint fit may use each atom
    steps: Steps
    rng: np.random.Generator
    report: Callable[..., object]  # takes the fields of a `Progress`
    verdicts: Verdicts = field(default_factory=Verdicts)


def make_plan(
    corpus: Corpus,
    settings: Settings,
    steps: Steps,
    rng: np.random.Generator,
    report: Callable[..., object],
) -> Plan:
    """Choose the fit and the detector. Say so if the data is too short for either."""
    length, sfreq = settings.n_times_atom, corpus.info["sfreq"]
    enough_data = has_enough_data(corpus.n_samples, length)
    if settings.reg is None and not enough_data:
        warn_once(
            "short",
            f"{corpus.n_samples / sfreq:.3g} s of data are too short to tell what "
            "recurs from chance, so the atoms are not tested, and some or all may be "
            f"noise. Use at least {MIN_ATOM_LENGTHS * length / sfreq:.3g} s, or a "
            "shorter duration.",
        )
        if settings.auto:
            settings = replace(settings, n_atoms=min(settings.n_atoms, N_ATOMS))
    matched = enough_data and settings.reg is None
    drawn = settings.init in ("chunk", "random")
    gated = matched and settings.solver is Descent and not drawn
    return Plan(settings, enough_data, matched, gated, steps, rng, report)
