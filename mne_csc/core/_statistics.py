"""All that the D-step and the objective need to know of the data and its code."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ._code import Code
from ._dictionary import Dictionary, Rank1, factors_of, tables
from ._kernels.statistics import sum_over_lags, sum_pairs, sum_patches
from ._parallel import thread_map
from ._signals import Signals
from ._types import Floats, Floats32, Ints


@dataclass(frozen=True, eq=False)
class Statistics:
    """Sums over a data set. Those of two data sets add.

    ``phi[k, i] = sum_t z_k[t] x[t + i]`` and
    ``psi[k, l, L - 1 + lag] = sum_t z_k[t] z_l[t + lag]``.
    """

    phi: Floats32  # (n_atoms, n_times_atom, n_channels)
    psi: Floats32  # (n_atoms, n_atoms, 2 n_times_atom - 1)
    mass: Floats  # (n_atoms,), the sum of each atom's coefficients
    energy: float  # of the data

    def __add__(self, other: Statistics) -> Statistics:
        # Promoted, as a cohort has many terms; the kernels get `single` copies.
        return Statistics(
            np.add(self.phi, other.phi, dtype=np.float64),
            np.add(self.psi, other.psi, dtype=np.float64),
            self.mass + other.mass,
            self.energy + other.energy,
        )

    def __mul__(self, weight: float) -> Statistics:
        return Statistics(
            self.phi * weight,
            self.psi * weight,
            self.mass * weight,
            self.energy * weight,
        )

    def single(self) -> Statistics:
        """Return the statistics with float32 tables."""
        phi, psi = (np.asarray(table, np.float32) for table in (self.phi, self.psi))
        return Statistics(phi, psi, self.mass, self.energy)

    def overlaps(self, dictionary: Dictionary) -> Floats:
        """Return the inner products of the atoms' reconstructions, (K, K)."""
        return sum_over_lags(self.psi, tables(dictionary).gram())

    def loss(self, dictionary: Dictionary) -> float:
        """Return half the squared norm of the residual."""
        if isinstance(dictionary, Rank1):
            courses = self.phi @ dictionary.u.astype(np.float32)[:, :, None]
            match = np.vdot(courses, dictionary.v)
        else:
            match = np.einsum("ktp,kpt->", self.phi, *factors_of(dictionary))
        model = self.overlaps(dictionary).sum()
        return float(0.5 * self.energy - match + 0.5 * model)

    def objective(self, dictionary: Dictionary, penalty: float) -> float:
        """Return the loss plus the penalty."""
        return self.loss(dictionary) + penalty * float(self.mass.sum())


def compute_statistics(signals: Signals, code: Code, n_threads: int = 1) -> Statistics:
    """Sum over the nonzeros of the code. Each thread takes some of the atoms."""
    n_atoms, length = code.n_atoms, code.n_times_atom
    phi = np.empty((n_atoms, length, signals.data.shape[1]), np.float32)
    psi = np.empty((n_atoms, n_atoms, 2 * length - 1), np.float32)

    def fill(chosen: Ints) -> None:
        sum_patches(phi, chosen, signals.data, code.position, code.atom, code.value)
        sum_pairs(psi, chosen, code.position, code.atom, code.value)

    thread_map(fill, _even_shares(code, n_threads), n_threads)
    mass = np.bincount(code.atom, code.value, n_atoms).astype(float)
    return Statistics(phi, psi, mass, signals.energy)


def _even_shares(code: Code, n_shares: int) -> list[Ints]:
    """Deal out the atoms, the busiest first, each to the share that has the least."""
    if n_shares == 1:
        return [np.arange(code.n_atoms, dtype=np.int64)]
    work = np.bincount(code.atom, minlength=code.n_atoms) + 1
    share, loads = np.empty_like(work), [0] * min(n_shares, code.n_atoms)
    for k in np.argsort(-work):
        share[k] = least = loads.index(min(loads))
        loads[least] += int(work[k])
    return [np.flatnonzero(share == i).astype(np.int64) for i in range(len(loads))]
