"""Register tiles, written as LLVM vector code.

LLVM vectorises one loop at a time and will not hold a tile of sums in registers across
an outer one, which is what running near the processor's peak takes. The vectors here
are generic: LLVM lowers them to AVX, NEON or scalars. All arrays are C-contiguous,
and float32 unless said otherwise. Nothing is bounds-checked, so callers keep their
tiles inside the arrays.
"""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.extending import intrinsic


def _has_avx512() -> bool:
    """Ask numba's target, which NUMBA_CPU_NAME and its like set apart from the host.

    numba keys its cache on the same description, so cached kernels match the tiles.
    """
    _, _, features = cpu_target.target_context.codegen().magic_tuple()
    return "+avx512f" in features.split(",")


LANES = 8  # the narrowest vector. Widths are padded to a multiple of it.
NATIVE = 16 if _has_avx512() else LANES
# A wide tile's sums and operands fill the 16 registers of AVX2, or the 32 of AVX-512.
WIDE_ROWS = 6 * NATIVE // LANES
NARROW_ROWS = 8
# Rows per pass over the columns: few enough to stay in the first-level cache.
STRIP = 24
_TAPS_PER_STEP = 4
# Enough independent sums to hide the latency of a multiply-add.
LONG_SUM = 8 * NATIVE

_INT32 = ir.IntType(32)


class Matrix:
    """Vector loads and stores on a 2-D array, relative to an origin in it."""

    def __init__(
        self,
        context: Any,
        builder: Any,
        kind: Any,
        value: Any,
        row: Any,
        column: Any,
        width: int = 0,
    ) -> None:
        """Take the `width` as a constant if it is given. The array may then be flat."""
        array = context.make_array(kind)(context, builder, value)
        self.builder = builder
        self.n_rows, *others = cgutils.unpack_tuple(builder, array.shape)
        self.width = self.n_rows.type(width) if width else others[0]
        self.origin = array.data
        self.origin = self.address(row, column)

    def address(self, row: Any, column: Any) -> Any:
        b = self.builder
        row, column = (
            self.width.type(i) if isinstance(i, int) else i for i in (row, column)
        )
        return b.gep(b.gep(self.origin, [b.mul(row, self.width)]), [column])

    def load(self, kind: Any, row: Any, column: Any = 0) -> Any:
        pointer = self.builder.bitcast(self.address(row, column), kind.as_pointer())
        return self.builder.load(pointer, align=4, typ=kind)

    def store(self, vector: Any, row: Any, column: Any = 0) -> None:
        kind = vector.type.as_pointer()
        pointer = self.builder.bitcast(self.address(row, column), kind)
        self.builder.store(vector, pointer, align=4)

    def prefetch(self, row: Any, column: Any) -> None:
        """Ask for a value ahead of need. Unlike a load, this may point anywhere."""
        pointer = self.builder.bitcast(self.address(row, column), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [pointer.type, *[_INT32] * 3])
        call = cgutils.get_or_insert_function(
            self.builder.module, kind, "llvm.prefetch.p0"
        )
        self.builder.call(call, [pointer, *map(_INT32, (0, 3, 1))])  # read, keep, data


def splat(builder: Any, kind: Any, scalar: Any) -> Any:
    """Return a vector with the scalar in every lane."""
    first = builder.insert_element(kind(None), scalar, _INT32(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INT32, kind.count)(None))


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
    kind, columns = (
        ir.VectorType(ir.FloatType(), lanes),
        range(0, n_vectors * lanes, lanes),
    )

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        row, column = args[3:]
        out = Matrix(context, builder, signature.args[0], args[0], row, column)
        signal = Matrix(context, builder, signature.args[1], args[1], row, 0)
        weights = Matrix(context, builder, signature.args[2], args[2], 0, column)
        sums = [_new_sums(builder, kind, n_vectors) for _ in range(n_rows)]
        with cgutils.for_range(builder, weights.n_rows) as loop:
            if n_vectors > 1:  # the processor does not foresee reads down a column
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


def _filter_tile(lanes: int) -> Any:
    """Make the tile ``out[t, k] = sum_i signal[t + i, k] * taps[i, k]``."""
    kind = ir.VectorType(ir.FloatType(), lanes)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        row, column = args[3:]
        out = Matrix(context, builder, signature.args[0], args[0], row, column)
        signal = Matrix(context, builder, signature.args[1], args[1], row, column)
        taps = Matrix(context, builder, signature.args[2], args[2], 0, column)
        sums = _new_sums(builder, kind, NARROW_ROWS)
        index = taps.n_rows.type

        def run(start: Any, stop: Any, step: int) -> None:
            # Each row of the signal is loaded once and meets `step` taps.
            with cgutils.for_range_slice(builder, start, stop, index(step)) as (i, _):
                held = [taps.load(kind, builder.add(i, index(j))) for j in range(step)]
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


long_sum_tile = _sum_tile(LONG_SUM // NATIVE)
half_sum_tile = _sum_tile(LONG_SUM // NATIVE // 2)
short_sum_tile = _sum_tile(1)
wide_product_tile = _product_tile(WIDE_ROWS, 2, NATIVE)
native_product_tile = _product_tile(NARROW_ROWS, 1, NATIVE)
narrow_product_tile = _product_tile(NARROW_ROWS, 1, LANES)
native_filter_tile = _filter_tile(NATIVE)
narrow_filter_tile = _filter_tile(LANES)


@intrinsic
def transpose_tile(_: Any, out: Any, source: Any, row: Any, column: Any) -> Any:
    """Fill a square of LANES from ``out[row, column]`` on with that of ``source.T``."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        kind, half = ir.VectorType(ir.FloatType(), LANES), LANES // 2
        target = Matrix(context, builder, signature.args[0], args[0], *args[2:])
        square = Matrix(context, builder, signature.args[1], args[1], *args[:1:-1])
        rows = [square.load(kind, i) for i in range(LANES)]
        zipped = [i // 2 + i % 2 * LANES for i in range(2 * LANES)]
        masks = [
            ir.VectorType(_INT32, LANES)(zipped[i : i + LANES]) for i in (0, LANES)
        ]
        for _ in range(half.bit_length()):
            pairs = zip(rows[:half], rows[half:], strict=True)
            rows = [builder.shuffle_vector(*pair, m) for pair in pairs for m in masks]
        for i, vector in enumerate(rows):
            target.store(vector, i)

    return types.void(out, source, types.intp, types.intp), emit


@intrinsic
def any_above(_: Any, matrix: Any, row: Any, column: Any, level: Any) -> Any:
    """Tell whether any of ``matrix[row, column:column + LANES]`` exceeds the level."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = ir.VectorType(ir.FloatType(), LANES)
        values = Matrix(context, builder, signature.args[0], *args[:3]).load(kind, 0)
        above = builder.fcmp_ordered(">", values, splat(builder, kind, args[3]))
        mask = builder.bitcast(above, ir.IntType(LANES))
        return builder.icmp_unsigned("!=", mask, mask.type(0))

    return types.boolean(matrix, types.intp, types.intp, types.float32), emit


@intrinsic
def crest_lanes(_: Any, matrix: Any, row: Any, column: Any, least: Any) -> Any:
    """Return a bit for each lane that reaches the rows beside it, and ``least[0]``."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind, row, index = ir.VectorType(ir.FloatType(), LANES), args[1], args[1].type
        rows = Matrix(context, builder, signature.args[0], args[0], 0, args[2])
        floors = Matrix(context, builder, signature.args[3], args[3], 0, args[2])
        values = rows.load(kind, row)
        high = builder.fcmp_ordered(">=", values, floors.load(kind, 0))
        for beside in (builder.add(row, index(step)) for step in (-1, 1)):
            exists = builder.icmp_unsigned("<", beside, rows.n_rows)
            other = rows.load(kind, builder.select(exists, beside, row))
            high = builder.and_(high, builder.fcmp_ordered(">=", values, other))
        return builder.zext(builder.bitcast(high, ir.IntType(LANES)), index)

    return types.intp(matrix, types.intp, types.intp, least), emit


@intrinsic
def add_scaled_row(_: Any, out: Any, at: Any, source: Any, row: Any, scale: Any) -> Any:
    """Do ``out[at] += scale * source[row]`` on flat rows of LANES. `out` is float64."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        single, double = (
            ir.VectorType(t(), LANES) for t in (ir.FloatType, ir.DoubleType)
        )
        target, term = (
            Matrix(context, builder, signature.args[i], args[i], args[i + 1], 0, LANES)
            for i in (0, 2)
        )
        values = builder.fpext(term.load(single, 0), double)
        factor = splat(builder, double, args[4])
        product = builder.fmul(values, factor, flags=["contract"])
        target.store(
            builder.fadd(target.load(double, 0), product, flags=["contract"]), 0
        )

    return types.void(out, types.intp, source, types.intp, types.float64), emit
