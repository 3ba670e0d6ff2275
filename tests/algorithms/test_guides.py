"""The fitted guides of forward beams earn their coefficients."""

import numpy as np
import pytest

import gpu_dgso as gd
from gpu_dgso.backends.batches.forward import FORWARD_STATE, ForwardBatch
from gpu_dgso.backends.cpu import CpuBackend
from gpu_dgso.model.instance import problem_of
from gpu_dgso.search.guides.forward import ForwardGuideMaker
from gpu_dgso.search.guides.forward_coefficients import coefficients_for

JOBS, MACHINES = 80, 10


def shop_of(kind, seed):
    rng = np.random.default_rng(seed)
    times = rng.integers(1, 100, (JOBS, MACHINES))
    rules = {
        "tardiness": {"due_dates": rng.integers(1000, 3500, JOBS)},
        "changeovers": {"changeovers": rng.integers(1, 50, (MACHINES, JOBS, JOBS))},
        "blocking": {"flow": "blocking"},
    }
    objective = kind if kind in ("flowtime", "tardiness") else "makespan"
    return gd.Instance(times, **rules.get(kind, {})), objective


def costs_over_neh(kind, seed, factors):
    """After one narrow beam each, with the fitted coefficients times a factor."""
    instance, objective = shop_of(kind, seed)
    problem, neh = (
        problem_of(instance, objective),
        gd.solve(instance, objective=objective, algorithm="neh"),
    )
    backend, order = CpuBackend(problem, 1), np.array(neh.order, np.uint16)
    maker, fronts, fitted = (
        ForwardGuideMaker(problem),
        backend.fronts(order),
        coefficients_for(problem),
    )
    guides = [maker.guide(order, fronts, slice(0, JOBS), fitted * factor, 0) for factor in factors]
    states = np.zeros(len(guides), FORWARD_STATE)
    states["width"] = 32
    backend.advance(
        ForwardBatch(states, np.tile(order, (len(guides), 1)), guides, 2**26), lambda: 1
    )
    return states["cost"] / neh.value


@pytest.mark.parametrize("kind", ["flowtime", "tardiness", "blocking", "changeovers"])
def test_a_fitted_guide_beats_neh_and_its_own_multiples(kind):
    fitted, *others = np.mean([costs_over_neh(kind, seed, [1, 0, -1, 3]) for seed in range(6)], 0)
    assert fitted < min(0.97, *others)
