"""The 32-bit float operations of the beam's scores, to the last bit."""

import numpy as np

from gpu_dgso.support.arrays import Array


def fused(first: Array, second: Array | float, third: Array | float) -> Array:
    """`first * second + third`, rounded once."""
    a, b, c = (np.asarray(each, np.float32).astype(np.float64) for each in (first, second, third))
    # A double holds the product exactly. Its sum could still round to a tie between two floats, so
    # an inexact one is made odd, which no tie is.
    product = a * b
    total = np.atleast_1d(product + c)
    with np.errstate(invalid="ignore", over="ignore"):
        share = total - product
        error = (product - (total - share)) + (c - share)
        even = (total.view(np.int64) & 1 == 0) & (np.abs(error) > 0)
        odd = np.nextafter(total, np.copysign(np.inf, error))
        return np.where(even, odd, total).astype(np.float32)


def exp2(x: Array) -> Array:
    """About 2 to the x, for x clamped to ±43."""
    power = np.clip(x, -43, 43)
    whole = np.rint(power)
    fraction = _series(power - whole, 0.05517, 0.24261, 0.69326, 0.99993)
    return np.asarray(np.ldexp(fraction, whole.astype(np.int32)))


def log2(x: Array) -> Array:
    """About the binary logarithm, which for infinity is 128."""
    half, exponent = np.frexp(x)
    part, whole = np.where(np.isinf(x), 0, 2 * half - 1), np.where(np.isinf(x), 128, exponent - 1)
    return fused(_series(part, -0.08163, 0.31654, -0.67328, 1.43837), part, whole)


def _series(x: Array, *coefficients: float) -> Array:
    value = np.full_like(x, coefficients[0])
    for coefficient in coefficients[1:]:
        value = fused(value, x, coefficient)
    return value
