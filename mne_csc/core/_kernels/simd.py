"""Steps on whole vectors, written as LLVM code.

The vectors are generic: LLVM lowers them to AVX, NEON or scalars. All arrays are
C-contiguous, and float32 unless said otherwise. Nothing is bounds-checked, so callers
keep their vectors inside the arrays.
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
CACHE_LINE = 64  # bytes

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
            rows = [builder.shuffle_vector(a, b, m) for a, b in pairs for m in masks]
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


@intrinsic
def scale_row(
    _: Any, out: Any, row: Any, source: Any, t: Any, n: Any, scale: Any
) -> Any:
    """Set ``out[row, :n]`` to ``scale * source[t, :n]``, where n is at least NATIVE."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        kind, index = ir.VectorType(ir.FloatType(), NATIVE), args[4].type
        target, term = (
            Matrix(context, builder, signature.args[i], args[i], args[i + 1], 0)
            for i in (0, 2)
        )
        factor = splat(builder, kind, args[5])
        last = builder.sub(args[4], index(NATIVE))

        def move(at: Any) -> None:
            target.store(builder.fmul(term.load(kind, 0, at), factor), 0, at)

        with cgutils.for_range_slice(builder, index(0), last, index(NATIVE)) as (at, _):
            move(at)
        move(last)  # which may overlap the vector before it

    index = types.intp
    return types.void(out, index, source, index, index, types.float32), emit


@intrinsic
def prefetch_rows(_: Any, matrix: Any, row: Any, n_rows: Any) -> Any:
    """Ask for some rows, which arrive while a tile is computed. They need not exist."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        rows = Matrix(context, builder, signature.args[0], args[0], args[1], 0)
        index = args[1].type
        stop, step = builder.mul(args[2], rows.width), index(CACHE_LINE // 4)
        with cgutils.for_range_slice(builder, index(0), stop, step) as (at, _):
            rows.prefetch(0, at)

    return types.void(matrix, types.intp, types.intp), emit
