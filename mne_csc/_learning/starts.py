"""Choose the atoms that a fit starts from, and the rate that it needs for them."""

from __future__ import annotations

from dataclasses import dataclass

from .._model import Matcher, exact_matcher
from .._search import Matched, Proposals, propose
from ..core._internal import (
    Descent,
    Dictionary,
    FullRank,
    Ints,
    as_rank1,
    chunk_atoms,
    concatenate,
    no_code,
    normalised,
    random_atoms,
    residual_atoms,
)
from .blind import rhythm_seeds
from .data import FitData


@dataclass(frozen=True, eq=False)
class Start:
    """Atoms to converge from, the most promising first.

    A start with a matcher is *gated*: only an atom's own clear events may shape it.
    """

    atoms: Dictionary
    matcher: Matcher | None = None
    onsets: list[Ints] | None = None  # of those events in the sample, if already known


def find_starts(fit: FitData, init: str | Dictionary) -> tuple[FitData, list[Start]]:
    """Return the data at the rate to work at, and the atoms of each start."""
    starts = range(fit.settings.n_init)
    if isinstance(init, Dictionary):
        return fit, [_given(fit, init)] * len(starts)
    if init != "auto":
        return fit, [Start(_blind(fit, init)) for _ in starts]
    if not fit.enough_data:
        return fit, [Start(_loudest(fit, fit.settings.n_atoms))] * len(starts)
    # A caller's penalty or solver, and the weights of impulses, keep every sample.
    may_slow = _uses_thresholds(fit) and fit.settings.noise is None
    proposals = _proposals(fit.slowed(2 * fit.scale.highest) if may_slow else fit)
    if may_slow:
        fit = fit.slowed(max(each.top for each in proposals))
    return fit, [_found(fit, fit.search.find(each)) for each in proposals]


def _proposals(fit: FitData) -> list[Proposals]:
    data, n_ordinary = fit.sample
    strongest = fit.space.strongest_directions(data[:n_ordinary])
    arguments = fit.scale, strongest, fit.rng, fit.settings.n_threads
    return [propose(data, n_ordinary, *arguments) for _ in range(fit.settings.n_init)]


def _uses_thresholds(fit: FitData) -> bool:
    return fit.tuned and fit.settings.solver is Descent


def _blind(fit: FitData, kind: str) -> Dictionary:
    """Draw atoms as the papers do."""
    settings = fit.settings
    shape = fit.scale.length, settings.rank1, fit.rng
    if kind == "chunk":
        return chunk_atoms(fit.quiet(), settings.n_atoms, *shape)
    return random_atoms(settings.n_atoms, fit.space.whitener.shape[1], *shape)


def _given(fit: FitData, atoms: Dictionary) -> Start:
    found = fit.search.follow(as_rank1(atoms), False) if _uses_thresholds(fit) else None
    return _found(fit, found) if found else _as_they_are(fit, atoms)


def _found(fit: FitData, found: Matched | None) -> Start:
    """Start from the best candidates."""
    if found is None:
        return _as_they_are(fit, _loudest(fit, 1))
    found = fit.search.best(found, fit.settings.n_tried)
    matcher = found.matcher if _uses_thresholds(fit) else None
    return Start(_of_the_model(fit, found.atoms), matcher, found.onsets)


def _as_they_are(fit: FitData, atoms: Dictionary) -> Start:
    matcher = None
    if _uses_thresholds(fit):
        matcher = exact_matcher(atoms, fit.search.background)
    return Start(_of_the_model(fit, normalised(atoms)), matcher)


def _loudest(fit: FitData, n_each: int) -> Dictionary:
    """Seed what stands out, where there is no recurrence to go by."""
    data, scale = fit.quiet(), fit.scale
    seeds = rhythm_seeds(
        fit.search.background.data, n_each, scale.length, scale.lowest, scale.highest
    )
    rhythms = _of_the_model(fit, seeds)
    nothing = data.map(no_code, rhythms)
    patches = residual_atoms(data, nothing, rhythms, 2 * n_each, 1, scale.length // 2)
    return normalised(concatenate([rhythms, patches]))


def _of_the_model(fit: FitData, atoms: Dictionary) -> Dictionary:
    return atoms if fit.settings.rank1 else FullRank(atoms.to_array())
