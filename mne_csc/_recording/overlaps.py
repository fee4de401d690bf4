"""Join epochs that share samples, so that a fit does not take those for recurrences.

Epochs are compared by their steps, which no baseline correction changes. The samples
themselves show most overlaps, whatever the events say. Those of resampled Epochs agree
only roughly, so there the events propose the overlaps and the samples confirm them.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import mne
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.spatial import KDTree

from .._logging import logger, quietly
from ..core._internal import Floats, Ints
from .channels import indices
from .design import events_sfreq
from .source import Instance, Source
from .spans import Span

_HEAD = 8  # samples at the start of an epoch that are looked up in the others
_EXACT = 1e-3  # of a typical step, which leaves room for a file's single precision
_LIVELY = 0.05  # of a typical step: a quieter head, as in silence, identifies nothing
_ROUGH = 0.6  # the misfit of white noise half a sample apart, over that of chance
_N_PAIRS = 16  # of epochs, which show whether the events are right


@dataclass(frozen=True, eq=False)
class _Epoch:
    """One epoch, with what it is compared by."""

    owner: int  # the index of its Epochs in the caller's list
    source: Source
    index: int
    start: float  # in samples, if its event is right
    steps: Floats  # of a mix of the channels

    def read(self) -> Floats:
        picks = list(range(len(self.source.inst.ch_names)))
        return self.source.read(Span(self.index, 0, len(self.steps) + 1), picks)


@dataclass(frozen=True)
class _Link:
    """The epoch `late` starts `lag` samples after the epoch `early`."""

    early: int
    late: int
    lag: int


def counted_once(
    insts: Sequence[Instance], names: Sequence[str]
) -> dict[int, Instance]:
    """Return the recordings by their place in the list, with no sample in it twice.

    Epochs that overlap, also those of several items, become one Raw in the place of the
    first. It has a boundary wherever they leave a gap.
    """
    result, alike = dict(enumerate(insts)), dict[object, list[int]]()
    for i, inst in enumerate(insts):
        if isinstance(inst, mne.BaseEpochs) and len(inst.times) > _HEAD + 2:
            alike.setdefault((inst.info["meas_date"], *inst.ch_names), []).append(i)
    for owners in alike.values():
        epochs = [epoch for i in owners for epoch in _epochs(i, insts[i], names)]
        links = [*_exact_links(epochs), *_timed_links(epochs)] if epochs else []
        for joined, chains in _by_owners(_chains(epochs, links)).items():
            if any(len(chain) > 1 for chain in chains):
                for i in joined[1:]:
                    del result[i]
                result[joined[0]] = _as_raw(chains, insts[joined[0]].info)
    return result


def _epochs(owner: int, inst: mne.BaseEpochs, names: Sequence[str]) -> list[_Epoch]:
    source, picks = Source(inst), indices(inst.info, names)
    inst, sfreq = source.inst, inst.info["sfreq"]
    if len(inst) == 0:
        return []
    starts = (inst.events[:, 0] / events_sfreq(inst) + inst.times[0]) * sfreq
    # Equal weights would cancel under an average reference.
    weights = np.random.default_rng(0).normal(size=len(picks))

    def steps(index: int) -> Floats:
        data = source.read(Span(index, 0, len(inst.times)), picks)
        return np.diff(weights @ np.nan_to_num(data, posinf=0, neginf=0))

    return [_Epoch(owner, source, i, at, steps(i)) for i, at in enumerate(starts)]


def _exact_links(epochs: list[_Epoch]) -> Iterator[_Link]:
    """Find the head of each epoch within the others, and compare from there on."""
    bends = [np.diff(epoch.steps) for epoch in epochs]  # which detrending leaves too
    typical = np.median([np.abs(each).mean() for each in bends])
    heads = np.array([each[:_HEAD] for each in bends])
    lively = np.flatnonzero(np.median(np.abs(heads), axis=1) > _LIVELY * typical)
    tree, tolerance = KDTree(heads[lively]), _EXACT * typical
    for early, own in enumerate(bends):
        windows = sliding_window_view(own, _HEAD)
        nearest = tree.query(windows, p=np.inf, distance_upper_bound=tolerance)[1]
        for lag in np.flatnonzero(nearest < len(lively)).tolist():
            late = int(lively[nearest[lag]])
            n = min(len(own) - lag, len(bends[late]))
            misfit = np.abs(own[lag : lag + n] - bends[late][:n]).max()
            if late != early and misfit <= tolerance:
                yield _Link(early, late, lag)


def _timed_links(epochs: list[_Epoch]) -> Iterator[_Link]:
    """Follow the events of each Epochs, and of those that share a recording's clock."""
    by_owner: dict[int, list[int]] = {}
    for i, epoch in enumerate(epochs):
        by_owner.setdefault(epoch.owner, []).append(i)
    clocks: list[list[int]] = []
    for own in by_owner.values():
        for clock in clocks:
            if _share_a_clock(epochs, clock, own):
                clock += own
                break
        else:
            clocks.append(own)
    for clock in clocks:
        if _confirmed(epochs, links := _neighbours(epochs, clock)):
            yield from links


def _share_a_clock(epochs: list[_Epoch], first: list[int], second: list[int]) -> bool:
    # Two conditions have no event in common, but two subjects of one paradigm may.
    if {epochs[i].start for i in first} & {epochs[i].start for i in second}:
        return False
    links, own = _neighbours(epochs, first + second), set(second)
    return _confirmed(epochs, [k for k in links if (k.early in own) != (k.late in own)])


def _neighbours(epochs: list[_Epoch], some: list[int]) -> list[_Link]:
    """Link each of some epochs to the next, if their events say that they overlap."""
    links = (
        _Link(early, late, round(epochs[late].start) - round(epochs[early].start))
        for early, late in pairwise(sorted(some, key=lambda i: epochs[i].start))
    )
    return [link for link in links if link.lag <= len(epochs[link.early].steps) - _HEAD]


def _confirmed(epochs: list[_Epoch], links: list[_Link]) -> bool:
    """Tell whether epochs agree at their lags, far better than by chance or at no lag.

    A response that is in every epoch makes them agree at no lag.
    """
    misfits = []
    for link in sorted((k for k in links if k.lag), key=lambda k: k.lag)[:_N_PAIRS]:
        early, late = epochs[link.early].steps, epochs[link.late].steps
        n = min(len(early) - link.lag, len(late))
        shifted, late = early[link.lag : link.lag + n], late[:n]
        if chance := min(shifted.var() + late.var(), np.var(early[:n] - late)):
            misfits.append(np.var(shifted - late) / chance)
    return bool(misfits and np.mean(misfits) < _ROUGH)


_Chain = list[tuple[int, _Epoch]]  # epochs in order, each with its first sample


def _chains(epochs: list[_Epoch], links: list[_Link]) -> list[_Chain]:
    """Give a place to each epoch, beside all that it is linked to."""
    beside: list[dict[int, int]] = [{} for _ in epochs]
    for link in links:
        beside[link.early].setdefault(link.late, link.lag)
        beside[link.late].setdefault(link.early, -link.lag)
    places, chains = dict[int, int](), []
    for first in range(len(epochs)):
        if first in places:
            continue
        places[first], members = 0, [first]
        for member in members:  # which grows
            for other, lag in beside[member].items():
                if other not in places:
                    places[other] = places[member] + lag
                    members.append(other)
        members.sort(key=places.__getitem__)
        chains.append([(places[i] - places[members[0]], epochs[i]) for i in members])
    return chains


def _by_owners(chains: list[_Chain]) -> dict[tuple[int, ...], list[_Chain]]:
    """Group the chains, with one group for all Epochs that some chain connects."""
    group: dict[int, tuple[int, ...]] = {}
    for chain in chains:
        owners = {
            i for _, epoch in chain for i in group.get(epoch.owner, [epoch.owner])
        }
        group.update(dict.fromkeys(owners, tuple(sorted(owners))))
    grouped: dict[tuple[int, ...], list[_Chain]] = {}
    for chain in chains:
        grouped.setdefault(group[chain[0][1].owner], []).append(chain)
    return grouped


def _as_raw(chains: list[_Chain], info: mne.Info) -> mne.io.BaseRaw:
    lengths = [max(at + len(e.steps) + 1 for at, e in chain) for chain in chains]
    bounds: Ints = np.cumsum([0, *lengths])
    data = np.empty((info["nchan"], bounds[-1]))
    for chain, (start, stop) in zip(chains, pairwise(bounds), strict=True):
        _stitch(chain, data[:, start:stop])
    logger.info("Joining epochs that overlap, so that each sample counts once.")
    with quietly():
        raw = mne.io.RawArray(data, info.copy())
        raw.annotations.append(bounds[1:-1] / info["sfreq"], 0, "EDGE boundary")
    return raw


def _stitch(chain: _Chain, out: Floats) -> None:
    """Lay the epochs over each other at one level, with each seam mid-overlap."""
    end = 0
    for start, epoch in chain:
        if (stop := start + len(epoch.steps) + 1) <= end:
            continue
        data, shared = epoch.read(), end - start
        seam = start + shared // 2
        if shared:
            near = slice(max(shared // 2 - _HEAD, 0), min(shared // 2 + _HEAD, shared))
            offset = out[:, start:end][:, near] - data[:, near]
            data = (
                data + np.nan_to_num(offset.mean(axis=1), posinf=0, neginf=0)[:, None]
            )
        out[:, seam:stop], end = data[:, seam - start :], stop
