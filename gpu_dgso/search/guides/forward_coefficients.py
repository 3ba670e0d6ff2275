"""The forward guide's coefficients, fitted on generated instances by `benchmarks/tune_genes.py`."""

import numpy as np

from gpu_dgso.problem.problem import Problem
from gpu_dgso.problem.shop import BUFFERED
from gpu_dgso.support.arrays import Floats

# fmt: off
FITTED = {
    "flowtime": (
        -1.67, 0.08, -0.52, 0.21, -0.05, 0.19, 0.74, 0.54, -1.08, 0.21,
        1.13, -0.98, -1.63, 0.1,
        -0.14, 0.16, 0.05, -0.01, -0.02, -0.07, 0.01, -0.06, -0.25, 0.1,
        0.66, -0.03, -0.45, -0.01, -0.13, 1.0, 0.65,
    ),
    "tardiness": (
        -0.31, -0.18, -0.79, 0.59, 0.01, -0.17, 1.19, 0.12, -0.42, 0.49,
        -0.08, -1.05, -2.16, 0.52,
        -0.05, -0.05, 0.04, -0.02, 0.12, 0.46, 0.06, -0.12, -0.1, 0.32,
        1.05, 0.15, -0.11, 0.1, -0.16, 1.97, 0.41,
    ),
    "blocking": (
        -0.89, -0.13, -0.96, 0.2, -0.16, 0.3, 0.26, -0.19, -0.25, -0.45,
        0.66, 0.37, -2.43, 0.21,
        -0.02, -0.49, 0.48, 0.02, 0.19, -0.32, 0.23, 0.13, -0.23, 0.06,
        0, 0, 0, 0, 0, 0, 0,
    ),
    "changeovers": (
        0.03, -0.15, -0.55, 0.11, 0.0, 0.04, -0.04, -0.14, 0.46, -0.37,
        0.31, -0.31, -2.1, 0.3,
        0.23, -0.19, 0.0, 0.02, 0.44, -0.09, 0.04, -0.09, 0.2, 0.09,
        0, 0, 0, 0, 0, 0, 0,
    ),
}
# fmt: on
NOISE = np.repeat([0.12, 0.03, 0.12], [14, 15, 2])
"""Each run varies them by so much, so that runs err differently."""


def coefficients_for(problem: Problem) -> Floats:
    """Those of the fitted kind of shop that is most like this one."""
    if problem.objective.is_sum:
        kind = (
            "flowtime"
            if np.array_equal(problem.objective.dates, problem.shop.releases)
            else "tardiness"
        )
    else:
        kind = "changeovers" if problem.shop.flow == BUFFERED else "blocking"
    return np.array(FITTED[kind], np.float64)
