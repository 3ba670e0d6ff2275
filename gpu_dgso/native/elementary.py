"""Powers of two and logarithms of 32-bit float lanes, to three or four digits.

That is enough for a heuristic, and unlike a library's they give the same bits everywhere.
"""

import numpy as np

from gpu_dgso.native.jit import helper
from gpu_dgso.native.lanes import maximum, minimum, multiply_add, to_float, view
from gpu_dgso.native.scalars import Vector

# Adding this leaves a small float's nearest integer in the lowest bits.
_ROUNDER = 1.5 * 2**23


@helper
def exp2(x: Vector) -> Vector:
    """2 to the x, with x clamped to ±43 so that products of two stay clear of slow denormals."""
    power = minimum(maximum(x, -43.0), 43.0)
    whole = power + _ROUNDER
    part = power - (whole - _ROUNDER)
    series = multiply_add(multiply_add(part, 0.05517, 0.24261), part, 0.69326)
    mantissa = view(multiply_add(series, part, 0.99993), np.int32)
    return view(mantissa + (view(whole, np.int32) << 23), np.float32)


@helper
def log2(x: Vector) -> Vector:
    """The binary logarithm of a positive x. It is finite for infinity too."""
    word = view(x, np.int32)
    part = view(word & 0x7FFFFF | 0x3F800000, np.float32) - 1.0
    series = multiply_add(multiply_add(part, -0.08163, 0.31654), part, -0.67328)
    return multiply_add(multiply_add(series, part, 1.43837), part, to_float((word >> 23) - 127))
