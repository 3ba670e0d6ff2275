"""Runs one PyPI solver in the peers' own venv: a JSON request on stdin, its answer on stdout.

Imports and a small warm-up run are outside the clock, and building the model is inside it.
"""

import json
import sys
import time

import numpy as np


def bnbpy():
    from bnbprob.pafssp import CallbackBnB, PermFlowShop

    def run(times, deadline):
        problem = PermFlowShop.from_p(times.tolist())
        found = CallbackBnB().solve(problem, timelimit=max(0.01, deadline - time.perf_counter()))
        return [job.j for job in found.problem.sequence]

    return run


def pyjobshop():
    import ortools.sat.python.cp_model  # noqa: F401
    from pyjobshop import Model

    def run(times, deadline):
        model = Model()
        machines = [model.add_machine() for _ in times[0]]
        tasks = [[model.add_task(job) for _ in row] for row in times for job in [model.add_job()]]
        for row, own in zip(times.tolist(), tasks, strict=True):
            for k, task in enumerate(own):
                model.add_mode(task, machines[k], row[k])
                if k:
                    model.add_end_before_start(own[k - 1], task)
        for k in range(1, len(machines)):
            model.add_same_sequence(
                machines[k - 1], machines[k], *([own[i] for own in tasks] for i in (k - 1, k))
            )
        left = max(0.01, deadline - time.perf_counter())
        found = model.solve(time_limit=left, display=False, num_workers=1).best
        starts = [task.start for task in found.tasks[:: len(machines)]] if found else []
        return np.argsort(starts).tolist() or None

    return run


def pymoo():
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.core.problem import Problem
    from pymoo.operators.crossover.ox import OrderCrossover
    from pymoo.operators.mutation.inversion import InversionMutation
    from pymoo.operators.sampling.rnd import PermutationRandomSampling
    from pymoo.optimize import minimize
    from pymoo.termination.max_time import TimeBasedTermination

    def run(times, deadline):
        # Vectorised over the population, which is much faster than pymoo's own flow shop problem.
        class FlowShop(Problem):
            def _evaluate(self, orders, out, *_, **__):
                ends = np.zeros(orders.shape)
                for machine in times.T:
                    work = machine[orders.astype(int)]
                    unbroken = work.cumsum(axis=1)
                    ends = unbroken + np.maximum.accumulate(ends - unbroken + work, axis=1)
                out["F"] = ends[:, -1]

        ga = GA(
            20,
            sampling=PermutationRandomSampling(),
            crossover=OrderCrossover(),
            mutation=InversionMutation(),
        )
        stop = TimeBasedTermination(deadline - time.perf_counter())
        found = minimize(
            FlowShop(n_var=len(times), xl=0, xu=len(times) - 1, vtype=int), ga, stop, seed=1
        )
        return found.X.astype(int).tolist()

    return run


def neh():
    from pfsp.NEHT import NEHT

    return lambda times, _: [int(job) for job in NEHT(*times.shape, times.T.tolist())[0]]


if __name__ == "__main__":
    request = json.load(sys.stdin)
    solver = {"bnbpy": bnbpy, "pyjobshop": pyjobshop, "pymoo": pymoo, "permutation-flowshop": neh}
    run = solver[request["peer"]]()
    run(np.array([[3, 2, 4], [1, 4, 2], [2, 2, 5], [6, 1, 1]]), time.perf_counter() + 0.02)
    start = time.perf_counter()
    order = run(np.array(request["times"]), start + request["seconds"])
    print(json.dumps({"order": order, "seconds": time.perf_counter() - start}))
