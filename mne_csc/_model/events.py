"""The events of some atoms in one recording."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .._recording import Timeline
from ..core._internal import Code, Floats, Ints, select
from .picks import Named

# The onset counts in seconds from the event's peak. The others are in s, Hz and V or T.
MEASURES = ("onset", "duration", "frequency", "peak")
_TAIL = 0.01  # of a waveform's energy, at either end, is too little to draw a match


@dataclass(frozen=True, eq=False)
class Events(Named):
    """One row for each event, in order of time."""

    atom: Ints
    sample: Ints  # of the peak, with a Raw's first_samp
    amplitude: Floats  # the median training event is 1
    epoch: Ints
    code: Code
    timeline: Timeline
    peaks: Ints  # (n_atoms,), where each atom peaks in its window
    snr: Floats
    measures: Floats  # (n_events, len(MEASURES)), NaN where not measured
    margins: tuple[int, int]  # samples at a span's start and end that rates leave out
    labels: tuple[str, ...]  # of the atoms
    given_names: tuple[str | None, ...] = ()
    peak_channels: tuple[str, ...] = ()  # of the atoms; unknown before version 3
    unpicked: tuple[int, ...] = ()  # the atoms that results leave out
    background: Floats | None = None  # (n_atoms,), in V, T or T/m, if it was measured
    fingerprints: tuple[str, ...] = ()  # of the atoms; unknown before version 4
    kinds: tuple[str, ...] = ()  # likewise

    def __len__(self) -> int:
        return len(self.atom)

    @property
    def n_atoms(self) -> int:
        """The number of atoms, with or without events."""
        return len(self.peaks)

    @property
    def times(self) -> Floats:
        """The time of each peak, on the recording's own axis."""
        return self.timeline.times(self.sample)

    @property
    def position(self) -> Ints:
        """The sample of each peak from the first, with the epochs laid end to end."""
        timeline = self.timeline
        return self.epoch * timeline.n_times + self.sample - timeline.first_samp

    @property
    def picked(self) -> Ints:
        """The atoms that results show, with or without events."""
        return np.delete(np.arange(self.n_atoms), self.unpicked)

    @property
    def extents(self) -> Floats:
        """Each event's start and stop, (2, n_events), which always hold its peak."""
        onset, duration = np.nan_to_num(self.measures[:, :2].T)
        return self.times + np.array([onset.clip(max=0), (onset + duration).clip(0)])

    def take(self, rows: Ints) -> Events:
        """Keep some events, and the coefficients that are nearest to them."""
        kept = np.isin(np.arange(len(self)), rows)
        code, position = self.code, self.position
        stays = ~np.isin(code.atom, self.unpicked)
        for k in np.unique(self.atom[~kept]):
            own, coded = self.atom == k, code.atom == k
            onsets = position[own] - self.peaks[k]
            borders = (onsets[1:] + onsets[:-1]) / 2
            stays[coded] &= kept[own][borders.searchsorted(code.position[coded])]
        columns = "atom", "sample", "amplitude", "epoch", "snr", "measures"
        taken = {name: getattr(self, name)[kept] for name in columns}
        return replace(self, code=select(code, stays), **taken)

    def only(self, atoms: Ints) -> Events:
        """Keep the events of some atoms, which keep their indices."""
        others = np.setdiff1d(
            np.arange(self.n_atoms), np.intersect1d(self.picked, atoms)
        )
        return replace(self, unpicked=tuple(others.tolist())).take(self.of(atoms))

    def of(self, atoms: Ints) -> Ints:
        """Return the rows of these atoms' events."""
        return np.flatnonzero(np.isin(self.atom, atoms))


def overhang_margins(waveforms: Floats, timeline: Timeline) -> tuple[int, int]:
    """Return the margins of a detector whose atoms may overhang a span.

    An occurrence that peaks just outside is found a cycle inside, and one that peaks
    just inside may be missed. That ends at half the length of the longest waveform.
    Epochs keep at least half of their time, and a third of their baseline.
    """
    energy = np.cumsum(waveforms**2, axis=1)
    total = energy[:, -1:]
    lengths = np.sum((energy > _TAIL * total) & (energy < (1 - _TAIL) * total), axis=1)
    margin = -(-int(lengths.max(initial=0)) // 2)
    if timeline.kind == "Raw":
        return margin, margin
    margin = min(margin, timeline.n_times // 4)
    baseline = -round(timeline.tmin * timeline.sfreq)
    return min(margin, 2 * baseline // 3) if baseline > 0 else margin, margin


def inner_margins(peaks: Ints, n_times_atom: int) -> tuple[int, int]:
    """Return the margins of a detector whose atoms must lie wholly inside a span.

    It pulls an occurrence that overhangs an edge inside, so events pile up there.
    """
    if len(peaks) == 0:
        return 0, 0
    pile = n_times_atom // 4
    return int(peaks.max()) + pile, n_times_atom - 1 - int(peaks.min()) + pile
