"""What all solvers share: the state of a fit, the E-step and the stopping rule."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from operator import attrgetter

import numpy as np

from ._code import Code
from ._dictionary import Dictionary
from ._encode import no_code
from ._parallel import Parts
from ._robust import Reweighted, StableNoise, residual_levels, reweigh, window_levels
from ._signals import Signals
from ._types import Floats

# One step can be short by chance, such as the one after a restart.
_PATIENCE = 3


class Solver(ABC):
    """A fit in progress. Between calls, `codes` and `objective` go with `dictionary`.

    `target` is what the atoms are fitted to: the data, or under alpha-stable noise
    its blend with the model. `gates`, which the published solvers ignore, list the
    coefficients that may be nonzero.
    """

    def __init__(
        self,
        data: Parts[Signals],
        dictionary: Dictionary,
        penalty: float,
        noise: StableNoise | None = None,
        n_threads: int = 1,
        gates: Parts[Code] | None = None,
    ) -> None:
        self.gates = gates
        self.data = self.target = data
        self.dictionary, self.penalty = dictionary, penalty
        self.noise, self.n_threads = noise, n_threads
        self.codes = data.map(no_code, dictionary)
        self.objective = self.progress = np.inf
        self.n_stalled = 0
        if noise is not None:
            levels = data.gather(residual_levels, self.codes, dictionary)
            self._reweigh(noise.rescaled(list(levels)))
        self._start()

    @staticmethod
    @abstractmethod
    def encode(
        signals: Signals,
        code: Code,
        dictionary: Dictionary,
        penalty: float,
        tol: float,
        n_threads: int = 1,
    ) -> tuple[Code, bool]:
        """Solve the Z-step from a warm start. Also say whether `tol` was reached."""

    @abstractmethod
    def _start(self) -> None:
        """Take the first Z-step."""

    @abstractmethod
    def _alternate(self) -> None:
        """Take a D-step and a Z-step."""

    def step(self) -> None:
        """Iterate once. `progress` is the step's share of the whole decrease."""
        if self.noise is not None:
            self._reweigh(self.noise)
        before = self.objective
        self._alternate()
        self._note_progress(before, self.target.sum(attrgetter("energy")))

    def _note_progress(self, before: float, energy: float) -> None:
        decrease = 0.5 * energy - self.objective
        self.progress = (before - self.objective) / decrease if decrease > 0 else 0.0

    def run(self, max_iter: int, tol: float) -> Iterator[bool]:
        """Iterate until progress stays under `tol`, yielding whether it has.

        A caller that changes the atoms between steps resets `n_calm`.
        """
        for _ in range(max_iter):
            self.step()
            self.n_stalled = self.n_stalled + 1 if abs(self.progress) < tol else 0
            yield self.n_stalled == _PATIENCE
            if self.n_stalled == _PATIENCE:
                return

    def _reweigh(self, noise: StableNoise) -> None:
        """Take an E-step, and note the scale that the next one will use."""
        self.target = self.data  # frees the last blend before the next is made
        self.target = self.data.map(
            reweigh, self.codes, self.dictionary, noise, self.n_threads
        )
        summaries = self.target.gather(_summarise, self.codes, self.penalty)
        objectives, levels = zip(*summaries, strict=True)
        self.objective, self.noise = sum(objectives), noise.rescaled(list(levels))


def _summarise(target: Reweighted, code: Code, penalty: float) -> tuple[float, Floats]:
    """Return the weighted objective and the residual levels."""
    energy = target.residual_energy
    objective = 0.5 * target.weights @ energy + penalty * code.value.sum()
    return objective, window_levels(energy, target.data.shape[1], code.n_times_atom)
