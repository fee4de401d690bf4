"""Find the stretches that hold no data: zeros, held values and clipping.

All of them are flat lines. Left in, they pull the noise level down, and their edges
pass for events.
"""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from .._logging import listed
from ..core._internal import Floats, Ints
from .spans import Span, runs, total_samples, without

CONTEXT = 256  # values on each side that show how often a channel repeats by chance

_STILL = 1e-3  # of a typical step: what a filter leaves of zeros is not exactly zero
_SURPRISE = 24.0  # -log(chance) of a flat line: once in a year of data at 1 kHz
_MIN_STEPS = int(np.ceil(_SURPRISE / np.log(2 * CONTEXT)))  # no fewer can reach that
_CHANNEL_COST = 0.1  # the share of the recording that one channel's fault may cost
_SHORTEST_PIECE = (
    2  # atom lengths: a shorter piece has no room for an event and its background
)
_TRIFLE = 0.005  # a share such as the zeros that fill the last block of an EDF file
_SPARSE = 0.25  # the flat share above which scraps are events without noise


@dataclass(frozen=True)
class Verdict:
    """What is left of a recording, and what to tell of it."""

    spans: list[Span]
    n_lost: int = 0
    alone: list[int] = field(default_factory=list)  # channels cut for their own fault
    kept: list[int] = field(default_factory=list)  # channels flat too often to cut

    @property
    def share_lost(self) -> float:
        """The share of the samples that is left out."""
        return self.n_lost / max(self.n_lost + total_samples(self.spans), 1)

    @property
    def serious(self) -> bool:
        """Whether it deserves a warning, and not only a line in the log."""
        return bool(self.kept) or self.share_lost >= _TRIFLE

    def describe(self, ch_names: list[str], sfreq: float) -> str:
        """Return what to tell the user, which may be nothing."""
        sentences = []
        if self.n_lost:
            share = 100 * self.share_lost
            names = listed([ch_names[i] for i in self.alone])
            sentences.append(
                f"Leaving out {self.n_lost / sfreq:.3g} s ({share:.2g}%) of the "
                "recording that hold no data: zeros, a flat line or clipping"
                + (f", at times only on {names}." if names else ".")
                + " Annotate such stretches as bad to avoid this message."
            )
        if self.kept:
            sentences.append(
                f"Channels {listed([ch_names[i] for i in self.kept])} are flat or "
                "clipped too often to leave those stretches out, so events there may "
                "be wrong. Add them to info['bads'] or interpolate them."
            )
        return " ".join(sentences)


class FlatLines:
    """Collects the flat lines of a recording, a stretch at a time in any order.

    `probes` are some windows from all over it, each (n_channels, n_times).
    """

    def __init__(self, probes: list[Floats]) -> None:
        steps = [
            np.abs(np.diff(np.nan_to_num(probe, posinf=0, neginf=0))).mean(axis=1)
            if probe.shape[1] > 1
            else np.zeros(len(probe))
            for probe in probes
        ]
        # The upper quartile is still that of live data when most of it is flat.
        typical = np.sort(steps, axis=0)[3 * (len(steps) - 1) // 4]
        self._tolerance = _STILL * typical[:, None]
        self._moves = np.zeros(len(typical), bool)
        self._of_all: list[Span] = []
        self._of_channel: dict[int, list[Span]] = {}

    def scan(self, data: Floats, span: Span, own: Span) -> None:
        """Note the flat lines in `own`. `data` is that of `span`, and is finite."""
        if span.n_times <= _MIN_STEPS:
            return
        steps = np.diff(data)
        still = np.abs(steps, out=steps) <= self._tolerance
        self._moves[~still.all(axis=1)] = True
        held = still
        for _ in range(_MIN_STEPS - 1):
            held = held[:, 1:] & held[:, :-1]
        suspects = np.flatnonzero(held.any(axis=1)).tolist()

        def owned(mask: NDArray[np.bool_]) -> list[Span]:
            lines = np.clip(span.start + _flat_lines(mask), own.start, own.stop)
            return [Span(span.epoch, a, b) for a, b in lines.tolist() if a < b]

        if len(suspects) == len(data):
            self._of_all.extend(owned(still.all(axis=0)))
        for channel in suspects:
            if found := owned(still[channel]):
                self._of_channel.setdefault(channel, []).extend(found)

    def judge(self, spans: list[Span], n_times_atom: int) -> Verdict:
        """Cut the flat lines out of the spans, unless that would leave only scraps.

        A channel that is flat throughout, such as the reference, is no fault.
        """
        n_samples, moving = total_samples(spans), np.flatnonzero(self._moves).tolist()
        left = without(spans, self._of_all)
        n_left = total_samples(left)
        if 2 * _scraps(left, spans, n_times_atom) >= n_left:
            noise_free = n_left <= (1 - _SPARSE) * n_samples
            return Verdict(spans, kept=[] if noise_free else moving)
        # After filtering, the channels reach a line that they share at different times.
        fringes = [line.part(-CONTEXT, line.n_times + CONTEXT) for line in self._of_all]
        cuts, cut_for, alone, kept = [], [], [], []
        for channel in sorted(self._of_channel.keys() & moving):
            rest = without(left, self._of_channel[channel])
            n_flat = n_left - total_samples(rest)
            if n_flat + _scraps(rest, left, n_times_atom) > _CHANNEL_COST * n_left:
                kept.append(channel)
            elif n_flat:
                cuts += self._of_channel[channel]
                if without(self._of_channel[channel], fringes):
                    alone.append(channel)
                cut_for.append(channel)
        rest = without(left, cuts)
        if 2 * (total_samples(rest) - _scraps(rest, left, n_times_atom)) < n_left:
            rest, alone, kept = left, [], sorted(cut_for + kept)
        return Verdict(rest, n_samples - total_samples(rest), alone, kept)


def _flat_lines(still: NDArray[np.bool_]) -> Ints:
    """Return the samples of each run of still steps that is too long for chance.

    Coarsely quantised data repeats its values, the more so where it is quiet. So the
    chance of one repeat is taken from the values around the run: those that are
    repeated, over those that are not. Where half of them are, no run is a surprise.
    """
    repeats = runs(still)
    lengths = repeats[:, 1] - repeats[:, 0]
    # Count each run as one value, so that a flat line does not explain itself.
    place = repeats[:, 0] - (np.cumsum(lengths) - lengths)
    n_values = len(still) + 1 - lengths.sum()
    long = lengths >= _MIN_STEPS
    low = np.maximum(place[long] - CONTEXT, 0)
    high = np.minimum(place[long] + CONTEXT, n_values)
    n_repeated = place.searchsorted(high) - place.searchsorted(low)
    chance = n_repeated / (high - low - n_repeated + 2)
    return repeats[long][-lengths[long] * np.log(chance) >= _SURPRISE] + [0, 1]


def _scraps(parts: list[Span], spans: list[Span], n_times_atom: int) -> int:
    """Count the samples that cutting `spans` into `parts` left in short pieces."""
    pieces = set(parts) - set(spans)
    return total_samples(
        p for p in pieces if p.n_times < _SHORTEST_PIECE * n_times_atom
    )
