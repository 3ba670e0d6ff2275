"""A Numba type for SIMD vectors, with Python's operators.

LLVM lowers a vector of any length to the registers that the processor has, so kernels are correct
everywhere and `VECTOR_BYTES` only tunes them.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.core.codegen import get_host_cpu_features
from numba.extending import lower_builtin, models, register_model, type_callable

from gpu_dgso.support.arrays import Array


def _features() -> frozenset[str]:
    """Those that Numba compiles for, which may be fewer than the processor has."""
    features = get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
    return frozenset(name[1:] for name in features.split(",") if name.startswith("+"))


FEATURES = _features()
VECTOR_BYTES = 64 if "avx512bw" in FEATURES else 32


def aligned(shape: tuple[int, ...], dtype: Any) -> Array:
    """A zeroed array that starts on a cache line, so that no vector straddles two."""
    size = int(np.dtype(dtype).itemsize)
    for length in shape:
        size *= length
    raw = np.zeros(size + 64, np.uint8)
    start = -raw.ctypes.data % 64
    return np.ndarray(shape, dtype, raw, start)


class Lanes(types.Type):  # type: ignore[misc]
    """`count` numbers or flags of one type. Arithmetic keeps the type, and wraps."""

    def __init__(self, dtype: Any, count: int) -> None:
        self.dtype, self.count = dtype, count
        super().__init__(f"Lanes({dtype}, {count})")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        element = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, lanes.count))


def indices(values: Any) -> Any:
    """A constant vector of 32-bit integers, as shuffles take."""
    values = list(values)
    return ir.Constant(ir.VectorType(ir.IntType(32), len(values)), values)


def widen(context: Any, builder: Any, value: Any, given: Any, lanes: Lanes) -> Any:
    """`value` as a vector: a scalar is converted and copied to every lane."""
    if isinstance(given, Lanes):
        return value
    empty = ir.Constant(context.get_value_type(lanes), ir.Undefined)
    scalar = context.cast(builder, value, given, lanes.dtype)
    first = builder.insert_element(empty, scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, empty, indices([0] * lanes.count))


def call(builder: Any, name: str, returns: Any, *args: Any) -> Any:
    """Call the LLVM intrinsic `name`, in the version for its first argument's type."""
    kind = args[0].type
    vector = isinstance(kind, ir.VectorType)
    suffix = f"v{kind.count}{kind.element.intrinsic_name}" if vector else kind.intrinsic_name
    signature = ir.FunctionType(returns, [arg.type for arg in args])
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.{suffix}")
    return builder.call(function, args)


def compare(builder: Any, symbol: str, dtype: Any, left: Any, right: Any) -> Any:
    """Compare as floats, signed or unsigned integers, whichever `dtype` is."""
    if isinstance(dtype, types.Float):
        return builder.fcmp_ordered(symbol, left, right)
    return (builder.icmp_signed if dtype.signed else builder.icmp_unsigned)(symbol, left, right)


def common(*operands: Any) -> Lanes | None:
    """The one vector type among operands that are otherwise scalars, if there is one."""
    vectors = {operand for operand in operands if isinstance(operand, Lanes)}
    known = all(isinstance(operand, Lanes | types.Number) for operand in operands)
    return vectors.pop() if known and len(vectors) == 1 else None


def _define(operation: Any, emit: Callable[..., Any], flags: bool = False) -> None:
    def typer(left: Any, right: Any) -> Lanes | None:
        lanes = common(left, right)
        return Lanes(types.boolean, lanes.count) if lanes and flags else lanes

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        lanes = common(*signature.args)
        assert lanes is not None
        pairs = zip(args, signature.args, strict=True)
        return emit(builder, lanes.dtype, *(widen(context, builder, *p, lanes) for p in pairs))

    type_callable(operation)(lambda context: typer)
    for operands in ((Lanes, Lanes), (Lanes, types.Number), (types.Number, Lanes)):
        lower_builtin(operation, *operands)(lower)


def _arithmetic(name: str, unsigned: str, signed: str, real: str) -> None:
    def emit(builder: Any, dtype: Any, left: Any, right: Any) -> Any:
        integer = signed if getattr(dtype, "signed", False) else unsigned
        return getattr(builder, real if isinstance(dtype, types.Float) else integer)(left, right)

    _define(getattr(operator, name), emit)
    _define(getattr(operator, "i" + name.rstrip("_")), emit)


def _comparison(name: str, symbol: str) -> None:
    def emit(builder: Any, dtype: Any, left: Any, right: Any) -> Any:
        return compare(builder, symbol, dtype, left, right)

    _define(getattr(operator, name), emit, flags=True)


_arithmetic("add", "add", "add", "fadd")
_arithmetic("sub", "sub", "sub", "fsub")
_arithmetic("mul", "mul", "mul", "fmul")
_arithmetic("truediv", "udiv", "sdiv", "fdiv")
_arithmetic("and_", "and_", "and_", "and_")
_arithmetic("or_", "or_", "or_", "or_")
_arithmetic("xor", "xor", "xor", "xor")
_arithmetic("lshift", "shl", "shl", "shl")
_arithmetic("rshift", "lshr", "ashr", "ashr")
_comparison("lt", "<")
_comparison("le", "<=")
_comparison("gt", ">")
_comparison("eq", "==")
_comparison("ne", "!=")
