"""From a recording to its events, one chunk at a time."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from .._recording import Chunk, Recording
from .._space import Space
from ..core._internal import (
    Code,
    Dictionary,
    Effort,
    Floats,
    Signals,
    StableNoise,
    find_events,
    improve_code,
    no_code,
    settle_weights,
    single_threaded_blas,
    thread_map,
)
from .amplitudes import Resizer

_Result = TypeVar("_Result")

# Atom lengths of context around a chunk, past which a coefficient's pull has faded.
_CONTEXT = 3
# Events are refitted anyway, and an exact code of a huge artifact could take minutes.
_EFFORT = Effort(tol=0.01, max_rounds=12, max_sweeps=30, max_repairs=1)


@dataclass(frozen=True, eq=False)
class Encoded:
    """A chunk, with its margins, and all that was found in it."""

    chunk: Chunk
    physical: Signals
    whitened: Signals
    code: Code
    events: Code
    weights: Floats  # of the noise model


@dataclass(frozen=True, eq=False)
class Detector:
    """What a fit has learned about finding events."""

    space: Space
    dictionary: Dictionary  # in the fitting space
    penalty: float
    thresholds: Floats  # (n_atoms,), the least amplitude of an event
    noise: StableNoise | None
    resizer: Resizer | None = None

    def scan(
        self,
        recording: Recording,
        summarise: Callable[[Encoded], _Result],
        n_threads: int = 1,
    ) -> Iterator[_Result]:
        """Encode every chunk and yield its summary. A thread holds one at a time."""
        margin = _CONTEXT * self.dictionary.n_times_atom + len(self.space.taps) // 2
        chunks = recording.chunks(margin)

        def run(chunk: Chunk) -> _Result:
            return summarise(self._encode(chunk, recording.read(chunk.spans)))

        for start in range(0, len(chunks), 4 * n_threads):
            with single_threaded_blas():
                results = thread_map(
                    run, chunks[start : start + 4 * n_threads], n_threads
                )
            yield from results

    def _encode(self, chunk: Chunk, physical: Signals) -> Encoded:
        weights = np.ones(len(physical.data))
        target = whitened = self.space.transform(physical, weights)
        problem = (self.dictionary, self.penalty)
        code = no_code(whitened, self.dictionary)
        if self.noise is not None:
            target, code = settle_weights(whitened, *problem, self.noise)
            weights *= target.weights
        code = improve_code(target, code, *problem, _EFFORT)
        events = find_events(target, code, self.dictionary, self.thresholds)
        if self.resizer is not None:
            events = self.resizer.resize(self.space.scaled(physical), events)
        return Encoded(chunk, physical, whitened, code, events, weights)
