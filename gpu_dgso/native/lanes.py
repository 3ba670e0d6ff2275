"""The vector and pointer operations that kernels are written in.

Nothing here checks bounds. Indices count elements, in flat order.
"""

from collections.abc import Callable
from typing import Any, TypeAlias, cast

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from gpu_dgso.native.vectors import FEATURES, VECTOR_BYTES, Lanes, call, common, compare, widen

Pointer: TypeAlias = Any
"""A raw address inside a kernel: indexed like a flat array, with no wrap-around to pay for."""

Vector: TypeAlias = Any


# Conversions inside kernels. Numba's own `int` keeps a narrow type, and a bare constant would have
# a helper compiled once more for that very value.
i64 = cast(Callable[[Any], int], np.int64)
f32 = cast(Callable[[Any], float], np.float32)


def operation(define: Callable[..., Any]) -> Callable[..., Any]:
    """Make a kernel operation from a function that returns its signature and its emitter."""
    return cast(Callable[..., Any], intrinsic(prefer_literal=True)(define))


@operation
def pointer(_: Any, source: Any, index: Any) -> Any:
    """The address of element `index` of a contiguous array, or that far past a pointer."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        start = args[0]
        if isinstance(source, types.Array):
            start = context.make_array(source)(context, builder, start).data
        return builder.gep(start, [args[1]])

    if isinstance(source, types.Array) and source.layout != "C":
        return None
    return types.CPointer(source.dtype)(source, types.intp), emit


@operation
def pointers(_: Any, arrays: Any) -> Any:
    """A named tuple of contiguous arrays, with their addresses in their place."""
    kinds = [types.CPointer(array.dtype) for array in arrays]
    result = types.BaseTuple.from_types(kinds, arrays.instance_class)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pairs = zip(arrays, cgutils.unpack_tuple(builder, args[0]), strict=True)
        starts = [context.make_array(kind)(context, builder, array).data for kind, array in pairs]
        return context.make_tuple(builder, result, starts)

    return (result(arrays), emit) if all(array.layout == "C" for array in arrays) else None


@operation
def recast(_: Any, source: Any, scalar: Any) -> Any:
    """The same address, as a pointer to another NumPy scalar type."""
    kind = types.CPointer(scalar.instance_type)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.bitcast(args[0], context.get_value_type(kind))

    return kind(source, scalar), emit


@operation
def lane_numbers(_: Any, source: Any) -> Any:
    """0, 1, 2 and so on, in a vector of the type that `load` gives for `source`."""
    lanes = Lanes(source.dtype, VECTOR_BYTES * 8 // source.dtype.bitwidth)
    return lanes(source), lambda context, *_: context.get_value_type(lanes)([*range(lanes.count)])


@operation
def width(_: Any, source: Any) -> Any:
    """How many elements of an array or pointer fill a vector register."""
    count = VECTOR_BYTES * 8 // source.dtype.bitwidth
    return types.intp(source), lambda context, *_: context.get_constant(types.intp, count)


def _loader(lanes: Lanes) -> Callable[..., Any]:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = context.get_value_type(lanes).as_pointer()
        return builder.load(builder.bitcast(builder.gep(args[0], [args[1]]), vector), align=1)

    return emit


@operation
def load(_: Any, source: Any, index: Any) -> Any:
    """One register's worth of elements, from `index` on."""
    lanes = Lanes(source.dtype, VECTOR_BYTES * 8 // source.dtype.bitwidth)
    return lanes(source, types.intp), _loader(lanes)


@operation
def load_many(_: Any, source: Any, index: Any, count: Any) -> Any:
    """`count` elements from `index` on; `count` must be a constant."""
    if not isinstance(count, types.IntegerLiteral):
        return None
    lanes = Lanes(source.dtype, count.literal_value)
    return lanes(source, types.intp, count), _loader(lanes)


@operation
def load_like(_: Any, like: Any, source: Any, index: Any) -> Any:
    """As many elements as `like` has lanes, from `index` on."""
    lanes = Lanes(source.dtype, like.count)
    emit = _loader(lanes)
    return lanes(like, source, types.intp), lambda *given: emit(*given[:3], given[3][1:])


@operation
def store(_: Any, target: Any, index: Any, value: Any) -> Any:
    """Write every lane of `value`, from `index` on."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = builder.bitcast(builder.gep(args[0], [args[1]]), args[2].type.as_pointer())
        builder.store(args[2], address, align=1)
        return context.get_dummy_value()

    return (types.none(target, types.intp, value), emit) if value.dtype == target.dtype else None


@operation
def fill(_: Any, like: Any, value: Any) -> Any:
    """A vector of the same type as `like`, with `value` in every lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return widen(context, builder, args[1], value, like)

    return like(like, value), emit


@operation
def repeat(_: Any, like: Any, source: Any, index: Any) -> Any:
    """A vector of the same type as `like`, tiled with the bits of `source[index]`.

    x86 can broadcast 32 bits as part of a load, but 16 bits only with an extra shuffle.
    """
    words = Lanes(source.dtype, like.count * like.dtype.bitwidth // source.dtype.bitwidth)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        word = builder.load(builder.gep(args[1], [args[2]]))
        return builder.bitcast(widen(context, builder, word, source.dtype, words), args[0].type)

    return like(like, source, types.intp), emit


@operation
def store_repeated(_: Any, target: Any, index: Any, value: Any) -> Any:
    """Write the element from which `repeat` would make `value`."""
    words = Lanes(target.dtype, value.count * value.dtype.bitwidth // target.dtype.bitwidth)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = builder.bitcast(args[2], context.get_value_type(words))
        first = builder.extract_element(vector, ir.IntType(32)(0))
        builder.store(first, builder.gep(args[0], [args[1]]))
        return context.get_dummy_value()

    return types.none(target, types.intp, value), emit


@operation
def view(_: Any, value: Any, scalar: Any) -> Any:
    """The same bits as lanes of another NumPy scalar type."""
    dtype = scalar.instance_type
    lanes = Lanes(dtype, value.count * value.dtype.bitwidth // dtype.bitwidth)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.bitcast(args[0], context.get_value_type(lanes))

    return lanes(value, scalar), emit


@operation
def to_float(_: Any, value: Any) -> Any:
    """Signed integer lanes as 32-bit floats."""
    lanes = Lanes(types.float32, value.count)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.sitofp(args[0], context.get_value_type(lanes))

    return lanes(value), emit


@operation
def to_int(_: Any, value: Any) -> Any:
    """Float lanes that hold whole numbers, as 32-bit integers."""
    lanes = Lanes(types.int32, value.count)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.fptosi(args[0], context.get_value_type(lanes))

    return lanes(value), emit


def _lanewise(operands: tuple[Any, ...], build: Callable[..., Any], *leading: Any) -> Any:
    lanes = common(*operands)
    if lanes is None:
        return None

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pairs = zip(args[len(leading) :], operands, strict=True)
        vectors = [widen(context, builder, *pair, lanes) for pair in pairs]
        return build(builder, lanes.dtype, *args[: len(leading)], *vectors)

    return lanes(*leading, *operands), emit


def _keeping(symbol: str) -> Callable[..., Any]:
    return lambda builder, dtype, a, b: builder.select(compare(builder, symbol, dtype, a, b), a, b)


@operation
def maximum(_: Any, first: Any, second: Any) -> Any:
    """The larger in each lane; `second` where either is NaN."""
    return _lanewise((first, second), _keeping(">"))


@operation
def minimum(_: Any, first: Any, second: Any) -> Any:
    """The smaller in each lane; `second` where either is NaN."""
    return _lanewise((first, second), _keeping("<"))


@operation
def where(_: Any, flags: Any, then: Any, otherwise: Any) -> Any:
    """`then` in the lanes whose flag is set, `otherwise` in the rest."""
    return _lanewise((then, otherwise), lambda builder, _, *args: builder.select(*args), flags)


@operation
def multiply_add(_: Any, first: Any, second: Any, third: Any) -> Any:
    """`first * second + third` in 32-bit floats, rounded once, and so the same on any processor."""

    def build(builder: Any, _: Any, *vectors: Any) -> Any:
        if "fma" in FEATURES or binding.get_process_triple().startswith(("aarch64", "arm64")):
            return call(builder, "fma", vectors[0].type, *vectors)
        return _fused_in_doubles(builder, *vectors)

    return _lanewise((first, second, third), build)


def _fused_in_doubles(builder: Any, *vectors: Any) -> Any:
    """The product is exact in a double. Rounding the sum to odd keeps the next rounding right."""
    count = vectors[0].type.count
    doubles, words = ir.VectorType(ir.DoubleType(), count), ir.VectorType(ir.IntType(64), count)
    first, second, third = (builder.fpext(vector, doubles) for vector in vectors)
    product, zero = builder.fmul(first, second), doubles(None)
    sums = builder.fadd(product, third)
    part = builder.fsub(sums, product)
    error = builder.fadd(builder.fsub(product, builder.fsub(sums, part)), builder.fsub(third, part))
    too_far = builder.sext(builder.fcmp_ordered("<", builder.fmul(error, sums), zero), words)
    inexact = builder.zext(builder.fcmp_ordered("!=", error, zero), words)
    odd = builder.or_(builder.add(builder.bitcast(sums, words), too_far), inexact)
    return builder.fptrunc(builder.bitcast(odd, doubles), vectors[0].type)


def _reduction(name: str, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return call(builder, f"vector.reduce.{name}", args[0].type.element, args[0])

    return value.dtype(value), emit


@operation
def lowest(_: Any, value: Any) -> Any:
    """The lowest of signed integer lanes."""
    return _reduction("smin", value)


@operation
def highest(_: Any, value: Any) -> Any:
    """The highest of signed integer lanes."""
    return _reduction("smax", value)


@operation
def total(_: Any, value: Any) -> Any:
    """The sum of integer lanes, which wraps."""
    return _reduction("add", value)


@operation
def union(_: Any, value: Any) -> Any:
    """The bits that are set in any lane."""
    return _reduction("or", value)


@operation
def bits(_: Any, flags: Any) -> Any:
    """Up to 32 flags as an integer, with lane 0 in the lowest bit."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.zext(builder.bitcast(args[0], ir.IntType(flags.count)), ir.IntType(64))

    return types.int64(flags), emit


@operation
def on(_: Any, switch: Any) -> Any:
    """A flag's value. None and () stand for False and True that are known when compiling."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        known = context.get_constant(types.boolean, switch != types.none)
        return args[0] if isinstance(switch, types.Boolean) else known

    return types.boolean(switch), emit


@operation
def count_bits(_: Any, word: Any) -> Any:
    """The number of set bits."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return call(builder, "ctpop", args[0].type, args[0])

    return types.int64(types.int64), emit


@operation
def lowest_bit(_: Any, word: Any) -> Any:
    """The index of the lowest set bit, of which there must be one."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return call(builder, "cttz", args[0].type, args[0], ir.IntType(1)(1))

    return types.int64(types.int64), emit


@operation
def prefetch(_: Any, source: Any, index: Any) -> Any:
    """Start fetching an element into the cache. The address need not be valid."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = builder.bitcast(builder.gep(args[0], [args[1]]), cgutils.voidptr_t)
        reading, near, data = (ir.IntType(32)(value) for value in (0, 3, 1))
        call(builder, "prefetch", ir.VoidType(), address, reading, near, data)
        return context.get_dummy_value()

    return types.none(source, types.intp), emit


@operation
def read_shared(_: Any, source: Any, index: Any) -> Any:
    """An element that another thread may change while the kernel runs."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = builder.gep(args[0], [args[1]])
        return builder.load_atomic(address, "monotonic", source.dtype.bitwidth // 8)

    return source.dtype(source, types.intp), emit


@operation
def take_next(_: Any, source: Any, index: Any) -> Any:
    """Add one to a counter that threads share, and return its value from before."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        one = context.get_constant(source.dtype, 1)
        return builder.atomic_rmw("add", builder.gep(args[0], [args[1]]), one, "monotonic")

    return source.dtype(source, types.intp), emit
