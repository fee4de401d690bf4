"""Correlate a block of data with every atom, directly or by FFT."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from ._kernels.correlate import (
    filter_columns,
    multiply_patches,
    multiply_with_margins,
    transpose,
)
from ._kernels.fourier import filter_frames, frame_gains, frame_size
from ._kernels.simd import LANES
from ._kernels.vectors import aligned_matrix, pad_lanes
from ._parallel import thread_map
from ._types import Floats, Floats32

# One sample through one FFT costs about as much as this many multiply-adds in a tile.
_FFT_COST = 200
_FRAME_COST = 90  # the same for a point of a frame, when columns are filtered in lanes
_FRAME_VALUES = 2**16
_GRAM_TERMS = 10**7  # multiply-adds that are worth a thread's while

Stage = Callable[[Floats32], Floats32]


def sources_of(data: Floats32, spatial: Floats) -> Floats32:
    """Return each spatial filter's output, shape (n_times, at least n_filters)."""
    return multiply_patches(data, pad_lanes(spatial.T))


def project(data: Floats32, matrix: Floats) -> Floats32:
    """Return ``data @ matrix``, which BLAS takes longer over as it is so thin."""
    return sources_of(data, matrix.T)[:, : matrix.shape[1]]


class Correlator:
    """Map a block (n_times, n_channels) to (n_valid, n_atoms padded with zeros)."""

    def __init__(self, *factors: Floats) -> None:
        first, last = factors[0], factors[-1]
        self._stages: list[Stage]
        if len(factors) == 1:
            self._stages = [_patch_stage(first)]
        elif first.shape[1] == 1:
            self._stages = [_patch_stage((first * last)[:, None])]
        else:
            self._stages = [_patch_stage(first[:, :, None]), ColumnFilter(last)]

    def __call__(self, block: Floats32) -> Floats32:
        for stage in self._stages:
            block = stage(block)
        return block


def _patch_stage(atoms: Floats) -> Stage:
    """Correlate with atoms (n_atoms, n_channels, n_times_atom), summing channels."""
    n_atoms, n_channels, _ = atoms.shape
    weights = pad_lanes(atoms.T.reshape(-1, n_atoms))
    if weights.size > _FFT_COST * (n_channels + n_atoms + n_channels * n_atoms / 10):
        return _OverlapSave(atoms.T, weights.shape[1])
    return partial(multiply_with_margins, weights=weights, margin=0)


class ColumnFilter:
    """Correlate each column of a padded block with its own row of taps.

    If a block is wider than the padded taps, they repeat. With several banks of taps,
    the largest value is kept. A block is taken to have `margin` zeros at both ends.
    """

    def __init__(self, *banks: Floats, margin: int = 0) -> None:
        self._taps = np.array([pad_lanes(bank.T) for bank in banks])
        self._margin, self._size = margin, frame_size(self._taps.shape[1])
        vectors = self._taps.reshape(*self._taps.shape[:2], -1, LANES)
        differ = (vectors != vectors[0]).any(axis=(0, 1, 3))
        self._n_banks = np.where(differ, len(banks), 1).astype(np.int64)

    @cached_property
    def _gains(self) -> Floats32:
        return frame_gains(self._taps)

    def __call__(self, block: Floats32) -> Floats32:
        n_taps, margin = self._taps.shape[1], self._margin
        n_out, size = len(block) + 2 * margin - n_taps + 1, self._size
        n_frames = -(-n_out // (2 * (size - n_taps + 1)))
        if n_out * n_taps >= (n_frames + 1) * size * _FRAME_COST:
            return filter_frames(block, self._gains, n_taps, self._n_banks, margin)
        block = np.pad(block, [(margin, margin), (0, 0)]) if margin else block
        repeats = block.shape[1] // self._taps.shape[2]
        banks = np.tile(self._taps, repeats) if repeats > 1 else self._taps
        best = filter_columns(block, banks[0])
        for i in range(1, len(banks)):
            np.maximum(best, filter_columns(block, banks[i]), out=best)
        return best


class _OverlapSave:
    """Correlate by FFT with taps (L, n_channels, n_atoms), summing channels."""

    def __init__(self, taps: Floats, width: int) -> None:
        self._length, self._width = len(taps), width
        self._n_fft = 1 << (3 * len(taps)).bit_length()
        self._spectra = fft.rfft(taps.astype(np.float32), self._n_fft, axis=0).conj()
        self._summed = taps.shape[1] > 1
        self._rows = np.ascontiguousarray(
            self._spectra.reshape(len(self._spectra), -1).T
        )

    def __call__(self, block: Floats32) -> Floats32:
        n_inputs, n_atoms = self._spectra.shape[1], self._spectra.shape[-1]
        n_valid, hop = len(block) - self._length + 1, self._n_fft - self._length + 1
        # As many frames at a time as stay in the cache.
        n_frames = min(
            max(_FRAME_VALUES // (self._n_fft * n_atoms), 1), -(-n_valid // hop)
        )
        out = np.zeros((n_valid, self._width), np.float32)
        frames = np.zeros((n_frames, n_inputs, self._n_fft), np.float32)
        for first in range(0, n_valid, n_frames * hop):
            starts = range(first, min(first + n_frames * hop, n_valid), hop)
            for frame, start in zip(frames, starts, strict=False):
                transpose(frame, block[start : start + self._n_fft])
            spectra = self._multiply(fft.rfft(frames[: len(starts)]))
            filtered = np.ascontiguousarray(fft.irfft(spectra))
            for frame, start in zip(filtered, starts, strict=True):
                transpose(out[start : start + hop], frame)
        return out

    def _multiply(self, spectra: NDArray[np.complex64]) -> NDArray[np.complex64]:
        if self._summed:
            return (spectra.transpose(2, 0, 1) @ self._spectra).transpose(1, 2, 0)
        return spectra * self._rows


def convolve_rows(rows: NDArray[Any], taps: NDArray[Any]) -> NDArray[Any]:
    """Convolve each row with its own centred taps, or all with one row of taps."""
    length, reach = rows.shape[-1], taps.shape[-1] // 2
    n_fft = fft.next_fast_len(length + 2 * reach, real=True)
    spectra = fft.rfft(rows, n_fft) * fft.rfft(taps, n_fft)
    return np.asarray(fft.irfft(spectra, n_fft)[:, reach : reach + length])


def gram_table(*factors: Floats, n_threads: int = 1) -> Floats32:
    """Return ``gram[k, L - 1 + lag, l]``: atom k times atom l placed `lag` later.

    The table is the correlation of the atoms with a signal made of the atoms
    themselves. Rank-1 atoms need it for their waveforms only.
    """
    atoms = factors[0] if len(factors) == 1 else factors[1][:, None]
    n_atoms, n_channels, length = atoms.shape
    n_lags = 2 * length - 1
    signal = np.zeros((n_atoms + 1, n_lags, n_channels), np.float32)
    signal[:n_atoms, length - 1 :] = atoms.swapaxes(1, 2)
    signal, correlate = signal.reshape(-1, n_channels), _patch_stage(atoms)
    mixing = factors[0] if len(factors) == 2 else np.ones((n_atoms, 1))
    spatial = pad_lanes(mixing @ mixing.T)[:, None]
    gram = aligned_matrix(n_atoms * n_lags, spatial.shape[2])
    gram = gram.reshape(n_atoms, n_lags, -1)
    group = max(_GRAM_TERMS // (n_lags * atoms.size), 1)

    def fill(first: int) -> None:
        rows = gram[first : first + group]
        block = signal[first * n_lags : (first + len(rows)) * n_lags + length - 1]
        factor = spatial[first : first + group]
        np.multiply(correlate(block).reshape(rows.shape), factor, out=rows)

    thread_map(fill, range(0, n_atoms, group), n_threads)
    return gram
