"""Choose between one dipole and two, and say whether they explain the field."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..core._internal import Floats
from .fitting import Fit, Problem

# The misfit that a second dipole's six numbers take from noise once in some thousand
# times, with the whole brain to choose from.
_BY_CHANCE = 30.0
# An error of the head model distorts a field where it is large, which a second dipole
# near the first can imitate. Nearer than this, in m, it has to explain ever more.
_FAR = 0.09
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
    """Fit one dipole, and take two if neither noise nor the head model explains them.

    What a pair leaves beyond the noise shows how wrong the head model is. So a second
    dipole has to explain more than that, on top of what it would by chance.
    """
    fit = problem.single()
    if fit.cost > _BY_CHANCE:
        pair = problem.pair()
        nearness = max(_FAR / np.linalg.norm(np.diff(pair.positions, axis=0)), 1)
        if fit.cost - pair.cost > _BY_CHANCE + nearness**2 * _excess(problem, pair):
            fit = pair
    power = problem.values @ problem.values
    signal = power - np.trace(problem.noise)
    tolerated = (1 - GOOD_FIT) * signal
    order = np.argsort(-np.linalg.norm(fit.moments, axis=1))
    return Place(
        positions=fit.positions[order],
        moments=fit.moments[order],
        radii=problem.radii(fit, rng)[order],
        explained=float(1 - fit.misfit / power),
        fits=bool(signal > _BY_CHANCE and _excess(problem, fit) < tolerated),
    )


def _excess(problem: Problem, fit: Fit) -> float:
    """Return the misfit beyond what noise would leave."""
    return max(fit.misfit - float(np.trace(problem.noise)), 0)
