"""What kernels compute on vectors, lane by lane or across the lanes."""

from collections.abc import Callable
from typing import Any

from llvmlite import binding, ir
from numba import types

from gpu_dgso.native.scalars import operation
from gpu_dgso.native.vectors import FEATURES, Lanes, call, common, compare, widen


@operation
def fill(_: Any, like: Any, value: Any) -> Any:
    """A vector of the same type as `like`, with `value` in every lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return widen(context, builder, args[1], value, like)

    return like(like, value), emit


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
