"""Random shops, and their timetables by a method that shares nothing with the package."""

from itertools import pairwise, permutations

import numpy as np
from hypothesis import strategies as st

import gpu_dgso as gd
from gpu_dgso.model.instance import problem_of

EXTRAS = ["releases", "weights", "setups", "changeovers", "families", "per machine", "skips"]
mixes = st.builds(
    lambda objective, flow, extras: [objective, flow, *extras],
    st.sampled_from(["makespan", "flowtime", "tardiness"]),
    st.sampled_from(["buffered", "blocking", "no-wait"]),
    st.lists(st.sampled_from(EXTRAS), unique=True),
)


def random_shop(jobs, machines, rules, seed=0, high=30):
    """An instance and an objective, with the rules that are named."""
    rng = np.random.default_rng(seed)
    families = rng.integers(3, size=jobs) if "families" in rules else np.arange(jobs)
    matrices = (machines,) * ("per machine" in rules) + (len(set(families)),) * 2
    visits = rng.random((jobs, machines)) < 0.6
    visits[range(jobs), rng.integers(machines, size=jobs)] = True
    options = {
        "tardiness": {"due_dates": rng.integers(high * (jobs + machines) // 2, size=jobs)},
        "releases": {"release_dates": rng.integers(high * jobs // 2, size=jobs)},
        "weights": {"weights": rng.integers(4, size=jobs)},
        "setups": {"setups": rng.integers(high, size=(jobs, machines))},
        "changeovers": {"changeovers": rng.integers(high, size=matrices), "families": families},
        "skips": {"visits": visits},
        "blocking": {"flow": "blocking"},
        "no-wait": {"flow": "no-wait"},
    }
    given = {key: value for rule in rules for key, value in options.get(rule, {}).items()}
    objective = next((rule for rule in rules if rule in ("flowtime", "tardiness")), "makespan")
    return gd.Instance(rng.integers(high, size=(jobs, machines)), **given), objective


def problem(shop):
    return problem_of(*shop)


def constraints(instance, order):
    """The rules as (operation, earlier operation or None, least time between their starts)."""
    times, labels = instance.times.tolist(), list(instance.families or range(instance.jobs))
    family = [list(dict.fromkeys(labels)).index(label) for label in labels]
    visits = np.ones(instance.times.shape, bool) if instance.visits is None else instance.visits
    routes = {job: np.flatnonzero(visits[job]).tolist() for job in order}
    for job, route in routes.items():
        if instance.release_dates is not None:
            yield (job, route[0]), None, instance.release_dates.tolist()[job]
        for one, two in pairwise(route):
            yield (job, two), (job, one), times[job][one]
            if instance.flow == "no-wait":
                yield (job, one), (job, two), -times[job][one]
    for k in range(instance.machines):
        for before, job in pairwise([None, *(job for job in order if k in routes[job])]):
            gap = 0 if instance.setups is None else instance.setups[job, k].item()
            if before is None:
                yield (job, k), None, gap
                continue
            if (matrix := instance.changeovers) is not None:
                gap += (matrix[k] if matrix.ndim == 3 else matrix)[
                    family[before], family[job]
                ].item()
            yield (job, k), (before, k), times[before][k] + gap
            if instance.flow == "blocking" and k != routes[before][-1]:
                yield (job, k), (before, routes[before][routes[before].index(k) + 1]), gap


def earliest_starts(instance, order):
    rules = list(constraints(instance, order))
    starts, moved = {operation: 0 for operation, _, _ in rules}, True
    while moved:
        moved = False
        for operation, earlier, gap in rules:
            if starts[operation] < (least := starts.get(earlier, 0) + gap):
                starts[operation], moved = least, True
    return starts


def value(instance, objective, order):
    ends = [0] * instance.jobs
    for (job, k), start in earliest_starts(instance, list(map(int, order))).items():
        ends[job] = max(ends[job], start + instance.times[job, k].item())
    if objective == "makespan":
        return max(ends)
    dates = instance.due_dates if objective == "tardiness" else instance.release_dates
    dates = [0] * len(ends) if dates is None else dates.tolist()
    weights = [1] * len(ends) if instance.weights is None else instance.weights.tolist()
    return sum(w * max(0, end - at) for w, end, at in zip(weights, ends, dates, strict=True))


def optimum(instance, objective):
    return min(value(instance, objective, order) for order in permutations(range(instance.jobs)))
