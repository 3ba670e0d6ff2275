"""Exponential and logarithm of 32-bit float lanes, to about four digits: enough for a heuristic."""

import numpy as np

from gpu_dgso.native.jit import helper
from gpu_dgso.native.lanes import Vector, maximum, minimum, multiply_add, to_float, view

# Adding this leaves a small float's nearest integer in the lowest bits.
_ROUNDER = 1.5 * 2**23


@helper
def exp(x: Vector) -> Vector:
    """e to the x, with x clamped to ±30 so that products of two stay clear of slow denormals."""
    power = minimum(maximum(x, -30.0), 30.0) * 1.442695041
    whole = power + _ROUNDER
    part = power - (whole - _ROUNDER)
    series = multiply_add(multiply_add(part, 0.05517, 0.24261), part, 0.69326)
    return view(
        view(multiply_add(series, part, 0.99993), np.int32) + (view(whole, np.int32) << 23),
        np.float32,
    )


@helper
def log(x: Vector) -> Vector:
    """The natural logarithm of |x|. It is finite for every input, infinity and NaN included."""
    word = view(x, np.int32) & 0x7FFFFFFF
    part = view(word & 0x7FFFFF | 0x3F800000, np.float32) - 1.0
    series = multiply_add(multiply_add(part, -0.05658, 0.21941), part, -0.46668)
    series = multiply_add(series, part, 0.99700)
    return multiply_add(to_float((word >> 23) - 127), 0.693147181, series * part)
