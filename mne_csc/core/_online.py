"""Learning from one random batch after another (after Mairal et al. 2010)."""

from __future__ import annotations

from collections.abc import Callable
from operator import itemgetter

from ._code import Code
from ._descent import Descent
from ._encode import Effort, improve_code, no_code
from ._parallel import Parts
from ._robust import settle_weights
from ._signals import Signals
from ._statistics import compute_statistics
from ._update import update_dictionary

_EFFORT = Effort(tol=0.02, max_rounds=4, max_sweeps=10)


class Online(Descent):
    """Update the atoms on running statistics that forget the early batches.

    `draw` returns the next batch and its gates. `objective` is a running mean.
    """

    draw: Callable[[], tuple[Parts[Signals], Parts[Code] | None]]

    def step(self) -> None:
        """Encode a new batch and update the atoms."""
        atoms, penalty = self.dictionary, self.penalty
        self.data = self.target = Parts([])  # frees the last batch
        self.data, self.gates = self.draw()
        self.target = self.data
        self.codes = self.data.map(no_code, self.dictionary)
        if self.noise is not None:
            settled = self.data.map(
                settle_weights, atoms, penalty, self.noise, self.n_threads, self.gates
            )
            self.target = settled.map(itemgetter(0))
            self.codes = settled.map(itemgetter(1))
        self.codes = self.target.map(
            improve_code,
            self.codes,
            atoms,
            penalty,
            _EFFORT,
            self.n_threads,
            self.gates,
        )
        batch = self.target.sum(compute_statistics, self.codes, self.n_threads)

        self._n_steps += 1
        share = 3 / (self._n_steps + 3)
        self.statistics = (self.statistics * (1 - share) + batch * share).single()
        before = self.statistics.objective(atoms, penalty)
        self.dictionary = update_dictionary(self.statistics, self.dictionary, 2)
        self.objective = self.statistics.objective(self.dictionary, self.penalty)
        self._note_progress(before, self.statistics.energy)
