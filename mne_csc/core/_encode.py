"""The Z-step over whole segments: blocks on threads, then the seams between them."""

from __future__ import annotations

from bisect import bisect_right
from dataclasses import dataclass, replace

import numpy as np

from ._code import Code, empty_code
from ._dictionary import Dictionary, tables
from ._gated import solve_gated
from ._kernels.lasso import solve_span
from ._parallel import thread_map
from ._signals import Signals
from ._types import Floats, Floats32, Ints

_Span = tuple[int, int]

_SEAM_REACH = 3  # atom lengths on either side
_MAX_REPAIRS = 100


@dataclass(frozen=True)
class Effort:
    """How far to take a Z-step. `tol` is a fraction of the penalty."""

    tol: float
    max_rounds: int
    max_sweeps: int
    max_repairs: int = 0


def correlate(signals: Signals, dictionary: Dictionary, span: _Span) -> Floats32:
    """Correlate the atoms with the data at a span of onsets."""
    start, stop = span
    return tables(dictionary).correlate(
        signals.data[start : stop + dictionary.n_times_atom - 1]
    )


def largest_correlation(signals: Signals, dictionary: Dictionary) -> float:
    """Return lambda_max."""
    blocks = signals.blocks(dictionary.n_times_atom)
    return max(0.0, *(float(correlate(signals, dictionary, b).max()) for b in blocks))


def no_code(signals: Signals, dictionary: Dictionary) -> Code:
    """Return the empty code for this data and dictionary."""
    return empty_code(signals.bounds, len(dictionary), dictionary.n_times_atom)


class _Encoder:
    """A code that is improved span by span. No step can raise the objective."""

    def __init__(
        self,
        signals: Signals,
        code: Code,
        dictionary: Dictionary,
        penalty: float,
        effort: Effort,
        n_threads: int,
    ) -> None:
        self.signals, self.code, self.dictionary = signals, code, dictionary
        self.penalty, self.effort, self.n_threads = penalty, effort, n_threads
        self.length = dictionary.n_times_atom
        self.converged = True

    def sweep(self) -> list[int]:
        """Visit every block, in two turns so that no neighbours run together.

        Return the seams between the blocks.
        """
        turns: tuple[list[_Span], list[_Span]] = ([], [])
        seams, previous_stop, turn = [], None, 0
        for start, stop in self.signals.blocks(self.length):
            if start == previous_stop:
                seams.append(start)
            turn = 1 - turn if start == previous_stop else 0
            turns[turn].append((start, stop))
            previous_stop = stop
        for spans in turns:
            self._solve(spans)
        return seams

    def repair(self, seams: list[int]) -> None:
        """Solve again around each seam, and on from there while the code changes."""
        for _ in range(self.effort.max_repairs):
            if not seams:
                return
            spans, before = self._spans_around(seams), self.code
            self._solve(spans)
            edges = (edge for span in spans for edge in span)
            seams = [edge for edge in edges if self._changed_near(edge, before)]
        self.converged &= not seams

    def _spans_around(self, seams: list[int]) -> list[_Span]:
        bounds, reach = self.signals.bounds.tolist(), _SEAM_REACH * self.length
        spans: list[_Span] = []
        for seam in seams:
            segment = min(bisect_right(bounds, seam), len(bounds) - 1) - 1
            first, end = bounds[segment], bounds[segment + 1] - self.length + 1
            if not first < seam < end:
                continue
            start, stop = max(seam - reach, first), min(seam + reach, end)
            if spans and start < spans[-1][1] + self.length - 1:
                start = spans.pop()[0]
            spans.append((start, stop))
        return spans

    def _changed_near(self, edge: int, before: Code) -> bool:
        window = (edge - self.length, edge + self.length)
        old, new = (
            code.value[slice(*code.position.searchsorted(window))]
            for code in (before, self.code)
        )
        return not np.array_equal(old, new)

    def _solve(self, spans: list[_Span]) -> None:
        """Solve spans that lie at least an atom apart, and splice in the results."""
        if not spans:
            return
        code, effort = self.code, self.effort
        gram = tables(self.dictionary).gram(self.n_threads)
        columns = (code.position, code.atom, code.value)
        reach = self.length - 1
        limits = np.repeat(spans, 2, axis=1) + np.array([-reach, 0, 0, reach])
        index = code.position.searchsorted(limits).tolist()

        def solve(i: int) -> tuple[Ints, Ints, Floats, bool]:
            near = slice(index[i][0], index[i][3])
            return solve_span(
                correlate(self.signals, self.dictionary, spans[i]),
                gram,
                spans[i][0],
                code.position[near],
                code.atom[near],
                code.value[near],
                self.penalty,
                effort.tol,
                effort.max_rounds,
                effort.max_sweeps,
            )

        pieces: list[list[np.ndarray]] = []
        done = 0
        results = thread_map(solve, range(len(spans)), self.n_threads)
        for (_, low, high, _), (*solved, optimal) in zip(index, results, strict=True):
            if low > done:
                pieces.append([column[done:low] for column in columns])
            pieces.append(solved)
            done = high
            self.converged &= optimal
        pieces.append([column[done:] for column in columns])
        position, atom, value = map(np.concatenate, zip(*pieces, strict=True))
        self.code = replace(code, position=position, atom=atom, value=value)


def improve_code(
    signals: Signals,
    code: Code,
    dictionary: Dictionary,
    penalty: float,
    effort: Effort,
    n_threads: int = 1,
    gates: Code | None = None,
) -> Code:
    """Lower the objective with one pass over the data.

    With `gates`, only the coefficients that they list may be nonzero.
    """
    if gates is not None:
        n_sweeps = effort.max_rounds * effort.max_sweeps
        return solve_gated(
            signals, code, dictionary, penalty, gates, effort.tol, n_sweeps, n_threads
        )
    encoder = _Encoder(signals, code, dictionary, penalty, effort, n_threads)
    encoder.repair(encoder.sweep())
    return encoder.code


def solve_code(
    signals: Signals,
    code: Code,
    dictionary: Dictionary,
    penalty: float,
    tol: float,
    n_threads: int = 1,
) -> tuple[Code, bool]:
    """Return the optimal code of the uncut problem, and whether `tol` was reached."""
    effort = Effort(tol, max_rounds=500, max_sweeps=200, max_repairs=_MAX_REPAIRS)
    encoder = _Encoder(signals, code, dictionary, penalty, effort, n_threads)
    encoder.repair(encoder.sweep())
    return encoder.code, encoder.converged
