"""The data as the solver holds it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from ._kernels.statistics import row_energies
from ._types import Floats32, Ints

# A block's correlations should stay in the second-level cache.
_BLOCK_LENGTH = 2048
_MIN_ATOMS_PER_BLOCK = 8
# Beyond these, products of two samples leave the range of float32.
_RMS_RANGE = (1e-16, 1e12)


@dataclass(frozen=True, eq=False)
class Signals:
    """Segments laid end to end, time-major, so that every patch is contiguous.

    Atoms lie wholly inside a segment, so those of two segments never overlap and the
    solver can treat the whole as one signal with some onsets forbidden.
    """

    data: Floats32  # (n_times, n_channels)
    bounds: Ints  # (n_segments + 1,)

    @classmethod
    def allocate(cls, lengths: Iterable[int], n_channels: int) -> Signals:
        """Make room for segments of these lengths."""
        bounds = np.cumsum([0, *lengths], dtype=np.int64)
        return cls(np.empty((bounds[-1], n_channels), np.float32), bounds)

    @classmethod
    def join(cls, segments: Sequence[Floats32]) -> Signals:
        """Lay time-major segments end to end."""
        signals = cls.allocate(map(len, segments), segments[0].shape[1])
        np.concatenate(segments, out=signals.data)
        return signals

    def __sizeof__(self) -> int:
        """Let a scheduler see that moving the data would be costly."""
        return self.data.nbytes

    @cached_property
    def energy(self) -> float:
        """The sum of squares."""
        return float(row_energies(self.data).sum())

    @property
    def segments(self) -> list[Floats32]:
        """A view of each segment."""
        return np.split(self.data, self.bounds[1:-1])

    def blocks(self, n_times_atom: int) -> list[tuple[int, int]]:
        """Cut each segment's valid onsets into spans of about equal length."""
        longest = max(_BLOCK_LENGTH, _MIN_ATOMS_PER_BLOCK * n_times_atom)
        blocks = []
        bounds = self.bounds.tolist()
        for start, stop in pairwise(bounds):
            n_valid = stop - start - n_times_atom + 1
            n = -(-n_valid // longest)
            for i in range(n):
                blocks.append(
                    (start + n_valid * i // n, start + n_valid * (i + 1) // n)
                )
        return blocks


def as_signals(
    X: ArrayLike | Sequence[ArrayLike], n_channels: int, n_times_atom: int
) -> Signals:
    """Check a caller's segments against a dictionary's shape, and copy them."""
    segments = [np.asarray(x) for x in X] if isinstance(X, Iterable) else []
    if not segments or any(x.ndim != 2 or x.dtype.kind not in "fiu" for x in segments):
        raise ValueError(
            "X must be real numbers of shape (n_segments, n_channels, n_times), or a "
            "non-empty list of (n_channels, n_times). For one segment, pass X[None]."
        )
    for i, x in enumerate(segments):
        if len(x) != n_channels:
            raise ValueError(
                f"Segment {i} has {len(x)} channels, but the atoms have {n_channels}."
            )
        if x.shape[1] < n_times_atom:
            raise ValueError(
                f"Segment {i} has {x.shape[1]} samples, but the atoms have "
                f"{n_times_atom}. Use shorter atoms or leave the segment out."
            )
    with np.errstate(over="ignore"):
        signals = Signals.join([x.T for x in segments])
    rms = np.sqrt(signals.energy / signals.data.size)
    if not np.isfinite(rms):
        raise ValueError("X has NaN or infinite values. Cut it into finite segments.")
    if not _RMS_RANGE[0] < rms < _RMS_RANGE[1] and any(x.any() for x in segments):
        raise ValueError(
            f"X has a root mean square of {rms:.1e}, which float32 cannot work with. "
            "Scale X and the penalty towards 1."
        )
    return signals
