"""The steps of an FFT whose points are vectors, written as LLVM vector code.

A frame has two rows of NATIVE values for each point: its real and its imaginary part.
Together they hold LANES columns from each of N_STRETCHES stretches of a block.
Nothing is bounds-checked, except the rows that `read_rows` takes from a block.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from .simd import LANES, NATIVE, Matrix, splat

CACHED = 256  # points of a frame, which fit the first-level cache with their gains
N_STRETCHES = 2 * NATIVE // LANES
_VECTOR, _COLUMNS = (ir.VectorType(ir.FloatType(), n) for n in (NATIVE, LANES))

_Complex = tuple[Any, Any]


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
            return Matrix(context, builder, signature.args[0], args[0], row, 0, NATIVE)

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


def _emit_middle(context: Any, builder: Any, signature: Any, args: Any) -> None:
    """Take the last forward pass, the gains and the first inverse pass in one.

    The arguments are the frame, the spectrum, the gains, and a first point in the
    former two and in the gains.
    """
    index = args[3].type
    repeat = ir.VectorType(ir.IntType(32), NATIVE)([i % LANES for i in range(NATIVE)])
    with cgutils.for_range_slice(builder, index(0), index(CACHED), index(4)) as (i, _):
        rows = [builder.shl(builder.add(args[j], i), index(1)) for j in (3, 3, 4)]
        frame, spectrum, table = (
            Matrix(context, builder, signature.args[j], args[j], rows[j], 0, width)
            for j, width in enumerate((NATIVE, NATIVE, LANES))
        )
        values = [spectrum.load(_VECTOR, j) for j in range(8)]
        factors = [table.load(_COLUMNS, j) for j in range(8)]
        factors = [builder.shuffle_vector(each, each, repeat) for each in factors]
        z, gains = (list(zip(p[::2], p[1::2], strict=True)) for p in (values, factors))
        pairs = zip(_transform_four(builder, z), gains, strict=True)
        swapped = [_times(builder, x, gain)[::-1] for x, gain in pairs]
        for j, (imaginary, real) in enumerate(_transform_four(builder, swapped)):
            frame.store(real, 2 * j)
            frame.store(imaginary, 2 * j + 1)


def _transfer(move: Callable[[Any, Matrix, Matrix, Any], None]) -> Any:
    """Make ``step(frame, part, block, top, vector, count)``, which moves some rows.

    `move` gets a stretch's part of a point, the vector in the block's row, and whether
    that row exists.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        frame, part, block, top, vector, count = args
        column = builder.mul(vector, vector.type(LANES))
        with cgutils.for_range(builder, count) as loop:
            point = builder.add(builder.mul(loop.index, part.type(N_STRETCHES)), part)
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
def read_rows(builder: Any, frame: Matrix, block: Matrix, exists: Any) -> None:
    with builder.if_else(exists, likely=True) as (inside, outside):
        with inside:
            frame.store(block.load(_COLUMNS, 0), 0)
        with outside:
            frame.store(_COLUMNS(None), 0)


@_transfer
def write_rows(builder: Any, frame: Matrix, block: Matrix, exists: Any) -> None:
    block.store(frame.load(_COLUMNS, 0), 0)


@_transfer
def raise_rows(builder: Any, frame: Matrix, block: Matrix, exists: Any) -> None:
    # A comparison would become a masked store, which some processors are slow at.
    kind = ir.FunctionType(_COLUMNS, [_COLUMNS] * 2)
    name = f"llvm.maxnum.v{LANES}f32"
    larger = cgutils.get_or_insert_function(builder.module, kind, name)
    both = [each.load(_COLUMNS, 0) for each in (frame, block)]
    block.store(builder.call(larger, both, fastmath=["nnan", "nsz"]), 0)


forward_pass, inverse_pass = _butterflies(inverse=False), _butterflies(inverse=True)
middle_pass = _step(_emit_middle)
