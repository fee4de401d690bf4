"""Filter the columns of a time-major block by FFT, a vector of columns at a time.

A library transforms one row after another, and would need the block transposed twice.
Here each lane of a vector is a column, so no value moves between lanes. Two stretches
of a column are the real and the imaginary part of one frame. The forward transform
leaves the frequencies in digit-reversed order, from which the inverse starts.
"""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from scipy import fft

from .._types import Floats32, Ints
from .jit import kernel
from .simd import LANES, Matrix, splat
from .vectors import aligned_matrix

_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_CACHED = 256  # points of a frame, which fit the first-level cache with their gains

_Complex = tuple[Any, Any]


def frame_size(n_taps: int) -> int:
    """Return the power of four in which the taps take up less than half."""
    return max(4 ** (((2 * n_taps).bit_length() + 1) // 2), _CACHED)


def frame_gains(taps: Floats32) -> Floats32:
    """Return the taps' conjugate spectra, (n_vectors * 2 * frame_size, LANES)."""
    size = frame_size(len(taps))
    spectra = fft.ifft(taps, size, axis=0)[_plan(size)[0]]
    gains = aligned_matrix(2 * size * taps.shape[1] // LANES, LANES)
    parts = spectra.view(np.float32).reshape(size, -1, LANES, 2)
    gains.reshape(-1, size, 2, LANES)[:] = parts.transpose(1, 0, 3, 2)
    return gains


def filter_frames(signal: Floats32, gains: Floats32, n_taps: int) -> Floats32:
    """Correlate each column of the signal with the taps that have these gains."""
    size = frame_size(n_taps)
    out = aligned_matrix(len(signal) - n_taps + 1, signal.shape[1])
    frame, turns = aligned_matrix(2 * size, LANES), _plan(size)[1]
    _overlap_save(out, np.ascontiguousarray(signal), gains, turns, frame)
    return out


@cache
def _plan(size: int) -> tuple[Ints, Floats32]:
    """Return the order of the frequencies, and the turns of the butterflies.

    Row ``q + j`` holds the three turns at point j of a quarter of q points.
    """
    n_digits = size.bit_length() // 2
    order = np.arange(size).reshape((4,) * n_digits).T.ravel()
    turns = np.zeros((size // 2, 3), np.complex64)
    for q in 4 ** np.arange(n_digits):
        turns[q : 2 * q] = np.exp(-0.5j * np.pi / q * np.outer(range(q), (1, 2, 3)))
    return order, turns.view(np.float32)


@kernel
def _overlap_save(
    out: Floats32, signal: Floats32, gains: Floats32, turns: Floats32, frame: Floats32
) -> None:
    size = len(frame) // 2
    hop = size - len(signal) + len(out)
    for first in range(0, len(out), 2 * hop):
        for column in range(0, out.shape[1], LANES):
            for row in range(2 * size):
                t = first + (row & 1) * hop + (row >> 1)
                if t < len(signal):
                    _copy(frame, row, 0, signal, t, column)
                else:
                    for lane in range(LANES):
                        frame[row, lane] = 0
            # Depth first, so that most passes stay in the cache.
            for start in range(0, size, _CACHED):
                n = size
                while n > 1:
                    if start % n == 0:
                        _forward(frame, turns, start, n if n > _CACHED else _CACHED, n)
                    n //= 4
                _scale(frame, gains, start, _CACHED, column // LANES * size + start)
                n = 4
                while n <= size and (start + _CACHED) % n == 0:
                    count = n if n > _CACHED else _CACHED
                    _inverse(frame, turns, start + _CACHED - count, count, n)
                    n *= 4
            for part in range(2):
                for i in range(min(hop, len(out) - first - part * hop)):
                    _copy(out, first + part * hop + i, column, frame, 2 * i + part, 0)


def _times(builder: Any, a: _Complex, b: _Complex) -> _Complex:
    fused = {"flags": ["contract"]}
    (rr, ri), (ir_, ii) = ([builder.fmul(x, y, **fused) for y in b] for x in a)
    return builder.fsub(rr, ii, **fused), builder.fadd(ri, ir_, **fused)


def _transform_four(builder: Any, points: list[_Complex]) -> list[_Complex]:
    def sum_and_difference(a: _Complex, b: _Complex) -> list[_Complex]:
        return [(f(a[0], b[0]), f(a[1], b[1])) for f in (builder.fadd, builder.fsub)]

    even, even_gap = sum_and_difference(points[0], points[2])
    odd, odd_gap = sum_and_difference(points[1], points[3])
    first, third = sum_and_difference(even, odd)
    second, fourth = sum_and_difference(
        even_gap, (odd_gap[1], builder.fneg(odd_gap[0]))
    )
    return [first, second, third, fourth]


def _on_points(emit: Any) -> Any:
    """Make ``step(frame, table, start, count, n)``, on `count` points from `start`."""

    def step(_: Any, frame: Any, table: Any, start: Any, count: Any, n: Any) -> Any:
        return types.void(frame, table, types.intp, types.intp, types.intp), emit

    return intrinsic(step)


def _butterflies(inverse: bool) -> Any:
    """Make one radix-4 pass over groups of n points.

    The inverse is the forward transform with the real and imaginary parts swapped.
    """
    parts = (1, 0) if inverse else (0, 1)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        start, count, n = args[2:]
        index, stop = n.type, builder.add(start, count)
        quarter = builder.lshr(n, index(2))

        def turned(points: list[_Complex], j: Any) -> list[_Complex]:
            row = builder.add(quarter, j)
            table = Matrix(context, builder, signature.args[1], args[1], row, 0)
            values = (builder.load(table.address(0, i)) for i in range(6))
            turns = [splat(builder, _VECTOR, value) for value in values]
            pairs = zip(points[1:], turns[::2], turns[1::2], strict=True)
            return [points[0], *(_times(builder, z, (c, s)) for z, c, s in pairs)]

        def point(at: Any, i: int) -> Matrix:
            row = builder.shl(builder.add(at, builder.mul(quarter, index(i))), index(1))
            return Matrix(context, builder, signature.args[0], args[0], row, 0, LANES)

        with (
            cgutils.for_range_slice(builder, start, stop, n) as (group, _),
            cgutils.for_range(builder, quarter) as loop,
        ):
            places = [point(builder.add(group, loop.index), i) for i in range(4)]
            z = [(p.load(_VECTOR, parts[0]), p.load(_VECTOR, parts[1])) for p in places]
            z = _transform_four(builder, turned(z, loop.index) if inverse else z)
            z = z if inverse else turned(z, loop.index)
            for place, value in zip(places, z, strict=True):
                place.store(value[0], parts[0])
                place.store(value[1], parts[1])

    return _on_points(emit)


def _emit_scale(context: Any, builder: Any, signature: Any, args: Any) -> None:
    """Multiply the points by those of the table, from its point n on."""
    with cgutils.for_range(builder, args[3]) as loop:
        rows = (builder.add(start, loop.index) for start in (args[2], args[4]))
        frame, gains = (
            Matrix(context, builder, kind, array, builder.add(row, row), 0, LANES)
            for kind, array, row in zip(signature.args, args, rows, strict=False)
        )
        z, gain = (
            (each.load(_VECTOR, 0), each.load(_VECTOR, 1)) for each in (frame, gains)
        )
        for part, value in enumerate(_times(builder, z, gain)):
            frame.store(value, part)


_forward, _inverse = _butterflies(inverse=False), _butterflies(inverse=True)
_scale = _on_points(_emit_scale)


@intrinsic
def _copy(_: Any, out: Any, i: Any, j: Any, source: Any, row: Any, column: Any) -> Any:
    """Do ``out[i, j : j + LANES] = source[row, column : column + LANES]``."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        vector = Matrix(context, builder, signature.args[3], *args[3:]).load(_VECTOR, 0)
        Matrix(context, builder, signature.args[0], *args[:3]).store(vector, 0)

    index = types.intp
    return types.void(out, index, index, source, index, index), emit
