"""Forward guides' coefficients, fitted on generated shops by `benchmarks/tune_forward_guide.py`."""

import numpy as np

from gpu_dgso.problem.problem import Problem
from gpu_dgso.problem.shop import BUFFERED
from gpu_dgso.support.arrays import Floats

# fmt: off
FITTED = {
    "flowtime": (
        -0.45, -0.77, -0.26, 0.09, 0.42, 0.11, 0.54, -0.01, -0.24,
        0.68, 0.17, 0.33, 0.12, 0.35, 0.28,
        0.2, 0.86, -0.07, -0.86, 0, -0.03,
        -0.02, 0.02, 0.08, 0.03, -0.03, -0.01, 0.03, -0.13, 0.08,
        0.03, -0.03, -0.02, -0.05, -0.09, 0.02,
        0.4, -0.02, -0.25, 0.02, -0.19, 1.69, 0.25,
    ),
    "tardiness": (
        -0.29, -0.86, -0.28, -0.14, 0.42, -0.56, 0.63, 0.17, -0.07,
        1.43, -0.99, -0.29, 0.38, 0.02, 0.4,
        0.25, 0.12, -0.06, -1.18, 0.55, 0.1,
        -0.01, 0.02, -0.01, 0.06, -0.01, -0.04, 0, 0.07, -0.04,
        0.02, 0.01, 0.04, -0.17, 0.05, -0.03,
        0.89, 0.14, -0.22, 0.11, -0.15, 2.27, 0.22,
    ),
    "blocking": (
        -0.08, 0.25, 0, -0.51, 0.24, -0.56, 0.22, 0.03, -0.04,
        0.13, -0.25, 0.26, -0.19, -0.09, 0.35,
        0.38, 1.13, -0.58, -2.36, -0.35, 0.44,
        -0.02, -0.5, 0.06, 0.47, 0.18, -0.18, 0.32, -0.2, -0.06,
        0.29, 0.16, 0.04, -0.17, 0.27, 0.11,
        0, 0, 0, 0, 0, 0, 0,
    ),
    "changeovers": (
        -0.22, -0.68, 0.26, -0.29, -0.37, 0.33, 0.54, 0.07, 0.17,
        -0.04, 0.12, -0.08, 0.03, -0.07, 0.25,
        -0.08, 0.14, -0.41, -1.45, -0.15, -0.36,
        0.17, -0.2, 0.08, 0.09, -0.15, 0.05, 0.43, -0.25, 0.11,
        0.03, -0.02, -0.04, 0.36, 0.19, 0.01,
        0, 0, 0, 0, 0, 0, 0,
    ),
}
# fmt: on
NOISE = np.repeat([0.12, 0.03, 0.12], [21, 20, 2])
"""Each run varies them by so much, so that runs err differently."""


def coefficients_for(problem: Problem) -> Floats:
    """Those of the fitted kind of shop that is most like this one."""
    if problem.objective.is_sum:
        from_release = np.array_equal(problem.objective.dates, problem.shop.releases)
        kind = "flowtime" if from_release else "tardiness"
    else:
        kind = "changeovers" if problem.shop.flow == BUFFERED else "blocking"
    return np.array(FITTED[kind], np.float64)
