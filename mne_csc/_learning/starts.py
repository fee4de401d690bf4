"""The atoms that either fit may start from."""

from __future__ import annotations

from .._matching import Background
from .._search import Matched, Proposals, Search, propose
from ..core._internal import (
    Dictionary,
    FullRank,
    concatenate,
    no_code,
    normalised,
    residual_atoms,
)
from .blind import rhythm_seeds
from .data import FitData, joined


def proposals_of(fit: FitData) -> list[Proposals]:
    """Return what the proposers find, for each start."""
    sample, plan, n_threads = fit.sample, fit.plan, fit.settings.n_threads
    return [
        propose(plan.steps.proposers, sample, fit.scale, plan.rng, n_threads)
        for _ in range(fit.settings.n_init)
    ]


def make_search(fit: FitData) -> Search:
    """Measure the background of the sample."""
    n_threads, plan = fit.settings.n_threads, fit.plan
    background = Background.of(fit.sample, fit.scale.length, n_threads)
    return Search(
        background,
        fit.scale,
        plan.verdicts,
        n_threads,
        fit.basis,
        splitter=plan.steps.splitter,
    )


def find_candidates(search: Search, proposals: Proposals) -> Matched | None:
    """Return the distinct candidates that are beyond chance, the best first."""
    search.verdicts.given += proposals.dropped
    return search.find(proposals.seeds)


def loudest(fit: FitData, n_each: int) -> Dictionary:
    """Seed what stands out, where there is no recurrence to go by."""
    data, scale = fit.quiet(), fit.scale
    seeds = rhythm_seeds(
        joined(data, fit.n_ordinary).data,
        n_each,
        scale.length,
        scale.lowest,
        scale.highest,
    )
    rhythms = of_the_model(fit, seeds)
    nothing = data.map(no_code, rhythms)
    patches = residual_atoms(data, nothing, rhythms, 2 * n_each, 1, scale.length // 2)
    return normalised(concatenate([rhythms, patches]))


def of_the_model(fit: FitData, atoms: Dictionary) -> Dictionary:
    """Return rank-1 atoms as the kind of dictionary that is fitted."""
    return atoms if fit.settings.rank1 else FullRank(atoms.to_array())
