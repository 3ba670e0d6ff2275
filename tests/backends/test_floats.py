"""The beam's floats are the same on any processor."""

import os
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import gpu_dgso as gd
from gpu_dgso.backends.reference.plain.floats import exp2, fused, log2
from tests import plain

floats = st.floats(-(2**40), 2**40, width=32, allow_subnormal=False)
# The sum of these, as a double, lies exactly between two floats, though the true sum does not.
TIE = 1 + 2**-23, 2**-24 * (1 - 2**-23), 1 + 2**-23

ELSEWHERE = f"""
import numba, numpy as np
from gpu_dgso.native.memory import load
from gpu_dgso.native.lanes import multiply_add
from gpu_dgso.native.memory import pointer
from gpu_dgso.native.memory import store
from gpu_dgso.backends.hardware import Hardware
from gpu_dgso.diagnostics.throughput import wrong_kernels
from tests.backends.test_floats import run

def fuse(rows):
    one, two, three = pointer(rows, 0), pointer(rows, 16), pointer(rows, 32)
    store(one, 0, multiply_add(load(one, 0), load(two, 0), load(three, 0)))

rows = np.repeat(np.float32({TIE}), 16)
numba.njit(fuse)(rows)
print(float(rows[0]), wrong_kernels(Hardware("cpu", None), 2), run())
"""


def run():
    options = {"seed": 1, "iterations": 3, "backend": "cpu"}
    results = (gd.solve("ta081", algorithm=name, **options) for name in ("beam", "hybrid"))
    return [(result.order, result.history["mean"].tolist()) for result in results]


@given(floats, floats, floats)
@example(*TIE)
def test_the_reference_rounds_a_multiply_add_once(a, b, c):
    (found,), exact = fused(np.float32([a]), b, c), Fraction(a) * Fraction(b) + Fraction(c)
    beside = [np.nextafter(found, np.float32(end)) for end in (-np.inf, np.inf)]
    assert abs(Fraction(float(found)) - exact) <= min(
        abs(Fraction(float(x)) - exact) for x in beside
    )


def test_powers_and_logarithms_are_close_to_the_true_ones():
    x = np.linspace(-43, 43, 9999, dtype=np.float32)
    assert exp2(x) == pytest.approx(np.exp2(x), rel=1e-4)
    assert log2(np.exp2(x)) == pytest.approx(x, abs=5e-4)


@pytest.mark.slow
def test_a_processor_without_fma_or_avx_gives_the_same_order():
    generic = os.environ | {"NUMBA_CPU_NAME": "generic"}
    out, err = plain.start(code=ELSEWHERE, env=generic, cwd=plain.ROOT).communicate()
    assert out.strip() == f"{1 + 2**-23} [] {run()}", err
