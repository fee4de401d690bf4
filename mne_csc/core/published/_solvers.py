"""The outer loops of the papers: plain alternation, with no momentum or re-seeding."""

from __future__ import annotations

from .._code import Code
from .._dictionary import Dictionary
from .._parallel import Parts
from .._residual import residual_energies
from .._robust import Reweighted
from .._signals import Signals
from .._solver import Solver
from .._statistics import compute_statistics
from .._types import Floats
from . import _lbfgs, _lgcd, _projected_gradient

_TOL = 1e-3  # of the Z-steps, as a fraction of the penalty


class Lgcd(Solver):
    """Dupré la Tour et al. 2018. Weights reach it through the blended target."""

    encode = staticmethod(_lgcd.encode)

    def _start(self) -> None:
        self.codes = self.target.map(
            _lgcd.encode,
            self.codes,
            self.dictionary,
            self.penalty,
            _TOL,
            self.n_threads,
        ).map(_first)
        statistics = self.target.sum(compute_statistics, self.codes, self.n_threads)
        self._statistics = statistics.single()
        self.objective = self._statistics.objective(self.dictionary, self.penalty)

    def _alternate(self) -> None:
        self.dictionary = _projected_gradient.update(self._statistics, self.dictionary)
        self._start()


class Lbfgs(Solver):
    """Jas et al. 2017. It solves the weighted problem itself."""

    encode = staticmethod(_lbfgs.encode)

    def _start(self) -> None:
        atoms, penalty = self.dictionary, self.penalty
        self.codes = self.data.map(
            _lbfgs.encode,
            self.codes,
            atoms,
            penalty,
            _TOL,
            self.n_threads,
            self._weights(),
        ).map(_first)
        self.objective = self.data.sum(
            _objective, self.codes, atoms, penalty, self._weights()
        )

    def _alternate(self) -> None:
        equations = self.data.sum(_lbfgs.normal_equations, self.codes, self._weights())
        self.dictionary = _lbfgs.update(equations, self.dictionary)
        self._start()

    def _weights(self) -> Parts[Floats | None]:
        return self.target.map(_weights_of)


def _first(solved: tuple[Code, bool]) -> Code:
    return solved[0]


def _weights_of(target: Signals) -> Floats | None:
    return target.weights if isinstance(target, Reweighted) else None


def _objective(
    signals: Signals,
    code: Code,
    dictionary: Dictionary,
    penalty: float,
    weights: Floats | None,
) -> float:
    energy = residual_energies(signals, code, dictionary)
    loss = energy.sum() if weights is None else energy @ weights
    return float(loss / 2 + penalty * code.value.sum())
