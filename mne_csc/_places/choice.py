"""Choose between one dipole and two, and say whether they explain the field."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..core._internal import Floats
from .fitting import Fit, Problem

# The misfit that a second dipole's six numbers take from noise once in some thousand
# times, with the whole brain to choose from.
_BY_CHANCE = 30.0
_SLIGHT = 0.01  # of a field's power, which any head model may leave to a second dipole
# An error of the head model distorts a field where it is large, which a second dipole
# near the first can imitate. Nearer than the first distance, in m, it has to explain
# ever more. Nearer than the second, the two are one patch of cortex.
_FAR, _NEAREST = 0.09, 0.02
# No such error lets a pair gain this many times what it leaves, with so many numbers of
# the field to spare.
_DECISIVE, _MANY = 10.0, 50
GOOD_FIT = 0.8  # the share of the field's power, noise apart


@dataclass(frozen=True, eq=False)
class Place:
    """One row for each of an atom's dipoles, the strongest first."""

    positions: Floats  # (n_dipoles, 3), in head coordinates
    moments: Floats  # (n_dipoles, 3), in Am at the peak of the median event
    radii: Floats  # (n_dipoles,), that hold the truth 95% of the time
    explained: float  # the share of the whitened field's power, for all together
    fits: bool

    def __len__(self) -> int:
        return len(self.positions)

    @property
    def amplitudes(self) -> Floats:
        """The size of each moment."""
        return np.asarray(np.linalg.norm(self.moments, axis=1))


NOWHERE = Place(np.empty((0, 3)), np.empty((0, 3)), np.empty(0), np.nan, False)


def choose_place(problem: Problem, rng: np.random.Generator) -> Place:
    """Fit one dipole, and take two if the field asks for them."""
    single, pair = problem.single(), problem.pair()
    fit = pair if _is_needed(problem, single, pair) else single
    signal = problem.power - np.trace(problem.noise)
    is_testable = signal > _BY_CHANCE and fit.n_free > 0
    is_close = _excess(problem, fit) < (1 - GOOD_FIT) * signal
    order = np.argsort(-np.linalg.norm(fit.moments, axis=1))
    return Place(
        positions=fit.positions[order],
        moments=fit.moments[order],
        radii=problem.radii(fit, rng)[order],
        explained=1 - fit.misfit / problem.power,
        fits=bool(is_testable and is_close and not problem.is_outside(fit)),
    )


def _is_needed(problem: Problem, single: Fit, pair: Fit) -> bool:
    """Tell whether a second dipole explains more than noise and the head model could.

    What the pair leaves shows how wrong the head model is. If that is next to nothing,
    on enough channels to tell, even a slight gain counts.
    """
    distance = math.dist(pair.positions[0], pair.positions[1])
    if pair.n_free <= 0 or distance < _NEAREST or problem.is_outside(pair):
        return False
    imitated = max(_FAR / distance, 1) ** 2 * _excess(problem, pair)
    doubt = _BY_CHANCE + _SLIGHT * problem.power + imitated
    decisive = _DECISIVE * max(_MANY / pair.n_free, 1) * pair.misfit
    return single.misfit - pair.misfit > min(doubt, decisive)


def _excess(problem: Problem, fit: Fit) -> float:
    """Return the misfit beyond what noise would leave."""
    return max(fit.misfit - float(np.trace(problem.noise)), 0)
