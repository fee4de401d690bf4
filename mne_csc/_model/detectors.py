"""The default detector, which is led by matched filters, and the plain lasso."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from .._matching import (
    Kind,
    Matcher,
    Sample,
    below_events,
    measured_levels,
    rivalry_table,
)
from .._recording import Timeline
from .._space import Gain, whiten_for_atoms
from ..core._internal import (
    Code,
    Floats,
    Floats32,
    Ints,
    Rank1,
    Signals,
    add_atoms,
    concatenate,
    normalised,
    outdone,
    select,
    thread_blocks,
    thread_map,
    unit,
    upsample,
)
from .detection import GATE, Detector
from .events import inner_margins, overhang_margins

_CLEAR_OF_NOISE = 3.0  # the local score that is always enough to be considered
_RIVAL = 0.5  # of a filter's response to its own atom, which a rival gives it
_LEFT = 3.5  # deviations of a match with what the code leaves, which open a gate
_N_LENGTHS = 128  # of an atom, which show the level between its events


@dataclass(frozen=True, eq=False)
class MatchedDetector(Detector):
    """Each atom's matched filter says where the code may use it."""

    @property
    def overhang(self) -> int:
        """An event counts as long as its anchor is inside."""
        after = self.dictionary.n_times_atom - 1 - self.anchors
        return int(max(self.anchors.max(), after.max()))

    def gates(self, whitened: Signals, traces: Floats32, response: Floats32) -> Code:
        """Return the matches that could reach their threshold."""
        matcher, least = self.matcher, GATE * self.thresholds
        floors = np.full(len(least), min(_CLEAR_OF_NOISE, least.min()))
        energies = matcher.energies(traces)
        peaks = matcher.peaks(whitened.bounds, response, energies, floors, least)
        peaks = self.best_peaks(peaks, response)
        # A filter sees past noise that may hide an event from the atom itself, so each
        # gets into the code unless another explains it.
        return replace(peaks, value=np.full(len(peaks), 2 * self.penalty))

    def opened(self, whitened: Signals, code: Code, gates: Code) -> Code:
        """Open gates near each transient, wherever a rival matches what is left.

        A filter sees two overlapping events as one, or in the wrong place.
        """
        if self._rivals is None:
            return gates
        rivals, matcher, atoms = self._rivals
        left = matcher.sources(whitened.data)
        add_atoms(left, atoms, code.position, code.atom, -code.value)
        response = matcher.respond(matcher.whiten(left))
        new = matcher.peaks(
            whitened.bounds,
            response,
            np.zeros_like(response),
            np.full(len(matcher), _LEFT),
        )
        large = (
            code.value * self.sensitivity[code.atom]
            > (GATE * self.thresholds * self.matcher.noise)[code.atom]
        )
        atom = np.flatnonzero(rivals.any(axis=0))[new.atom]
        near = np.zeros(len(new), bool)
        for k in np.unique(atom):
            around = code.position[large & rivals[code.atom, k]]
            first, end = around.searchsorted(
                new.position[atom == k] + [[-self.reach], [self.reach]]
            )
            near[atom == k] = first < end
        if not near.any():
            return gates
        position = np.r_[gates.position, new.position[near]]
        atom = np.r_[gates.atom, atom[near]]
        return replace(
            gates,
            position=position,
            atom=atom,
            value=np.r_[gates.value, np.full(near.sum(), -np.inf)],
        )

    @cached_property
    def _rivals(self) -> tuple[NDArray[np.bool_], Matcher, Floats32] | None:
        """Which transients pass for which, their filters, and all atoms in those."""
        transient, n = self.matcher.kinds == Kind.TRANSIENT, len(self.matcher)
        rivals = (
            np.abs(self.crosstalk[:, :, :n]).max(axis=1) > _RIVAL * self.sensitivity
        )
        rivals &= np.outer(transient, transient) & (self.reach > 0)
        rivals &= (rivals & ~np.eye(n, dtype=bool)).any(axis=0)
        if not rivals.any():
            return None
        matcher = self.matcher.take(np.flatnonzero(rivals.any(axis=0)))
        return rivals, matcher, matcher.sources_of_atoms(self.dictionary)

    def best_peaks(self, peaks: Code, response: Floats32) -> Code:
        """Return the peaks that no clearer peak explains, one for each occurrence."""
        onset, atom, width = peaks.position, peaks.atom, peaks.n_times_atom // 4
        size = response[onset, atom] / self.sensitivity[atom]
        return select(
            peaks, ~outdone(onset, atom, peaks.value, size, self._rivalry, width)
        )

    @cached_property
    def _rivalry(self) -> Floats32:
        if len(self.matcher.oscillating) == 0:
            return self.crosstalk
        return rivalry_table(self.matcher, self.dictionary)

    def margins(
        self, waveforms: Floats, peaks: Ints, timeline: Timeline
    ) -> tuple[int, int]:
        """Return those of atoms that may overhang."""
        return overhang_margins(waveforms, timeline)

    def isolators(self, patterns: Floats, rows: Ints) -> Rank1:
        """Return the atoms' own filters."""
        filters = self.matcher.filters
        return Rank1(filters.u[rows], filters.v[rows])

    def is_misled_by(self, gain: Gain) -> bool:
        """Say yes to a gross one, as the thresholds are in the fit's noise."""
        return gain.is_gross

    def adapted_to(self, sample: Signals) -> Self:
        """Frequent events raise the level that they are first sought against."""
        mended = whiten_for_atoms(
            self.space, self.dictionary, sample, np.ones(len(sample.data))
        )
        whitened, fitted = mended.whitened.data, self.matcher
        own = measured_levels(fitted, fitted.sources(whitened))
        lowered = replace(
            self, matcher=own.at_levels(np.minimum(own.noise, fitted.noise))
        )
        return lowered.with_levels(Sample(whitened, len(whitened)))[0]

    def with_levels(self, sample: Sample, n_threads: int = 1) -> tuple[Self, Code]:
        """Measure each atom's noise in what the events leave of the ordinary rows.

        Also return the events of all rows, with their snr at the new levels as values.
        """
        old, data, head = self.matcher, sample.data, _N_LENGTHS * self.matcher.length
        lowered = replace(
            self, matcher=below_events(old, old.respond(old.traces(data[:head])))
        )

        def encode(rows: slice) -> tuple[Floats32, Ints, Ints, Floats]:
            found = lowered.detect_in(data[rows])
            left, events = lowered.background(found.sources, found.events), found.events
            return left, events.position + rows.start, events.atom, found.snr

        parts = thread_map(encode, thread_blocks(len(data), old.length), n_threads)
        left, position, atom, snr = map(np.concatenate, zip(*parts, strict=True))
        new = measured_levels(old, left[: sample.n_ordinary], n_threads)
        new = below_events(new, old.respond(old.whiten(left[:head])))
        snr *= (lowered.matcher.noise / new.noise)[atom]
        bounds = np.array([0, len(data)])
        return replace(self, matcher=new), Code(
            position, atom, snr, bounds, len(old), old.length
        )

    def take(self, index: Ints) -> Self:
        """Return the detector of some of the atoms."""
        return replace(
            self,
            dictionary=self.dictionary[index],
            matcher=self.matcher.take(index),
            thresholds=self.thresholds[index],
            anchors=self.anchors[index],
        )

    def with_atoms(self, kept: Ints, new: MatchedDetector) -> Self:
        """Return the detector of some of the atoms, and then of another's."""
        n_old = len(self.dictionary)
        both = replace(
            self,
            dictionary=concatenate([self.dictionary, new.dictionary]),
            matcher=self.matcher.joined([new.matcher]),
            penalty=min(self.penalty, new.penalty),
            thresholds=np.r_[self.thresholds, new.thresholds],
            anchors=np.r_[self.anchors, new.anchors],
            corrector=None,
        )
        return both.take(np.r_[kept, n_old : n_old + len(new.dictionary)])

    def upsampled(self, step: int, length: int) -> Self:
        """Return the detector for a rate that is `step` times higher."""
        if step == 1:
            return self
        return replace(
            self,
            dictionary=normalised(upsample(self.dictionary, step, length)),
            matcher=self.matcher.upsampled(step, length),
            anchors=self.anchors * step,
            longest_burst=self.longest_burst * step,
            reach=self.reach * step,
        )


@dataclass(frozen=True, eq=False)
class LassoDetector(Detector):
    """The code considers every place, and one noise level serves all recordings."""

    @property
    def overhang(self) -> int:
        """An event must lie wholly inside."""
        return 0

    def gates(self, whitened: Signals, traces: Floats32, response: Floats32) -> None:
        """Leave every place open."""

    def margins(
        self, waveforms: Floats, peaks: Ints, timeline: Timeline
    ) -> tuple[int, int]:
        """Return those of atoms that may not overhang."""
        return inner_margins(peaks, self.dictionary.n_times_atom)

    def isolators(self, patterns: Floats, rows: Ints) -> Rank1:
        """Return the whitened patterns."""
        return Rank1(unit(patterns @ self.space.whitener), np.ones((len(rows), 1)))

    def is_misled_by(self, gain: Gain) -> bool:
        """Say no: one penalty serves all data, as in the papers."""
        return False

    def adapted_to(self, sample: Signals) -> Self:
        """Keep the one level."""
        return self

    def fallbacks(self) -> list[Self]:
        """If nothing stands clear of the noise, show what the code holds."""
        least = self.penalty / self.matcher.noise
        return [replace(self, thresholds=share * least) for share in (1.0, 0.01)]
