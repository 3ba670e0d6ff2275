"""What a T4 should add to a run, by estimated rates and a virtual clock. It needs no GPU.

pip install '.[standin]' nvidia-cuda-nvdisasm && python benchmarks/t4.py rates gains hour exact
"""

import argparse
from functools import cache
from unittest.mock import patch

import numpy as np
import pandas as pd
from common import show
from sass import disassemble, innermost_loops, instructions
from virtual_t4 import MACHINE, MULTIPROCESSORS, NODES_PER_SECOND, virtual_t4

import gpu_dgso as gd
from gpu_dgso.algorithms.hybrid import Hybrid
from gpu_dgso.backends.batches.beam import work_per_node
from gpu_dgso.backends.cuda.generic.forward_beam import ForwardPlan
from gpu_dgso.backends.cuda.plain.beam import BeamPlan
from gpu_dgso.backends.cuda.sources import scratch_bytes
from gpu_dgso.model.instance import problem_of
from gpu_dgso.search import tuning

CASES = [(name, "makespan") for name in ("ta051", "ta081", "ta085")]
CASES += [(name, shop) for shop in ("flowtime", "blocking") for name in ("ta081", "ta091")]
# Four schedulers, each issuing to 32 threads at 1.59 GHz, and the memory's peak.
INSTRUCTIONS, BYTES = MULTIPROCESSORS * 4 * 32 * 1.59e9, 320e9
# The shares of those peaks that the estimate counts on.
ISSUE_SHARE, MEMORY_SHARE = 1 / 3, 2 / 3
# A child's rank and pick, on their ways through selection, the duplicates' table and the links.
SELECTION_BYTES = 200


def load(name, shop):
    instance = gd.load(name, flow="blocking") if shop == "blocking" else gd.load(name)
    return instance, "makespan" if shop == "blocking" else shop


@cache
def estimate(name, shop):
    """Instructions for a child and in all, and the work per second that they and the memory allow.

    A node is charged for every job of the order, placed or not, and for the whole kernel once. It
    is read twice and written once, with no help from a cache.
    """
    problem = problem_of(*load(name, shop))
    plan = BeamPlan(problem.shop.times) if problem.traits.is_plain else ForwardPlan(problem)
    jobs, text = len(problem.shop.times), disassemble(plan.source, 75)
    loop = max(innermost_loops(text), key=lambda each: each["FMUL"]).total()
    once, work = instructions(text).total(), work_per_node(jobs) / jobs
    node = scratch_bytes(plan.scratch(10**6, jobs, 1)) / 2e6
    issued, traffic = jobs * loop + once, 3 * node + SELECTION_BYTES
    return (
        loop,
        once,
        work * ISSUE_SHARE * INSTRUCTIONS / issued,
        work * MEMORY_SHARE * BYTES / traffic,
    )


def rate_of(name, shop):
    return min(estimate(name, shop)[2:])


def rates():
    rows = [(*case, *estimate(*case)) for case in CASES]
    limits = ["billion/s by instructions", "by memory"]
    table = pd.DataFrame(rows, columns=["instance", "shop", "per child", "in all", *limits])
    table[limits] = (table[limits] / 1e9).round(1)
    show(table)


def gains():
    """Mean values after n·m ms: on the CPU, with a T4, and with a block to each of its beams."""

    def mean(backend):
        instance, objective = load(name, shop)
        given = {"objective": objective, "time_limit": instance.times.size / 1000, "threads": 2}
        runs = [gd.solve(instance, backend=backend, seed=seed, **given) for seed in options.seeds]
        values = gd.Evaluator(instance, objective, "cpu")([run.order for run in runs])
        assert values.tolist() == [run.value for run in runs]
        print(name, shop, backend, values, flush=True)
        return values.mean().round(1)

    rows = []
    for name, shop in CASES:
        alone = mean("cpu")
        with virtual_t4(rate_of(name, shop)):
            shared = mean("cuda")
            with (
                patch.object(tuning, "BLOCKS_PER_BEAM", 1),
                patch.object(tuning, "BLOCKS_PER_FORWARD_BEAM", 1),
            ):
                rows.append((name, shop, alone, shared, mean("cuda")))
    show(pd.DataFrame(rows, columns=["instance", "shop", "CPU", "with a T4", "a block per beam"]))


def hour():
    """The blocks and the memory of an hour on ta051. Its searches are planned, but not made."""
    rows = []
    for params in ({}, {"memory_mb": 512}):
        given = {"time_limit": 3600, "threads": 2, "params": params | {"insertion": False}}
        with (
            virtual_t4(rate_of("ta051", "makespan"), dry=True) as record,
            patch.object(Hybrid, "prove", lambda *_: None),
        ):
            gd.solve("ta051", backend="cuda", seed=1, **given)
        (blocks, seconds), gpu = np.transpose(record.blocks), MACHINE.gpus[0]
        fewest = blocks[seconds.cumsum() > 1].min()
        memory = round(gpu.peak / 2**20, 1), MACHINE.held(gpu)
        rows.append((params.get("memory_mb", "default"), fewest, *memory))
    columns = ["memory_mb", "fewest blocks after a second", "most MiB", "bytes afterwards"]
    show(pd.DataFrame(rows, columns=columns))


def exact():
    """How much of the time the device works on ta051, and how much of its rate the proof gets."""
    rows = []
    for seconds in (3, 20):
        given = {"algorithm": "exact", "time_limit": seconds, "threads": 2, "seed": 1}
        alone = gd.solve("ta051", backend="cpu", **given)
        with virtual_t4(rate_of("ta051", "makespan")) as record:
            result = gd.solve("ta051", backend="cuda", **given)
        full = record.nodes / NODES_PER_SECOND / record.busy["proof"]
        shares = (f"{share:.1%}" for share in (record.busy.total() / result.seconds, full))
        rows.append((seconds, *shares, alone.lower_bound, result.lower_bound))
    show(pd.DataFrame(rows, columns=["seconds", "busy", "warps full", "CPU's bound", "with a T4"]))


if __name__ == "__main__":
    parts = {part.__name__: part for part in (rates, gains, hour, exact)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="+", choices=parts)
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3], help="for gains")
    options = parser.parse_args()
    for part in options.parts:
        parts[part]()
