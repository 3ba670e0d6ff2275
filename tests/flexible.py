"""Random flexible shops, and a checker and a brute force that share nothing with the package."""

from itertools import pairwise, permutations, product

import numpy as np
from hypothesis import strategies as st

import gpu_dgso as gd
from tests import shops

EXTRAS = ["unrelated", "barred", "shifts", "own shifts", "downtime", "holiday"]
mixes = st.builds(
    lambda rules, parallel, extras: [*rules, *["parallel"] * parallel, *extras],
    shops.mixes,
    st.sampled_from([True, True, False]),
    st.lists(st.sampled_from(EXTRAS), unique=True, max_size=3),
)


def random_shop(jobs, stages, rules, seed=0, high=30, most=3):
    """An instance and an objective, with the rules that are named."""
    rng = np.random.default_rng([seed, 1])
    counts = rng.integers(1, most + 1, stages) if "parallel" in rules else np.ones(stages, int)
    counts[rng.integers(stages)] = 1 + ("parallel" in rules)
    labels = np.repeat(range(stages), counts)
    firsts = np.searchsorted(labels, labels)
    base, objective = shops.random_shop(jobs, len(labels), rules, seed, high)
    names = ["due_dates", "release_dates", "weights", "setups", "changeovers", "families", "flow"]
    given = {name: getattr(base, name) for name in names}
    times = rng.integers(high, size=base.times.shape) + ("no-wait" in rules or seed % 2)
    visits = np.ones(times.shape, bool) if base.visits is None else base.visits.copy()
    visits[~visits[:, firsts].any(axis=1), 0] = True
    visits = visits[:, firsts]
    if "barred" in rules:
        barred = rng.random(times.shape) < 0.3
        visits &= ~barred | ~(visits & ~barred).any(axis=1, keepdims=True)
    closed = [[] for _ in labels]
    for kind in ("shifts", "holiday", *["own shifts", "downtime"] * ("no-wait" not in rules)):
        for k, own in enumerate(closed if kind in rules else []):
            if k == 0 or kind in ("own shifts", "downtime"):
                start = int(rng.integers(3 * high))
                period = [
                    start,
                    start + int(rng.integers(1, high)),
                    *[3 * high] * ("shifts" in kind),
                ]
            own += [period] * (kind in ("shifts", "holiday") or rng.random() < 0.5)
    times = times if "unrelated" in rules else times[:, firsts]
    return gd.Instance(times, **given, visits=visits, stages=labels, closed=closed), objective


class Rules:
    """An instance with whole numbers, in plain Python. Time passes one closed period at a time."""

    def __init__(self, instance):
        self.instance, self.times = instance, instance.times.tolist()
        self.machines, self.jobs = range(instance.machines), range(instance.jobs)
        self.closed = [(instance.closed or {}).get(name, []) for name in instance.machine_names]
        labels = list(instance.families or self.jobs)
        self.family = [list(dict.fromkeys(labels)).index(label) for label in labels]
        stages = instance.stages or self.machines
        groups = [[k for k in self.machines if stages[k] == own] for own in dict.fromkeys(stages)]
        usable = instance.visits if instance.visits is not None else np.ones_like(self.times, bool)
        options = ([[k for k in own if usable[job, k]] for own in groups] for job in self.jobs)
        self.options = [[own for own in route if own] for route in options]
        self.releases = (
            [0] * instance.jobs if instance.release_dates is None else instance.release_dates
        )

    def periods(self, k, time):
        """For each of the machine's periods, the next one that is not over."""
        for start, end, *every in self.closed[k]:
            shift = max(0, (time - end) // every[0] + 1) * every[0] if every else 0
            if end + shift > time:
                yield start + shift, end + shift

    def opens(self, k, time):
        while ends := [end for start, end in self.periods(k, time) if start <= time]:
            time = max(ends)
        return time

    def after(self, k, time, work):
        """When some work that may begin at a time is done."""
        while work > 1e-9:
            time = self.opens(k, time)
            done = min([work, *(start - time for start, _ in self.periods(k, time))])
            time, work = time + done, work - done
        return time

    def delay(self, k, before, job):
        setups, matrix = self.instance.setups, self.instance.changeovers
        delay = 0 if setups is None else setups[job, k].item()
        if before is None or matrix is None:
            return delay
        matrix = matrix[k] if matrix.ndim == 3 else matrix
        return delay + matrix[self.family[before], self.family[job]].item()

    def value(self, objective, ends):
        if objective == "makespan":
            return max(ends)
        dates = self.instance.due_dates if objective == "tardiness" else self.releases
        weights = [1] * len(ends) if self.instance.weights is None else self.instance.weights
        return sum(w * max(0, end - at) for w, end, at in zip(weights, ends, dates, strict=True))

    def earliest_ends(self, sequences):
        """Each job's end under these sequences, or None if they lock one another."""
        routes = [[k for k in self.machines if job in sequences[k]] for job in self.jobs]
        starts = {(job, k): self.releases[job] for job in self.jobs for k in routes[job]}
        flow = self.instance.flow

        def end(job, k):
            return self.after(k, starts[job, k], self.times[job][k])

        for _ in range(len(starts) + 2 + 50 * (flow == "no-wait")):
            earlier = dict(starts)
            for k, sequence in enumerate(sequences):
                for before, job in pairwise([None, *sequence]):
                    free = 0 if before is None else end(before, k)
                    if before is not None and flow == "blocking" and k != routes[before][-1]:
                        free = starts[before, routes[before][routes[before].index(k) + 1]]
                    at = routes[job].index(k)
                    arrival = end(job, routes[job][at - 1]) if at else 0
                    ready = self.after(k, free, self.delay(k, before, job))
                    starts[job, k] = self.opens(k, max(starts[job, k], ready, arrival))
                    if flow == "no-wait" and at:
                        starts[job, routes[job][at - 1]] += starts[job, k] - arrival
            if starts == earlier:
                return [end(job, routes[job][-1]) for job in self.jobs]
        return None

    def optimum(self, objective):
        """Over all machine sequences; or over all orders, if no stage has several machines."""
        operations = [(job, own) for job in self.jobs for own in self.options[job]]
        values = []
        for machines in product(*(own for _, own in operations)):
            pairs = list(zip(operations, machines, strict=True))
            loads = [[job for (job, _), own in pairs if own == k] for k in self.machines]
            common = (
                [sorted(own, key=order.index) for own in loads] for order in permutations(self.jobs)
            )
            for sequences in product(*map(permutations, loads)) if self.instance.stages else common:
                if ends := self.earliest_ends(sequences):
                    values.append(self.value(objective, ends))
        return min(values)


def operations_of(result, start=None, seconds=1):
    """By (job, machine), the timetable's row with its times as numbers."""
    instance, table = result.instance, result.schedule()
    for name in {"start", "end", "setup_start", "leaves"} & {*table} if start else ():
        table[name] = (table[name] - start).dt.total_seconds() / seconds
    jobs, machines = map(list, (instance.job_names, instance.machine_names))
    return {(jobs.index(row.job), machines.index(row.machine)): row for row in table.itertuples()}


def check(result, now=0, **clock):
    """Every rule holds in the timetable, and gives the figures. What is past is taken as it is."""
    instance, rules, rows = result.instance, Rules(result.instance), operations_of(result, **clock)
    leaves, ends = {}, []
    for job in rules.jobs:
        route = [k for k in rules.machines if (job, k) in rows]
        assert all(k in own for k, own in zip(route, rules.options[job], strict=True))
        assert rows[job, route[0]].start >= rules.releases[job] or rows[job, route[0]].start < now
        for k, following in pairwise([*route, None]):
            row, leaves[job, k] = rows[job, k], rows[job, k].end
            assert row.start < now or rules.opens(k, row.start) == row.start
            end = max(now, rules.after(k, row.start, rules.times[job][k]))
            assert abs(row.end - end) < 1e-6 or (row.start < now and row.end <= now)
            if following is not None:
                start = rows[job, following].start
                assert start >= row.end
                if instance.flow == "no-wait" and start >= now:
                    assert start == rules.opens(following, max(now, row.end))
                leaves[job, k] = start if instance.flow == "blocking" else row.end
            assert getattr(row, "leaves", leaves[job, k]) == leaves[job, k]
        ends.append(rows[job, route[-1]].end)
    common = ([job for job in result.order if (job, k) in rows] for k in rules.machines)
    for k, sequence in enumerate(result.sequences or common):
        assert sorted(sequence) == [job for job in rules.jobs if (job, k) in rows]
        for before, job in pairwise([None, *sequence]):
            row, free = rows[job, k], 0 if before is None else leaves[before, k]
            setup_start = getattr(row, "setup_start", row.start)
            assert free <= setup_start <= row.start
            if row.start >= now:
                assert rules.after(k, setup_start, rules.delay(k, before, job)) <= row.start + 1e-6
                assert setup_start >= now or instance.flow == "no-wait"
    assert abs(result.makespan - max(ends)) < 1e-6
    assert abs(result.value - rules.value(result.objective, ends)) < 1e-6
    assert result.lower_bound <= result.value
    assert (result.sequences is None) == (instance.stages is None)
    if instance.stages:
        firsts = [
            min(row.start for (own, _), row in rows.items() if own == job) for job in result.order
        ]
        assert firsts == sorted(firsts)
    return rows
