"""Deal the data into two halves, each of which reaches from end to end."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass

import mne
import numpy as np

from .._logging import quietly
from .._recording import Instance, Recording, Span, without

# Atom lengths. Few events are cut, and a state such as a sleep stage is in both halves.
_BLOCK = 20


@dataclass(frozen=True, eq=False)
class Part:
    """Some blocks of a recording."""

    whole: Recording
    spans: list[Span]

    @property
    def recording(self) -> Recording:
        """The blocks, ready to be encoded."""
        recording = copy(self.whole)
        recording.spans = self.spans
        return recording

    def to_instance(self) -> Instance:
        """Return the blocks as a fit takes them."""
        inst = self.whole.inst
        if isinstance(inst, mne.Evoked):
            return inst
        with quietly():
            if isinstance(inst, mne.BaseEpochs):
                return inst[sorted({span.epoch for span in self.spans})]
            raw, sfreq = inst.copy(), inst.info["sfreq"]
        if gaps := without(self.whole.spans, self.spans):
            _, start, stop = np.transpose(gaps) / sfreq
            names = ["BAD_other_half"] * len(gaps)
            raw.annotations.append(raw.first_time + start, stop - start, names)
        return raw


def deal(recordings: Sequence[Recording], rng: np.random.Generator) -> list[list[Part]]:
    """Give each half one of every two blocks, at random so as to follow no task."""
    blocks = [_blocks(recording) for recording in recordings]
    firsts = rng.integers(2, size=sum(map(len, blocks)) // 2 + 1)
    sides = iter(np.c_[firsts, 1 - firsts].ravel())
    halves: list[list[Part]] = [[], []]
    for recording, own in zip(recordings, blocks, strict=True):
        dealt: list[list[Span]] = [[], []]
        for block in own:
            dealt[next(sides)] += block
        for half, spans in zip(halves, dealt, strict=True):
            if spans:
                half.append(Part(recording, spans))
    return halves


def _blocks(recording: Recording) -> list[list[Span]]:
    """Cut a Raw into blocks, and gather whole epochs into some."""
    size = _BLOCK * recording.n_times_atom
    if isinstance(recording.inst, mne.io.BaseRaw):
        return [[span] for span in recording.windows(recording.n_samples, size)]
    blocks: dict[int, list[Span]] = {}
    for span in recording.spans:
        blocks.setdefault(span.epoch // max(size // recording.n_times, 1), []).append(
            span
        )
    return list(blocks.values())
