"""Register tiles, written as LLVM vector code.

LLVM vectorises one loop at a time and will not hold a tile of sums in registers across
an outer one, which is what running near the processor's peak takes. The vectors here
are generic: LLVM lowers them to AVX, NEON or scalars. All arrays are C-contiguous
float32. Nothing is bounds-checked, so callers keep their tiles inside the arrays.
"""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

LANES = 8
# Twelve sums and their operands fill the sixteen registers of AVX2.
WIDE_ROWS = 6
NARROW_ROWS = 8
_TAPS_PER_STEP = 4

_VECTOR = ir.VectorType(ir.FloatType(), LANES)


class _Matrix:
    """Vector loads and stores on a 2-D array, relative to an origin in it."""

    def __init__(
        self, context: Any, builder: Any, kind: Any, value: Any, row: Any, column: Any
    ) -> None:
        array = context.make_array(kind)(context, builder, value)
        self.builder = builder
        self.n_rows, self.width = cgutils.unpack_tuple(builder, array.shape)
        self.origin = array.data
        self.origin = self.address(row, column)

    def address(self, row: Any, column: Any) -> Any:
        b = self.builder
        row, column = (
            self.width.type(i) if isinstance(i, int) else i for i in (row, column)
        )
        return b.gep(b.gep(self.origin, [b.mul(row, self.width)]), [column])

    def _vector_at(self, row: Any, column: Any) -> Any:
        return self.builder.bitcast(self.address(row, column), _VECTOR.as_pointer())

    def load(self, row: Any, column: Any = 0) -> Any:
        return self.builder.load(self._vector_at(row, column), align=4, typ=_VECTOR)

    def store(self, vector: Any, row: Any, column: Any = 0) -> None:
        self.builder.store(vector, self._vector_at(row, column), align=4)


def _splat(builder: Any, scalar: Any) -> Any:
    first = builder.insert_element(_VECTOR(None), scalar, ir.IntType(32)(0))
    everywhere = ir.VectorType(ir.IntType(32), LANES)(None)
    return builder.shuffle_vector(first, first, everywhere)


def _new_sums(builder: Any, count: int) -> list[Any]:
    return [cgutils.alloca_once_value(builder, _VECTOR(None)) for _ in range(count)]


def _accumulate(builder: Any, total: Any, a: Any, b: Any) -> None:
    product = builder.fmul(a, b, flags=["contract"])
    builder.store(builder.fadd(builder.load(total), product, flags=["contract"]), total)


def _product_tile(n_rows: int, n_vectors: int) -> Any:
    """Make the tile ``out[t, k] = sum_i signal[t:].ravel()[i] * weights[i, k]``."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        row, column = args[3:]
        out = _Matrix(context, builder, signature.args[0], args[0], row, column)
        signal = _Matrix(context, builder, signature.args[1], args[1], row, 0)
        weights = _Matrix(context, builder, signature.args[2], args[2], 0, column)
        sums = [_new_sums(builder, n_vectors) for _ in range(n_rows)]
        with cgutils.for_range(builder, weights.n_rows) as loop:
            vectors = [weights.load(loop.index, j * LANES) for j in range(n_vectors)]
            for i in range(n_rows):
                sample = _splat(builder, builder.load(signal.address(i, loop.index)))
                for total, vector in zip(sums[i], vectors, strict=True):
                    _accumulate(builder, total, sample, vector)
        for i in range(n_rows):
            for j in range(n_vectors):
                out.store(builder.load(sums[i][j]), i, j * LANES)

    def tile(_: Any, out: Any, signal: Any, weights: Any, row: Any, column: Any) -> Any:
        return types.void(out, signal, weights, types.intp, types.intp), emit

    return intrinsic(tile)


wide_product_tile = _product_tile(WIDE_ROWS, 2)
narrow_product_tile = _product_tile(NARROW_ROWS, 1)


@intrinsic
def filter_tile(_: Any, out: Any, signal: Any, taps: Any, row: Any, column: Any) -> Any:
    """Fill a narrow tile of ``out[t, k] = sum_i signal[t + i, k] * taps[i, k]``."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        row, column = args[3:]
        out = _Matrix(context, builder, signature.args[0], args[0], row, column)
        signal = _Matrix(context, builder, signature.args[1], args[1], row, column)
        taps = _Matrix(context, builder, signature.args[2], args[2], 0, column)
        sums = _new_sums(builder, NARROW_ROWS)
        index = taps.n_rows.type

        def run(start: Any, stop: Any, step: int) -> None:
            # Each row of the signal is loaded once and meets `step` taps.
            with cgutils.for_range_slice(builder, start, stop, index(step)) as (i, _):
                held = [taps.load(builder.add(i, index(j))) for j in range(step)]
                for shift in range(NARROW_ROWS + step - 1):
                    samples = signal.load(builder.add(i, index(shift)))
                    for j, tap in enumerate(held):
                        if 0 <= shift - j < NARROW_ROWS:
                            _accumulate(builder, sums[shift - j], samples, tap)

        bulk = builder.sub(
            taps.n_rows, builder.srem(taps.n_rows, index(_TAPS_PER_STEP))
        )
        run(index(0), bulk, _TAPS_PER_STEP)
        run(bulk, taps.n_rows, 1)
        for i, total in enumerate(sums):
            out.store(builder.load(total), i)

    return types.void(out, signal, taps, types.intp, types.intp), emit


@intrinsic
def any_above(_: Any, matrix: Any, row: Any, column: Any, level: Any) -> Any:
    """Tell whether any of ``matrix[row, column:column + LANES]`` exceeds the level."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        values = _Matrix(context, builder, signature.args[0], *args[:3]).load(0)
        above = builder.fcmp_ordered(">", values, _splat(builder, args[3]))
        mask = builder.bitcast(above, ir.IntType(LANES))
        return builder.icmp_unsigned("!=", mask, mask.type(0))

    return types.boolean(matrix, types.intp, types.intp, types.float32), emit
