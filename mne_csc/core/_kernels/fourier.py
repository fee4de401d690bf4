"""Filter the columns of a time-major block by FFT, a vector of columns at a time.

A library transforms one row after another, and would need the block transposed twice.
Here each lane of a vector is a column, so no value moves between lanes. Two stretches
of a column are the real and the imaginary part of one frame. The forward transform
leaves the frequencies in digit-reversed order, from which the inverse starts.
"""

from __future__ import annotations

from collections.abc import Callable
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
    """Return the power of four in which the taps take up less than a third."""
    return max(4 ** (((3 * n_taps).bit_length() + 1) // 2), _CACHED)


def frame_gains(taps: Floats32) -> Floats32:
    """Return the conjugate spectra of taps, shape (n_banks, n_taps, width), in rows."""
    size = frame_size(taps.shape[1])
    spectra = fft.ifft(taps, size, axis=1).take(_plan(size)[0], axis=1)
    gains = aligned_matrix(2 * spectra.size // LANES, LANES)
    parts = spectra.view(np.float32).reshape(len(taps), size, -1, LANES, 2)
    gains.reshape(-1, len(taps), size, 2, LANES)[:] = parts.transpose(2, 0, 1, 4, 3)
    return gains


def filter_frames(
    signal: Floats32, gains: Floats32, n_taps: int, n_banks: Ints, margin: int
) -> Floats32:
    """Correlate each column with its taps in each bank, and keep the largest value.

    Each vector of columns takes only the first of its `n_banks`. If the signal has more
    vectors than that, the taps repeat. It has a `margin` of zeros at both ends.
    """
    size = frame_size(n_taps)
    out = aligned_matrix(len(signal) + 2 * margin - n_taps + 1, signal.shape[1])
    spectrum = frame = aligned_matrix(2 * size, LANES)
    if gains.size > spectrum.size * len(n_banks):  # another bank needs the spectrum
        frame = aligned_matrix(2 * size, LANES)
    tables = gains, _plan(size)[1], n_banks
    signal = np.ascontiguousarray(signal)
    _overlap_save(out, signal, *tables, margin, size - n_taps + 1, spectrum, frame)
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
    out: Floats32,
    signal: Floats32,
    gains: Floats32,
    turns: Floats32,
    n_banks: Ints,
    margin: int,
    hop: int,
    spectrum: Floats32,
    frame: Floats32,
) -> None:
    size = len(frame) // 2
    for first in range(0, len(out), 2 * hop):
        for vector in range(out.shape[1] // LANES):
            own = vector % len(n_banks)
            for part in range(2):
                _read(spectrum, part, signal, first + part * hop - margin, vector, size)
            for bank in range(n_banks[own]):
                table = own * (len(gains) // 2 // len(n_banks)) + bank * size
                # Depth first, so that most passes stay in the cache.
                for start in range(0, size, _CACHED):
                    n = size
                    while n > 4 and bank == 0:
                        if start % n == 0:
                            _forward(spectrum, turns, start, max(n, _CACHED), n)
                        n //= 4
                    _multiply(frame, spectrum, gains, start, table + start)
                    n = 16
                    while n <= size and (start + _CACHED) % n == 0:
                        count = max(n, _CACHED)
                        _inverse(frame, turns, start + _CACHED - count, count, n)
                        n *= 4
                for part in range(2):
                    top = first + part * hop
                    if bank == 0:
                        _write(frame, part, out, top, vector, min(hop, len(out) - top))
                    else:
                        _raise(frame, part, out, top, vector, min(hop, len(out) - top))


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


def _step(emit: Any) -> Any:
    """Make a step of five arguments for kernels to call."""

    def step(_: Any, a: Any, b: Any, c: Any, d: Any, e: Any) -> Any:
        return types.void(a, b, c, d, e), emit

    return intrinsic(step)


def _butterflies(inverse: bool) -> Any:
    """Make ``step(frame, turns, start, count, n)``: a pass over groups of n points.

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

    return _step(emit)


def _emit_multiply(context: Any, builder: Any, signature: Any, args: Any) -> None:
    """Take the last forward pass, the gains and the first inverse pass in one.

    The arguments are the frame, the spectrum, the gains, and a first point in the
    former two and in the gains.
    """
    index = args[3].type
    with cgutils.for_range_slice(builder, index(0), index(_CACHED), index(4)) as (i, _):
        rows = (builder.shl(builder.add(args[j], i), index(1)) for j in (3, 3, 4))
        frame, *sources = (
            Matrix(context, builder, kind, array, row, 0, LANES)
            for kind, array, row in zip(signature.args, args, rows, strict=False)
        )
        z, gains = (
            [(m.load(_VECTOR, j), m.load(_VECTOR, j + 1)) for j in range(0, 8, 2)]
            for m in sources
        )
        pairs = zip(_transform_four(builder, z), gains, strict=True)
        swapped = [_times(builder, *pair)[::-1] for pair in pairs]
        for j, (imaginary, real) in enumerate(_transform_four(builder, swapped)):
            frame.store(real, 2 * j)
            frame.store(imaginary, 2 * j + 1)


def _transfer(move: Callable[[Any, Matrix, Matrix, Any], None]) -> Any:
    """Make ``step(frame, part, block, top, vector, count)``, which moves some rows.

    `move` gets a point's real or imaginary part, the vector in the block's row, and
    whether that row exists.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        # Unrolling these loops would only keep the compiler busy.
        builder.function.attributes.add("optsize")
        frame, part, block, top, vector, count = args
        column = builder.mul(vector, vector.type(LANES))
        with cgutils.for_range(builder, count) as loop:
            point = builder.add(builder.add(loop.index, loop.index), part)
            row = builder.add(top, loop.index)
            near = Matrix(context, builder, signature.args[0], frame, point, 0, LANES)
            far = Matrix(context, builder, signature.args[2], block, row, column)
            move(builder, near, far, builder.icmp_unsigned("<", row, far.n_rows))

    def step(
        _: Any, frame: Any, part: Any, block: Any, top: Any, vector: Any, count: Any
    ) -> Any:
        return types.void(frame, types.intp, block, *[types.intp] * 3), emit

    return intrinsic(step)


@_transfer
def _read(builder: Any, frame: Matrix, block: Matrix, exists: Any) -> None:
    with builder.if_else(exists, likely=True) as (inside, outside):
        with inside:
            frame.store(block.load(_VECTOR, 0), 0)
        with outside:
            frame.store(_VECTOR(None), 0)


@_transfer
def _write(builder: Any, frame: Matrix, block: Matrix, exists: Any) -> None:
    block.store(frame.load(_VECTOR, 0), 0)


@_transfer
def _raise(builder: Any, frame: Matrix, block: Matrix, exists: Any) -> None:
    # A comparison would become a masked store, which some processors are slow at.
    kind = ir.FunctionType(_VECTOR, [_VECTOR] * 2)
    name = f"llvm.maxnum.v{LANES}f32"
    larger = cgutils.get_or_insert_function(builder.module, kind, name)
    both = [each.load(_VECTOR, 0) for each in (frame, block)]
    block.store(builder.call(larger, both, fastmath=["nnan", "nsz"]), 0)


_forward, _inverse = _butterflies(inverse=False), _butterflies(inverse=True)
_multiply = _step(_emit_multiply)
