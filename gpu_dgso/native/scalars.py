"""The types that kernels are written in, and their operations on single values."""

from collections.abc import Callable
from typing import Any, TypeAlias, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from gpu_dgso.native.vectors import call

Pointer: TypeAlias = Any
"""A raw address inside a kernel: indexed like a flat array, with no wrap-around to pay for."""

Vector: TypeAlias = Any


# Conversions inside kernels. Numba's own `int` keeps a narrow type, and a bare constant would have
# a helper compiled once more for that very value.
i64 = cast(Callable[[Any], int], np.int64)
flag = cast(Callable[[Any], bool], np.bool_)
f32 = cast(Callable[[Any], float], np.float32)


def operation(define: Callable[..., Any]) -> Callable[..., Any]:
    """Make a kernel operation from a function that returns its signature and its emitter."""
    return cast(Callable[..., Any], intrinsic(prefer_literal=True)(define))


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
