"""The no-wait tour, which only the CPU has, against its reference."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from gpu_dgso.backends.batches.ig import metropolis_thresholds
from gpu_dgso.backends.batches.tour import TOUR_STATE, TourBatch
from tests import plain, shops
from tests.backends.test_forward_beam import compare, seeds


@given(jobs=st.integers(3, 25), high=st.sampled_from([3, 1000]), near=st.integers(1, 9), seed=seeds)
@settings(max_examples=40)
def test_tours(jobs, high, near, seed):
    costs, states = plain.random_times(jobs + 1, jobs + 1, seed, high), np.zeros(2, TOUR_STATE)
    candidates = (costs + high * np.eye(jobs + 1)).argsort(axis=1)[:, : min(near, jobs)].copy()
    states["seed"], states["budget"] = (seed, 7), (30, 1)
    orders, thresholds = plain.random_orders(2, jobs, seed), metropolis_thresholds(high / 10)
    problem = shops.problem(shops.random_shop(jobs, 1, ["no-wait"]))
    compare(
        "cpu", problem, TourBatch(states, orders, costs.astype(np.int32), candidates, thresholds)
    )
