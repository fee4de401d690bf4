"""Tiles of sums that stay in registers, on the terms of `simd`.

LLVM vectorises one loop at a time and will not hold a tile of sums in registers across
an outer one, which is what running near the processor's peak takes.
"""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from .simd import LANES, NATIVE, Matrix, splat

# A wide tile's sums and operands fill the 16 registers of AVX2, or the 32 of AVX-512.
WIDE_ROWS = 6 * NATIVE // LANES
NARROW_ROWS = 8
# Rows per pass over the columns: few enough to stay in the first-level cache.
STRIP = 24
_TAPS_PER_STEP = 4
# Enough independent sums to hide the latency of a multiply-add.
LONG_SUM = 8 * NATIVE
OUTER_ROWS = NATIVE // 2

_INT32 = ir.IntType(32)


def _new_sums(builder: Any, kind: Any, count: int) -> list[Any]:
    return [cgutils.alloca_once_value(builder, kind(None)) for _ in range(count)]


def _accumulate(builder: Any, total: Any, a: Any, b: Any) -> None:
    product = builder.fmul(a, b, flags=["contract"])
    builder.store(builder.fadd(builder.load(total), product, flags=["contract"]), total)


def _as_tile(emit: Any) -> Any:
    """Make ``tile(out, signal, weights, row, column)`` callable from a kernel."""

    def tile(_: Any, out: Any, signal: Any, weights: Any, row: Any, column: Any) -> Any:
        return types.void(out, signal, weights, types.intp, types.intp), emit

    return intrinsic(tile)


def _product_tile(n_rows: int, n_vectors: int, lanes: int) -> Any:
    """Make the tile ``out[t, k] = sum_i signal[t:].ravel()[i] * weights[i, k]``."""
    kind = ir.VectorType(ir.FloatType(), lanes)
    columns = range(0, n_vectors * lanes, lanes)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        row, column = args[3:]
        out = Matrix(context, builder, signature.args[0], args[0], row, column)
        signal = Matrix(context, builder, signature.args[1], args[1], row, 0)
        weights = Matrix(context, builder, signature.args[2], args[2], 0, column)
        sums = [_new_sums(builder, kind, n_vectors) for _ in range(n_rows)]
        with cgutils.for_range(builder, weights.n_rows) as loop:
            # The processor does not foresee reads down a column.
            signal.prefetch(STRIP, builder.mul(loop.index, loop.index.type(n_rows)))
            vectors = [weights.load(kind, loop.index, j) for j in columns]
            for i in range(n_rows):
                sample = builder.load(signal.address(i, loop.index))
                for total, vector in zip(sums[i], vectors, strict=True):
                    _accumulate(builder, total, splat(builder, kind, sample), vector)
        for i in range(n_rows):
            for total, j in zip(sums[i], columns, strict=True):
                out.store(builder.load(total), i, j)

    return _as_tile(emit)


def _filter_tile(lanes: int, shared: bool = False) -> Any:
    """Make the tile ``out[t, k] = sum_i signal[t + i, k] * taps[i, k]``.

    `shared` taps are one column that serves all, and their tile is added to `out`.
    """
    kind = ir.VectorType(ir.FloatType(), lanes)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        row, column = args[3:]
        out = Matrix(context, builder, signature.args[0], args[0], row, column)
        signal = Matrix(context, builder, signature.args[1], args[1], row, column)
        first = 0 if shared else column
        taps = Matrix(context, builder, signature.args[2], args[2], 0, first)
        sums = _new_sums(builder, kind, NARROW_ROWS)
        index = taps.n_rows.type
        for i, total in enumerate(sums if shared else ()):
            builder.store(out.load(kind, i), total)

        def tap_at(i: Any) -> Any:
            if shared:
                return splat(builder, kind, builder.load(taps.address(i, 0)))
            return taps.load(kind, i)

        def run(start: Any, stop: Any, step: int) -> None:
            # Each row of the signal is loaded once and meets `step` taps.
            with cgutils.for_range_slice(builder, start, stop, index(step)) as (i, _):
                held = [tap_at(builder.add(i, index(j))) for j in range(step)]
                for shift in range(NARROW_ROWS + step - 1):
                    samples = signal.load(kind, builder.add(i, index(shift)))
                    for j, tap in enumerate(held):
                        if 0 <= shift - j < NARROW_ROWS:
                            _accumulate(builder, sums[shift - j], samples, tap)

        rest = builder.srem(taps.n_rows, index(_TAPS_PER_STEP))
        bulk = builder.sub(taps.n_rows, rest)
        run(index(0), bulk, _TAPS_PER_STEP)
        run(bulk, taps.n_rows, 1)
        for i, total in enumerate(sums):
            out.store(builder.load(total), i)

    return _as_tile(emit)


def _emit_outer(context: Any, builder: Any, signature: Any, args: Any) -> None:
    """Emit the tile ``out[i, k] += sum_t left[t, i] * right[t, k]``."""
    kind, (row, column) = ir.VectorType(ir.FloatType(), NATIVE), args[3:]
    out = Matrix(context, builder, signature.args[0], args[0], row, column)
    left = Matrix(context, builder, signature.args[1], args[1], 0, row)
    right = Matrix(context, builder, signature.args[2], args[2], 0, column)
    sums = [_new_sums(builder, kind, 2) for _ in range(OUTER_ROWS)]
    with cgutils.for_range(builder, left.n_rows) as loop:
        vectors = [right.load(kind, loop.index, j) for j in (0, NATIVE)]
        for i in range(OUTER_ROWS):
            sample = splat(builder, kind, builder.load(left.address(loop.index, i)))
            for total, vector in zip(sums[i], vectors, strict=True):
                _accumulate(builder, total, sample, vector)
    for i in range(OUTER_ROWS):
        for total, j in zip(sums[i], (0, NATIVE), strict=True):
            out.store(builder.fadd(out.load(kind, i, j), builder.load(total)), i, j)


def _sum_tile(n_vectors: int) -> Any:
    """Make the tile ``out[j] += sum_i weights[i] * flat[offsets[i] + j]``, all 1-D."""
    kind = ir.VectorType(ir.FloatType(), NATIVE)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        out, flat, offsets, weights = (
            context.make_array(kind)(context, builder, value)
            for kind, value in zip(signature.args[:4], args, strict=False)
        )

        def vectors(array: Any, start: Any) -> list[Any]:
            first = builder.bitcast(builder.gep(array.data, [start]), kind.as_pointer())
            return [builder.gep(first, [_INT32(j)]) for j in range(n_vectors)]

        sums = _new_sums(builder, kind, n_vectors)
        with cgutils.for_range(builder, offsets.nitems) as loop:
            offset, weight = (
                builder.load(builder.gep(array.data, [loop.index]))
                for array in (offsets, weights)
            )
            terms = vectors(flat, builder.add(offset, args[4]))
            for total, term in zip(sums, terms, strict=True):
                vector = builder.load(term, align=4)
                _accumulate(builder, total, splat(builder, kind, weight), vector)
        for total, place in zip(sums, vectors(out, args[4]), strict=True):
            result = builder.fadd(builder.load(place, align=4), builder.load(total))
            builder.store(result, place, align=4)

    def tile(_: Any, out: Any, flat: Any, offsets: Any, weights: Any, j: Any) -> Any:
        return types.void(out, flat, offsets, weights, types.intp), emit

    return intrinsic(tile)


@intrinsic
def sliding_tile(
    _: Any, out: Any, total: Any, signal: Any, rows: Any, column: Any, window: Any
) -> Any:
    """Slide a sum of squares down LANES columns, from the first to the last of `rows`.

    Row t gains ``signal[t + window[0]]`` and loses ``signal[t + window[1]]``, if they
    exist. `total` is a row of float64, which carries the sums from call to call.
    """
    single, double = (ir.VectorType(t(), LANES) for t in (ir.FloatType, ir.DoubleType))

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        out, total, signal = (
            Matrix(context, builder, signature.args[i], args[i], 0, args[4])
            for i in range(3)
        )
        (start, stop), window = (cgutils.unpack_tuple(builder, args[i]) for i in (3, 5))
        sums = cgutils.alloca_once_value(builder, total.load(double, 0))
        with cgutils.for_range_slice(builder, start, stop, args[4].type(1)) as (t, _):
            for lag, move in zip(window, (builder.fadd, builder.fsub), strict=True):
                row = builder.add(t, lag)
                with builder.if_then(builder.icmp_unsigned("<", row, signal.n_rows)):
                    values = builder.fpext(signal.load(single, row), double)
                    squares = builder.fmul(values, values)
                    builder.store(move(builder.load(sums), squares), sums)
            with builder.if_then(builder.icmp_unsigned("<", t, out.n_rows)):
                out.store(builder.fptrunc(builder.load(sums), single), t)
        total.store(builder.load(sums), 0)

    return types.void(out, total, signal, rows, types.intp, window), emit


long_sum_tile = _sum_tile(LONG_SUM // NATIVE)
half_sum_tile = _sum_tile(LONG_SUM // NATIVE // 2)
short_sum_tile = _sum_tile(1)
wide_product_tile = _product_tile(WIDE_ROWS, 2, NATIVE)
native_product_tile = _product_tile(NARROW_ROWS, 1, NATIVE)
narrow_product_tile = _product_tile(NARROW_ROWS, 1, LANES)
native_filter_tile = _filter_tile(NATIVE)
narrow_filter_tile = _filter_tile(LANES)
shared_filter_tile = _filter_tile(NATIVE, shared=True)
outer_tile = _as_tile(_emit_outer)
