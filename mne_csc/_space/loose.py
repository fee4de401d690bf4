"""Rebuild a channel from the others while its electrode is loose.

Its noise is one direction of the fitting space, in which it is far louder than all else
and stays so. Left in, it raises the level that every atom's events are judged against.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import orth
from scipy.ndimage import median_filter

from ..core._internal import Dictionary, Floats, Floats32, Signals, unit

# Power over that of the fit and of the other directions. Muscle under one electrode
# reached about 30 in fourteen uncleaned recordings of EEG.
_LOUD = 40.0
_WINDOW = 5  # blocks of an atom's length. What is loud in under half is an event.
_GLANCE = 12  # samples of a block that show whether it is worth a closer look
_MOST_LOST = 0.25  # of the directions, beyond which the others cannot stand in
_OWN = 0.5  # the share of an atom on some channels from which they are its source
_ATOM_POWER = 16.0  # that of an event over the background's, at an snr of 4


@dataclass(frozen=True, eq=False)
class Fault:
    """Some samples in which electrodes are loose."""

    rows: slice
    basis: Floats  # (n_loose, rank), orthonormal
    # The atoms that lie mostly on those electrodes, whose own activity it may be.
    owners: NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Electrodes:
    """The electrodes of a fitting space. Directions are of unit background variance."""

    whitener: Floats
    colorer: Floats
    type_scale: Floats
    variance: Floats  # (rank,), of the fit's background, in any unit
    n_times_atom: int
    atoms: Dictionary | None

    def faults(self, whitened: Signals) -> list[Fault]:
        """Find where electrodes are loose."""
        if _MOST_LOST * len(self.variance) < 1:
            return []
        pairs = zip(whitened.segments, whitened.bounds.tolist(), strict=False)
        return [fault for data, at in pairs for fault in self._faults_in(data, at)]

    def rebuild(self, whitened: Signals, faults: Sequence[Fault]) -> Floats:
        """Replace, in place, each fault by its expectation, given the other channels.

        Return the factor on each sample's power.
        """
        factor = np.ones(len(whitened.data))
        for fault in faults:
            data, weighted = whitened.data[fault.rows], fault.basis @ self._precision
            filters = np.linalg.solve(weighted @ fault.basis.T, weighted)
            if before := np.sum(data**2):
                courses = data @ (filters / self._deviation).T
                data -= courses @ (fault.basis * self._deviation)
                factor[fault.rows] = min(float(np.sum(data**2) / before), 1.0)
        return factor

    def _faults_in(self, segment: Floats32, offset: int) -> Iterator[Fault]:
        length = min(self.n_times_atom, len(segment) // _WINDOW)
        if length == 0:
            return
        n_blocks, found = len(segment) // length, dict[int, Floats]()
        blocks = segment[: n_blocks * length].reshape(n_blocks, length, -1)
        for i in self._suspects(blocks):
            first = min(max(i - _WINDOW // 2, 0), n_blocks - _WINDOW)
            if len(basis := self._loose(blocks[first : first + _WINDOW])):
                found[i] = basis
        # The noise starts and ends somewhere within the blocks beside.
        for i in {j + step for j in found for step in (-1, 0, 1)} - {-1}:
            near = np.vstack([found[j] for j in (i - 1, i, i + 1) if j in found])
            basis, stop = orth(near.T, 1e-2).T, min((i + 1) * length, len(segment))
            shares = np.square(basis @ self._atoms).sum(axis=(1, 2))
            yield Fault(slice(offset + i * length, offset + stop), basis, shares > _OWN)

    def _whitened(self, patterns: Floats) -> Floats:
        return unit(patterns * self.type_scale @ self.whitener / self._deviation)

    @cached_property
    def _deviation(self) -> Floats:
        return np.sqrt(np.maximum(self.variance / self.variance.mean(), 1e-6))

    @cached_property
    def _plain(self) -> Floats:
        """Each electrode's direction, and that of each type's reference electrode."""
        common = np.unique(self.type_scale)[:, None] == self.type_scale
        return self._whitened(np.vstack([np.eye(len(self.type_scale)), common]))

    @cached_property
    def _filters(self) -> Floats32:
        return (self._plain / self._deviation).T.astype(np.float32)

    @cached_property
    def _directions(self) -> Floats:
        """Those, and what a later reference or projector makes of them."""
        kept = orth((self.colorer / self.type_scale).T, 1e-6)
        return np.vstack([self._plain, self._whitened(kept @ kept.T)])

    @cached_property
    def _atoms(self) -> Floats:
        if self.atoms is None:
            return np.zeros((1, len(self.variance), 1))
        return unit(self.atoms.to_array() / self._deviation[:, None])

    @cached_property
    def _precision(self) -> Floats:
        """The inverse covariance of background and events, so that both are rebuilt."""
        events = np.tensordot(self._atoms, self._atoms, ([0, 2], [0, 2]))
        return np.asarray(np.linalg.inv(np.eye(len(events)) + _ATOM_POWER * events))

    def _suspects(self, blocks: Floats32) -> list[int]:
        some = blocks[:, :: max(blocks.shape[1] // _GLANCE, 1)]
        courses = some.reshape(-1, some.shape[2]) @ self._filters
        courses = courses.reshape(*some.shape[:2], -1)
        power = np.einsum("btd,btd->bd", courses, courses) / some.shape[1]
        level = median_filter(power.max(axis=1), _WINDOW, mode="mirror")
        return np.flatnonzero(level > _LOUD / 2).tolist()

    def _loose(self, blocks: Floats32) -> Floats:
        """Take out the loudest electrodes in turn. Return a basis of the loose ones."""
        left = blocks / self._deviation.astype(np.float32)
        directions = self._directions.astype(np.float32)
        rank, taken, n_loose = left.shape[2], list[Floats32](), 0
        power = np.mean(left**2, axis=1).sum(axis=1)
        while len(taken) < int(_MOST_LOST * rank):
            courses = left @ directions.T
            powers = np.einsum("btd,btd->bd", courses, courses) / blocks.shape[1]
            levels = np.sort(powers, axis=0)[_WINDOW // 2]
            if levels[best := levels.argmax()] < _LOUD:
                break
            taken.append(directions[best])
            power -= powers[:, best]
            if levels[best] > _LOUD * np.sort(power)[_WINDOW // 2] / (
                rank - len(taken)
            ):
                n_loose = len(taken)
            directions = directions - np.outer(directions @ taken[-1], taken[-1])
            sizes = np.linalg.norm(directions, axis=1, keepdims=True)
            directions = (directions / np.maximum(sizes, 0.01))[sizes[:, 0] > 0.01]
        return np.array(taken[:n_loose], float).reshape(-1, rank)
