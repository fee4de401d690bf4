"""The first three steps of the default fit."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from .._matching import Kind, Matcher, without_slow_waves
from .._model import MatchedDetector
from .._search import Matched, Search
from .._space import joined_rows
from ..core._internal import (
    Code,
    Dictionary,
    Parts,
    Signals,
    as_rank1,
    normalised,
    substitute,
)
from .calibration import calibrate, matched_detector
from .data import FitData
from .gates import clear_places, found_places
from .pruning import distinct_atoms
from .runs import Run, Trained, converge, make_solver, shared_cost
from .starts import find_candidates, loudest, make_search, of_the_model, proposals_of

_OPENINGS = 4  # iterations after which gates may open, for events that overlap
_STILL_SEEN = 0.9  # of its filter's output, which a refined atom still gives


@dataclass(frozen=True, eq=False)
class Start:
    """Atoms to converge from, the most promising first, and their filters."""

    atoms: Dictionary
    matcher: Matcher
    found: Matched | None = None  # the search's candidates, if it has any


def gated_starts(fit: FitData) -> tuple[FitData, Search, list[Start]]:
    """Return the data at the rate to work at, its search, and each start."""
    if fit.given is not None:
        search = make_search(fit)
        found = search.follow(as_rank1(fit.given), Kind.OSCILLATION)
        return fit, search, [_start(fit, search, found)] * fit.settings.n_init
    proposals = proposals_of(fit.slowed(2 * fit.scale.highest))
    fit = fit.slowed(max(each.top for each in proposals))
    search = make_search(fit)
    starts = [_start(fit, search, find_candidates(search, each)) for each in proposals]
    return fit, search, starts


def _start(fit: FitData, search: Search, found: Matched | None) -> Start:
    if found is not None:
        found = search.best(found, fit.settings.n_tried)
        return Start(of_the_model(fit, found.atoms), found.matcher, found)
    atoms = loudest(fit, 1) if fit.given is None else fit.given
    matcher = search.exact(as_rank1(atoms))
    return Start(of_the_model(fit, normalised(atoms)), matcher)


def solve_gated(fit: FitData, start: Start, penalty: float | None, index: int) -> Run:
    """Fit the atoms jointly, each at its own clear events.

    An event that two atoms claim is open to both, since both may be there.
    """
    detector = matched_detector(fit.space, start.atoms, start.matcher, None)
    gatekeeper = partial(_clear_places, fit, detector)
    if start.found is None:
        gates = gatekeeper(fit.data)
    else:
        rows = joined_rows(fit.data, fit.n_ordinary)
        gates = fit.data.map(found_places, rows, start.found.onsets, fit.scale.length)
    state = make_solver(
        fit, start.atoms, penalty or detector.penalty, gates, gatekeeper
    )

    def upkeep(n_done: int, converged: bool) -> None:
        if n_done <= _OPENINGS:
            own = matched_detector(fit.space, state.dictionary, start.matcher, None)
            state.gates = state.target.map(own.opened, state.codes, state.gates)

    return converge(fit, state, index, upkeep)


def follow_atoms(fit: FitData, search: Search, start: Start, run: Run) -> Trained:
    """Make the detector of the fitted atoms, at the recording's own rate."""
    kept = distinct_atoms(run.state, fit, start.matcher.kinds == Kind.TRANSIENT)
    matcher = start.matcher.take(kept)
    atoms = _refined(start.atoms[kept], run.state.dictionary[kept], matcher)
    own = start.found and start.found.take(kept)
    if found := own and search.retuned(own, as_rank1(atoms)):
        atoms, matcher = atoms[found.origins], found.matcher
    detector, n_supported = calibrate(fit, atoms, matcher, run.state.noise)
    cost = shared_cost(
        fit, run, detector.dictionary, partial(_clear_places, fit, detector)
    )
    detector = detector.upsampled(fit.scale.step, fit.settings.n_times_atom)
    return Trained.of(run, detector, n_supported, cost)


def _refined(before: Dictionary, after: Dictionary, matcher: Matcher) -> Dictionary:
    """Take the fitted atoms, but for those that have turned into something else.

    The code weighs all directions alike, so an artifact under a faint source's events
    can draw its atom away.
    """
    old, new = (
        matcher.gains(normalised(without_slow_waves(atoms, matcher.frequencies)))
        for atoms in (before, after)
    )
    lost = np.flatnonzero(new < _STILL_SEEN * old)
    return substitute(after, lost, before[lost]) if len(lost) else after


def _clear_places(
    fit: FitData, detector: MatchedDetector, data: Parts[Signals]
) -> Parts[Code]:
    return data.map(clear_places, detector, fit.settings.n_threads)
