"""Fit one dipole, or two, to a field by least squares."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular

from ..core._internal import Floats
from .fields import Field
from .grid import Grid

# No head model gives a channel's value better than to this share of the field's RMS.
# Without that floor, a fit would rest on the fine detail that noise happens to spare.
_MODEL_ERROR = 0.1
# A moment costs as much as one unit of misfit at this many times that of a typical
# dipole with such a field. It tames what the sensors hardly see, as a radial dipole.
_LARGE_MOMENT = 3.0
_N_STARTS = 4  # of the search for a pair
_APART = 4  # steps of the grid, by which a start differs from the better ones
_MAX_STEPS, _MAX_HALVINGS, _CLOSE = 30, 5, 5e-5  # the last in m
_N_DRAWS, _CONFIDENCE = 4000, 0.95


@dataclass(frozen=True, eq=False)
class Fit:
    """Some dipoles, and what they make of the whitened field."""

    positions: Floats  # (n_dipoles, 3)
    moments: Floats  # (n_dipoles, 3)
    misfit: float  # the power that they leave
    cost: float  # the misfit, and the price of the moments
    response: Floats  # (3 * n_dipoles, rank), how a change of the field moves them
    step: Floats  # (n_dipoles, 3), of Gauss and Newton

    @property
    def n_free(self) -> int:
        """How many more numbers the field has than the dipoles."""
        return self.response.shape[1] - self.positions.size - self.moments.size


class Problem:
    """One field and the dipoles that might make it, whitened by all known errors."""

    def __init__(self, field: Field, grid: Grid) -> None:
        root = np.linalg.cholesky(field.noise + _model_error(field))
        whitener = solve_triangular(root, np.eye(len(root)), lower=True)
        self.values: Floats = whitener @ field.values
        self.power = float(self.values @ self.values)
        self.noise: Floats = whitener @ field.noise @ whitener.T  # under the identity
        self._grid, self._whitener = grid, (whitener @ field.sensors.reducer).T
        fields = np.tensordot(grid.fields[grid.coarse], self._whitener, 1)
        gram = fields @ fields.swapaxes(1, 2)
        typical = np.median(np.trace(gram, axis1=1, axis2=2)) / 3
        self._price = typical / (_LARGE_MOMENT**2 * self.power)
        roots = np.linalg.cholesky(gram + self._price * np.eye(3))
        self._bases = np.linalg.inv(roots) @ fields  # nearly orthonormal at each node
        self._nodes = grid.nodes[grid.coarse]

    def single(self) -> Fit:
        """Return the best dipole."""
        explained = np.sum((self._bases @ self.values) ** 2, axis=1)
        return self._best(self._nodes[:, None], explained)

    def pair(self) -> Fit:
        """Return the best two dipoles, from a scan of all pairs of coarse nodes."""
        n_nodes = len(self._nodes)
        first, second = np.triu_indices(n_nodes, 1)
        flat = self._bases.reshape(3 * n_nodes, -1)
        cross = (flat @ flat.T).reshape(n_nodes, 3, n_nodes, 3)[second, :, first]
        alone = self._bases @ self.values
        # What the second adds to the first, by the Schur complement.
        new = alone[second] - np.einsum("pij,pj->pi", cross, alone[first])
        gram = np.eye(3) - cross @ cross.swapaxes(1, 2)
        added = np.sum(new * np.linalg.solve(gram, new[:, :, None])[:, :, 0], axis=1)
        explained = np.sum(alone**2, axis=1)[first] + added
        return self._best(self._nodes[np.c_[first, second]], explained)

    def is_outside(self, fit: Fit) -> bool:
        """Tell whether a dipole rests on the brain's edge, and would go far beyond."""
        return any(
            np.linalg.norm(aim - self._grid.inside(aim)) > self._grid.step
            for aim in fit.positions + fit.step
        )

    def radii(self, fit: Fit, rng: np.random.Generator) -> Floats:
        """Return the distance within which noise keeps each dipole."""
        spread = fit.response @ self.noise @ fit.response.T
        moves = rng.multivariate_normal(
            np.zeros(len(spread)), spread, _N_DRAWS, check_valid="ignore"
        )
        distances = np.linalg.norm(moves.reshape(_N_DRAWS, -1, 3), axis=2)
        return np.asarray(np.quantile(distances, _CONFIDENCE, axis=0))

    def _best(self, starts: Floats, explained: Floats) -> Fit:
        """Refine the best starts that lie apart, and return the best result."""
        fits: list[Fit] = []
        apart = (_APART * self._grid.step) ** 2
        while len(fits) < _N_STARTS and len(starts):
            start = starts[explained.argmax()]
            fits.append(self._refined(start))
            far = np.sum((starts - start) ** 2, axis=2).max(axis=1) > apart
            starts, explained = starts[far], explained[far]
        return min(fits, key=lambda fit: fit.cost)

    def _refined(self, start: Floats) -> Fit:
        fit = self._fit_at(start)
        for _ in range(_MAX_STEPS):
            longest = np.linalg.norm(fit.step, axis=1).max()
            step = fit.step / max(longest / (2 * self._grid.step), 1)
            moves = (fit.positions + step / 2**i for i in range(_MAX_HALVINGS))
            last, tried = fit, map(self._fit_at, moves)
            fit = next((each for each in tried if each.cost < last.cost), last)
            if np.abs(fit.positions - last.positions).max() < _CLOSE:
                break
        return fit

    def _fit_at(self, positions: Floats) -> Fit:
        """Solve for the moments, and linearise in the positions."""
        positions = np.array([self._grid.inside(each) for each in positions])
        local = np.tensordot([self._grid.at(p) for p in positions], self._whitener, 1)
        fields = local[:, 0].reshape(positions.size, -1)
        gram = fields @ fields.T + self._price * np.eye(positions.size)
        solver = np.linalg.solve(gram, fields)
        moments = (solver @ self.values).reshape(positions.shape)
        weighted = np.einsum("dm,dsmp->dsp", moments, local)
        parts, slopes = weighted[:, 0], weighted[:, 1:].reshape(positions.size, -1)
        residual = self.values - parts.sum(axis=0)
        free = slopes - slopes @ fields.T @ solver  # of what the moments can take up
        inverse = np.linalg.pinv(free @ slopes.T, hermitian=True)
        return Fit(
            positions=positions,
            moments=moments,
            misfit=float(residual @ residual),
            cost=float(residual @ self.values),
            response=inverse @ free,
            step=(inverse @ slopes @ residual).reshape(positions.shape),
        )


def _model_error(field: Field) -> Floats:
    """Return the covariance of independent errors, sized for each type of channel."""
    sensors = field.sensors
    power, types = (field.values @ sensors.basis) ** 2, np.array(sensors.types)
    for kind in set(sensors.types):
        power[types == kind] = power[types == kind].mean()
    return np.asarray(_MODEL_ERROR**2 * (sensors.basis * power) @ sensors.basis.T)
