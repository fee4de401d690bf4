"""From a recording to its events, one chunk at a time.

A sparse code decides which atom explains what, and each event is then judged against
the level of what the code leaves. detectors.py has the two ways to do that.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._matching import SWELL, Matcher, tops_of_bursts
from .._recording import Chunk, Recording, Span, Timeline
from .._space import Gain, Space, whiten_for_atoms
from ..core._internal import (
    Code,
    Dictionary,
    Effort,
    Floats,
    Floats32,
    Ints,
    Rank1,
    Signals,
    StableNoise,
    add_atoms,
    explained,
    find_events,
    improve_code,
    no_code,
    select,
    settle_weights,
    single_threaded_blas,
    tables,
    thread_map,
)
from .corrector import AmplitudeCorrector
from .ownership import by_ownership

_Result = TypeVar("_Result")

# Atom lengths of context around a chunk, past which a coefficient's pull has faded.
_CONTEXT = 3
# Events are refitted anyway, and an exact code of a huge artifact could take minutes.
_EFFORT = Effort(tol=0.01, max_rounds=12, max_sweeps=30, max_repairs=1)
_OPENINGS = 3  # rounds, in which two overlapping events find their places
# A match is considered from this share of a threshold on: its neighbours may hide it.
GATE = 0.8


@dataclass(frozen=True, eq=False)
class Found:
    """The events in some whitened data."""

    code: Code
    events: Code
    snr: Floats  # (n_events,)
    tops: NDArray[np.bool_]  # the events that stand for their bursts
    weights: Floats  # (n_times,), of the noise model
    sources: Floats32  # of the data as the filters saw it


@dataclass(frozen=True, eq=False)
class Encoded:
    """A chunk and all that was found in it.

    Its spans have margins, and then zeros as far as an event may overhang them.
    """

    chunk: Chunk
    physical: Signals
    whitened: Signals  # over `gain`
    gain: float  # of this recording, over the fit's
    code: Code
    events: Code
    snr: Floats
    tops: NDArray[np.bool_]
    owned: NDArray[np.bool_]  # the events that no other chunk answers for
    weights: Floats  # of the noise model, and 0 where there is no data


@dataclass(frozen=True, eq=False)
class Detector(ABC):
    """What a fit has learned about finding events."""

    space: Space
    dictionary: Dictionary  # in the fitting space
    matcher: Matcher
    penalty: float
    thresholds: Floats  # (n_atoms,), the least snr of an event
    noise: StableNoise | None
    anchors: Ints  # (n_atoms,), the sample of each atom that must lie in the data
    corrector: AmplitudeCorrector | None = None
    gain: float = 1.0  # of the data that `space` expects, over the fit's
    # In samples. Both are 0 for the plain lasso, and for atoms before format version 4.
    longest_burst: int = 0  # that is reported as one event
    reach: int = 0  # of the gates that open around a transient, for its rivals

    @property
    @abstractmethod
    def overhang(self) -> int:
        """How far an event may reach past the end of a span."""

    @abstractmethod
    def gates(
        self, whitened: Signals, traces: Floats32, response: Floats32
    ) -> Code | None:
        """Return the coefficients that the code may use, or None for all."""

    @abstractmethod
    def margins(
        self, waveforms: Floats, peaks: Ints, timeline: Timeline
    ) -> tuple[int, int]:
        """Return the samples at a span's start and end in which rates are not true."""

    @abstractmethod
    def isolators(self, patterns: Floats, rows: Ints) -> Rank1:
        """Return the filters of the fitting space that best show some atoms."""

    @abstractmethod
    def is_misled_by(self, gain: Gain) -> bool:
        """Tell whether a recording's gain must be corrected."""

    @abstractmethod
    def adapted_to(self, sample: Signals) -> Self:
        """Return the detector with the noise levels of some sensor data."""

    def opened(self, whitened: Signals, code: Code, gates: Code) -> Code:
        """Return the gates, or more if the code leaves something that they shut out."""
        return gates

    def fallbacks(self) -> list[Self]:
        """Return what to try in turn if this detector finds nothing that recurs."""
        return []

    @cached_property
    def crosstalk(self) -> Floats32:
        """What each atom gives to each filter, at every lag."""
        return self.matcher.crosstalk(self.dictionary)

    @property
    def sensitivity(self) -> Floats:
        """What each atom gives to its own filter."""
        own = self.crosstalk[:, self.crosstalk.shape[1] // 2].diagonal()
        return np.maximum(own, 1e-6, dtype=float)

    def with_threshold(self, snr: float | Floats) -> Self:
        """Return a detector with a threshold for all atoms or each. NaN keeps one."""
        least = GATE * float(np.nanmin(snr * self.matcher.noise / self.sensitivity))
        thresholds = np.where(np.isnan(snr), self.thresholds, snr)
        return replace(self, thresholds=thresholds, penalty=min(self.penalty, least))

    def over(self, gain: float) -> Self:
        """Return the detector for data that is this many times as large."""
        return replace(self, space=self.space.over(gain), gain=self.gain * gain)

    def scan(
        self,
        recording: Recording,
        summarise: Callable[[Encoded], _Result],
        n_threads: int = 1,
    ) -> Iterator[_Result]:
        """Encode every chunk and yield its summary. A thread holds one at a time."""
        length, waves = self.matcher.length, len(self.matcher.oscillating) > 0
        burst = max(SWELL * length, self.longest_burst) * waves
        margin = _CONTEXT * length + burst + len(self.space.taps) // 2
        chunks = recording.chunks(margin)

        def run(chunk: Chunk) -> _Result:
            return summarise(self.encode(chunk, recording.read(chunk.spans)))

        for start in range(0, len(chunks), 4 * n_threads):
            with single_threaded_blas():
                results = thread_map(
                    run, chunks[start : start + 4 * n_threads], n_threads
                )
            yield from results

    def encode(self, chunk: Chunk, physical: Signals) -> Encoded:
        """Find the events of one chunk, with amplitudes in the fit's units."""
        weights, pad = np.ones(len(physical.data)), self.overhang
        mended = whiten_for_atoms(self.space, self.dictionary, physical, weights)
        whitened, present = padded(mended.whitened, pad)
        physical = padded(physical, pad)[0]
        found, gain = self.detect(whitened, present), self.gain
        if mended.for_others is not None and mended.own is not None:
            other = self.detect(padded(mended.for_others, pad)[0], present)
            code, _ = by_ownership(found.code, other.code, mended.own, present)
            events, at = by_ownership(found.events, other.events, mended.own, present)
            snr = np.r_[found.snr, other.snr][at]
            tops = np.r_[found.tops, other.tops][at]
            found = replace(found, code=code, events=events, snr=snr, tops=tops)
        code, events = (
            replace(c, value=gain * c.value) for c in (found.code, found.events)
        )
        if self.corrector is not None:
            events = self.corrector.correct(
                self.space.scaled(physical), events, present
            )
        spans = [
            Span(epoch, start - pad, stop + pad) for epoch, start, stop in chunk.spans
        ]
        chunk, trust = Chunk(spans, chunk.owned), found.weights * present
        trust[present] *= weights
        owned = chunk.locate(events.position + self.anchors[events.atom])[2]
        return Encoded(
            chunk,
            physical,
            whitened,
            gain,
            code,
            events,
            found.snr,
            found.tops,
            owned,
            trust,
        )

    def detect(self, whitened: Signals, present: NDArray[np.bool_]) -> Found:
        """Find the events in whitened data, which is zero where it is not `present`."""
        matcher, atoms, penalty = self.matcher, self.dictionary, self.penalty
        sources = matcher.sources(whitened.data)
        traces = matcher.whiten(sources)
        response = matcher.respond(traces)
        gates = self.gates(whitened, traces, response)
        target, code = whitened, no_code(whitened, self.dictionary)
        weights = np.ones(len(present))
        if self.noise is not None:
            target, code = settle_weights(
                whitened, atoms, penalty, self.noise, 1, gates
            )
            weights, sources = target.weights, matcher.sources(target.data)
            response = matcher.respond(matcher.whiten(sources))
        code = improve_code(target, code, atoms, penalty, _EFFORT, 1, gates)
        for _ in range(_OPENINGS):
            if gates is None or (wider := self.opened(target, code, gates)) is gates:
                break
            code = improve_code(
                target, code, atoms, penalty, _EFFORT, 1, gates := wider
            )

        left = self._without(sources, code)
        left[~present] = 0
        scorer = _EventScorer(
            self, response, matcher.energies(matcher.whiten(left)), present
        )
        smallest = float((self.thresholds * matcher.noise / self.sensitivity).min())
        events = find_events(target, code, self.dictionary, scorer, smallest)
        amplitude, snr = scorer.measure(events)
        tops = tops_of_bursts(
            matcher, response, events, self.thresholds, self.longest_burst
        )
        return Found(
            code, replace(events, value=amplitude), snr, tops, weights, sources
        )

    def detect_in(self, data: Floats32) -> Found:
        """Find the events in one unbroken stretch of whitened data."""
        whole = Signals(data, np.array([0, len(data)]))
        return self.detect(whole, np.ones(len(data), bool))

    def background(self, sources: Floats32, events: Code) -> Floats32:
        """Return the sources less their events. A steady rhythm is its own noise."""
        transient = ~self.matcher.rhythms[events.atom]
        return self._without(sources, select(events, transient))

    def _without(self, sources: Floats32, code: Code) -> Floats32:
        left, atoms = sources.copy(), self.matcher.sources_of_atoms(self.dictionary)
        add_atoms(left, atoms, code.position, code.atom, -code.value)
        return left


@dataclass(frozen=True, eq=False)
class _EventScorer:
    """Measures each event by its own filter, once the others are taken away."""

    detector: Detector
    response: Floats32
    energies: Floats32  # of the residual
    present: NDArray[np.bool_]

    def __call__(self, events: Code) -> NDArray[np.bool_]:
        inside = self.present[events.position + self.detector.anchors[events.atom]]
        return inside & (
            self.measure(events)[1] >= self.detector.thresholds[events.atom]
        )

    def measure(self, events: Code) -> tuple[Floats, Floats]:
        """Return the amplitudes and the snr."""
        detector, matcher = self.detector, self.detector.matcher
        at = (events.position, events.atom)
        sensitivity = detector.sensitivity[events.atom]
        model = explained(
            events.position, events.atom, events.value, detector.crosstalk
        )
        own = self.response[at] - model + sensitivity * events.value
        excess = np.maximum(self.energies[at] / matcher.ordinary[events.atom], 1)
        seen = self._share_seen(events)
        snr = own / (matcher.noise[events.atom] * np.sqrt(excess * seen))
        return own / sensitivity / seen, snr

    def _share_seen(self, events: Code) -> Floats:
        """Return the share of each event's energy that lies in the data."""
        seen, length = np.ones(len(events)), events.n_times_atom
        cut = ~(
            self.present[events.position] & self.present[events.position + length - 1]
        )
        if cut.any():
            atoms = tables(self.detector.dictionary).time_major
            energy = np.einsum("ktp,ktp->kt", atoms, atoms)
            inside = self.present[events.position[cut, None] + np.arange(length)]
            energy = energy[events.atom[cut]]
            seen[cut] = (energy * inside).sum(axis=1) / energy.sum(axis=1)
        return np.maximum(seen, 0.1)


def padded(signals: Signals, n_zeros: int) -> tuple[Signals, NDArray[np.bool_]]:
    """Put zeros around each segment, and mark the samples that are data."""
    if n_zeros == 0:
        return signals, np.ones(len(signals.data), bool)
    out = Signals.allocate(np.diff(signals.bounds) + 2 * n_zeros, signals.data.shape[1])
    present = np.zeros(len(out.data), bool)
    for segment, start in zip(signals.segments, out.bounds + n_zeros, strict=False):
        out.data[start : start + len(segment)] = segment
        present[start : start + len(segment)] = True
    out.data[~present] = 0
    return out, present
